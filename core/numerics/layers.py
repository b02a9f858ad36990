"""One value from several layers (layers, …), each of which has NaN where it has none."""

from __future__ import annotations

import numpy as np


def first_present(layers: np.ndarray) -> np.ndarray:
    return np.take_along_axis(layers, np.isnan(layers).argmin(axis=0)[None], 0)[0]


def median_present(layers: np.ndarray) -> np.ndarray:
    """As `np.nanmedian`, which is many times slower."""
    ordered, counts = np.sort(layers, axis=0), np.sum(~np.isnan(layers), axis=0)[None]
    low, high = (np.take_along_axis(ordered, n // 2, 0)[0] for n in (counts - 1, counts))
    return (low + high) / 2
