"""Reading vector files and their attribute tables with OGR, for use without QGIS."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ..core.errors import UserError
from ..core.legend import quoted
from .failures import gdal_failures
from .raster import PathLike
from .shapes import Shapes
from .table import Table


@dataclass(frozen=True)
class Features:
    """A vector layer in plain values: a geometry, an id and a row of the table for each feature."""

    shapes: Shapes
    ids: list[int]
    table: Table


def read_features(source: PathLike, options: list[str] | None = None) -> Features:
    """`source` is a path, with `|layername=…` behind it where the file has several layers."""
    path, _, name = os.fspath(source).partition("|layername=")
    with gdal_failures(f"Cannot open '{path}'", "Check that it is a whole vector file or table."):
        flags = gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR
        dataset = gdal.OpenEx(path, flags, open_options=options or [])
    layer = _only_layer(dataset, path, name)
    fields = [field.GetName() for field in layer.schema]
    geometries, ids, rows = [], [], []
    with gdal_failures(f"Cannot read '{path}'", "The file may be damaged: get a whole copy."):
        for feature in layer:
            geometry = feature.GetGeometryRef()
            geometries.append(b"" if geometry is None else bytes(geometry.ExportToIsoWkb()))
            ids.append(feature.GetFID())
            rows.append([_plain(feature.GetField(index)) for index in range(len(fields))])
    reference = layer.GetSpatialRef()
    shapes = Shapes(geometries, "" if reference is None else reference.ExportToWkt())
    return Features(shapes, ids, Table.of_rows(PurePath(path).name, fields, rows))


def read_shapes(source: PathLike) -> Shapes:
    return read_features(source).shapes


def point_positions(shapes: Shapes) -> np.ndarray | None:
    """(n, 2) coordinates, if every geometry is a point."""
    points = [ogr.CreateGeometryFromWkb(wkb) if wkb else None for wkb in shapes.geometries]
    if not points or any(p is None or p.GetGeometryName() != "POINT" for p in points):
        return None
    return np.array([point.GetPoint_2D() for point in points if point is not None])


def _only_layer(dataset: Any, path: str, name: str) -> Any:
    layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
    if name:
        chosen = [layer for layer in layers if layer.GetName() == name]
    else:
        chosen = [
            layer
            for layer in layers
            if len(layers) == 1 or (layer.GetFeatureCount() and layer.GetName() != "layer_styles")
        ]
    if len(chosen) != 1:
        raise UserError(
            f"'{path}' holds the layers or sheets {quoted(layer.GetName() for layer in layers)}. "
            "Save the one you mean on its own, or add |layername=NAME to the path."
        )
    return chosen[0]


def _plain(value: Any) -> Any:
    """Text in an undeclared legacy code page reaches us as bytes or with surrogates."""
    if isinstance(value, str):
        value = value.encode("utf-8", "surrogateescape")
    if isinstance(value, bytes):
        try:
            return value.decode("utf-8")
        except UnicodeDecodeError:
            return value.decode("cp1252", "replace")
    return str(value) if isinstance(value, list) else value
