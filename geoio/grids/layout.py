"""Cutting a raster into blocks that suit its file and fit in memory."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .grid import Grid, Window

_BLOCK_BYTES = 48 * 2**20
_WIDE_HALO, _LARGE_BLOCK_BYTES = 30, 320 * 2**20
_MOST_PIXELS = 2**19
_FEWEST_BLOCKS = 16  # So that on a small image all threads work, and the bar moves.


@dataclass(frozen=True)
class Layout:
    """What a step tells the runner, so that it can choose the blocks."""

    grid: Grid
    file_block: tuple[int, int]
    """The width and height of the tiles or strips of the main input."""
    bytes_per_pixel: int
    """Roughly what the step holds at once."""
    halo: tuple[int, int] = (0, 0)
    """The rows and the columns around a pixel on which its result depends."""

    def plus(self, bytes_per_pixel: int, halo: tuple[int, int] = (0, 0)) -> Layout:
        """The layout of a step that builds on this one."""
        total = self.bytes_per_pixel + bytes_per_pixel
        wider = (self.halo[0] + halo[0], self.halo[1] + halo[1])
        return replace(self, bytes_per_pixel=total, halo=wider)

    def block_shape(self) -> tuple[int, int]:
        """A width and a height, each a multiple of 16 or the raster's own."""
        if min(self.halo) >= _WIDE_HALO:
            return self._large_block_shape()
        affordable = min(_BLOCK_BYTES // self.bytes_per_pixel, _MOST_PIXELS)
        pixels = max(min(affordable, self.grid.window.size // _FEWEST_BLOCKS), 32 * 32)
        tile_width, tile_height = self.file_block
        least = _power_of_two(
            max(16, min(12 * self.halo[0], 256))
        )  # Or the halo is most of the work.
        if tile_width >= self.grid.width:
            # A strip is decoded whole, so blocks are as wide as memory allows.
            height = max(_power_of_two(pixels // self.grid.width), least)
            width = max(affordable // height // 256 * 256, 256)
            return min(width, self.grid.width), height
        side = max(_power_of_two(math.isqrt(pixels)), least)
        tile = _power_of_two(max(tile_width, tile_height))
        if tile * tile <= 4 * affordable:  # Splitting a tile would decode it several times.
            side = max(side, tile)
        return (2 * side if 2 * side * side <= pixels else side), side

    def _large_block_shape(self) -> tuple[int, int]:
        """A wide halo pays only around a large block."""
        affordable = math.isqrt(_LARGE_BLOCK_BYTES // self.bytes_per_pixel) - 2 * max(self.halo)
        side = min(affordable // 256 * 256, 1024) if affordable >= 256 else 128
        if self.grid.window.size <= 8 * side**2:
            # Equal blocks, and an even number of them, keep two threads busy to the end.
            across, down = (math.ceil(length / side) for length in self.grid.window.shape[::-1])
            down += across * down % 2 * (self.grid.window.size > 2**17)
            return 64 * math.ceil(self.grid.width / across / 64), 64 * math.ceil(
                self.grid.height / down / 64
            )
        in_strips = self.file_block[0] >= self.grid.width and side >= 512
        return (2 * side, side // 2) if in_strips else (side, side)

    def windows(self, shape: tuple[int, int]) -> list[Window]:
        width, height = shape
        return [
            Window(column, row, width, height) & self.grid.window
            for row in range(0, self.grid.height, height)
            for column in range(0, self.grid.width, width)
        ]

    def with_halo(self, window: Window) -> Window:
        return window.grown(*self.halo) & self.grid.window


def _power_of_two(number: int) -> int:
    """The largest one up to `number`."""
    return 1 << max(number.bit_length() - 1, 0)


def spread_windows(extent: Window, side: int, count: int) -> Iterator[Window]:
    """All tiles of `extent`, of which the first `count` or so are spread evenly over it."""
    across, down = math.ceil(extent.width / side), math.ceil(extent.height / side)
    # Steps of the plastic number's powers leave no gaps and no clumps.
    columns, rows = (np.arange(count) * [[0.75487767], [0.56984029]] + 0.5) % 1
    spread = dict.fromkeys(
        ((rows * down).astype(int) * across + (columns * across).astype(int)).tolist()
    )
    for index in itertools.chain(spread, (i for i in range(across * down) if i not in spread)):
        row, column = divmod(index, across)
        yield Window(extent.column + column * side, extent.row + row * side, side, side) & extent
