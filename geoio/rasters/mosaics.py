"""Rasters with the same bands that lie side by side, read as one."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.feedback import Progress, UserError, checkpoint, quoted
from ..grids import Grid, Window, pixel_ratio, share_covered, spread_windows, union, window_over
from .band import Band, Stored, blank_fills, in_units, nothing
from .raster import Raster

# The share of the smaller of two rasters that the other covers. Neighbouring satellite scenes stay
# under the first, and dates of one scene over the second. Between them, only values can tell.
_NEIGHBOURS, _DATES = 2 / 3, 0.9
_EMPTIEST = 12  # The most that a mosaic may be larger than its tiles together.


@dataclass(frozen=True)
class Mosaic(Raster):
    """Where tiles overlap, the first that has data counts."""

    tiles: tuple[Raster, ...]

    @classmethod
    def of(cls, tiles: Sequence[Raster]) -> Mosaic:
        first, grid = tiles[0], union([tile.grid for tile in tiles])
        check_near(tiles, grid)
        bands = first.data_bands
        if _units_differ(tiles):
            bands = [replace(b, scale=1.0, offset=0.0, dtype=np.dtype(np.float32)) for b in bands]
        return cls(first.path, grid, tuple(bands), first.file_block, first.metadata, tuple(tiles))

    def tell(self, progress: Progress) -> None:
        for tile in self.tiles:
            tile.tell(progress)
        names = quoted(tile.name for tile in self.tiles)
        progress.info(f"{names} lie side by side with the same bands, and are read as one mosaic.")

    @functools.cached_property
    def _boxes(self) -> dict[Grid, list[Window]]:
        return {}

    def read(
        self,
        bands: Sequence[Band],
        grid: Grid,
        window: Window,
        fill: float | None = None,
        resampling: str = "nearest",
    ) -> Stored:
        if grid not in self._boxes:
            self._boxes[grid] = [window_over(grid, tile.grid).grown(1) for tile in self.tiles]
        values, missing = nothing(bands, window)
        if resampling != "nearest":
            values = values.astype(np.result_type(values.dtype, np.float32))
        for tile, box in zip(self.tiles, self._boxes[grid]):
            part = box & window
            if part.size and (wanted := missing[part.within(window)]).any():
                own = [tile.bands[band.number - 1] for band in bands]
                found, gaps = tile.read(own, grid, part, fill, resampling)
                if fill is None:  # Or one tile's blank corner would cover its neighbour.
                    blank_fills([(found, gaps)])
                found = in_units(found, own) if _units_differ(self.tiles) else found
                np.copyto(values[part.within(window)], found, where=wanted & ~gaps)
                wanted &= gaps
        return values, missing


def _units_differ(tiles: Sequence[Raster]) -> bool:
    return len({tuple((b.scale, b.offset) for b in tile.data_bands) for tile in tiles}) > 1


def check_near(rasters: Sequence[Raster], whole: Grid) -> None:
    """Refuse rasters so far apart that one probably has the wrong CRS."""
    sizes = [window_over(whole, each.grid).size for each in rasters]
    if not all(sizes) or whole.window.size > _EMPTIEST * sum(sizes):
        raise UserError(
            f"Of {quoted(each.name for each in rasters)}, one does not overlap the others, and "
            "lies far from them. Check that they show one region, and that each has the right CRS."
        )


def _kind(raster: Raster) -> tuple[object, ...]:
    """What tiles have in common. A file of one band may tell which it is by its name alone."""
    named = re.findall(r"(?<![a-z0-9])b(?:and)?_?0?(\d{1,2}a?)(?![a-z0-9])", raster.name.lower())
    bands = raster.data_bands
    return *((band.dtype, band.description) for band in bands), *named[-1:] * (len(bands) == 1)


def _shared(first: Raster, second: Raster) -> float:
    return max(share_covered(first.grid, second.grid), share_covered(second.grid, first.grid))


def _agree(first: Raster, second: Raster) -> bool | None:
    """Whether both hold the same values where both have data, or None if that is nowhere."""

    def read(raster: Raster, window: Window) -> np.ndarray:
        bands = raster.data_bands[:3]
        values, missing = raster.read(bands, first.grid, window)
        blank_fills([(values, missing)])
        return np.where(missing, np.nan, in_units(values, bands))

    common, same = window_over(first.grid, second.grid) & first.grid.window, []
    for window in itertools.islice(spread_windows(common, 32, 16), 16 * bool(common.size)):
        one, other = read(first, window), read(second, window)
        same += np.isclose(one, other)[~np.isnan(one + other)].tolist()
    return bool(np.mean(same) > 0.95) if same else None


def _are_tiles(first: Raster, second: Raster, doubts: list[str]) -> bool:
    if first.grid == second.grid or _kind(first) != _kind(second):
        return False
    if not (first.grid.is_georeferenced and second.grid.is_georeferenced):
        return False
    share = _shared(first, second)
    if share >= _DATES or not 0.8 < pixel_ratio(first.grid, second.grid) < 1.25:
        return False
    if share == 0 or _agree(first, second) is not False:
        return True
    both = f"'{first.name}' and '{second.name}' share {share:.0%} of their ground, and differ on it"
    doubts.append(
        f"{both}. They are taken for tiles of one image. If they are dates or bands to stack, clip "
        "them to their common ground first."
        if share < _NEIGHBOURS
        else f"{both}. Their bands are stacked. If they are tiles, join them with Composite first."
    )
    return share < _NEIGHBOURS


def join_tiles(rasters: Sequence[Raster]) -> tuple[list[Raster], list[str]]:
    """The rasters to stack, with each set of tiles as one, and what is doubtful about that."""
    layers, doubts = list[list[Raster]](), list[str]()
    for raster in rasters:
        checkpoint()
        for tiles in layers:
            if all(_are_tiles(tile, raster, doubts) for tile in tiles):
                tiles.append(raster)
                break
        else:
            layers.append([raster])
    return [tiles[0] if len(tiles) == 1 else Mosaic.of(tiles) for tiles in layers], doubts[:3]
