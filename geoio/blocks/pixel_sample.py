"""A fair random sample of a scene's pixels, drawn in one pass, whatever the blocks."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator

import numpy as np

from ...core.feedback import Progress, UserError, checkpoint
from ..grids import Grid, Layout, Planes, Window, spread_windows
from .runner import Runner

_TILE, _MOST_TILES, _PLACES = 128, 64, 1000

NO_PIXELS = (
    "No pixel has data in every band. Check the bands, the nodata value, the mask and the area."
)


def lottery(cells: np.ndarray, seed: int) -> np.ndarray:
    """A random number for each cell, from nothing but the cell and the seed: SplitMix64.

    No two cells get the same one, so those with the lowest are a well-defined sample.
    """
    mixed = cells.astype(np.uint64) + np.uint64((seed + 1) * 2**40 % 2**64)
    mixed *= np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))


Draw = tuple[np.ndarray, np.ndarray]
"""Tickets (n,) from `lottery`, and the values (planes, n) that they stand for."""


def _lowest(tickets: np.ndarray, values: np.ndarray, size: int) -> Draw:
    if len(tickets) <= size:
        return tickets, values
    kept = np.argpartition(tickets, size)[:size]
    return tickets[kept], values[:, kept]


def with_lowest_tickets(draws: Iterator[Draw], size: int) -> np.ndarray:
    """(planes, n): the `size` winners of all the draws, in the order of their tickets."""
    tickets, values = _lowest(*next(draws), size)
    for more_tickets, more_values in draws:
        tickets, values = _lowest(
            np.concatenate([tickets, more_tickets]), np.hstack([values, more_values]), size
        )
    return values[:, np.argsort(tickets)]


def _draw(
    read: Callable[[Window], Planes], width: int, size: int, seed: int, window: Window
) -> Draw:
    block = read(window)
    rows, columns = np.nonzero(block.valid)
    cells = (rows + window.row) * width + columns + window.column
    return _lowest(lottery(cells, seed), block.packed, size)


def sample_pixels(
    read: Callable[[Window], Planes],
    layout: Layout,
    size: int,
    seed: int,
    runner: Runner,
    progress: Progress,
) -> np.ndarray:
    """(planes, n): at most `size` of the valid pixels that `read` gives, in random order."""
    draw = functools.partial(_draw, read, layout.grid.width, size, seed)
    draws = runner.map(draw, runner.windows(layout.plus(48)), progress)
    pixels = with_lowest_tickets(draws, size)
    if pixels.size == 0:
        raise UserError(NO_PIXELS)
    return pixels


def scattered_places(
    read: Callable[[Window], Planes], grid: Grid, seed: int, runner: Runner, progress: Progress
) -> np.ndarray:
    """(n, 2) map coordinates of valid pixels. However large the scene, only some tiles are read."""
    rng = np.random.default_rng(seed)
    every = Layout(grid, (_TILE, _TILE), 1).windows((_TILE, _TILE))
    tiles = [every[index] for index in rng.permutation(len(every))[:_MOST_TILES]]
    found = []
    for block, tile in zip(runner.map(read, tiles, progress), tiles):
        rows, columns = np.nonzero(block.valid)
        found.append(np.column_stack(grid.part(tile).to_map(columns + 0.5, rows + 0.5)))
    places = np.concatenate(found)
    return places[rng.permutation(len(places))[:_PLACES]]


def spread_tiles(
    read: Callable[[Window], Planes], extent: Window, side: int
) -> list[tuple[Window, Planes]]:
    """Tiles with data, spread evenly over `extent`. However large that is, few are read."""
    found = list[tuple[Window, Planes]]()
    for tried, tile in enumerate(spread_windows(extent, side, 16 * _MOST_TILES)):
        if len(found) == _MOST_TILES or (tried > 16 * _MOST_TILES and len(found) >= 4):
            break
        checkpoint()
        if (block := read(tile)).valid.any():
            found.append((tile, block))
    if not found:
        raise UserError(NO_PIXELS)
    return found
