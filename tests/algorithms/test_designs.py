"""`assess` knows the points of `designsample`, also on a later map."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from processing_runs import read_rows
from synthetic import TRANSFORM, numbered_legend, read_raster, write_raster

from terrabayes.core.time_series import Timeline
from terrabayes.geoio.grids import Grid, Window
from terrabayes.geoio.maps import MapCoding
from terrabayes.geoio.outputs import writing

RNG = np.random.default_rng(0)
FIRST = RNG.choice([1, 2, 3], (150, 200), p=[0.85, 0.14, 0.01]).astype(np.uint8)
WRONG = RNG.random(FIRST.shape) < np.choose(FIRST - 1, [0.05, 0.5, 0.7])
TRUTH = np.where(WRONG, np.choose(FIRST - 1, [2, 1, 2]), FIRST)
LATER = np.where(RNG.random(FIRST.shape) < 0.5, TRUTH, FIRST).astype(np.uint8)


@pytest.fixture
def assess(run, tmp_path):
    first = write_raster(tmp_path / "first.tif", FIRST, 0)
    points = run(
        "designsample", INPUT=first, SIZE=600, MIN_PER_CLASS=150, OUTPUT=tmp_path / "p.gpkg"
    )["OUTPUT"]
    dataset = ogr.Open(points, 1)
    dataset.StartTransaction()
    for feature in list(layer := dataset.GetLayer()):
        place = feature.GetGeometryRef().GetPoint_2D()
        column, row = gdal.ApplyGeoTransform(gdal.InvGeoTransform(TRANSFORM), *place)
        feature["reference"] = str(TRUTH[int(row), int(column)])
        layer.SetFeature(feature)
    dataset.CommitTransaction()
    del layer, dataset

    def assessed(codes, **settings):
        given = {"REFERENCE": points, "CLASS_FIELD": "reference", "OUTPUT": tmp_path / "out.gpkg"}
        return run(
            "assess", INPUT=write_raster(tmp_path / "map.tif", codes, 0), **given, **settings
        )

    return assessed


def test_the_default_uses_the_design_and_a_plain_tally_warns(assess):
    result, plain = assess(FIRST), assess(FIRST, DESIGN="none")
    assert result["OVERALL_ACCURACY"] == assess(FIRST, DESIGN=1)["OVERALL_ACCURACY"]
    assert result["OVERALL_ACCURACY"] == pytest.approx(np.mean(FIRST == TRUTH), abs=0.03)
    assert plain["OVERALL_ACCURACY"] < 0.75 and "drawn class by class" in plain["warning"][0]
    assert assess(FIRST, DESIGN=0)["OVERALL_ACCURACY"] == plain["OVERALL_ACCURACY"]


def test_one_sample_assesses_a_later_map_and_finds_the_same_areas(assess, tmp_path):
    before = read_rows(assess(FIRST)["OUTPUT"])
    result = assess(LATER, OUTPUT_REPORT=tmp_path / "report.html")
    assert any("Stehman" in line for line in result["info"])
    assert (
        abs(result["OVERALL_ACCURACY"] - np.mean(LATER == TRUTH)) < result["OVERALL_ACCURACY_CI95"]
    )
    for code, (old, new) in enumerate(zip(before, read_rows(result["OUTPUT"])), start=1):
        assert new["area_ha"] == pytest.approx(old["area_ha"])
        assert 0 <= new["area_share_low"] < np.mean(code == TRUTH) < new["area_share_high"] <= 1
    assert "too small to tell the area of '3'" in result["warning"][0]
    assert "95% bounds" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_change_map_of_many_classes_is_assessed(run, tmp_path):
    legend, path = (
        Timeline.of([numbered_legend(range(1, 19))] * 2).change_legend(),
        tmp_path / "change.tif",
    )
    coding, indices = MapCoding.of(legend), np.arange(18 * 18).reshape(1, 18, 18)
    with writing([coding.output(path)], Grid(18, 18, TRANSFORM, ""), (18, 18), 1) as put:
        put(Window(0, 0, 18, 18), [coding.encode(indices, np.ones((18, 18), bool))])
    reference = read_raster(path)
    reference[0] = reference[1]
    given = {"REFERENCE_RASTER": write_raster(tmp_path / "true.tif", reference, 0, crs="")}
    outputs = {"OUTPUT": tmp_path / "out.csv", "OUTPUT_REPORT": tmp_path / "report.html"}
    result = run("assess", INPUT=path, **given, **outputs)
    assert result["OVERALL_ACCURACY"] == pytest.approx(17 / 18)
    assert len(read_rows(result["OUTPUT"])) == 324
