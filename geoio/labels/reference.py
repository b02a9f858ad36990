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
from ..grids import Shapes, Window
from ..maps import ClassMap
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


def overlay(
    class_map: ClassMap, reference: Regions | LabelRaster, runner: Runner, progress: Progress
) -> Overlay:
    """Count the pairs of classes, and warn of what had to be left out."""
    unit = "pixels"
    if isinstance(reference, Regions):
        features = read_regions(reference, progress)
        reference = replace(reference, source=features)
        unit = "points" if _are_points(features.shapes) else "pixels"
    labels = place_labels(reference, class_map.raster.grid, progress)
    unseen = set(labels.labelled_ids.tolist())

    pairs: Counter[tuple[int, int]] = Counter()
    count = functools.partial(_count_pairs, class_map, labels, unit == "points")
    for counted, seen in runner.map(count, runner.windows(class_map.layout.plus(96)), progress):
        pairs.update(counted)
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
    return Overlay(pairs, legend, labels.by_name, labels.name, unit)


def count_moved(class_map: ClassMap, points: Regions, runner: Runner, progress: Progress) -> int:
    """How many points of `design_sample` lie in another class than they were drawn from."""
    features = read_regions(points, progress.quiet())
    table = features.table
    if not (table.has("map_class") and table.has("map_name")):
        return 0
    if any(as_code(cell) is None for cell in table.column("map_class")):
        return 0
    drawn = overlay(class_map, Regions(features, "map_class"), runner, progress.quiet())
    return sum(count for (shown, stratum), count in drawn.pairs.items() if shown != stratum)


def _are_points(shapes: Shapes) -> bool:
    geometries = (ogr.CreateGeometryFromWkb(wkb) for wkb in shapes.geometries if wkb)
    return all(each is None or each.GetDimension() == 0 for each in geometries)


def _count_pairs(
    class_map: ClassMap, labels: PlacedLabels, are_points: bool, window: Window
) -> tuple[dict[tuple[int, int], int], list[int]]:
    """The pairs in a window, and the ids of the features that reach into it."""
    claims = labels.claims(window)
    if len(claims) == 0:
        return {}, []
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
    return Counter(zip(codes.tolist(), claims.codes.tolist())), seen
