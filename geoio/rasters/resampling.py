"""A file's values on another grid: the nearest pixel, a blend of four, or the mean of those inside.

Gaps take no part in a blend or a mean. Nothing depends on the window that asks.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..grids import Grid, Window, pixel_ratio, positions_under
from .band import Band, Stored, common_type

RESAMPLINGS = ("nearest", "bilinear", "average")
_MOST_POINTS = 2**20  # At a time, for a mean.

Read = Callable[[Window], Stored]


def resampled(
    read: Read, bands: Sequence[Band], source: Grid, target: Grid, window: Window, method: str
) -> Stored:
    """`read` takes a window of `source`, and `window` is one of `target`."""
    if method == "average" and (ratio := pixel_ratio(target, source)) > 1.01:
        return _average(read, bands, source, target, window, ratio)
    y, x = positions_under(target, window, source)
    nearest = _picked(read, bands, source, y, x)
    if method != "bilinear":
        return nearest
    total, weights = np.zeros(nearest[0].shape), np.zeros(nearest[0].shape)
    top, left = np.floor(y - 0.5), np.floor(x - 0.5)
    for row, column in itertools.product((top, top + 1), (left, left + 1)):
        values, missing = _picked(read, bands, source, row, column)
        weight = np.nan_to_num((1 - abs(y - 0.5 - row)) * (1 - abs(x - 0.5 - column))) * ~missing
        total += np.where(missing, 0, values) * weight
        weights += weight
    return _narrowed(total / np.maximum(weights, 1e-9), bands), nearest[1]


def _narrowed(values: np.ndarray, bands: Sequence[Band]) -> np.ndarray:
    return values.astype(np.result_type(common_type(bands), np.float32))


def _average(
    read: Read, bands: Sequence[Band], source: Grid, target: Grid, window: Window, ratio: float
) -> Stored:
    """From a lattice of points in each pixel. Where the grids nest, that is one a fine pixel."""
    n = round(ratio) if abs(ratio - round(ratio)) < 0.01 else max(math.ceil(ratio), 6)
    total, counts = np.zeros((2, len(bands), *window.shape))
    height = max(_MOST_POINTS // (window.width * n * n), 1)
    for top in range(window.row, window.bottom, height):
        part = Window(window.column, top, window.width, height) & window
        points = Window(part.column * n, part.row * n, part.width * n, part.height * n)
        y, x = positions_under(target.scaled(1 / n), points, source)
        values, missing = _picked(read, bands, source, y, x)
        shape = (len(bands), part.height, n, part.width, n)
        for sums, terms in ((total, np.where(missing, 0, values)), (counts, ~missing)):
            sums[part.within(window)] = terms.reshape(shape).sum(axis=(2, 4), dtype=float)
    return _narrowed(total / np.maximum(counts, 1), bands), counts == 0


def _picked(
    read: Read, bands: Sequence[Band], source: Grid, y: np.ndarray, x: np.ndarray
) -> Stored:
    """The pixels at these positions, which may be a column and a row that broadcast."""
    inside = source.window.holds(y, x)
    shape = (len(bands), *inside.shape)
    if not inside.any():
        return np.zeros(shape, common_type(bands)), np.ones(shape, bool)
    most = 4 * max(inside.size, 2**16)
    if y.shape[1] == x.shape[0] == 1:
        rows = np.clip(y[:, 0], 0, source.height - 1).astype(np.intp)
        columns = np.clip(x[0], 0, source.width - 1).astype(np.intp)
        if (box := Window.around(rows, columns)).size <= most:
            values, missing = (
                each.take(columns - box.column, 2).take(rows - box.row, 1) for each in read(box)
            )
            return values, missing | ~inside

    # A much finer file is read in slices, so that memory still follows the window.
    values, missing = np.zeros(shape, common_type(bands)), np.ones(shape, bool)
    rows, columns = (np.broadcast_to(e, inside.shape)[inside].astype(np.intp) for e in (y, x))
    whole, places = Window.around(rows, columns), np.flatnonzero(inside)
    slices = (rows - whole.row) // max(most // whole.width, 1)
    for index in np.flatnonzero(np.bincount(slices)):
        chosen = slices == index
        part = Window.around(rows[chosen], columns[chosen])
        cells = (rows[chosen] - part.row) * part.width + columns[chosen] - part.column
        for target, found in zip((values, missing), read(part)):
            picked = found.reshape(len(bands), -1).take(cells, axis=1)
            target.reshape(len(bands), -1)[:, places[chosen]] = picked
    return values, missing
