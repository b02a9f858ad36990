"""The provider `terrabayes`. It offers the algorithm of every module here, and the models."""

from __future__ import annotations

import pkgutil
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..geoio.outputs import EXTENSIONS
from .frame.algorithm import Algorithm, icon_path
from .frame.versions import format_pair
from .models import FOLDER, ShippedModel


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self._is_registered = False
        QgsApplication.processingRegistry().providerAdded.connect(self._on_provider_added)

    def _on_provider_added(self, identifier: str) -> None:
        """A model finds its steps in the registry, which lists us only after our first loading."""
        if identifier == self.id():
            QgsApplication.processingRegistry().providerAdded.disconnect(self._on_provider_added)
            self._is_registered = True
            self.refreshAlgorithms()

    def id(self) -> str:
        return "terrabayes"

    def name(self) -> str:
        return "TerraBayes"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("terrabayes")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(EXTENSIONS)

    # QGIS 4 asks these two in place of the one above and the one below.
    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[Any]:
        return [format_pair("GTiff", extension) for extension in EXTENSIONS]

    def defaultRasterFileFormat(self) -> str:
        return "GTiff"

    def defaultRasterFileExtension(self) -> str:
        return EXTENSIONS[0]

    def loadAlgorithms(self) -> None:
        for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
            # QGIS does not see importlib's imports, and would keep those modules on unloading.
            module = __import__(f"{__package__}.{found.name}", fromlist=["__name__"])
            for member in vars(module).values():
                is_algorithm = isinstance(member, type) and issubclass(member, Algorithm)
                if is_algorithm and member.__module__ == module.__name__:
                    self.addAlgorithm(member())
        if self._is_registered:
            for path in sorted(FOLDER.glob("*.model3")):
                self.addAlgorithm(ShippedModel(path))
