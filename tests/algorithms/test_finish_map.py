"""Merging, naming, sieving and polygons, on our maps and on other tools'."""

import numpy as np
import pytest
from awkward import mapping
from osgeo import gdal
from processing_runs import Refused, read_rows
from qgis.core import QgsCoordinateTransformContext, QgsDistanceArea, QgsVectorLayer
from synthetic import read_raster, write_raster

from terrabayes.core import UserError
from terrabayes.core.classes import Legend, recoded
from terrabayes.geoio.maps import ClassMap
from terrabayes.jobs import Runner, finish_map

LEGEND = Legend.named({1: "crop", 2: "wood, old", 3: "cluster 3", 4: "cluster 4"})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3=1,4=1", ["1 crop", "2 wood, old", "1 crop", "1 crop"]),
        (' 3, 4 = Water ;"wood, old"=CROP', ["1 crop", "1 crop", "3 Water", "3 Water"]),
        ("1=2,2=1", ["2 wood, old", "1 crop", "3 cluster 3", "4 cluster 4"]),
        ("crop=Crop,cluster 4=70000,", ["1 Crop", "2 wood, old", "3 cluster 3", "70000 cluster 4"]),
        ("1=field,3=crop", ["1 field", "2 wood, old", "3 crop", "4 cluster 4"]),
    ],
)
def test_rules(text, expected):
    legend, indices = recoded(LEGEND, text)
    assert [f"{legend[i].code} {legend[i].name}" for i in indices] == expected


@pytest.mark.parametrize("text", ["3", "3=", "=1", "3=1=2", '"3=1', "9=1", "3=1,3=2", "3=1e12"])
def test_a_faulty_rule_is_refused(text):
    with pytest.raises(UserError, match="Cannot read|no class '9'|twice|too large"):
        recoded(LEGEND, text)


def test_names_colours_nodata_and_unclassified_survive(run, scene, tmp_path):
    values = scene.values.copy()
    values[:, 30:32, 10:13], values[:, 50:, :5] = scene.values[:, :2, 70:73], -1
    image = write_raster(tmp_path / "specks.tif", values, nodata=-1)
    first = run(
        "maplandcover", **mapping(scene, INPUT=[image], CLASS_FIELD="cover", MIN_PROBABILITY=0.5)
    )
    gdal.Open(first["OUTPUT"], gdal.GA_Update).WriteArray(np.array([[254]]), 40, 20)
    outputs = {"OUTPUT": "f.tif", "OUTPUT_POLYGONS": "f.gpkg", "OUTPUT_AREAS": "f.csv"}
    outputs = {key: tmp_path / name for key, name in outputs.items()}
    run("finishmap", INPUT=first["OUTPUT"], RECODE="forest=crop", MIN_HECTARES=0.07, **outputs)
    expected = np.where(scene.truth == 2, 1, scene.truth)
    expected[50:, :5], expected[20, 40] = 0, 254
    assert np.array_equal(read_raster(outputs["OUTPUT"]), expected)
    before, after = ClassMap(first["OUTPUT"]), ClassMap(outputs["OUTPUT"])
    assert after.legend([1, 3]) == before.legend([1, 3]) and after.unclassified == 254
    for key in ("OUTPUT_POLYGONS", "OUTPUT_AREAS"):
        found = {row["name"]: float(row["hectares"]) for row in read_rows(outputs[key])}
        assert found == pytest.approx({"crop": 35.49, "water": 18, "Unclassified": 0.01})
    kept = finish_map(
        first["OUTPUT"], tmp_path / "g.tif", min_hectares=0.06, runner=Runner(block_size=16)
    )
    assert len(list(kept.polygons())) == 5

    voted = run("smooth", INPUT=first["OUTPUT"], METHOD="majority", OUTPUT=tmp_path / "v.tif")
    assert np.array_equal(
        read_raster(voted["OUTPUT"]), np.where((scene.truth == 2) & (expected == 1), 2, expected)
    )
    assert ClassMap(voted["OUTPUT"]).names == before.names


@pytest.mark.parametrize(
    ("crs", "transform", "least", "left"),
    [
        ("EPSG:4326", (10, 1, 0, 70, 0, -1), 3.5e6, [0, 7]),
        ("EPSG:3857", (0, 1e5, 0, 9e6, 0, -1e5), 2e6, [0, 7]),
        ("EPSG:2264", (2e6, 100, 0, 7e5, 0, -100), 0.38, [0, 0]),
        ("EPSG:2264", (2e6, 100, 0, 7e5, 0, -100), 0.37, [7, 7]),
    ],
)
def test_hectares_are_right_in_any_crs(run, tmp_path, crs, transform, least, left):
    codes = np.zeros((60, 12), np.int16)
    codes[2:4, 3:5] = codes[55:57, 3:5] = 7
    codes[30, :2] = -9
    path = write_raster(tmp_path / "theirs.tif", codes, -9, transform, crs)
    result = run(
        "finishmap",
        INPUT=path,
        MIN_HECTARES=least,
        OUTPUT=tmp_path / "f.tif",
        OUTPUT_POLYGONS=tmp_path / "f.gpkg",
    )
    assert read_raster(result["OUTPUT"])[[2, 55], 3].tolist() == left
    assert np.array_equal(
        read_raster(result["OUTPUT"]) == ClassMap(result["OUTPUT"]).band.nodata, codes < 0
    )
    layer, ruler = QgsVectorLayer(result["OUTPUT_POLYGONS"]), QgsDistanceArea()
    ruler.setSourceCrs(layer.crs(), QgsCoordinateTransformContext())
    ruler.setEllipsoid("WGS84")
    assert layer.featureCount() == 1 + np.count_nonzero(left)
    for each in layer.getFeatures():
        expected = ruler.measureArea(each.geometry().densifyByCount(50)) / 1e4
        assert each["hectares"] == pytest.approx(expected, rel=1e-3)


def test_a_map_without_a_crs_has_no_hectares(run, scene, tmp_path):
    path = write_raster(tmp_path / "plain.tif", scene.truth, transform=None, crs=None)
    with pytest.raises(Refused, match="has no CRS"):
        run("finishmap", INPUT=path, MIN_HECTARES=1, OUTPUT=tmp_path / "f.tif")
    result = run(
        "finishmap", INPUT=path, OUTPUT=tmp_path / "f.tif", OUTPUT_POLYGONS=tmp_path / "f.gpkg"
    )
    assert QgsVectorLayer(result["OUTPUT_POLYGONS"]).extent().yMinimum() == -60


def test_a_large_map_has_overviews(tmp_path):
    codes = np.random.default_rng(0).integers(1, 5, (37, 8300), np.uint8)
    finish_map(
        write_raster(tmp_path / "a.tif", codes), tmp_path / "b.tif", runner=Runner(block_size=1008)
    )
    dataset = gdal.Open(str(tmp_path / "b.tif"))
    for level, step in enumerate((4, 16)):
        assert np.array_equal(
            dataset.GetRasterBand(1).GetOverview(level).ReadAsArray(), codes[::step, ::step]
        )
