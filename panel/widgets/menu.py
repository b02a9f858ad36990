"""The entries in the Raster menu and the toolbar, and the dock that they open."""

from __future__ import annotations

from collections.abc import Callable

from qgis import processing, utils
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction

from ...jobs.example import write_example
from ...jobs.live import path_for
from ..layers import add_above
from ..session import ENTRY, State
from .dock import Dock

_MENU = "TerraBayes"


class Menu:
    def __init__(
        self, icon: Callable[[str], str], manual: Callable[[str], str], proxy: Callable[[], str]
    ) -> None:
        self._actions = list[QAction]()
        self._proxy = proxy
        self.dock: Dock | None = None
        for name, text, slot in (
            ("terrabayes", "Draw and map", self._toggle),
            ("map", "Map land cover…", self._open_dialog),
            ("", "Open the example", self._open_example),
            ("", "Manual", lambda: QDesktopServices.openUrl(QUrl(manual("README")))),
        ):
            action = QAction(QIcon(icon(name)) if name else QIcon(), text, utils.iface.mainWindow())
            action.triggered.connect(lambda _, slot=slot: slot())
            utils.iface.addPluginToRasterMenu(_MENU, action)
            self._actions.append(action)
        self._actions[0].setObjectName("mActionTerraBayes")
        utils.iface.addToolBarIcon(self._actions[0])
        utils.iface.projectRead.connect(self._reopen)
        self._reopen()

    def open(self) -> Dock:
        if self.dock is None:
            self.dock = Dock(self._proxy)
            self.dock.hide()
            utils.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)
        return self.dock

    def _open_example(self) -> None:
        """In a new folder each time, so that what was drawn on an earlier copy stays."""
        session = self.open().session
        with session.editing():
            home = QgsApplication.qgisSettingsDirPath()
            image, training = write_example(path_for("example", "scene", [home]))
            session.choose_training(None)
            session.choose_image(
                layer := add_above(QgsRasterLayer(image, "Example (synthetic)"), None)
            )
            session.choose_training(QgsVectorLayer(training))
            session.message = (
                "This image is synthetic. Draw where the map is wrong, then Map it all."
            )
            utils.iface.setActiveLayer(layer)
            QTimer.singleShot(0, utils.iface.zoomToActiveLayer)

    def _toggle(self) -> None:
        if self.dock is not None and self.dock.isUserVisible():
            self.dock.close()
        else:
            self.open()

    def _reopen(self) -> None:
        if State.of(QgsProject.instance().readEntry(*ENTRY)[0]).is_open:
            self.open()

    def _open_dialog(self) -> None:
        if hasattr(processing, "execAlgorithmDialog"):
            processing.execAlgorithmDialog("terrabayes:maplandcover")
        else:
            remedy = "Enable the plugin Processing in the plugin manager first."
            utils.iface.messageBar().pushWarning(_MENU, remedy)

    def remove(self) -> None:
        utils.iface.projectRead.disconnect(self._reopen)
        utils.iface.removeToolBarIcon(self._actions[0])
        for action in self._actions:
            utils.iface.removePluginRasterMenu(_MENU, action)
            action.deleteLater()
        if self.dock is not None:
            self.dock.dispose()
            utils.iface.removeDockWidget(self.dock)
            self.dock.deleteLater()
