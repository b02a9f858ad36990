"""Writing tiled GeoTIFFs, block by block."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array

from ...core.classes import LandClass, rgb
from ...core.feedback import UserError
from ..files import PathLike, gdal_failures, gdal_silenced, holds_all_tiles, staged
from ..grids import Grid, Window
from ..rasters import COMMON_NAME, Band
from .styles import picture_style

EXTENSIONS = ("tif", "tiff")
_LARGE = 30_000_000  # values
_WORTH_PACKING = 0.7  # of the size


@dataclass(frozen=True)
class RasterOutput:
    """Everything about an output raster but its grid and its pixels."""

    path: PathLike
    dtype: np.dtype
    nodata: float | None
    descriptions: Sequence[str]
    """One for each band."""
    style: str
    """QML, saved beside the raster unless it is empty."""
    metadata: Mapping[str, str] = field(default_factory=dict)
    band_metadata: Sequence[Mapping[str, str]] = ()
    palette: Sequence[LandClass] = ()
    """For programs that don't read QML."""
    colours: Sequence[str] = ()
    """Red, green, blue or nothing, for each band of an image."""


def features_output(path: PathLike, names: Sequence[str]) -> RasterOutput:
    return RasterOutput(path, np.dtype(np.float32), np.nan, names, "")


def image_output(
    path: PathLike, bands: Sequence[Band], metadata: Mapping[str, str]
) -> RasterOutput:
    """Bands in their physical units, under their own names."""
    kind = np.result_type(np.float32, *(band.dtype for band in bands))
    own = [{k: v for k, v in b.metadata.items() if not k.startswith("STATISTICS_")} for b in bands]
    names, colours = [band.description for band in bands], [band.colour for band in bands]
    style = picture_style(colours) if all(COMMON_NAME in band.metadata for band in bands) else ""
    return RasterOutput(path, kind, np.nan, names, style, metadata, own, colours=colours)


def check_extension(path: PathLike) -> None:
    if Path(path).suffix.lower().lstrip(".") not in EXTENSIONS:
        raise UserError(
            f"Rasters are written as GeoTIFF, and '{path}' is not named like one. End the name "
            "with .tif, and convert the result with Translate if you need another format."
        )


