"""What QGIS calls to load and unload the plugin."""

from __future__ import annotations

from typing import Any

from qgis import utils
from qgis.core import QgsApplication

# QGIS forgets only the modules that an import has named, and would keep these after an update.
from . import algorithms, core, geoio, jobs, report  # noqa: F401
from .algorithms import frame  # noqa: F401
from .algorithms.map_land_cover import MapLandCover
from .algorithms.provider import Provider


class Plugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None
        self._action: Any = None

    def initProcessing(self) -> None:
        """`qgis_process` calls this alone."""
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from qgis.PyQt.QtWidgets import QAction

        self.initProcessing()
        self._action = QAction(MapLandCover().icon(), f"{MapLandCover.title}…")
        self._action.triggered.connect(self._open_dialog)
        utils.iface.addPluginToRasterMenu("TerraBayes", self._action)

    def _open_dialog(self) -> None:
        from qgis import processing

        if not hasattr(processing, "execAlgorithmDialog"):
            remedy = "Enable the plugin Processing in the plugin manager first."
            utils.iface.messageBar().pushWarning("TerraBayes", remedy)
            return
        processing.execAlgorithmDialog(f"terrabayes:{MapLandCover.key}")

    def unload(self) -> None:
        if self._action is not None:
            utils.iface.removePluginRasterMenu("TerraBayes", self._action)
            self._action = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
