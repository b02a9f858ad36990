"""The little that the panel does to the project's layers and their coordinates."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsProject,
)


def add_above(layer: Any, other: Any) -> Any:
    """Put `layer` in the project, just above `other` or else on top, unless it is there."""
    project = QgsProject.instance()
    if project.mapLayer(layer.id()) is None:
        root = project.layerTreeRoot()
        node = None if other is None else root.findLayer(other.id())
        group = root if node is None else node.parent()
        project.addMapLayer(layer, False)
        group.insertLayer(0 if node is None else group.children().index(node), layer)
    return layer


def show_layer(layer: Any, shown: bool) -> bool:
    """Returns whether it was shown before."""
    node = None if layer is None else QgsProject.instance().layerTreeRoot().findLayer(layer.id())
    if node is None:
        return False
    before = node.itemVisibilityChecked()
    node.setItemVisibilityChecked(shown)
    return before


def moved(shape: QgsGeometry, source: Any, target: Any) -> QgsGeometry:
    """Empty if it has no place in `target`."""
    if source == target:
        return shape
    copy = QgsGeometry(shape)
    try:
        copy.transform(QgsCoordinateTransform(source, target, QgsProject.instance()))
    except QgsCsException:
        return QgsGeometry()
    return copy


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)
