"""The places where a label would help most: where the two likeliest classes are all but tied."""

from __future__ import annotations

import numpy as np

from ..numerics import box_sums, margin

DOUBT_RADIUS = 2


def wide_margins(probabilities: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """The mean margin around each pixel. Along a sharp border it is thin in one line alone."""
    sums = box_sums(
        np.stack([margin(probabilities), np.ones_like(valid, np.float32)]) * valid, DOUBT_RADIUS
    )
    return sums[0] / np.maximum(sums[1], 1)


def least_of_each(groups: np.ndarray, margins: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The index of the least margin in each group, and of equal ones that of the first cell."""
    order = np.lexsort((cells, margins, groups))
    return order[np.diff(groups[order], prepend=-1) != 0]


def spread_choice(
    places: np.ndarray, margins: np.ndarray, pairs: np.ndarray, apart: float, count: int
) -> list[int]:
    """Up to `count` of `places` (2, n), the best first, and no two nearer than `apart`.

    One label mends much of a doubt between two classes, so their `pairs` (2, n) then count less.
    """
    costs, chosen, pairs = margins + 0.02, list[int](), np.sort(pairs, axis=0)
    while len(chosen) < count and np.isfinite(costs).any():
        chosen.append(best := int(costs.argmin()))
        costs[(pairs == pairs[:, best, None]).all(axis=0)] *= 1.1
        costs[np.hypot(*(places - places[:, best, None])) < apart] = np.inf
    return chosen
