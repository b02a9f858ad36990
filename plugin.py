"""What QGIS calls to load and unload the plugin."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

# QGIS forgets only the modules that an import has named, and would keep these after an update.
from . import algorithms, core, geoio, jobs, report  # noqa: F401
from .algorithms import desktop, frame  # noqa: F401
from .algorithms.desktop.manual import manual_url
from .algorithms.frame.algorithm import icon_path
from .algorithms.frame.weights import proxy_url
from .algorithms.provider import Provider


class Plugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None
        self._desktop: Any = None

    def initProcessing(self) -> None:
        """`qgis_process` calls this alone."""
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from . import panel  # noqa: F401
        from .panel import widgets  # noqa: F401
        from .panel.widgets.menu import Menu

        self.initProcessing()
        self._desktop = Menu(icon_path, manual_url, proxy_url)

    def unload(self) -> None:
        if self._desktop is not None:
            self._desktop.remove()
            self._desktop = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
