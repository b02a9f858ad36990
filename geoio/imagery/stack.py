"""The bands of several files as one image, on the first file's grid."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from ...core.feedback import UserError
from ...core.models import check_band_count
from ..files import PathLike
from ..grids import Grid, Layout, PlacedShapes, Planes, Shapes, Window, overlap
from ..tables import read_shapes
from .band_list import parse_bands
from .image import Image
from .masks import MaskRule
from .raster import Band, Raster, in_units


class Stack:
    """An `Image` that has been opened and checked. Any thread may read from it."""

    def __init__(self, image: Image, grid: Grid | None = None) -> None:
        rasters = [Raster.open(path) for path in image.files]
        if not rasters:
            raise UserError("No image was given. Choose at least one raster.")
        self.grid = grid or rasters[0].grid
        self._nodata = image.nodata
        every = [(raster, band) for raster in rasters for band in raster.bands]
        self.mask = _open_mask(image, every)
        chosen = [every[number - 1] for number in parse_bands(image.bands, len(every))]
        self.features = chosen = [
            (raster, band)
            for raster, band in chosen
            if not band.is_alpha and not (self.mask and self.mask.is_in(raster, band))
        ]
        if not chosen:
            raise UserError("Only mask and alpha bands were chosen. Add a band with image data.")
        check_band_count(len(chosen), "BANDS")
        self.band_names = _band_names(chosen)
        self._area = None if image.area is None else _place_area(image.area, self.grid)
        self.extent = self.grid.window if self._area is None else self._area.extent
        """The part of the grid outside which no pixel is valid."""
        for raster in rasters + ([self.mask.raster] if self.mask else []):
            check_same_ground(raster, self.grid)
        if self.mask and not overlap(self.grid.part(self.extent), self.mask.raster.grid):
            raise UserError(
                f"The mask '{self.mask.raster.name}' does not reach the area. "
                "Choose a mask that covers it, or none."
            )
        widest = max(band.dtype.itemsize for _, band in chosen)
        self.layout = Layout(self.grid, rasters[0].file_block, len(chosen) * (2 * widest + 1))

    def only(self, bands: Sequence[int] | np.ndarray) -> Stack:
        """The same image with some of its bands, by their places from 0."""
        part = copy.copy(self)
        part.features = [self.features[index] for index in bands]
        part.band_names = tuple(self.band_names[index] for index in bands)
        return part

    def like(self, other: Stack) -> Stack:
        """With only the bands that `other`, of the same files, has kept."""
        kept = {(raster.path, band.number) for raster, band in other.features}
        return self.only(
            [i for i, (r, b) in enumerate(self.features) if (r.path, b.number) in kept]
        )

    @property
    def band_titles(self) -> list[str]:
        """The names, or the colour that the file gives a band without one."""
        pairs = zip(self.band_names, self.features)
        return [band.description or band.colour or name for name, (_, band) in pairs]

    def missing(self, window: Window) -> np.ndarray:
        """(bands, height, width): where the files have no value."""
        return np.concatenate([missing for _, missing in self._read_files(window)])

    def read(self, window: Window) -> Planes:
        """The bands in their physical units. A pixel is valid if every band has it."""
        valid = np.ones(window.shape, bool)
        for _, hidden in self._exclusions(window):
            valid &= ~hidden
        if not valid.any():
            return Planes(np.zeros((len(self.features), *window.shape), np.float32), valid)
        parts = []
        for values, missing in self._read_files(window):
            valid &= ~missing.any(axis=0)
            parts.append(values)
        return Planes(parts[0] if len(parts) == 1 else np.concatenate(parts), valid)

    def gaps(self, window: Window) -> Iterator[tuple[str, np.ndarray]]:
        """Each reason for which pixels may be invalid, in words, with those pixels."""
        yield from self._exclusions(window)
        masks = self.missing(window)
        for position, ((raster, band), mask) in enumerate(zip(self.features, masks), start=1):
            within = f"band {band.number} of " if len(raster.bands) > 1 else ""
            place = f"{within}'{raster.name}'"
            if not within or band.number != position:
                place = f"band {position} ({place})"
            yield f"{place} has no data", mask

    def _read_files(self, window: Window) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for raster, run in itertools.groupby(self.features, key=lambda feature: feature[0]):
            bands = [band for _, band in run]
            values, missing = raster.read(bands, self.grid, window, self._nodata)
            yield in_units(values, bands), missing

    def _exclusions(self, window: Window) -> Iterator[tuple[str, np.ndarray]]:
        if self._area is not None:
            yield "the area does not reach", ~self._area.mask(window)
        if self.mask is not None:
            yield "the mask hides the image", self.mask.hidden(self.grid, window)


@dataclass(frozen=True)
class _Mask:
    raster: Raster
    band: Band
    rule: MaskRule

    def is_in(self, raster: Raster, band: Band) -> bool:
        return (raster.path, band.number) == (self.raster.path, self.band.number)

    def hidden(self, grid: Grid, window: Window) -> np.ndarray:
        values, missing = self.raster.read([self.band], grid, window)
        # Masks often declare their "clear" as nodata, so a declared value counts as a value.
        # Where the mask has none at all, it hides nothing.
        known = ~missing[0] | (values[0] == self.band.stored(self.band.nodata))
        return known & self.rule.hides(np.where(known, values[0], 0))


def _open_mask(image: Image, stack: list[tuple[Raster, Band]]) -> _Mask | None:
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
    return _Mask(*stack[number - 1], MaskRule.parse(image.mask_values))


def check_same_ground(raster: Raster, grid: Grid) -> None:
    """Refuse a raster that cannot be laid on `grid`."""
    own = raster.grid
    if own == grid:
        return
    if not (own.is_georeferenced or grid.is_georeferenced):
        raise UserError(
            f"'{raster.name}' has {own.width} × {own.height} pixels and the first raster "
            f"{grid.width} × {grid.height}. Without a georeference, they must be of one size."
        )
    if not overlap(grid, own):
        raise UserError(
            f"'{raster.name}' does not overlap the first raster. Check that it shows the "
            "same place, and that both have the right CRS."
        )


def _place_area(area: PathLike | Shapes, grid: Grid) -> PlacedShapes:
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
