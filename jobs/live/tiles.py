"""An image's tiles with their features, kept from one stroke to the next."""

from __future__ import annotations

import itertools

from ...core.features import KeptSurroundings, SpatialFeatures, Surroundings
from ...core.models import HALO
from ...core.numerics import Memory
from ...geoio.grids import Planes, Window
from ...geoio.imagery import Stack
from ..features import in_whole_cells
from ..land_cover import Fitted
from ..mapping import Classified
from ..vision import Opinions

SPARE = 6  # Pixels by which a part may reach beyond its tile.


class Tiles:
    def __init__(self, stack: Stack, features: SpatialFeatures, most_bytes: int) -> None:
        self.stack, self._features, self.memory = stack, features, Memory(most_bytes)
        self.side = 512 if len(stack.band_names) <= 40 else 256
        self._coarse: dict[int, Stack] = {}

    def parts(self, window: Window) -> list[Window]:
        """`window`, cut at the edges of the tiles."""
        side = self.side
        tops = range(window.row // side * side, window.bottom, side)
        lefts = range(window.column // side * side, window.right, side)
        return [Window(x, y, side, side) & window for y, x in itertools.product(tops, lefts)]

    def _tile(self, part: Window) -> Window:
        """The one that holds the middle of `part`, which may reach a little beyond it."""
        middle = (part.column + part.right) // 2, (part.row + part.bottom) // 2
        left, top = (edge // self.side * self.side for edge in middle)
        return Window(left, top, self.side, self.side)

    def around(self, part: Window) -> tuple[Window, Planes, Surroundings | None]:
        tile = self._tile(part)
        if (found := self.memory.get(tile)) is None:
            padded = in_whole_cells(tile.grown(SPARE), HALO, self.stack.grid.window)
            image = self.stack.read(padded)
            filled = self._features.filled(image.values, image.valid)
            seen = KeptSurroundings(self._features, filled, image.valid)
            self.memory.put(tile, found := (padded, image, seen), image.values.nbytes + seen.nbytes)
        return found

    def thinned(self, step: int, part: Window) -> Planes:
        """A part of the grid of every `step`th pixel, from the file's overviews if it has any."""
        if step not in self._coarse:
            stack = self.stack.through(lambda raster, _: raster.overview(step))
            stack.grid = stack.grid.scaled(step)
            self._coarse[step] = stack
        stack = self._coarse[step]
        tile = self._tile(part) & stack.grid.window
        if (image := self.memory.get((step, tile))) is None:
            image = stack.read(tile)
            image = Planes(self._features.filled(image.values, image.valid), image.valid)
            self.memory.put((step, tile), image, image.values.nbytes)
        return Planes(image.values[part.within(tile)], image.valid[part.within(tile)])


class ClassifiedTiles(Classified):
    """The same probabilities as the whole map's, for windows that lie within one tile."""

    def __init__(self, tiles: Tiles, fitted: Fitted, opinions: Opinions | None) -> None:
        super().__init__(tiles.stack, fitted.model, fitted.priors, opinions=opinions)
        self._tiles = tiles

    def _around(self, window: Window) -> tuple[Window, Planes, Surroundings | None]:
        return self._tiles.around(window)
