"""Cells of 2 × 2 pixels. Surroundings change slowly, so they are measured once a cell.

The cells lie on the scene's even rows and columns, and so must a block's corner.
"""

from __future__ import annotations

import numpy as np


def _even(planes: np.ndarray) -> np.ndarray:
    height, width = planes.shape[-2:]
    if height % 2 == width % 2 == 0:
        return planes
    return np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [(0, height % 2), (0, width % 2)])


def pooled(planes: np.ndarray) -> np.ndarray:
    """The sum over each cell, for `planes` (…, height, width)."""
    planes = _even(planes)
    rows = planes[..., ::2, :] + planes[..., 1::2, :]
    return rows[..., ::2] + rows[..., 1::2]


def slopes(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's step from left to right, and from top to bottom."""
    planes = _even(planes)
    top, bottom = planes[..., ::2, :], planes[..., 1::2, :]
    rows, down = top + bottom, bottom - top
    return (rows[..., 1::2] - rows[..., ::2]) / 2, (down[..., ::2] + down[..., 1::2]) / 2


def interpolated(cells: np.ndarray) -> np.ndarray:
    """(k, h + 2, w + 2) cells, with a rim of one, to the (k, 2h, 2w) pixels inside it, times 16."""
    count, height, width = cells.shape
    across, own = np.empty((count, height, 2 * width - 4), cells.dtype), 3 * cells[..., 1:-1]
    np.add(own, cells[..., :-2], out=across[..., ::2])
    np.add(own, cells[..., 2:], out=across[..., 1::2])
    pixels, own = np.empty((count, 2 * height - 4, 2 * width - 4), cells.dtype), 3 * across[:, 1:-1]
    np.add(own, across[:, :-2], out=pixels[:, ::2])
    np.add(own, across[:, 2:], out=pixels[:, 1::2])
    return pixels
