"""Random pixels in each class of a map, in one pass and whatever the blocks."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from ...core.feedback import Progress
from ..blocks import Runner, lottery
from ..grids import Window
from .census import Census
from .class_maps import ClassMap


@dataclass(frozen=True, eq=False)
class _Tickets:
    """Pixels with their class's index and their number in the draw. The lowest numbers win."""

    cells: np.ndarray
    strata: np.ndarray
    numbers: np.ndarray

    def __add__(self, other: _Tickets) -> _Tickets:
        return _Tickets(*map(np.append, vars(self).values(), vars(other).values()))

    def winners(self, sizes: np.ndarray) -> _Tickets:
        kept = []
        for index, size in enumerate(sizes):
            rows = np.flatnonzero(self.strata == index)
            kept.append(
                rows[np.argpartition(self.numbers[rows], size)[:size]] if size < len(rows) else rows
            )
        chosen = np.concatenate(kept)
        return _Tickets(self.cells[chosen], self.strata[chosen], self.numbers[chosen])


def draw_pixels(
    class_map: ClassMap,
    census: Census,
    sizes: np.ndarray,
    seed: int,
    runner: Runner,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """`sizes` different pixels of each class, shuffled: their centres (n, 2) and class indices.

    Where pixels differ in size, as in degrees, a pixel's chance follows its area.
    """
    drawn = _Tickets(np.empty(0, np.int64), np.empty(0, np.intp), np.empty(0))
    draw = functools.partial(_draw_block, class_map, census, sizes, seed)
    for tickets in runner.map(draw, runner.windows(class_map.layout), progress):
        drawn = (drawn + tickets).winners(sizes)
    order = np.random.default_rng(seed).permutation(np.argsort(drawn.cells))
    grid = class_map.raster.grid
    rows, columns = np.divmod(drawn.cells[order], grid.width)
    return np.column_stack(grid.to_map(columns + 0.5, rows + 0.5)), drawn.strata[order]


def _draw_block(
    class_map: ClassMap, census: Census, sizes: np.ndarray, seed: int, window: Window
) -> _Tickets:
    grid = class_map.raster.grid
    block = class_map.read(grid, window)
    rows, columns = np.nonzero(block.valid)
    cells = (rows + window.row) * grid.width + columns + window.column
    # Training samples are drawn by the seeds from 0 up, and must not be drawn again here.
    uniform = (lottery(cells, -2 - seed) >> np.uint64(11)) / 2.0**53
    numbers = -np.log1p(-uniform) / census.measure.of(window)[block.valid]
    strata = np.searchsorted(census.legend.codes, block.packed[0])
    return _Tickets(cells, strata, numbers).winners(sizes)
