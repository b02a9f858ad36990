"""What a class map holds: how much of each class, and a small copy to look at."""

from __future__ import annotations

import functools
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.classes import MAX_CLASSES, Legend
from ...core.feedback import Progress, checkpoint
from ..blocks import Runner
from ..grids import Grid, PixelAreas, Window
from .class_maps import ClassMap

_OVERVIEW_SIDE = 840


@dataclass(frozen=True, eq=False)
class Census:
    """The classes of a map, Unclassified among them, and how much there is of each."""

    legend: Legend
    pixels: np.ndarray
    areas: np.ndarray
    """In `measure.unit`."""
    measure: PixelAreas


def take_census(class_map: ClassMap, runner: Runner, progress: Progress) -> Census:
    """One pass over the blocks. A class that the map lists but never shows is kept, with 0, unless
    it lists very many, as a change map may.
    """
    measure = PixelAreas(class_map.raster.grid)
    listed = class_map.listed if len(class_map.listed) <= MAX_CLASSES + 1 else ()
    pixels = Counter({code: 0 for code in listed if code != class_map.unclassified})
    areas: defaultdict[int, float] = defaultdict(float)
    count = functools.partial(_count, class_map, measure)
    for counted in runner.map(count, runner.windows(class_map.layout), progress):
        for code, number, area in counted:
            pixels[code] += number
            areas[code] += area
        class_map.check_count(len(pixels))
    legend = class_map.legend(pixels)
    counts = np.array([pixels[each.code] for each in legend], np.int64)
    if measure.are_equal:  # A product, unlike a sum, is the same to the last digit for any blocks.
        return Census(legend, counts, counts * measure.of(Window(0, 0, 1, 1)).item(), measure)
    return Census(legend, counts, np.array([areas[each.code] for each in legend]), measure)


def _count(
    class_map: ClassMap, measure: PixelAreas, window: Window
) -> Sequence[tuple[int, int, float]]:
    block = class_map.read(class_map.raster.grid, window)
    found = block.packed[0]
    codes, pixels = np.unique(found, return_counts=True)
    class_map.check_count(len(codes))
    areas: np.ndarray = np.zeros(len(codes))
    if not measure.are_equal:
        areas = np.bincount(np.searchsorted(codes, found), measure.of(window)[block.valid])
    return list(zip(codes.tolist(), pixels.tolist(), areas.tolist()))


def overview(class_map: ClassMap, legend: Legend | None = None) -> tuple[np.ndarray, Legend]:
    """The map with north up and at the size of a page: indices, −1 for nodata, and their legend.

    By default that holds the classes that the map lists, and any others that are in sight.
    """
    grid = class_map.raster.grid
    x, y = grid.to_map(*np.meshgrid([0, grid.width], [0, grid.height]))
    step = float(max(np.ptp(x), np.ptp(y))) / _OVERVIEW_SIDE
    width, height = (max(round(float(np.ptp(side)) / step), 1) for side in (x, y))
    transform = (x.min(), np.ptp(x) / width, 0, y.max(), 0, -np.ptp(y) / height)
    small = Grid(width, height, transform, grid.crs)
    codes, valid = np.zeros((height, width), np.int64), np.zeros((height, width), bool)
    for row in range(0, height, 16):
        checkpoint()
        strip = class_map.read(small, Window(0, row, width, 16) & small.window)
        codes[row : row + 16], valid[row : row + 16] = strip.values[0], strip.valid
    if legend is None:
        legend = class_map.legend({*np.unique(codes[valid]).tolist(), *class_map.listed})
    return np.where(valid, np.searchsorted(legend.codes, codes), -1), legend
