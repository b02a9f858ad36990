"""The papers' pipelines as Processing models. `scripts/make_models.py` writes their files."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingModelAlgorithm
from qgis.PyQt.QtGui import QIcon

from ..frame.algorithm import help_url, icon_path

FOLDER = Path(__file__).parent


class ShippedModel(QgsProcessingModelAlgorithm):
    """A model whose id is its file's name. QGIS would make the id of the title."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self.fromFile(str(path))

    def createInstance(self) -> ShippedModel:
        return ShippedModel(self._path)

    def name(self) -> str:
        return self._path.stem

    def groupId(self) -> str:
        return "models"

    def tags(self) -> list[str]:
        return ["classification", "land cover", "model", "workflow", "paper"]

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("terrabayes")

    def helpUrl(self) -> str:
        return help_url("guides/batch")

    def shortHelpString(self) -> str:
        # The toolbox offers Edit Model only for the user's own models.
        return (
            f"{self.helpContent()['ALG_DESC']}<p>To see or change the steps, choose Open Model in "
            "the model designer, and save a copy of this file under a name of your own: "
            f"{html.escape(str(self._path))}</p>"
        )

    def processAlgorithm(
        self, values: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        results = super().processAlgorithm(values, context, feedback)
        for output in self.destinationParameterDefinitions():
            path = results.get(output.name())
            if path and context.willLoadLayerOnCompletion(path):
                # QGIS 3.22 would call every map OUTPUT.
                context.layerToLoadOnCompletionDetails(path).name = output.description()
        return results
