"""Areas of pixels and of classes, against PROJ's equal-area projection."""

import numpy as np
import pytest
from osgeo import osr
from synthetic import write_raster

from terrabayes.geoio.blocks.runner import Runner
from terrabayes.geoio.grids.areas import PixelAreas
from terrabayes.geoio.grids.grid import Grid, Window, reproject
from terrabayes.geoio.maps.census import overview, take_census
from terrabayes.geoio.maps.class_maps import ClassMap


def grid_of(crs, transform, width=300, height=200):
    return Grid(width, height, transform, osr.GetUserInputAsWKT(crs) if crs else "")


def true_hectares(grid, column, row):
    corners = grid.to_map(column + np.array([0.0, 1, 1, 0]), row + np.array([0.0, 0, 1, 1]))
    x, y = reproject(*corners, grid.crs, osr.GetUserInputAsWKT("EPSG:6933"))
    x, y = x - x[0], y - y[0]
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 / 10_000


@pytest.mark.parametrize(
    ("crs", "transform", "hectares"),
    [
        ("EPSG:32633", (300_000, 30, 0, 4e6, 0, -30), 0.09),
        ("EPSG:32633", (300_000, 18, 24, 4e6, 24, -18), 0.09),
        ("EPSG:2264", (2e6, 100, 0, 7e5, 0, -100), (100 * 1200 / 3937) ** 2 / 10_000),
        ("ESRI:54009", (-18e6, 120_000, 0, 9e6, 0, -90_000), 1_080_000),
        ('LOCAL_CS["site",UNIT["foot",0.3048]]', (0, 10, 0, 0, 0, -10), 3.048**2 / 10_000),
    ],
)
def test_a_faithful_projection_has_its_nominal_size(crs, transform, hectares):
    areas = PixelAreas(grid_of(crs, transform))
    assert areas.unit == "ha"
    assert areas.of(Window(5, 7, 3, 2)) == pytest.approx(np.full((2, 3), hectares), rel=1e-12)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", (10, 0.1, 0, 70, 0, -0.1)),
        ("EPSG:4326", (10, 1e-4, 1e-4, -40, 1e-4, -1e-4)),
        ("EPSG:3857", (1e6, 5000, 0, 8.4e6, 0, -5000)),
        ("EPSG:3413", (1e6, 1000, 0, -3e6, 0, -1000)),
    ],
)
def test_other_pixels_are_measured_on_the_ellipsoid(crs, transform):
    grid = grid_of(crs, transform)
    areas = PixelAreas(grid)
    whole = areas.of(grid.window)
    for column, row in [(0, 0), (299, 199), (101, 58)]:
        assert whole[row, column] == pytest.approx(true_hectares(grid, column, row), rel=1e-4)
    assert np.array_equal(areas.of(Window(100, 50, 7, 9)), whole[50:59, 100:107])


def test_a_world_map_adds_up_to_the_earth():
    grid = grid_of("EPSG:4326", (-180, 0.5, 0, 90, 0, -0.5), 720, 360)
    assert PixelAreas(grid).of(grid.window).sum() == pytest.approx(510_065_622 * 100, rel=1e-4)


def test_without_a_crs_pixels_are_counted():
    areas = PixelAreas(grid_of("", (0, 30, 0, 0, 0, -30)))
    assert (areas.unit, areas.of(Window(0, 0, 2, 2)).sum()) == ("pixels", 4)
    assert "no CRS" in areas.note


@pytest.mark.parametrize("block_size", [7, 64])
def test_a_census_in_degrees(tmp_path, progress, block_size):
    codes = np.random.default_rng(0).choice(np.array([0, 4, 311], np.uint16), (30, 40))
    path = write_raster(tmp_path / "map.tif", codes, 0, (0, 1, 0, 70, 0, -1), "EPSG:4326")
    census = take_census(ClassMap(path), Runner(2, block_size), progress)
    areas = census.measure.of(Window(0, 0, 40, 30))
    assert census.legend.codes.tolist() == [4, 311]
    assert census.pixels.tolist() == [(codes == 4).sum(), (codes == 311).sum()]
    assert census.areas == pytest.approx([areas[codes == 4].sum(), areas[codes == 311].sum()])


def test_an_overview_has_north_up(tmp_path):
    south_up = np.repeat(np.array([[5], [0], [8]], np.uint8), 6, axis=1)
    path = write_raster(tmp_path / "map.tif", south_up, 0, (0, 10, 0, 0, 0, 10))
    indices, legend = overview(ClassMap(path))
    assert legend.codes.tolist() == [5, 8]
    assert indices.shape == (420, 840)
    assert indices[[0, 210, -1], 0].tolist() == [1, -1, 0]