def _compression(output: RasterOutput, grid: Grid, first: np.ndarray, threads: int) -> list[str]:
    """Every program reads Deflate, but on large floats it takes longer than computing them.

    Most such rasters shrink by only a sixth, which the `first` block tells. The others get ZSTD.
    """
    is_large = output.dtype.kind == "f" and grid.window.size * len(output.descriptions) > _LARGE
    if is_large and not output.colours:
        rows = first.reshape(-1, first.shape[-1])
        trial = rows[:: 1 + rows.size // 2**16].astype(output.dtype).tobytes()
        if len(zlib.compress(trial, 1)) > _WORTH_PACKING * len(trial):
            return []
        if "ZSTD" in gdal.GetDriverByName("GTiff").GetMetadataItem("DMD_CREATIONOPTIONLIST"):
            return ["COMPRESS=ZSTD", "ZSTD_LEVEL=1"]  # Handing a small tile to a thread costs more.
    return ["COMPRESS=DEFLATE", "ZLEVEL=1", f"NUM_THREADS={threads}"]


class _Writer:
    def __init__(
        self,
        output: RasterOutput,
        path: Path,
        grid: Grid,
        block: tuple[int, int],
        packing: list[str],
    ) -> None:
        self._output, self._path = output, path
        # Probabilities are read again with a halo, which takes whole tiles on all sides.
        tile = 64 if output.dtype.kind == "f" and not output.colours else 256
        # Tiles that divide a block are complete when it is written, and need never be read back.
        width, height = (
            tile if side >= whole else max(math.gcd(side, tile), 16)
            for side, whole in zip(block, (grid.width, grid.height))
        )
        options = [
            "TILED=YES",
            f"BLOCKXSIZE={width}",
            f"BLOCKYSIZE={height}",
            *packing,
            "INTERLEAVE=BAND",
            "BIGTIFF=IF_SAFER",
        ]
        if len(output.descriptions) > 1:
            options.append("PHOTOMETRIC=MINISBLACK")  # Or a fourth band would become alpha.
        with self._failures():
            self._dataset = gdal.GetDriverByName("GTiff").Create(
                str(path),
                grid.width,
                grid.height,
                len(output.descriptions),
                gdal_array.NumericTypeCodeToGDALTypeCode(output.dtype.type),
                options,
            )
        with self._failures():
            self._describe(grid)
            # A large class map gets overviews, so that it draws at once.
            longest = max(grid.width, grid.height) * bool(output.palette)
            self._steps = [4**n for n in range(1, 8) if longest > 512 * 4**n]
            if self._steps:
                self._dataset.BuildOverviews("NONE", self._steps)
        if output.style:
            path.with_suffix(".qml").write_text(output.style, encoding="utf-8")

    def _failures(self) -> AbstractContextManager[None]:
        return gdal_failures(f"Cannot write '{self._output.path}'", "Check that the disk has room.")

    def _describe(self, grid: Grid) -> None:
        output, dataset = self._output, self._dataset
        if grid.is_georeferenced:
            dataset.SetGeoTransform(grid.transform)
        if grid.crs:
            dataset.SetProjection(grid.crs)
        dataset.SetMetadata(dict(output.metadata))
        for index, description in enumerate(output.descriptions):
            band = dataset.GetRasterBand(index + 1)
            band.SetDescription(description)
            if output.nodata is not None:
                band.SetNoDataValue(float(output.nodata))
            if output.colours and output.colours[index]:
                band.SetColorInterpretation(
                    getattr(gdal, f"GCI_{output.colours[index].title()}Band")
                )
            if output.band_metadata:
                band.SetMetadata(dict(output.band_metadata[index]))
        if output.palette and len(output.descriptions) == 1 and output.dtype.char in "BH":
            table = gdal.ColorTable()
            names = [""] * (max(each.code for each in output.palette) + 1)
            for each in output.palette:
                table.SetColorEntry(each.code, rgb(each.colour))
                names[each.code] = each.name
            band.SetColorTable(table)
            if len(names) <= 1000:
                band.SetCategoryNames(names)

    def put(self, window: Window, array: np.ndarray) -> None:
        with self._failures():
            for number, plane in enumerate(array, start=1):
                band = self._dataset.GetRasterBand(number)
                band.WriteArray(plane, window.column, window.row)
                for level, step in enumerate(self._steps):
                    top, left = -window.row % step, -window.column % step
                    if (thinned := plane[top::step, left::step]).size:
                        corner = (window.column + left) // step, (window.row + top) // step
                        band.GetOverview(level).WriteArray(thinned, *corner)
                band.FlushCache()  # GDAL's cache is shared with QGIS, and is left empty.

    def finish(self) -> None:
        with self._failures():
            self._dataset.FlushCache()
            self._dataset = None
            if not holds_all_tiles(self._path):
                raise RuntimeError("not every tile was stored")

    def abandon(self) -> None:
        with gdal_silenced():
            # Or GDAL would first write nodata into every tile that is left.
            for number in range(self._dataset.RasterCount if self._dataset else 0):
                self._dataset.GetRasterBand(number + 1).DeleteNoDataValue()
            self._dataset = None


@contextmanager
def writing(
    outputs: Sequence[RasterOutput], grid: Grid, block: tuple[int, int], threads: int
) -> Iterator[Callable[[Window, Sequence[np.ndarray]], None]]:
    """Yield a function that writes a window of every output. They appear once all are whole."""
    paths: list[Path] = []
    writers: list[_Writer] = []

    def put(window: Window, arrays: Sequence[np.ndarray]) -> None:
        if not writers:  # The first block decides how each file is packed.
            for output, path, first in zip(outputs, paths, arrays):
                packing = _compression(output, grid, first, threads)
                writers.append(_Writer(output, path, grid, block, packing))
                stack.callback(writers[-1].abandon)
        for writer, array in zip(writers, arrays):
            writer.put(window, array)

    with ExitStack() as stack:
        for output in outputs:
            check_extension(output.path)
            paths.append(stack.enter_context(staged(output.path)))
        yield put
        for writer in writers:
            writer.finish()
