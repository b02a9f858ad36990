"""The provider `terrabayes`. It offers the algorithm of every module in this folder."""

from __future__ import annotations

import importlib
import pkgutil
from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..geoio.geotiff import EXTENSIONS
from .frame.algorithm import Algorithm, icon_path


class Provider(QgsProcessingProvider):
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

    def defaultRasterFileExtension(self) -> str:
        return EXTENSIONS[0]

    def loadAlgorithms(self) -> None:
        for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
            module = importlib.import_module(f".{found.name}", __package__)
            for member in vars(module).values():
                is_algorithm = isinstance(member, type) and issubclass(member, Algorithm)
                if is_algorithm and member.__module__ == module.__name__:
                    self.addAlgorithm(member())
