"""A head's scores on a scene's patches. They are few, so those of a whole scene fit in memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.vision import TILE, Axis, Tile, tiles_over
from ...geoio.grids import Window


@dataclass(frozen=True, eq=False)
class Opinions:
    axes: Mapping[int, tuple[Axis, Axis]]
    offsets: np.ndarray
    scores: Mapping[Tile, np.ndarray]

    def tilt(self, probabilities: np.ndarray, window: Window) -> None:
        """Add the scores to the logarithms of `probabilities` (classes, height, width), in
        place."""
        total = (
            np.zeros(probabilities.shape, np.float32)
            + self.offsets.astype(np.float32)[:, None, None]
        )
        for step in self.axes:
            total += self._at(step, window)
        total -= total.max(axis=0)
        probabilities *= np.exp(np.maximum(total, -30, out=total), out=total)
        probabilities /= np.maximum(probabilities.sum(axis=0), np.float32(1e-37))

    def _at(self, step: int, window: Window) -> np.ndarray:
        pixels = np.arange(window.row, window.bottom), np.arange(window.column, window.right)
        down, across = self.axes[step]
        (top, bottom, lower), (left, right, further) = (
            down.between(pixels[0]),
            across.between(pixels[1]),
        )
        box = Window.between(left[0], top[0], right[-1] + 1, bottom[-1] + 1)
        patches = np.zeros((len(self.offsets), *box.shape), np.float32)
        for tile in tiles_over(step, self.axes[step], *pixels):
            own = Window(tile.corner[1], tile.corner[0], TILE, TILE)
            faded = self.scores[tile] * np.outer(down.shares(tile.row), across.shares(tile.column))
            patches[(own & box).within(box)] += faded[(own & box).within(own)]
        lines = (
            patches[..., left - box.column] * (1 - further)
            + patches[..., right - box.column] * further
        )
        return (
            lines[:, top - box.row] * (1 - lower[:, None])
            + lines[:, bottom - box.row] * lower[:, None]
        )
