"""The regions of any vector layer, to go on from."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCoordinateTransform,
    QgsCsException,
    QgsProject,
)

from ..jobs.live import classes_in
from .store import Region
from .training import polygons_of


def regions_in(layer: Any, image: Any) -> Iterator[Region]:
    """In the image's CRS. Points and lines become as wide as a pixel."""
    features, renderer = list(layer.getFeatures()), layer.renderer()
    field, styled = "", {}
    if isinstance(renderer, QgsCategorizedSymbolRenderer):
        field = renderer.classAttribute().strip('"')
        styled = {str(each.value()): each.symbol().color().name() for each in renderer.categories()}
    rows = [
        [c if isinstance(c, (str, int, float)) else None for c in f.attributes()] for f in features
    ]
    move = QgsCoordinateTransform(layer.crs(), image.crs(), QgsProject.instance())
    classes = classes_in(layer.name(), layer.fields().names(), rows, field, styled)
    for feature, land_class in zip(features, classes):
        shape = feature.geometry()
        if land_class is None or shape.isEmpty():
            continue
        try:
            shape.transform(move)
        except QgsCsException:
            continue
        shape.get().dropZValue()
        shape.get().dropMValue()
        shape.convertToStraightSegment()
        if (area := polygons_of(shape)).isEmpty():
            area = shape.buffer(image.rasterUnitsPerPixelX() / 2, 3)
        yield Region(land_class.name, land_class.colour, area)
