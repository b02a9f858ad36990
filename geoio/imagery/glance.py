"""Small tiles from all over an image, which tell what is wrong with it before any long work."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from ...core.feedback import checkpoint
from ..grids import Window, spread_windows
from .stack import Stack


def spread_of(stack: Stack) -> tuple[int, int]:
    """The side and the number of the tiles. With many bands, each read decodes a great deal."""
    return (64, 64) if len(stack.features) <= 32 else (48, 16)


def is_small(stack: Stack) -> bool:
    """Whether one read of it all costs less than many small ones."""
    return stack.extent.size <= 2**19 and stack.extent.size * len(stack.features) <= 2**24


@dataclass(frozen=True, eq=False)
class Glance:
    values: np.ndarray
    """(bands, tiles, side, side), as the files hold them."""
    present: np.ndarray
    """Where those are values, in sight."""

    @classmethod
    def at(cls, stack: Stack) -> Glance:
        side, tiles = spread_of(stack)
        kind = np.result_type(np.float32, *(band.dtype for _, band in stack.features))
        shape = (len(stack.features), tiles, side, side)
        values, present, count = np.zeros(shape, kind), np.zeros(shape, bool), 0

        @functools.lru_cache(maxsize=1)
        def stored(window: Window) -> list[np.ndarray]:
            return [np.concatenate(each) for each in zip(*stack.stored(window, guess=False))]

        for window in itertools.islice(spread_windows(stack.extent, side, 4 * tiles), 4 * tiles):
            checkpoint()
            if count < tiles and (seen := stack.in_sight(window)).any():
                around = stack.extent if is_small(stack) else window
                found, missing = (each[window.within(around)] for each in stored(around))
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
