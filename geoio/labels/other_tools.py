"""Training as other tools save it: a file or a folder a class, SCP's archive, a spreadsheet."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath

from ...core.classes import as_code, name_key
from ...core.feedback import Progress, UserError
from ..files import Bundle, PathLike
from ..grids import Shapes
from ..tables import Features, Table, as_places, layer_names, read_features, read_table

LAYER = "layer"
"""The column that tells from which file or folder a feature comes, where there are several."""
_SCP, _FOLDERS = (".scpx", ".scp"), (".kml", ".kmz")
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
OWN_FORMATS = (*_SCP, *_FOLDERS, *_TABLES)
"""Of these QGIS reads only a part, or nothing."""


def read_training(sources: Sequence[PathLike], progress: Progress) -> Features:
    parts = [part for source in sources for part in _parts(os.fspath(source), progress)]
    if not parts:
        raise UserError("No training data was given. Choose at least one file with features.")
    return parts[0][1] if len(parts) == 1 else _joined(parts, progress)


def _parts(source: str, progress: Progress) -> list[tuple[str, Features]]:
    path = Path(source.partition("|")[0])
    suffix = path.suffix.lower()
    if suffix in _SCP:
        return [(path.stem, _scp(path))]
    if suffix in _TABLES:
        table = read_table(source, progress)
        rows = list(range(1, len(table) + 1))
        return [(path.stem, Features(Shapes([b""] * len(rows), _declared_crs(path)), rows, table))]
    if (suffix in _FOLDERS or path.is_dir()) and "|" not in source:
        layers = [(n, read_features(f"{source}|layername={n}")) for n in layer_names(source)]
        return [(name, features) for name, features in layers if features.ids] or layers[:1]
    return [(source.partition("|layername=")[2] or path.stem, read_features(source))]


def _declared_crs(path: Path) -> str:
    projection = path.with_suffix(".prj")
    return projection.read_text("utf-8", "replace") if projection.is_file() else ""


def _scp(path: Path) -> Features:
    """A zip with the regions in a GeoPackage, and the macroclasses' names and colours beside it."""
    bundle = Bundle.open(path)
    if not (layers := bundle.find(r".*\.(gpkg|shp)")):
        raise UserError(f"'{path}' holds no regions. Save the training input again in SCP.")
    features = read_features(bundle.for_gdal(layers[0]))
    table = replace(features.table, name=path.name)
    listed = [each for name in bundle.find(r"macroclasses\.xml") for each in bundle.xml(name)]
    if listed and table.has("macroclass_id"):
        by_code = {as_code(each.get("id")): each.attrib for each in listed}
        found = [by_code.get(as_code(code), {}) for code in table.column("macroclass_id")]
        table = table.plus("macroclass_name", [each.get("name") for each in found])
        table = table.plus("macroclass_colour", [each.get("color") for each in found])
    return replace(features, table=table)


def _joined(parts: list[tuple[str, Features]], progress: Progress) -> Features:
    layers = [as_places(features, progress) for _, features in parts if features.ids]
    names = [name for name, features in parts for _ in features.ids]
    if not layers:
        return parts[0][1]
    crs = next((each.shapes.crs for each in layers if each.shapes.crs), "")
    geometries = [wkb for each in layers for wkb in each.shapes.in_crs(crs).geometries]
    headers = {name_key(header): header for each in layers for header in each.table.headers}
    columns = [
        [
            cell
            for table in (each.table for each in layers)
            for cell in (table.column(header) if table.has(header) else [None] * len(table))
        ]
        for header in headers.values()
    ]
    title = ", ".join(dict.fromkeys(PurePath(each.table.name).name for each in layers))
    table = Table(title, list(headers.values()), columns).plus(LAYER, names)
    progress.info(f"Read {len(names):,} features from {len(layers)} layers.")
    return Features(Shapes(geometries, crs), list(range(1, len(names) + 1)), table)
