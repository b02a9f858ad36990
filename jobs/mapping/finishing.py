"""The last steps on any class map: merging and naming classes, dropping specks, and polygons."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.classes import recoded
from ...core.feedback import LOGGED, Progress, UserError, checked
from ...geoio.blocks import DEFAULT_RUNNER, Block, Runner
from ...geoio.files import PathLike, check_outputs, workroom
from ...geoio.grids import PixelAreas, Window
from ...geoio.maps import Census, ClassMap, MapCoding, polygons, sieve, take_census
from ...geoio.outputs import RasterOutput, check_extension
from ...geoio.probabilities import some_rows
from ...geoio.rasters import Raster
from ...geoio.tables import Table

_NO_CLASS = 2**16 - 1
_MOST_SIEVES = 16


@dataclass(frozen=True, eq=False)
class FinishedMap:
    _map: ClassMap
    _census: Census

    @property
    def crs(self) -> str:
        return self._map.raster.grid.crs

    def _hectares(self, area: float) -> float:
        return float(area) if self._census.measure.unit == "ha" else math.nan

    def area_table(self) -> Table:
        census, total = self._census, float(self._census.areas.sum())
        rows = [
            [each.code, each.name, pixels, self._hectares(area), 100 * area / total]
            for each, pixels, area in zip(
                census.legend, census.pixels.tolist(), census.areas.tolist()
            )
        ]
        return Table.of_rows("areas", ["class", "name", "pixels", "hectares", "percent"], rows)

    def polygons(self, progress: Progress = LOGGED) -> Iterator[tuple[bytes, int, str, float]]:
        """For each patch its WKB, its class's code and name, and its hectares."""
        raster, names = self._map.raster, self._map.names
        with workroom(Path(raster.path).parent) as room:
            for wkb, code, area in polygons(raster.path, raster.grid, room, progress):
                yield wkb, code, names[code], self._hectares(area)


@checked
def finish_map(
    class_map: PathLike,
    path: PathLike,
    *,
    recode: str = "",
    min_hectares: float = 0.0,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> FinishedMap:
    """Write a copy of any class map with its classes recoded, and then without its small patches.

    `recode` is text such as "3=1,4=1" or "2=water", by code or by name.
    """
    if not 0 <= min_hectares < math.inf:
        raise UserError(f"A patch cannot have {min_hectares:g} hectares. Give 0 or more.")
    check_extension(path)
    check_outputs([path], [class_map])
    source = ClassMap(class_map, progress)
    census = take_census(source, runner, progress.part(0, 0.15))
    if min_hectares and census.measure.unit != "ha":
        raise UserError(
            f"'{source.raster.name}' has no CRS, so its hectares are not known. Assign one."
        )
    is_class = census.legend.codes != source.unclassified
    if not census.pixels[is_class].any():
        raise UserError(f"'{source.raster.name}' shows no class. Choose another map.")
    legend, new = recoded(census.legend.subset(np.flatnonzero(is_class)), recode)
    indices = np.full(len(is_class), len(legend), np.uint16)
    indices[is_class] = new
    coding = MapCoding.of(legend, not is_class.all()).keeping(source.band.nodata)
    recoder = _Recoder(source, census.legend.codes, indices, coding, census.measure, min_hectares)

    with workroom(Path(path).parent) as room:
        sieved = recoder.sieved(room, replace(runner, scheduler=""), progress.part(0.15, 0.75))
        block = functools.partial(recoder.block, sieved)
        # A cluster's workers would not see the sieved files.
        writer = replace(runner, scheduler="") if sieved else runner
        writer.write(block, source.layout, [coding.output(path)], progress.part(0.75, 0.9))
    finished = ClassMap(path)
    census = take_census(finished, replace(runner, scheduler=""), progress.part(0.9, 1))
    areas = (f"{each.name}: {area:,.2f}" for each, area in zip(census.legend, census.areas))
    progress.info(f"Areas in {census.measure.unit}. {'; '.join(areas)}.")
    return FinishedMap(finished, census)


@dataclass(frozen=True, eq=False)
class _Recoder:
    source: ClassMap
    codes: np.ndarray
    indices: np.ndarray
    """For each of `codes`, its place in the entries of `coding`."""
    coding: MapCoding
    measure: PixelAreas
    min_hectares: float

    def _read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        block = self.source.read(self.source.raster.grid, window)
        return self.indices.take(
            np.searchsorted(self.codes, block.values), mode="clip"
        ), block.valid

    def _classes(self, window: Window) -> Block:
        """Unclassified pixels neither go nor spread."""
        indices, valid = self._read(window)
        return Block(
            [np.where(valid & (indices < len(self.coding.legend)), indices, np.uint16(_NO_CLASS))]
        )

    def _least_pixels(self, window: Window) -> np.ndarray:
        return np.ceil(self.min_hectares / np.maximum(self.measure.of(window), 1e-12) - 1e-6)

    def sieved(self, room: Path, runner: Runner, progress: Progress) -> list[tuple[int, Raster]]:
        """In degrees a pixel's area changes across the map, so there is a sieve for each size."""
        grid = self.source.raster.grid
        sizes = np.concatenate([self._least_pixels(row).ravel() for row in some_rows(grid)])
        sizes = np.minimum(sizes, min(grid.window.size, 2**31 - 1))
        if sizes.max() <= 1:
            if self.min_hectares:
                progress.warn(
                    f"No patch is under {self.min_hectares:g} ha, since a pixel is larger."
                )
            return []
        count = min(math.ceil(math.log(sizes.max() / sizes.min()) / 0.03) + 1, _MOST_SIEVES)
        levels = (
            np.unique(np.geomspace(sizes.min(), sizes.max(), count).round()).astype(int).tolist()
        )
        classes = RasterOutput(room / "classes.tif", np.dtype(np.uint16), _NO_CLASS, ["class"], "")
        runner.write(self._classes, self.source.layout, [classes], progress.part(0, 0.2))
        for level, part in progress.part(0.2, 1).each(levels):
            sieve(room / "classes.tif", room / f"{level}.tif", level, part)
        return [(level, Raster.open(room / f"{level}.tif")) for level in levels]

    def block(self, sieved: Sequence[tuple[int, Raster]], window: Window) -> Block:
        indices, valid = self._read(window)
        levels = np.array([level for level, _ in sieved])
        nearest = (
            np.searchsorted((levels[1:] + levels[:-1]) / 2, self._least_pixels(window))
            if len(sieved) > 1
            else np.array(0)
        )
        for place in np.unique(nearest) if sieved else ():
            raster = sieved[place][1]
            values, missing = raster.read(raster.bands, raster.grid, window)
            np.copyto(indices, values, where=~missing & (nearest == place))
        return Block([self.coding.encode(indices, valid)])
