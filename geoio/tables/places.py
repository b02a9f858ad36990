"""Features as places on the ground: each with a geometry, and an id of its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from osgeo import ogr

from ...core.feedback import Progress, UserError
from ..files import gdal_silenced
from ..grids import Shapes, wkt_of
from .table import Table
from .vectors import Features

XY = ("x", "y")
_DEGREES = (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"))
_MAP_UNITS = (XY, ("easting", "northing"))


def as_places(features: Features, progress: Progress) -> Features:
    """A plain table becomes points by its coordinates, and ids that repeat give way to numbers."""
    table, count = features.table, len(features.ids)
    if count and not any(features.shapes.geometries):
        features = replace(features, shapes=_shapes_in(table, features.shapes.crs))
    # GeoJSON takes a property called "id" for the feature's, though it often holds the class.
    if len(set(features.ids)) < count:
        progress.info(f"The feature ids of '{table.name}' repeat, so they are numbered from 1.")
        features = replace(features, ids=list(range(1, count + 1)))
    return features


def coordinate_columns(table: Table) -> tuple[str, str] | None:
    return next((each for each in _DEGREES + _MAP_UNITS if all(map(table.has, each))), None)


def _shapes_in(table: Table, crs: str) -> Shapes:
    degrees = wkt_of("EPSG:4326")
    # Earth Engine writes GeoJSON, and QGIS and GDAL write WKT.
    for header in filter(table.has, (".geo", "wkt", "geometry", "geom", "the_geom")):
        if any(shapes := [_parsed(str(cell or "")) for cell in table.column(header)]):
            return Shapes(shapes, degrees if header == ".geo" else crs)
    pair = coordinate_columns(table)
    if pair is None:
        raise UserError(
            f"'{table.name}' has no geometry. Choose a layer of polygons, lines or points, or give "
            "the table the columns longitude and latitude, or x and y in the raster's CRS."
        )
    positions = np.column_stack([table.numbers(header) for header in pair])
    crs = degrees if pair in _DEGREES else crs
    return Shapes([b"" if np.isnan(each).any() else point_wkb(*each) for each in positions], crs)


def _parsed(text: str) -> bytes:
    with gdal_silenced():
        parse = ogr.CreateGeometryFromJson if text.startswith("{") else ogr.CreateGeometryFromWkt
        if text and (geometry := parse(text)) and not geometry.IsEmpty():
            return bytes(geometry.ExportToIsoWkb())
    return b""


def point_wkb(x: float, y: float) -> bytes:
    point = ogr.Geometry(ogr.wkbPoint)
    point.AddPoint_2D(x, y)
    return bytes(point.ExportToIsoWkb())
