"""The dock, which joins the panel's model to the canvas."""

from __future__ import annotations

import functools
from collections.abc import Callable

from qgis import utils
from qgis.core import QgsGeometry, QgsRasterLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QProgressBar, QTabWidget, QVBoxLayout, QWidget

from ..advice import WhereNext
from ..checking import Checking
from ..session import Session
from .check_tab import CheckTab
from .draw_tab import TOOLS, DrawTab
from .keys import Keys
from .overlay import Overlay
from .parts import button, row
from .pen import Pen


class Dock(QgsDockWidget):
    def __init__(self, proxy: Callable[[], str]) -> None:
        super().__init__("TerraBayes", utils.iface.mainWindow())
        self.setObjectName("TerraBayes")
        self._canvas = utils.iface.mapCanvas()
        self.session = session = Session(proxy)
        self.where_next, self.checking = WhereNext(session), Checking(session)
        self.pen, self.overlay = Pen(self._canvas, session), Overlay(self._canvas, session)
        self.draw = DrawTab(session, self.where_next, self._take_pen)
        self.check = CheckTab(session, self.checking)
        self.tabs, self.bar = QTabWidget(), QProgressBar()
        self.tabs.addTab(self.draw, "Draw")
        self.tabs.addTab(self.check, "Check")
        self.bar.setTextVisible(False)
        self.bar.setMaximumHeight(6)
        self.cancel = button("Cancel", "Stop the run.", session.runs.cancel)
        layout = QVBoxLayout(body := QWidget())
        layout.setContentsMargins(2, 2, 2, 2)
        layout.addWidget(self.tabs)
        layout.addLayout(row(self.bar, self.cancel))
        self.setWidget(body)

        self._keys, self._settled = Keys(self._actions), QTimer(self)
        for widget in (self._canvas, self, self.draw.classes, self.draw.name):
            widget.installEventFilter(self._keys)
        self._settled.setSingleShot(True)
        self._settled.setInterval(80)
        self._connections = (
            (self._settled.timeout, self._look),
            (self._canvas.extentsChanged, self._view_moved),
            (self._canvas.destinationCrsChanged, self._view_moved),
            (self._canvas.mapToolSet, self._refresh),
            (session.changed, self._look),
            (session.preview.changed, self._refresh),
            (session.runs.ended, self._refresh),
            (session.preview.progressed, self._advance),
            (session.runs.progressed, self._advance),
            (session.project.layersAdded, self._layers_added),
            (self.where_next.arrived, self._visit_doubt),
            (self.checking.moved, self._visit_point),
            (self.checking.assessed, self._open_report),
            (self.tabs.currentChanged, self._switch),
            (self.openedStateChanged, self._opened),
        )
        for signal, slot in self._connections:
            signal.connect(slot)

    def dispose(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._canvas.removeEventFilter(self._keys)
        self._canvas.unsetMapTool(self.pen)
        self._canvas.scene().removeItem(self.pen.band)
        self.pen.deleteLater()
        self.checking.end()
        self.session.close()
        self.overlay.remove()

    @property
    def _checks(self) -> bool:
        return self.tabs.currentWidget() is self.check

    def _opened(self, is_open: bool) -> None:
        self.draw.set("is_open", is_open)
        self._switch()
        if is_open and not self._checks:
            self._find_image()
            self._take_pen()
            self.draw.name.setFocus()

    def _layers_added(self) -> None:
        QTimer.singleShot(0, self._find_image)  # A project that is being read has its own choice.

    def _find_image(self) -> None:
        if self.session.layer("image") is None and self.overlay.is_on:
            layers = [utils.iface.activeLayer(), *self.session.project.layerTreeRoot().layerOrder()]
            files = [
                e for e in layers if isinstance(e, QgsRasterLayer) and e.providerType() == "gdal"
            ]
            if images := [each for each in files if not hasattr(each.renderer(), "classes")]:
                self.session.choose_image(images[0])

    def _switch(self) -> None:
        is_open = not self.isHidden()
        self.overlay.is_on = is_open and not self._checks
        self.overlay.marker.hide()
        self.session.message = ""
        if not self.overlay.is_on:
            self._canvas.unsetMapTool(self.pen)
        if is_open and self._checks:
            self.checking.begin()
        else:
            self.checking.end()
        self._look()

    def _take_pen(self) -> None:
        if self._canvas.mapTool() is not self.pen:
            self._canvas.setMapTool(self.pen)

    def _view_moved(self) -> None:
        self._settled.start()

    def _look(self) -> None:
        self.session.preview.look(self.overlay.view())
        self._refresh()

    def _refresh(self, *_: object) -> None:
        session = self.session
        self.overlay.refresh()
        if self._checks:
            self.check.refresh()
        else:
            self.draw.refresh(self._canvas.mapTool() is self.pen)
            self.overlay.marker.setVisible(
                self.overlay.marker.isVisible() and bool(session.message)
            )
        self.cancel.setVisible(session.runs.is_busy)
        if not session.runs.is_busy:
            self.bar.setRange(0, 0 if session.preview.is_busy else 100)
            self.bar.reset()

    def _advance(self, percent: float) -> None:
        self.bar.setRange(0, 100)
        self.bar.setValue(round(percent))

    def _visit_doubt(self, place: QgsGeometry) -> None:
        image = self.session.layer("image")
        self.overlay.visit(place, image.crs(), image, 160)
        self._canvas.setFocus()

    def _visit_point(self) -> None:
        checking, raster = self.checking, self.checking.map or self.session.layer("image")
        self.overlay.marker.hide()
        if checking.place is not None and raster is not None:
            self.overlay.visit(checking.place, checking.points.crs(), raster, 80)
        self._canvas.setFocus()
        self._refresh()

    def _open_report(self, path: str) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(path))

    def _peek(self, peeks: bool) -> None:
        self.overlay.peeks = peeks
        self.overlay.refresh()

    def _actions(self) -> dict[str, Callable[[], object]]:
        draw, checking, call = self.draw, self.checking, functools.partial
        if not self.isVisible():
            return {}
        if self._checks:
            labels = {str(n + 1): call(checking.label, n) for n in range(9)}
            return {**labels, "N": call(checking.step, 1), "Backspace": call(checking.step, -1)}
        # Another map tool, such as one that digitises, has keys of its own.
        tool = self._canvas.mapTool()
        if tool not in (None, self.pen) and tool.flags() & tool.Flag.EditTool:
            return {}
        count = min(len(self.session.training.drawing.colours), 9)
        return {
            **{str(n + 1): call(draw.choose, "choose", n) for n in range(count)},
            **{key: call(draw.use, tool) for tool, (key, _) in TOOLS.items()},
            "U": call(draw.set, "shows_doubt", not self.session.state.shows_doubt),
            "N": self.where_next.step,
            "V": call(self._peek, True),
            "V up": call(self._peek, False),
            "Ctrl+Z": call(draw.edit, "undo"),
            "Ctrl+Shift+Z": call(draw.edit, "redo"),
            "Ctrl+Y": call(draw.edit, "redo"),
            **({"Enter": self.pen.finish, "Esc": self.pen.drop} if self.pen.is_drawing else {}),
        }
