"""Small tiles from all over an image, which tell what is wrong with it before any long work."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from ...core.feedback import checkpoint
from ..grids import spread_windows
from .stack import Stack

_TILES = 64


@dataclass(frozen=True, eq=False)
class Glance:
    values: np.ndarray
    """(bands, tiles, side, side), as the files hold them."""
    present: np.ndarray
    """Where those are values, in sight."""

    @classmethod
    def at(cls, stack: Stack) -> Glance:
        side = 64 if len(stack.features) <= 32 else 24
        kind = np.result_type(np.float32, *(band.dtype for _, band in stack.features))
        shape = (len(stack.features), _TILES, side, side)
        values, present, count = np.zeros(shape, kind), np.zeros(shape, bool), 0
        for window in itertools.islice(spread_windows(stack.extent, side, 4 * _TILES), 4 * _TILES):
            checkpoint()
            if count < _TILES and (seen := stack.in_sight(window)).any():
                found, missing = map(np.concatenate, zip(*stack.stored(window, guess=False)))
                tile = np.s_[:, count, : window.height, : window.width]
                values[tile], present[tile] = np.where(missing, 0, found), seen & ~missing
                count += 1
        return cls(values[:, :count], present[:, :count])

    def of_band(self, index: int) -> np.ndarray:
        return self.values[index][self.present[index]]

    def neighbours(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """A band's values, and those of the next pixels down and across."""
        values, present = self.values[index], self.present[index]
        both = present[:, :-1, :-1] & present[:, 1:, 1:]
        return values[:, :-1, :-1][both], values[:, 1:, 1:][both]


def has_solid_patch(marked: np.ndarray) -> bool:
    """Whether `marked` (tiles, side, side) holds a whole square of 3 × 3 pixels."""
    rows = marked[:, :-2] & marked[:, 1:-1] & marked[:, 2:]
    return bool(np.any(rows[..., :-2] & rows[..., 1:-1] & rows[..., 2:]))
