"""Where the pixels of one grid lie on another.

Everything is computed from absolute positions, so the answer does not depend on the window that
asks.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .grid import Grid, Window, reproject

_LATTICE = 16  # Every 16th pixel is reprojected exactly. In between, a projection is near linear.
_SAME_PLACE = 0.01  # pixels
_NUDGE = 1e-6  # A centre often lies exactly on an edge of a finer grid, and must keep to one side.


def _exact(target: Grid, source: Grid, columns: Any, rows: Any) -> tuple[np.ndarray, np.ndarray]:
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


def positions_under(target: Grid, window: Window, source: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The row and the column in `source`, with fractions, of each pixel's centre in `window`.

    Where rows lie on rows, the two are a column and a row that broadcast to the window.
    """
    rows, columns = np.arange(window.row, window.bottom), np.arange(window.column, window.right)
    if _is_upright(target) and _is_upright(source) and target.crs == source.crs:
        x, y = (
            _exact(target, source, columns + 0.5, 0.5)[0],
            _exact(target, source, 0.5, rows + 0.5)[1],
        )
        return y[:, None] + _NUDGE, x[None] + _NUDGE
    node_rows, node_columns = (
        np.arange(axis[0] // _LATTICE, axis[-1] // _LATTICE + 2) * _LATTICE
        for axis in (rows, columns)
    )
    lattices = _exact(target, source, *np.meshgrid(node_columns + 0.5, node_rows + 0.5))
    x, y = (
        _interpolated(lattice, rows - node_rows[0], columns - node_columns[0]) + _NUDGE
        for lattice in lattices
    )
    return y, x


def pixels_under(target: Grid, window: Window, source: Grid) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel of `window`, the row and column in `source`. Off the source, both are −1."""
    y, x = positions_under(target, window, source)
    inside = source.window.holds(y, x)
    return np.where(inside, y, -1).astype(np.intp), np.where(inside, x, -1).astype(np.intp)


def _is_upright(grid: Grid) -> bool:
    return grid.transform[2] == grid.transform[4] == 0


@functools.lru_cache(maxsize=1024)
def pixel_ratio(target: Grid, source: Grid) -> float:
    """How many pixels of `source` lie along the side of one of `target`, at its centre."""
    corners = np.array([[0, 1, 0], [0, 0, 1]]) + np.array([[target.width], [target.height]]) / 2
    x, y = _exact(target, source, *corners)
    area = abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]))
    return float(area**0.5) if np.isfinite(area) and area > 0 else 1.0


def window_over(grid: Grid, other: Grid) -> Window:
    """The pixels of `grid`, continued beyond its edges, that `other` covers."""
    x, y = _exact(
        other, grid, *np.meshgrid(*(np.linspace(0, n, 17) for n in (other.width, other.height)))
    )
    known = np.isfinite(x) & np.isfinite(y)
    if not known.any():
        return Window(0, 0, 0, 0)
    near = (np.floor(each[known].min() + _SAME_PLACE) for each in (x, y))
    far = (np.ceil(each[known].max() - _SAME_PLACE) for each in (x, y))
    return Window.between(*near, *far)


def union(grids: Sequence[Grid]) -> Grid:
    """The first grid, continued until it covers them all."""
    boxes = [window_over(grids[0], each) for each in grids]
    edges = np.array([(b.column, b.row, b.right, b.bottom) for b in boxes if b.size])
    return grids[0].part(Window.between(*edges[:, :2].min(axis=0), *edges[:, 2:].max(axis=0)))


def share_covered(target: Grid, source: Grid) -> float:
    """How much of `target` lies on `source`, judged by 65 × 65 points."""
    steps = np.linspace(0.001, 0.999, 65)
    x, y = _exact(target, source, *np.meshgrid(steps * target.width, steps * target.height))
    return float(source.window.holds(y, x).mean())


def overlap(first: Grid, second: Grid) -> bool:
    """Whether the grids share any ground."""
    return share_covered(first, second) > 0 or share_covered(second, first) > 0
