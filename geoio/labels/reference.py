"""What a class map shows under reference data."""

from __future__ import annotations

import functools
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from osgeo import ogr

from ...core.classes import Legend, as_code
from ...core.feedback import Progress, UserError
from ..blocks import Runner
from ..files import gdal_silenced
from ..grids import Shapes, Window
from ..maps import ClassMap
from ..tables import Features
from .placement import LabelRaster, PlacedLabels, Regions, place_labels, read_regions

_NODATA = np.iinfo(np.int64).min
_CONTESTED = _NODATA + 1


@dataclass(frozen=True, eq=False)
class Overlay:
    pairs: Counter[tuple[int, int]]
    """How often each code of the map meets each code of the reference."""
    legend: Legend
    """The reference's classes."""
    by_name: bool
    name: str
    unit: str
    """What was counted: each of the "points", or else each of the "pixels" once."""
    designed: Counter[tuple[int, int, int]]
    """As `pairs`, behind the stratum, for the points that `design_sample` drew."""
    shares: dict[int, float]
    """Each stratum's share of the map that they were drawn from, or NaN if they don't tell."""


def overlay(
    class_map: ClassMap, reference: Regions | LabelRaster, runner: Runner, progress: Progress
) -> Overlay:
    """Count the pairs of classes, and warn of what had to be left out."""
    unit, strata = "pixels", {}
    if isinstance(reference, Regions):
        features = read_regions(reference, progress)
        reference = replace(reference, source=features)
        unit = "points" if _are_points(features.shapes) else "pixels"
        strata = _strata(features) if unit == "points" else {}
    labels = place_labels(reference, class_map.raster.grid, progress, class_map.most_codes)
    unseen = set(labels.labelled_ids.tolist())

    pairs: Counter[tuple[int, int]] = Counter()
    designed: Counter[tuple[int, int, int]] = Counter()
    count = functools.partial(_count_pairs, class_map, labels, unit == "points")
    for counted, seen, points in runner.map(
        count, runner.windows(class_map.layout.plus(96)), progress
    ):
        pairs.update(counted)
        designed.update((strata[id_][0], *pair) for id_, pair in points if id_ in strata)
        unseen.difference_update(seen)
    legend = labels.legend({code for _, code in pairs})
    on_nodata, contested = (
        sum(pairs.pop(pair) for pair in list(pairs) if pair[0] == mark)
        for mark in (_NODATA, _CONTESTED)
    )
    losses = {
        f"reference {unit if unit == 'points' else 'features'} that lie off the map": len(unseen),
        f"reference {unit} where the map has no data": on_nodata,
        "reference pixels that two classes claim": contested,
    }
    for what, number in losses.items():
        if number:
            progress.warn(f"Left out {number:,} {what}.")
    if not pairs:
        raise UserError(
            f"Nothing labelled in '{labels.name}' lies on a mapped pixel. Check that both show "
            "the same place, and that each has the right CRS."
        )
    return Overlay(
        pairs, legend, labels.by_name, labels.name, unit, designed, dict(strata.values())
    )


def _strata(features: Features) -> dict[int, tuple[int, float]]:
    """By feature, the class and its share of the map from which `design_sample` drew it."""
    table = features.table
    if not (table.has("map_class") and table.has("map_name")):
        return {}
    codes = [as_code(cell) for cell in table.column("map_class")]
    shares = table.numbers("map_share") if table.has("map_share") else np.full(len(table), np.nan)
    return {
        id_: (code, share)
        for id_, code, share in zip(features.ids, codes, shares)
        if code is not None
    }


def _are_points(shapes: Shapes) -> bool:
    for wkb in filter(None, shapes.geometries):
        with gdal_silenced():
            if (geometry := ogr.CreateGeometryFromWkb(wkb)) is not None and geometry.GetDimension():
                return False
    return True


def _count_pairs(
    class_map: ClassMap, labels: PlacedLabels, are_points: bool, window: Window
) -> tuple[dict[tuple[int, int], int], list[int], list[tuple[int, tuple[int, int]]]]:
    """The pairs in a window, the ids of the features that reach into it, and each point's pair."""
    claims = labels.claims(window)
    if len(claims) == 0:
        return {}, [], []
    seen = claims.features
    contested = np.zeros(len(claims), bool)
    if not are_points:
        claims, contested = claims.one_a_pixel()
    grid = class_map.raster.grid
    block = class_map.read(grid, window)
    rows, columns = np.divmod(claims.cells, grid.width)
    places = rows - window.row, columns - window.column
    codes = np.where(block.valid[places], block.values[0][places], _NODATA)
    codes[contested] = _CONTESTED
    pairs = list(zip(codes.tolist(), claims.codes.tolist()))
    ids = np.asarray(claims.regions).tolist() if are_points else []
    return Counter(pairs), seen, [each for each in zip(ids, pairs) if each[1][0] != _NODATA]
