"""Processing's own dialog, made plainer."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping
from typing import Any

from qgis import processing
from qgis.core import QgsProcessingContext, QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QLabel

from ...core.feedback import LOGGED, UserError
from ...geoio.labels import choose_class_field
from ...geoio.tables import Table
from ..frame.groups import Group, LabelsGroup
from ..frame.inputs import plain_cell


def by_label(message: str, labels: Mapping[str, str]) -> str:
    """With each parameter called as the dialog calls it. What is quoted is the user's, and
    stays."""

    def label(match: re.Match[str]) -> str:
        return f"“{re.sub(r' [(].*', '', labels[match[0]])}”" if match[0] in labels else match[0]

    return re.sub(r"(?<!\w)'.*?'(?!\w)|\b[A-Z][A-Z_]+\b", label, message)


def dialog_for(algorithm: Any) -> Any:
    dialog = processing.createAlgorithmDialog(algorithm)
    wrappers = getattr(dialog.mainWidget(), "wrappers", {})
    for group in (each for each in algorithm.parameters if isinstance(each, Group)):
        layer, field = (vars(group).get(name) for name in ("layer", "class_field"))
        if layer is None or field is None:
            continue
        for label in dialog.findChildren(QLabel):
            if label.text().startswith(f"{field.label} [") or (
                group.is_required and label.text().startswith(f"{layer.label} [")
            ):
                label.setText(label.text().rpartition(" [")[0])
        if isinstance(group, LabelsGroup) and {layer.name, field.name} <= set(wrappers):
            _follow(wrappers[layer.name], wrappers[field.name])
    return dialog


def _follow(source: Any, field: Any) -> None:
    """Suggest a class field whenever another layer is chosen."""

    def suggest() -> None:
        chosen = source.parameterValue()
        layer = QgsProject.instance().mapLayer(chosen) if isinstance(chosen, str) else chosen
        if isinstance(layer, QgsVectorLayer) and not field.parameterValue():
            features = itertools.islice(layer.getFeatures(), 2000)
            rows = [list(map(plain_cell, each.attributes())) for each in features]
            try:
                name = choose_class_field(
                    Table.of_rows("", layer.fields().names(), rows), LOGGED.quiet()
                )
            except UserError:
                return
            field.setParameterValue(name, QgsProcessingContext())

    source.widgetValueHasChanged.connect(suggest)
    suggest()
