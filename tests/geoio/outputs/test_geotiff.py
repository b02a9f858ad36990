"""How float rasters are packed."""

import numpy as np
import pytest
from osgeo import gdal
from synthetic import TRANSFORM, read_raster

from terrabayes.geoio.grids import Grid, Window
from terrabayes.geoio.outputs import features_output, geotiff


@pytest.mark.parametrize(
    ("large", "blank", "compression"), [(10**9, 1, "DEFLATE"), (1000, 0, "ZSTD"), (1000, 1, None)]
)
def test_large_floats_are_packed_only_where_it_pays(
    tmp_path, monkeypatch, large, blank, compression
):
    monkeypatch.setattr(geotiff, "_LARGE", large)
    values, path = np.random.default_rng(0).random((3, 256, 300), np.float32), tmp_path / "p.tif"
    values[:, 128 * blank : 128 * blank + 128] = np.nan
    output, grid = features_output(path, "abc"), Grid(300, 256, TRANSFORM, "")
    with geotiff.writing([output], grid, (300, 128), 2) as put:
        for top in (0, 128):
            put(Window(0, top, 300, 128), [values[:, top : top + 128]])
    dataset = gdal.Open(str(path))
    assert dataset.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") == compression
    assert np.isnan(dataset.GetRasterBand(3).GetNoDataValue())
    np.testing.assert_array_equal(read_raster(path), values)
