"""A coarse and a fine image as one source of probabilities, on the fine grid."""

from __future__ import annotations

import numpy as np

from ...core.fusion import Fusion, Routes
from ...geoio.grids import PlacedShapes, Planes, Shapes, Window, pixels_under
from ...geoio.imagery import Stack
from ...geoio.probabilities import Probabilities, Source


class Fused(Source):
    """`coarse` is on its own grid, so that the tree sees each of its pixels once in a block.

    `fine` is on the grid of the output.
    """

    def __init__(self, coarse: Stack, fine: Stack, area: Shapes | None, fusion: Fusion) -> None:
        self._coarse, self._fine, self._fusion = coarse, fine, fusion
        self._area = None if area is None else PlacedShapes(area, fine.grid)
        self.legend, self.priors = fusion.tree.legend.mapped, fusion.priors
        per_class = 40 * len(fusion.tree.legend)
        self.layout = fine.layout.plus(coarse.layout.bytes_per_pixel + per_class + 64)

    def probabilities(self, window: Window) -> Probabilities:
        return self.with_deciders(window)[0]

    def with_deciders(self, window: Window) -> tuple[Probabilities, np.ndarray]:
        """The probabilities, and (height, width) whether the fine image decided."""
        rows, columns = pixels_under(self.layout.grid, window, self._coarse.grid)
        inside = rows >= 0 if self._area is None else (rows >= 0) & self._area.mask(window)
        values = np.zeros((len(self.legend), *window.shape), np.float32)
        if not inside.any():
            return Probabilities(values, inside), inside
        routes, cells = self._routes(rows, columns, inside)
        fine, fusion = self._fine.read(window), self._fusion
        has_coarse, has_fine = cells >= 0, fine.valid & inside
        both, by_fine = has_coarse & has_fine, has_fine & ~has_coarse
        if (alone := has_coarse & ~has_fine).any():
            values += _spread(fusion.by_coarse(routes).take(cells[alone], axis=1), alone)
        if by_fine.any():
            values += _spread(fusion.by_fine(Planes(fine.values, by_fine).packed), by_fine)
        if both.any():
            pixels = Planes(fine.values, both).packed
            packed, by_fine[both] = fusion.by_both(routes.take(cells[both]), pixels)
            values += _spread(packed, both)
        return Probabilities(values, has_coarse | has_fine), by_fine

    def _routes(
        self, rows: np.ndarray, columns: np.ndarray, inside: np.ndarray
    ) -> tuple[Routes, np.ndarray]:
        """The routes of the coarse pixels, and each fine pixel's index among those, or −1."""
        rows, columns = rows[inside], columns[inside]
        box = Window.around(rows, columns)
        coarse = self._coarse.read(box)
        indices = np.where(coarse.valid, coarse.valid.cumsum().reshape(box.shape) - 1, -1)
        cells = np.full(inside.shape, -1)
        cells[inside] = indices[rows - box.row, columns - box.column]
        return self._fusion.tree.routes(coarse.packed), cells


def _spread(packed: np.ndarray, where: np.ndarray) -> np.ndarray:
    return Planes.spread(packed, where).values
