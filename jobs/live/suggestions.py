"""Where to draw the next training regions."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.classes import Legend
from ...core.feedback import LOGGED, Progress, UserError, checked
from ...core.inspection import DOUBT_RADIUS, least_of_each, spread_choice, wide_margins
from ...core.numerics import box_sums
from ...geoio.blocks import DEFAULT_RUNNER, Runner
from ...geoio.files import PathLike
from ...geoio.grids import Window
from ...geoio.labels import LabelRaster, PlacedLabels, Regions, place_labels
from ...geoio.probabilities import ProbabilityRaster, Source
from ...geoio.tables import Table

COUNT, MAX_COUNT = 10, 10_000
_CLEARANCE = 6  # Pixels around the training regions.


@dataclass(frozen=True, eq=False)
class Suggestions:
    """The best first."""

    positions: np.ndarray
    crs: str
    margins: np.ndarray
    pairs: np.ndarray
    """(2, n): the likeliest class and the next, as indices into `legend`."""
    legend: Legend

    def table(self) -> Table:
        columns = {"rank": list(range(1, len(self.margins) + 1)), "margin": self.margins.tolist()}
        for suffix, indices in zip("12", self.pairs):
            columns[f"class_{suffix}"] = self.legend.codes[indices].tolist()
            columns[f"name_{suffix}"] = np.array(self.legend.names)[indices].tolist()
        return Table("suggestions", list(columns), list(columns.values()), positions=self.positions)


@checked
def suggest_regions(
    probabilities: PathLike,
    count: int = COUNT,
    *,
    training: Regions | LabelRaster | None = None,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> Suggestions:
    """Find the places where the map is most in doubt, apart from each other and from `training`."""
    if not 1 <= count <= MAX_COUNT:
        raise UserError(f"Cannot suggest {count:,} places. Choose 1 to {MAX_COUNT:,}.")
    source = ProbabilityRaster(probabilities, progress)
    labels = None if training is None else place_labels(training, source.layout.grid, progress)
    windows = runner.windows(source.layout.plus(80, (_CLEARANCE, _CLEARANCE)))
    found = suggestions(source, windows, labels, count, runner, progress)
    if len(found.margins) < count:
        progress.warn(f"There is room for only {len(found.margins):,} of the {count:,} places.")
    return found


def suggestions(
    source: Source,
    windows: Sequence[Window],
    labels: PlacedLabels | None,
    count: int,
    runner: Runner,
    progress: Progress,
) -> Suggestions:
    grid = source.layout.grid
    side = max(math.isqrt(grid.window.size // max(40 * count, 1000)), 4)
    look = functools.partial(_candidates, source, labels, side)
    found = np.hstack(list(runner.map(look, windows, progress)))
    _, cells, margins, *pairs = found[:, least_of_each(found[0], found[2], found[1])]
    rows, columns = np.divmod(cells, grid.width)
    chosen = spread_choice(np.array([rows, columns]), margins, np.array(pairs), 2 * side, count)
    positions = np.column_stack(grid.to_map(columns[chosen] + 0.5, rows[chosen] + 0.5))
    return Suggestions(
        positions, grid.crs, margins[chosen], np.array(pairs, int)[:, chosen], source.legend
    )


def _candidates(
    source: Source, labels: PlacedLabels | None, side: int, window: Window
) -> np.ndarray:
    """(5, n): for the best pixel in each square, that square, the cell, the margin and two
    classes."""
    grid = source.layout.grid
    padded = window.grown(max(_CLEARANCE, DOUBT_RADIUS)) & grid.window
    block, drawn = source.probabilities(padded), np.zeros((1, *padded.shape), np.float32)
    if labels is not None:
        rows, columns = np.divmod(labels.claims(padded).cells, grid.width)
        drawn[0, rows - padded.row, columns - padded.column] = 1
    free = (block.valid & (box_sums(drawn, _CLEARANCE)[0] == 0))[window.within(padded)]
    margins = wide_margins(block.values, block.valid)[window.within(padded)][free]
    rows, columns = np.add(np.nonzero(free), [[window.row], [window.column]])
    squares, cells = rows // side * grid.width + columns // side, rows * grid.width + columns
    best = least_of_each(squares, margins, cells)
    there = block.values[:, rows[best] - padded.row, columns[best] - padded.column]
    pairs = np.argsort(-there, axis=0, kind="stable")[:2]
    return np.vstack([squares[best], cells[best], margins[best], pairs]).astype(float)
