"""Design sample, and the way of its points into Assess accuracy."""

from collections import Counter

import numpy as np
import pytest
from osgeo import gdal, ogr
from processing_runs import Refused, read_rows
from synthetic import TRANSFORM, write_raster, write_vector

from terrabayes.jobs import Image, LabelRaster, Runner, sample_regions
from terrabayes.jobs.accuracy.sample_design import design_sample

CODES = np.random.default_rng(0).choice(4, (100, 120), p=[0.1, 0.6, 0.28, 0.02]).astype(np.uint8)


@pytest.fixture
def class_map(tmp_path):
    return write_raster(tmp_path / "map.tif", CODES, 0)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_the_points_once_labelled_feed_assess(run, class_map, tmp_path, suffix):
    rng = np.random.default_rng(1)
    truth = np.where(rng.random(CODES.shape) < 0.8, CODES, rng.integers(1, 4, CODES.shape))
    path = run("designsample", INPUT=class_map, SIZE=600, OUTPUT=tmp_path / f"p{suffix}")["OUTPUT"]
    dataset, pixels = ogr.Open(path, 1), set()
    layer = dataset.GetLayer()
    layer.StartTransaction()
    for feature in list(layer):
        place = feature.GetGeometryRef().GetPoint_2D()
        column, row = map(int, gdal.ApplyGeoTransform(gdal.InvGeoTransform(TRANSFORM), *place))
        assert (feature["reference"], feature["map_class"]) == (None, CODES[row, column])
        pixels.add((row, column))
        feature["reference"] = int(truth[row, column])
        layer.SetFeature(feature)
    layer.CommitTransaction()
    del layer, dataset
    assert len(pixels) == 600
    result = run("assess", INPUT=class_map, REFERENCE=path, CLASS_FIELD="reference", DESIGN=1)
    assert result["warning"] == []
    true_accuracy = (truth == CODES)[CODES > 0].mean()
    assert abs(result["OVERALL_ACCURACY"] - true_accuracy) < result["OVERALL_ACCURACY_CI95"] < 0.04


@pytest.mark.parametrize(
    ("settings", "total", "rarest", "warning"),
    [
        ({}, 1600, 50, ""),
        ({"EXPECTED_ACCURACY": 0.5, "TARGET_ERROR": 0.025}, 400, 50, ""),
        ({"EXPECTED_ACCURACY": "0.1, 1=0.9", "MIN_PER_CLASS": 70}, 900, 70, ""),
        ({"SIZE": 60}, 60, 20, ""),
        ({"SIZE": 60, "MIN_PER_CLASS": 30}, 90, 30, "there are 90, not 60"),
        ({"SIZE": 2000, "MIN_PER_CLASS": 500}, 2000, (CODES == 3).sum(), "Every pixel of '3'"),
    ],
)
def test_the_number_of_points(run, class_map, tmp_path, settings, total, rarest, warning):
    result = run("designsample", INPUT=class_map, OUTPUT=tmp_path / "p.csv", **settings)
    sizes = Counter(row["map_class"] for row in read_rows(result["OUTPUT"]))
    assert (sum(sizes.values()), sizes["3"]) == (total, rarest)
    assert warning in result["warning"][0] if warning else not result["warning"]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"EXPECTED_ACCURACY": "80"}, "holds '80'"),
        ({"EXPECTED_ACCURACY": "0,8"}, "with a decimal point"),
        ({"EXPECTED_ACCURACY": "0.8,0.7"}, "each of the 3 classes"),
        ({"EXPECTED_ACCURACY": "town=0.7"}, "names 'town'"),
        ({"TARGET_ERROR": 0}, "target error 0 is no"),
    ],
)
def test_bad_settings_are_refused(run, class_map, tmp_path, settings, complaint):
    with pytest.raises(Refused, match=complaint):
        run("designsample", INPUT=class_map, OUTPUT=tmp_path / "p.csv", **settings)


def test_an_empty_map_is_refused(run, tmp_path):
    empty = write_raster(tmp_path / "empty.tif", CODES * 0, 0)
    with pytest.raises(Refused, match="nothing but nodata"):
        run("designsample", INPUT=empty, OUTPUT=tmp_path / "p.csv")


def test_the_points_follow_the_seed_and_not_the_blocks(class_map):
    first, second, other = (
        design_sample(class_map, size=200, seed=seed, runner=runner).positions
        for seed, runner in [(0, Runner(1, 500)), (0, Runner(2, 17)), (1, Runner(1, 500))]
    )
    assert np.array_equal(first, second)
    assert len({*map(tuple, first)} & {*map(tuple, other)}) < 40


def test_the_points_are_not_the_training_samples(class_map):
    trained = sample_regions(Image(class_map), LabelRaster(class_map), max_per_class=50).positions
    drawn = design_sample(class_map, size=150).positions
    assert len({*map(tuple, trained)} & {*map(tuple, drawn)}) < 30


def test_in_degrees_a_pixels_chance_follows_its_area(tmp_path):
    codes, transform = np.ones((450, 400), np.uint8), (0, 0.2, 0, 90, 0, -0.2)
    north = write_raster(tmp_path / "north.tif", codes, 0, transform, "EPSG:4326")
    latitudes = design_sample(north, size=3000).positions[:, 1]
    assert np.mean(latitudes < 30) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".gpkg"])
def test_points_keep_their_places_and_tell_of_another_map(run, class_map, tmp_path, suffix):
    path = run("designsample", INPUT=class_map, SIZE=200, OUTPUT=tmp_path / f"p{suffix}")["OUTPUT"]
    points = {"REFERENCE": path, "CLASS_FIELD": "map_class", "DESIGN": 1}
    same = run("assess", INPUT=class_map, **points)
    assert same["OVERALL_ACCURACY"] == 1 and "map_class" not in "".join(same["warning"])
    merged = write_raster(tmp_path / "other.tif", np.minimum(CODES, 2), 0)
    later = run("assess", INPUT=merged, **points)
    assert later["OVERALL_ACCURACY"] == pytest.approx(1 - np.mean(CODES[CODES > 0] == 3))
    # Points of the first release do not tell the size of their strata.
    table = design_sample(class_map, size=200).table()
    rows = zip(*table.positions.T, *map(table.column, ("map_class", "map_name")))
    old = [(f"POINT ({x} {y})", {"map_class": c, "map_name": name}) for x, y, c, name in rows]
    points["REFERENCE"] = write_vector(tmp_path / "old.gpkg", old)
    assert "At 50 points the map differs" in "".join(
        run("assess", INPUT=merged, **points)["warning"]
    )
