"""Resampling against GDAL's own, and the same in any window."""

import numpy as np
import pytest
from osgeo import gdal
from synthetic import write_raster

from terrabayes.geoio.grids import Window
from terrabayes.geoio.rasters import Raster


@pytest.mark.parametrize(
    ("method", "factor"), [("nearest", 1 / 3), ("nearest", 3), ("bilinear", 1 / 3), ("average", 3)]
)
def test_it_equals_gdalwarp(tmp_path, method, factor):
    values = np.random.default_rng(0).normal(size=(2, 30, 36)).astype(np.float32)
    values[:, 10:14, 7:20] = -9
    raster = Raster.open(write_raster(tmp_path / "a.tif", values, nodata=-9))
    grid = raster.grid.scaled(factor)
    found, missing = raster.read(raster.bands, grid, grid.window, resampling=method)
    size = {"width": grid.width, "height": grid.height}
    name = method.replace("nearest", "near")
    expected = gdal.Warp("", raster.path, format="MEM", resampleAlg=name, **size).ReadAsArray()
    np.testing.assert_allclose(np.where(missing, -9, found), expected, atol=1e-4)
    window = Window(3, 2, 5, 7)
    part, _ = raster.read(raster.bands, grid, window, resampling=method)
    assert np.array_equal(part, found[window.within(grid.window)])
