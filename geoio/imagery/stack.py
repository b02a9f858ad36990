"""The bands of several files as one image, on one grid."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ...core.feedback import UserError
from ...core.models import check_band_count
from ..files import PathLike
from ..grids import Grid, Layout, PlacedShapes, Planes, Shapes, Window, overlap, pixel_ratio
from ..products import Product, open_raster
from ..rasters import (
    COMMON_NAME,
    Band,
    Mask,
    MaskRule,
    Raster,
    Stored,
    blank_fills,
    check_same_ground,
    in_units,
    join_tiles,
)
from ..tables import read_shapes
from .band_list import parse_bands
from .image import Image


class Stack:
    """An `Image` that has been opened and checked. Any thread may read from it.

    `tiles` and `offsets` are off only for a model that learned the image without them.
    """

    def __init__(
        self, image: Image, grid: Grid | None = None, tiles: bool = True, offsets: bool = True
    ) -> None:
        rasters = [open_raster(path, offsets) for path in image.files]
        if not rasters:
            raise UserError("No image was given. Choose at least one raster.")
        rasters, self.doubts = join_tiles(rasters) if tiles else (rasters, [])
        self._nodata, self._resampling = image.nodata, image.resampling
        self.guesses_fills = image.nodata is None
        self.fills: dict[int, float] = {}
        """Further nodata values, by the number of a band in BANDS."""
        self.keeps_partial = False
        """Whether a pixel that lacks some bands is valid, with NaN in those."""
        self.are_chosen = bool(image.bands.strip())

        every = [(raster, band) for raster in rasters for band in raster.bands]
        self.mask = _open_mask(image, every)
        numbers = [
            number
            for number in parse_bands(image.bands, len(every))
            if not every[number - 1][1].is_alpha
            and not (self.mask and self.mask.is_in(*every[number - 1]))
        ]
        self.numbers, self.features = numbers, [every[number - 1] for number in numbers]
        if not numbers:
            raise UserError("Only mask and alpha bands were chosen. Add a band with image data.")
        check_band_count(len(numbers), "BANDS")
        self.band_names = _band_names(self.features)

        main = self.finest(rasters[0].grid) if image.grid == "finest" else rasters[0]
        self.grid = grid or main.grid
        self.has_own_grid = grid is None
        self._area = None if image.area is None else place_area(image.area, self.grid)
        self.extent = self.grid.window if self._area is None else self._area.extent
        """The part of the grid outside which no pixel is valid."""
        for raster in rasters + ([self.mask.raster] if self.mask else []):
            check_same_ground(raster, self.grid)
        if self.mask and not overlap(self.grid.part(self.extent), self.mask.raster.grid):
            raise UserError(
                f"The mask '{self.mask.raster.name}' does not reach the area. "
                "Choose a mask that covers it, or none."
            )
        widest = max(band.dtype.itemsize for _, band in self.features)
        self.layout = Layout(self.grid, main.file_block, len(numbers) * (2 * widest + 1))

    @property
    def rasters(self) -> list[Raster]:
        return list({id(raster): raster for raster, _ in self.features}.values())

    def finest(self, beside: Grid) -> Raster:
        """The first of the rasters with the smallest pixels."""
        return max(self.rasters, key=lambda raster: round(pixel_ratio(beside, raster.grid), 2))

    def only(self, bands: Sequence[int] | np.ndarray) -> Stack:
        """The same image with some of its bands, by their places from 0."""
        part = copy.copy(self)
        part.features = [self.features[index] for index in bands]
        part.numbers = [self.numbers[index] for index in bands]
        part.band_names = tuple(self.band_names[index] for index in bands)
        return part

    def like(self, other: Stack) -> Stack:
        """Read as `other` is, which has the same files and may have dropped bands."""
        part = self.only([self.numbers.index(number) for number in other.numbers])
        part.features, part.fills = other.features, other.fills
        return part

    def less(self, offset: float) -> Stack:
        """With `offset` taken off all values, beyond what the files declare."""
        stack = copy.copy(self)
        stack.features = [(r, replace(b, offset=b.offset - offset)) for r, b in self.features]
        return stack

    def through(self, stand_in: Callable[[Raster, set[int]], Raster]) -> Stack:
        """With each raster replaced. `stand_in` is also given the numbers of the bands in use."""
        new = {
            id(raster): stand_in(raster, {b.number for r, b in self.features if r is raster})
            for raster in self.rasters
        }
        stack = copy.copy(self)
        stack.features = [(new[id(raster)], band) for raster, band in self.features]
        return stack

    @property
    def band_titles(self) -> list[str]:
        """What each band is, as far as its file tells: "nir", a name, or a colour."""
        return [
            band.metadata.get(COMMON_NAME) or band.description or band.colour or name
            for name, (_, band) in zip(self.band_names, self.features)
        ]

    def place_of(self, index: int) -> str:
        """A band in words, by its number in BANDS and its file."""
        (raster, band), position = self.features[index], self.numbers[index]
        within = f"band {band.number} of " if len(raster.bands) > 1 else ""
        place = f"{within}'{raster.name}'"
        return place if within and band.number == position else f"band {position} ({place})"

    def missing(self, window: Window) -> np.ndarray:
        """(bands, height, width): where the files have no value."""
        return np.concatenate([missing for _, missing in self.stored(window)])

    def in_sight(self, window: Window) -> np.ndarray:
        """Where neither the area nor the mask leaves a pixel out."""
        seen = np.ones(window.shape, bool)
        for _, hidden in self._exclusions(window):
            seen &= ~hidden
        return seen

    def read(self, window: Window) -> Planes:
        """The bands in their physical units."""
        valid = self.in_sight(window)
        if not valid.any():
            return Planes(np.zeros((len(self.features), *window.shape), np.float32), valid)
        stored = self.stored(window)
        parts = [in_units(part, bands) for (part, _), (_, bands) in zip(stored, self._runs())]
        values = parts[0] if len(parts) == 1 else np.concatenate(parts)
        lacking = np.any([missing.any(axis=0) for _, missing in stored], axis=0)
        if not (self.keeps_partial and lacking.any()):
            return Planes(values, valid & ~lacking)
        missing = np.concatenate([missing for _, missing in stored])
        valid &= ~missing.all(axis=0)
        if (valid & lacking).any():
            values = values.astype(np.result_type(values.dtype, np.float32), copy=False)
            values[missing] = np.nan
        return Planes(values, valid)

    def gaps(self, window: Window) -> Iterator[tuple[str, np.ndarray]]:
        """Each reason for which pixels may be invalid, in words, with those pixels."""
        yield from self._exclusions(window)
        missing = self.missing(window)
        for index, mask in enumerate(missing):
            raster = self.features[index][0]
            if not isinstance(raster, Product):
                yield f"{self.place_of(index)} has no data", mask
            elif index == 0 or raster is not self.features[index - 1][0]:
                own = [each is raster for each, _ in self.features]
                yield f"'{raster.name}' has cloud, shadow or no data", missing[own].any(axis=0)

    def _runs(self) -> Iterator[tuple[Raster, list[Band]]]:
        for raster, run in itertools.groupby(self.features, key=lambda feature: feature[0]):
            yield raster, [band for _, band in run]

    def stored(self, window: Window, guess: bool = True) -> list[Stored]:
        """The values as each file holds them. `guess` takes undeclared fills for missing."""
        parts, numbers = [], iter(self.numbers)
        for raster, bands in self._runs():
            parts.append(raster.read(bands, self.grid, window, self._nodata, self._resampling))
            for plane, gaps, number in zip(*parts[-1], numbers):
                if (fill := self.fills.get(number)) is not None:
                    gaps |= plane == fill
        if guess and self.guesses_fills:
            for files in [[part] for part in parts] + [
                [part for part in parts if len(part[0]) < 3]
            ]:
                blank_fills(files)
        return parts

    def _exclusions(self, window: Window) -> Iterator[tuple[str, np.ndarray]]:
        if self._area is not None:
            yield "the area does not reach", ~self._area.mask(window)
        if self.mask is not None:
            yield "the mask hides the image", self.mask.hidden(self.grid, window)


def _open_mask(image: Image, stack: list[tuple[Raster, Band]]) -> Mask | None:
    if image.mask is None and image.mask_band is None:
        if image.mask_values.strip():
            raise UserError(
                f"The mask values '{image.mask_values}' have no mask to apply to. "
                "Choose a mask raster, or the mask band of the image."
            )
        return None
    if image.mask is not None:
        raster = Raster.open(image.mask)
        stack = [(raster, band) for band in raster.bands]
        if image.mask_band is None and len(raster.data_bands) > 1:
            raise UserError(
                f"The mask '{raster.name}' has {len(stack)} bands. Say with MASK_BAND which one "
                "is the mask."
            )
    number = 1 if image.mask_band is None else image.mask_band
    if not 1 <= number <= len(stack):
        raise UserError(f"There is no mask band {number}. Choose one from 1 to {len(stack)}.")
    return Mask(*stack[number - 1], MaskRule.parse(image.mask_values))


def place_area(area: PathLike | Shapes, grid: Grid) -> PlacedShapes:
    placed = PlacedShapes(area if isinstance(area, Shapes) else read_shapes(area), grid)
    if placed.extent.size == 0:
        raise UserError("The area does not overlap the image. Check its polygons and their CRS.")
    return placed


def _band_names(features: list[tuple[Raster, Band]]) -> tuple[str, ...]:
    """A band's description, else its file's name if it is alone there, else b1, b2, …"""
    return tuple(
        band.description
        or (PurePath(raster.path).stem if len(raster.bands) == 1 else f"b{position}")
        for position, (raster, band) in enumerate(features, start=1)
    )
