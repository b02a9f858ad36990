"""One raster file, read on any grid."""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.feedback import Progress, UserError, quoted
from ..files import (
    BEYOND_ANY_MEASUREMENT,
    GET_A_WHOLE_COPY,
    PathLike,
    check_length,
    gdal_failures,
    without_options,
)
from ..grids import NO_GEOREFERENCE, Grid, Window, overlap, whole_pixel_shift
from .band import Band, Stored, common_type, nothing
from .resampling import resampled

CLASS_LIST = "TERRABAYES_CLASSES"
"""The key in the metadata by which our own class maps are known."""


class PathInCrs(str):
    """A raster's path, with the CRS that the user has assigned in place of the file's own."""

    crs = ""


def open_dataset(path: str, drivers: Sequence[str] = ()) -> Any:
    """`drivers` limits the formats, where a file might pass for another and name further files."""
    with gdal_failures(f"Cannot open the raster '{path}'", "Check that the file is whole."):
        name, options = without_options(path)
        flags = gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR
        if name.startswith("/vsitar/"):  # Or GDAL leaves a note beside a .tar.gz.
            gdal.SetThreadLocalConfigOption("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO")
        limit = {"allowed_drivers": list(drivers)} if drivers else {}
        dataset = gdal.OpenEx(name, flags, open_options=options, **limit)
    dataset.GetMetadata()  # Until this is asked, GDAL 3.6 overlooks the .aux.xml beside the file.
    return dataset


