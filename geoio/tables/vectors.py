"""Reading vector files and their attribute tables with OGR, for use without QGIS."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ...core.feedback import Progress, UserError, quoted
from ..files import GET_A_WHOLE_COPY, PathLike, gdal_failures, gdal_silenced
from ..grids import Shapes
from .table import Table


@dataclass(frozen=True)
class Features:
    """A vector layer in plain values: a geometry, an id and a row of the table for each feature."""

    shapes: Shapes
    ids: list[int]
    table: Table


def _open(path: str, options: list[str]) -> Any:
    with gdal_failures(f"Cannot open '{path}'", "Check that it is a whole vector file or table."):
        return gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR, open_options=options)


def _layers(dataset: Any) -> list[Any]:
    return [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]


def layer_names(path: PathLike) -> list[str]:
    dataset = _open(os.fspath(path), [])
    return [layer.GetName() for layer in _layers(dataset)]


def count_features(path: PathLike) -> int:
    """0 if the file cannot be read."""
    with gdal_silenced():
        if dataset := gdal.OpenEx(os.fspath(path), gdal.OF_VECTOR):
            return sum(layer.GetFeatureCount() for layer in _layers(dataset))
    return 0


def read_features(source: PathLike, options: list[str] | None = None) -> Features:
    """`source` is a path, with `|layername=…` behind it where the file has several layers."""
    path, _, name = os.fspath(source).partition("|layername=")
    dataset = _open(path, options or [])
    layer = _only_layer(dataset, path, name)
    fields = [decoded(field.GetName()) for field in layer.schema]
    geometries, ids, rows = [], [], []
    with gdal_failures(f"Cannot read '{path}'", GET_A_WHOLE_COPY):
        for feature in layer:
            geometry = feature.GetGeometryRef()
            geometries.append(b"" if geometry is None else bytes(geometry.ExportToIsoWkb()))
            ids.append(feature.GetFID())
            rows.append([_plain(feature.GetField(index)) for index in range(len(fields))])
    reference = layer.GetSpatialRef()
    shapes = Shapes(geometries, "" if reference is None else reference.ExportToWkt())
    return Features(shapes, ids, Table.of_rows(PurePath(path).name, fields, rows))


def with_legacy_text(features: Features, path: str, progress: Progress) -> Features:
    """Mend the cells that QGIS has garbled by reading a legacy code page as UTF-8."""

    def is_garbled(cell: Any) -> bool:
        return isinstance(cell, str) and "\N{REPLACEMENT CHARACTER}" in cell

    table = features.table
    remedy = "set the layer's encoding in its properties."
    if not any(any(map(is_garbled, column)) for column in table.columns):
        return features
    if PurePath(path).suffix.lower() not in (".shp", ".dbf", ".csv"):
        progress.warn(f"Some letters in '{table.name}' cannot be read. If they matter, {remedy}")
        return features
    stored, columns = read_features(path), list(table.columns)
    for index, cells in enumerate(stored.table.columns[: len(columns)]):
        by_id = dict(zip(stored.ids, cells))
        columns[index] = [
            by_id.get(feature, cell) if is_garbled(cell) else cell
            for feature, cell in zip(features.ids, columns[index])
        ]
    progress.warn(
        f"'{table.name}' is not UTF-8, and was read as Windows-1252. If names look wrong, {remedy}"
    )
    return replace(features, table=replace(table, columns=columns))


def read_shapes(source: PathLike) -> Shapes:
    return read_features(source).shapes


def point_positions(shapes: Shapes) -> np.ndarray | None:
    """(n, 2) coordinates, if every geometry is a point."""
    points = []
    with gdal_silenced():
        points = [ogr.CreateGeometryFromWkb(wkb) if wkb else None for wkb in shapes.geometries]
    if not points or any(p is None or p.GetGeometryName() != "POINT" for p in points):
        return None
    return np.array([point.GetPoint_2D() for point in points if point is not None])


def warn_of_other_layers(path: str, progress: Progress) -> None:
    """Given a bare path, QGIS opens one layer of the file and says nothing of the rest."""
    names = []
    with gdal_silenced():
        dataset = Path(path).exists() and gdal.OpenEx(path, gdal.OF_VECTOR)
        names = [layer.GetName() for layer in _filled(_layers(dataset))] if dataset else []
    if len(names) > 1:
        progress.warn(
            f"'{PurePath(path).name}' holds the layers {quoted(names)}, and only one is read. Add "
            "|layername=NAME to the path, or join them with Merge vector layers."
        )


def _filled(layers: list[Any]) -> list[Any]:
    return [
        layer
        for layer in layers
        if len(layers) == 1 or (layer.GetFeatureCount() and layer.GetName() != "layer_styles")
    ]


def _only_layer(dataset: Any, path: str, name: str) -> Any:
    layers = _layers(dataset)
    chosen = [layer for layer in layers if layer.GetName() == name] if name else _filled(layers)
    if len(chosen) != 1:
        raise UserError(
            f"'{path}' holds the layers or sheets {quoted(layer.GetName() for layer in layers)}. "
            "Save the one you mean on its own, or add |layername=NAME to the path."
        )
    return chosen[0]


def decoded(text: str | bytes) -> str:
    """Text in an undeclared legacy code page comes from GDAL as bytes or with surrogates."""
    data = text.encode("utf-8", "surrogateescape") if isinstance(text, str) else text
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _plain(value: Any) -> Any:
    if isinstance(value, (str, bytes)):
        return decoded(value)
    return str(value) if isinstance(value, list) else value
