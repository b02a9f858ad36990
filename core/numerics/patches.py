"""Connected patches of equal labels: the regions of a label raster."""

from __future__ import annotations

import numpy as np


def smallest_connected(size: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each of `size` nodes, the smallest node that the edges `first`–`second` lead to."""
    roots = np.arange(size)
    while len(first):
        low, high = np.minimum(first, second), np.maximum(first, second)
        np.minimum.at(roots, high, low)
        while not np.array_equal(hopped := roots[roots], roots):
            roots = hopped
        apart = roots[first] != roots[second]
        first, second = roots[first[apart]], roots[second[apart]]
    return roots


def touching(cells: np.ndarray, labels: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of entries that share an edge and a label. `cells` are row · width + column, rising."""
    firsts, seconds = [], []
    for step, possible in ((1, cells % width != width - 1), (width, True)):
        found = np.minimum(np.searchsorted(cells, cells + step), len(cells) - 1)
        joined = possible & (cells[found] == cells + step) & (labels[found] == labels)
        firsts.append(np.flatnonzero(joined))
        seconds.append(found[joined])
    return np.concatenate(firsts), np.concatenate(seconds)


def patch_ids(cells: np.ndarray, labels: np.ndarray, width: int) -> np.ndarray:
    """For each cell, the first cell of its patch."""
    return cells[smallest_connected(len(cells), *touching(cells, labels, width))]