@dataclass(frozen=True)
class Raster:
    """What is known of a file without reading its pixels.

    Every read opens the file anew. That costs little beside a block, and it means that threads
    share no handle, that a hundred files need no hundred handles, and that GDAL's global block
    cache never fills.
    """

    path: str
    grid: Grid
    bands: tuple[Band, ...]
    file_block: tuple[int, int]
    """The width and height of the tiles or strips in which the file is stored."""
    metadata: Mapping[str, str]

    @classmethod
    def open(cls, path: PathLike, drivers: Sequence[str] = ()) -> Raster:
        path = os.fspath(path)
        dataset = open_dataset(path, drivers)
        if dataset.RasterCount == 0:
            parts = quoted(name for name, _ in dataset.GetSubDatasets())
            raise UserError(f"'{path}' has no bands of its own. Choose one of its parts: {parts}.")
        numbers = range(1, dataset.RasterCount + 1)
        bands = tuple(Band.of(dataset.GetRasterBand(number), number) for number in numbers)
        if any(band.dtype.kind == "c" for band in bands):
            raise UserError(f"'{path}' holds complex numbers. Convert them to amplitude first.")
        grid = _grid_of(dataset, path)
        check_length(dataset)
        file_block = tuple(dataset.GetRasterBand(1).GetBlockSize())
        return cls(path, grid, bands, file_block, dataset.GetMetadata())

    @property
    def name(self) -> str:
        return PurePath(without_options(self.path)[0]).name

    def tell(self, progress: Progress) -> None:
        """Say how the input was understood, where it is more than one plain file."""

    def overview(self, step: int) -> Raster:
        """The coarsest of the file's overviews that has at least every `step`th pixel, or
        itself."""
        if type(self) is not Raster:
            return self
        dataset = open_dataset(self.path)
        band = dataset.GetRasterBand(1)
        widths = [band.GetOverview(level).XSize for level in range(band.GetOverviewCount())]
        if not (enough := [width for width in widths if width >= self.grid.width // step]):
            return self
        coarse = Raster.open(f"{self.path}|option:OVERVIEW_LEVEL={widths.index(min(enough))}")
        return replace(coarse, grid=replace(coarse.grid, crs=self.grid.crs))

    def as_vrt(self) -> str:
        """A virtual raster that has this one's CRS, and opens from any folder."""
        name, options = without_options(self.path)
        whole = str(Path(name).absolute()) if Path(name).exists() else name
        source = open_dataset("|option:".join([whole, *options]))
        with gdal_failures(f"Cannot describe '{self.path}'", GET_A_WHOLE_COPY):
            copy = gdal.GetDriverByName("VRT").CreateCopy("", source)
            copy.SetProjection(self.grid.crs)
            return str(copy.GetMetadata("xml:VRT")[0])

    @property
    def alpha(self) -> Band | None:
        return self.bands[-1] if self.bands[-1].is_alpha else None

    @property
    def data_bands(self) -> list[Band]:
        return [band for band in self.bands if not band.is_alpha]

    def read(
        self,
        bands: Sequence[Band],
        grid: Grid,
        window: Window,
        fill: float | None = None,
        resampling: str = "nearest",
    ) -> Stored:
        """The stored values under a window of `grid`, and where they are missing.

        Both are (bands, height, width). `fill` is a nodata value beside the declared one.
        """
        shift = whole_pixel_shift(grid, self.grid)
        if shift is None:
            own = functools.partial(self._read_own, bands, fill=fill)
            return resampled(own, bands, self.grid, grid, window, resampling)
        wanted = Window(window.column + shift[0], window.row + shift[1], *window.shape[::-1])
        present = wanted & self.grid.window
        if present == wanted:
            return self._read_own(bands, wanted, fill)
        values, missing = nothing(bands, window)
        if present.size:
            part = present.within(wanted)
            values[part], missing[part] = self._read_own(bands, present, fill)
        return values, missing

    def _read_own(self, bands: Sequence[Band], window: Window, fill: float | None) -> Stored:
        values = np.empty((len(bands), *window.shape), common_type(bands))
        missing = np.zeros(values.shape, bool)
        place = (window.column, window.row, window.width, window.height)
        dataset = open_dataset(self.path)
        with gdal_failures(f"Cannot read '{self.path}'", GET_A_WHOLE_COPY):
            numbers = [band.number for band in bands]
            target = values if len(bands) > 1 else values[0]
            # By whole rows of tiles, so that GDAL's cache stays small and its memory is reused.
            step = math.ceil(256 / self.file_block[1]) * self.file_block[1]
            for top in range(window.row // step * step, window.bottom, step):
                part = Window(window.column, top, window.width, step) & window
                rows = target[part.within(window)]
                dataset.ReadAsArray(
                    part.column, part.row, *part.shape[::-1], buf_obj=rows, band_list=numbers
                )
                dataset.FlushCache()
            for band, gaps in zip(bands, missing):
                if band.has_mask:
                    mask = dataset.GetRasterBand(band.number).GetMaskBand().ReadAsArray(*place)
                    gaps |= mask == 0
            # GDAL makes a mask of an alpha band only in grey or RGB pictures without nodata.
            if self.alpha is not None and not all(b.has_mask or b.is_alpha for b in bands):
                missing |= dataset.GetRasterBand(self.alpha.number).ReadAsArray(*place) == 0
        for band, plane, gaps in zip(bands, values, missing):
            if band.dtype.kind == "f":
                gaps |= ~(np.abs(plane) < BEYOND_ANY_MEASUREMENT)
            for value in {band.stored(band.nodata), band.stored(fill)} - {None}:
                gaps |= plane == value
        return values, missing


def _grid_of(dataset: Any, path: str) -> Grid:
    transform = dataset.GetGeoTransform(can_return_null=True)
    if transform is None and dataset.GetGCPCount():
        raise UserError(
            f"'{path}' is placed by control points, and has no grid on the ground. "
            "Give it one with Warp (reproject) first."
        )
    _, a, b, _, c, d = transform = transform or NO_GEOREFERENCE
    if not (np.isfinite(transform).all() and a * d != b * c):
        raise UserError(f"The pixels of '{path}' have no size. Georeference it again.")
    crs = path.crs if isinstance(path, PathInCrs) else dataset.GetProjection()
    return Grid(dataset.RasterXSize, dataset.RasterYSize, transform, crs)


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
