"""The network's tokens for the tiles of one image."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.features import SpatialFeatures
from ...core.feedback import Progress, checkpoint
from ...core.numerics import Memory, matmul, single_threaded
from ...core.vision import DEPTH, PATCH, TILE, Axis, Head, Lens, Network, Tile, tiles_over
from ...geoio.blocks import Runner
from ...geoio.grids import Window
from ...geoio.imagery import Stack
from .opinions import Opinions

_MEMORY = 320 * 2**20  # The tiles of about 12 million pixels.
_TELL_EVERY = 30  # seconds


@dataclass(frozen=True, eq=False)
class _Eye:
    """What a thread or a worker needs for a tile."""

    stack: Stack
    features: SpatialFeatures
    lens: Lens
    network: Network

    def tokens(self, tile: Tile) -> np.ndarray:
        """(DEPTH, TILE, TILE) in float16. Beyond the scene's edge, the network sees its mirror
        image."""
        step, (top, left) = tile.step, (PATCH * edge for edge in tile.corner)
        whole = Window(left, top, TILE * PATCH, TILE * PATCH)
        part, strips, is_empty = whole & self.stack.grid.scaled(step).window, [], True
        height = max(2**22 // (len(self.stack.features) * part.width * step**2), 1)
        for row in range(part.row, part.bottom, height):
            edges = part.column, row, part.right, min(row + height, part.bottom)
            block = self.stack.read(
                Window.between(*(step * e for e in edges)) & self.stack.grid.window
            )
            values, is_empty = (
                self.features.filled(block.values, block.valid),
                is_empty and not block.valid.any(),
            )
            strips.append(self.lens.channels(self.features.spectrum, values, block.valid, step))
        if is_empty:
            return np.zeros((DEPTH, TILE, TILE), np.float16)
        rims = (
            (part.row - top, whole.bottom - part.bottom),
            (part.column - left, whole.right - part.right),
        )
        picture = np.pad(np.concatenate(strips, axis=1), [(0, 0), *rims], "symmetric")
        return self.network.tokens(picture).astype(np.float16)

    def scores(self, head: Head, tile: Tile) -> np.ndarray:
        return _scores(head, tile, self.tokens(tile))


def _scores(head: Head, tile: Tile, tokens: np.ndarray) -> np.ndarray:
    start = DEPTH * head.lens.steps.index(tile.step)
    slopes = head.coefficients[:, start : start + DEPTH].astype(np.float32)
    return matmul(slopes, tokens.reshape(DEPTH, -1).astype(np.float32)).reshape(-1, TILE, TILE)


class Sight:
    def __init__(
        self, stack: Stack, features: SpatialFeatures, lens: Lens, network: Network, runner: Runner
    ) -> None:
        self._eye, self._runner, self._memory = (
            _Eye(stack, features, lens, network),
            runner,
            Memory(_MEMORY),
        )
        self.lens = lens
        self._axes = {
            s: (Axis(stack.grid.height, s), Axis(stack.grid.width, s)) for s in lens.steps
        }

    def _computed(
        self, function: Callable[[Tile], np.ndarray], tiles: Sequence[Tile], progress: Progress
    ) -> Iterator[tuple[Tile, np.ndarray]]:
        started = time.monotonic()
        due = started + _TELL_EVERY / 10
        results = self._runner.map(function, tiles, progress) if tiles else ()
        for done, (result, tile) in enumerate(zip(results, tiles), start=1):
            if (now := time.monotonic()) > due and done < len(tiles):
                left, due = (now - started) * (len(tiles) - done) / done, now + _TELL_EVERY
                wait = f"{left / 60:.0f} minutes" if left > 100 else f"{left:.0f} seconds"
                progress.info(
                    f"The pretrained model has seen {done:,} of {len(tiles):,} tiles. About {wait} "
                    "are left."
                )
            yield tile, result

    def _tokens(
        self, tiles: Sequence[Tile], progress: Progress
    ) -> Iterator[tuple[Tile, np.ndarray]]:
        """Those at hand come first. The others are kept for the next time."""
        new = []
        for tile in tiles:
            if (tokens := self._memory.get(tile)) is None:
                new.append(tile)
            else:
                checkpoint()
                yield tile, tokens
        for tile, tokens in self._computed(self._eye.tokens, new, progress):
            self._memory.put(tile, tokens, tokens.nbytes)
            yield tile, tokens

    def at(self, pixels: np.ndarray, progress: Progress) -> np.ndarray:
        """(zooms × DEPTH, n) at `pixels`, which are rows and columns (2, n)."""
        members: dict[Tile, list[int]] = {}
        for step, axes in self._axes.items():
            for index, (row, column) in enumerate(pixels.T[:, :, None]):
                for tile in tiles_over(step, axes, row, column):
                    members.setdefault(tile, []).append(index)
        # In float64 the order of the tiles makes no difference that float32 would show.
        found = np.zeros((len(self._axes), DEPTH, pixels.shape[1]))
        for tile, tokens in self._tokens(sorted(members), progress):
            near = members[tile]
            down, across = (
                axis.spread(number, own)
                for axis, number, own in zip(self._axes[tile.step], tile[1:], pixels[:, near])
            )
            mixing = (down[:, None] * across).reshape(TILE * TILE, -1)
            used = mixing.any(axis=1)
            part = matmul(tokens.reshape(DEPTH, -1)[:, used].astype(np.float64), mixing[used])
            found[self.lens.steps.index(tile.step)][:, near] += part
        return found.reshape(-1, pixels.shape[1]).astype(np.float32)

    def opinions(
        self, head: Head, windows: Sequence[Window], progress: Progress, keep: bool = False
    ) -> Opinions:
        """The head's scores in `windows`. With `keep`, new tiles stay in memory too."""
        corners = [
            (np.array([w.row, w.bottom - 1]), np.array([w.column, w.right - 1])) for w in windows
        ]
        tiles = sorted(
            {t for s, axes in self._axes.items() for c in corners for t in tiles_over(s, axes, *c)}
        )
        kept = [tile for tile in tiles if keep or self._memory.get(tile) is not None]
        with single_threaded():
            scores = {
                tile: _scores(head, tile, tokens) for tile, tokens in self._tokens(kept, progress)
            }
        new = [tile for tile in tiles if tile not in scores]
        scores.update(self._computed(functools.partial(self._eye.scores, head), new, progress))
        return Opinions(self._axes, head.coefficients[:, -1], scores)
