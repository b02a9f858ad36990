"""A class map's patches of side-by-side pixels, through GDAL's sieve and polygonizer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...core.feedback import Cancelled, Progress, checkpoint
from ..files import gdal_failures
from ..grids import Grid, PixelAreas
from ..rasters import open_dataset


def _watched(work: Callable[[Any], object], problem: str, progress: Progress) -> None:
    """GDAL takes no exception from its callback, so cancelling waits until it has stopped."""

    def callback(done: float, *_: object) -> bool:
        try:
            progress.advance(min(done, 1.0))
        except Cancelled:
            return False
        return True

    try:
        with gdal_failures(problem, "Check that the disk has room."):
            work(callback)
    finally:
        checkpoint()


def sieve(source: Path, target: Path, least_pixels: int, progress: Progress) -> None:
    """Give each smaller patch the class of its largest neighbour. Nodata is none."""

    def work(callback: Any) -> None:
        dataset = open_dataset(str(source))
        copy = gdal.GetDriverByName("GTiff").CreateCopy(
            str(target), dataset, options=["BIGTIFF=IF_SAFER"]
        )
        band = dataset.GetRasterBand(1)
        gdal.SieveFilter(
            band, band.GetMaskBand(), copy.GetRasterBand(1), least_pixels, 4, callback=callback
        )
        copy.FlushCache()

    _watched(work, "Cannot remove the small patches", progress)


def polygons(
    path: str, grid: Grid, room: Path, progress: Progress
) -> Iterator[tuple[bytes, int, float]]:
    """Each patch's WKB, code and area. They wait in a file in `room`, as there may be millions."""
    store = ogr.GetDriverByName("GPKG").CreateDataSource(str(room / "patches.gpkg"))
    layer = store.CreateLayer("patches", geom_type=ogr.wkbPolygon, options=["SPATIAL_INDEX=NO"])
    layer.CreateField(ogr.FieldDefn("code", ogr.OFTInteger))

    def work(callback: Any) -> None:
        dataset = open_dataset(path)
        if not grid.is_georeferenced:  # Or the rows would run upwards.
            dataset = gdal.Translate("", path, format="VRT")
            dataset.SetGeoTransform(grid.transform)
        band = dataset.GetRasterBand(1)
        layer.StartTransaction()
        gdal.Polygonize(band, band.GetMaskBand(), layer, 0, callback=callback)
        layer.CommitTransaction()

    _watched(work, "Cannot make the polygons", progress.part(0, 0.6))
    area_of, count = PixelAreas(grid).of_polygons(), layer.GetFeatureCount()
    for number, feature in enumerate(layer):
        if number % 1000 == 0:
            progress.advance(0.6 + 0.4 * number / count)
        geometry = feature.GetGeometryRef()
        yield bytes(geometry.ExportToIsoWkb()), feature.GetField(0), area_of(geometry)
