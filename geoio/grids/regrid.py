"""Which pixel of one grid lies under each pixel of another.

Taking the nearest pixel invents no values, and treats images, masks and labels alike. Everything
is computed from absolute positions, so the answer does not depend on the window that asks.
"""

from __future__ import annotations

import functools

import numpy as np

from .grid import Grid, Window, reproject

_LATTICE = 16  # Every 16th pixel is reprojected exactly. In between, a projection is near linear.
_SAME_PLACE = 0.01  # pixels


def _exact(
    target: Grid, source: Grid, columns: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    return source.to_pixels(*reproject(*target.to_map(columns, rows), target.crs, source.crs))


@functools.lru_cache(maxsize=1024)
def whole_pixel_shift(target: Grid, source: Grid) -> tuple[int, int] | None:
    """The columns and rows to add to get from `target` to `source`, if that is all it takes."""
    if target == source:
        return 0, 0
    probes = np.meshgrid(np.linspace(0, target.width, 4), np.linspace(0, target.height, 4))
    shifts = np.stack(_exact(target, source, *probes)) - np.stack(probes)
    whole = np.round(shifts[:, :1, :1])
    if np.all(np.abs(shifts - whole) < _SAME_PLACE):
        return int(whole[0, 0, 0]), int(whole[1, 0, 0])
    return None


def _interpolated(lattice: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Bilinear values at pixels that are counted from the lattice's corner."""
    left, across = columns // _LATTICE, columns % _LATTICE / _LATTICE
    top, down = rows // _LATTICE, (rows % _LATTICE / _LATTICE)[:, None]
    lines = lattice[:, left] * (1 - across) + lattice[:, left + 1] * across
    return lines[top] * (1 - down) + lines[top + 1] * down


def pixels_under(target: Grid, window: Window, source: Grid) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel of `window`, the row and column in `source`. Off the source, both are −1."""
    rows, columns = np.arange(window.row, window.bottom), np.arange(window.column, window.right)
    node_rows, node_columns = (
        np.arange(axis[0] // _LATTICE, axis[-1] // _LATTICE + 2) * _LATTICE
        for axis in (rows, columns)
    )
    lattices = _exact(target, source, *np.meshgrid(node_columns + 0.5, node_rows + 0.5))
    # A centre often lies exactly on an edge of a finer grid. The nudge picks the same side always.
    x, y = (
        _interpolated(lattice, rows - node_rows[0], columns - node_columns[0]) + 1e-6
        for lattice in lattices
    )
    inside = source.window.holds(y, x)
    return np.where(inside, y, -1).astype(np.intp), np.where(inside, x, -1).astype(np.intp)


def share_covered(target: Grid, source: Grid) -> float:
    """How much of `target` lies on `source`, judged by 65 × 65 points."""
    steps = np.linspace(0.001, 0.999, 65)
    x, y = _exact(target, source, *np.meshgrid(steps * target.width, steps * target.height))
    return float(source.window.holds(y, x).mean())


def overlap(first: Grid, second: Grid) -> bool:
    """Whether the grids share any ground."""
    return share_covered(first, second) > 0 or share_covered(second, first) > 0
