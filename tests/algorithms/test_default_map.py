"""The default of `maplandcover`: spatial features, the forest and the pixel expert."""

import json
import sys

import numpy as np
import pytest
from awkward import assert_alike, translated
from osgeo import gdal
from processing_runs import Refused, read_rows
from synthetic import TRANSFORM, listener, read_raster, write_raster

from terrabayes import jobs
from terrabayes.core import METHODS


class Town:
    """Lawn and wood differ in texture alone. A road of one pixel crosses both."""

    def __init__(self, folder, n_bands=3):
        rng, self.folder = np.random.default_rng(0), folder
        self.truth = np.ones((151, 203), np.uint8)
        self.truth[:, 100:] = 2
        self.truth[71], self.truth[:, 41], self.truth[120:126, :30] = 3, 3, 3
        spread = np.choose(self.truth - 1, [12, 30, 12])
        values = rng.normal(500, spread, (n_bands, *spread.shape)) + 300 * (self.truth == 3)
        self.values, labels = values.astype(np.int16), np.zeros_like(self.truth)
        for top in (10, 45, 90, 135):
            labels[top : top + 7, 60:67], labels[top : top + 7, 150:157] = 1, 2
        labels[121:125, 3:9] = labels[121:125, 15:21] = 3
        self.image = write_raster(folder / "town.tif", self.values)
        self.labels = write_raster(folder / "drawn.tif", labels, nodata=0)

    def mapped(self, run, **changes):
        given = {"INPUT": [self.image], "TRAINING_RASTER": self.labels} | changes
        return run("maplandcover", **given, OUTPUT=self.folder / "map.tif")

    def accuracy(self, result):
        return np.mean(read_raster(result["OUTPUT"]) == self.truth)


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path)


def test_it_sees_texture_and_keeps_a_thin_road_without_a_search_or_other_packages(
    run, town, monkeypatch
):
    for name in ("sklearn", "scipy"):
        monkeypatch.setitem(sys.modules, name, None)
    result = town.mapped(run)
    found = read_raster(result["OUTPUT"])
    assert town.accuracy(result) > 0.94 and np.mean(found[town.truth == 3] == 3) > 0.95
    assert np.mean(found[[68, 69, 73, 74]] == 3) < 0.05
    assert not result["warning"] and not any("held" in line for line in result["info"])
    assert town.accuracy(town.mapped(run, METHOD="forest", CONTEXT="none")) < 0.87


@pytest.mark.parametrize("n_bands", [1, 250])
def test_it_works_from_one_band_to_many(run, tmp_path, n_bands):
    town = Town(tmp_path, n_bands)
    assert town.accuracy(town.mapped(run)) > 0.9


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_spatial_features_and_its_model_repeats_the_map(run, town, method):
    model, again = town.folder / "model.json", town.folder / "again.tif"
    result = town.mapped(run, METHOD=method, FEATURES="spatial", OUTPUT_MODEL=model)
    assert town.accuracy(result) > 0.85
    assert json.loads(model.read_text())["format_version"] == 2
    run("classify", INPUT=[town.image], MODEL=model, OUTPUT=again)
    assert np.array_equal(read_raster(again), read_raster(result["OUTPUT"]))


@pytest.mark.parametrize("method", ["auto", "maximum-likelihood"])
def test_blocks_and_threads_change_neither_the_model_nor_a_probability(town, method):
    town.values[:, 30:41, 17:90] = -1
    image = jobs.Image(write_raster(town.folder / "gaps.tif", town.values, nodata=-1))
    maps, found = jobs.Maps(town.folder / "m.tif", town.folder / "p.tif"), []
    for runner in (jobs.Runner(1, 1000), jobs.Runner(3, 53)):
        settings = {"method": method, "features": "spatial", "runner": runner}
        made = jobs.map_land_cover(image, jobs.LabelRaster(town.labels), maps, **settings)
        found.append((made.model.to_json(), read_raster(maps.probabilities)))
    assert found[0][0] == found[1][0]
    np.testing.assert_array_equal(found[0][1], found[1][1])
    assert np.array_equal(np.isnan(found[0][1][0]), town.values[0] == -1)


def test_it_declares_its_priors_and_others_take_their_place(run, town):
    paths = {name: town.folder / f"{name}.tif" for name in ("own", "equal")}
    model = town.folder / "model.json"
    town.mapped(run, OUTPUT_PROBABILITIES=paths["own"], OUTPUT_MODEL=model)
    outputs = {"OUTPUT": town.folder / "m.tif", "OUTPUT_PROBABILITIES": paths["equal"]}
    run("classify", INPUT=[town.image], MODEL=model, PRIORS="equal", **outputs)
    priors, dataset = jobs.load_model(model).priors, gdal.Open(str(paths["own"]))
    assert repr(float(priors[2])) in dataset.GetRasterBand(3).GetMetadata().values()
    assert np.mean(town.truth == 3) < jobs.load_model(model).classifier.priors_[2] < 48 / 440
    evidence = read_raster(paths["own"]) / priors[:, None, None]
    assert_alike(read_raster(paths["equal"]), evidence / evidence.sum(axis=0))


def test_context_none_leaves_the_smoothing_out_as_classify_does(run, town):
    model, own, again = (town.folder / name for name in ("model.json", "p.tif", "q.tif"))
    town.mapped(run, OUTPUT_MODEL=model, OUTPUT_PROBABILITIES=own)
    smoothed, outputs = read_raster(own), {"OUTPUT": town.folder / "m.tif"}
    town.mapped(run, CONTEXT="none", OUTPUT_PROBABILITIES=own)
    run(
        "classify",
        INPUT=town.image,
        MODEL=model,
        CONTEXT="none",
        OUTPUT_PROBABILITIES=again,
        **outputs,
    )
    assert np.array_equal(read_raster(own), read_raster(again))
    assert np.abs(np.diff(smoothed)).mean() < 0.9 * np.abs(np.diff(read_raster(own))).mean()


def test_the_report_has_an_interval_and_importances_and_changes_no_map(run, town):
    plain = read_raster(town.mapped(run)["OUTPUT"])
    result = town.mapped(run, OUTPUT_REPORT=town.folder / "report.html")
    assert np.array_equal(read_raster(result["OUTPUT"]), plain)
    page = (town.folder / "report.html").read_text(encoding="utf-8")
    for part in ("Its 95% interval", "What the forest relied on", "30 × 30 pixels", "within edges"):
        assert part in page


def test_a_model_says_where_it_cannot_see_what_it_learned(run, town):
    model, out = town.folder / "model.json", {"OUTPUT": town.folder / "m.tif"}
    town.mapped(run, OUTPUT_MODEL=model)
    coarse = translated(town, "coarse.tif", xRes=3 * TRANSFORM[1], yRes=3 * TRANSFORM[1])
    (warning,) = run("classify", INPUT=[coarse], MODEL=model, **out)["warning"]
    assert "pixels of 10 m, and this image's are 30 m" in warning
    with pytest.raises(Refused, match="spatial features cannot reject"):
        run("classify", INPUT=[town.image], MODEL=model, REJECT_FRACTION=0.1, **out)
    (table := town.folder / "rows.csv").write_text("b1,b2,b3\n800,800,800\n500,500,500\n")
    result = run("classifytable", INPUT=table, MODEL=model, OUTPUT=town.folder / "out.csv")
    assert "pixel expert decides alone" in result["warning"][0]
    assert [row["predicted"] for row in read_rows(result["OUTPUT"])] == ["3", "1"]
    assert jobs.load_model(model).classifier.predict([[800] * 3]) == [3]


@pytest.mark.parametrize("method", ["auto", "maximum-likelihood"])
def test_an_empty_band_is_left_out_and_a_nearly_empty_one_is_not(run, town, method):
    settings = {"METHOD": method, "CONTEXT": "none", "OUTPUT_MODEL": town.folder / "model.json"}
    expected = read_raster(town.mapped(run, **settings)["OUTPUT"])
    values = np.insert(town.values, 1, -1, axis=0)
    image = write_raster(town.folder / "empty.tif", values, nodata=-1)
    made = town.mapped(run, INPUT=[image], **settings)
    again = run("classify", INPUT=image, MODEL=made["OUTPUT_MODEL"], OUTPUT=town.folder / "m.tif")
    for result in (made, again):
        assert "no data anywhere: 2 ('b2')" in result["warning"][0]
        assert np.array_equal(read_raster(result["OUTPUT"]), expected)
    values[1, -1, -1] = 7
    settings["INPUT"] = write_raster(town.folder / "last.tif", values, nodata=-1)
    if method == "auto":
        assert np.mean(read_raster(town.mapped(run, **settings)["OUTPUT"]) == expected) > 0.95
        return
    with pytest.raises(Refused, match="band 2 of 'last.tif' has no data"):
        town.mapped(run, **settings)


def test_dense_labels_on_a_large_scene_train_from_some_tiles_and_keep_a_rare_class(tmp_path):
    truth = np.tile(np.repeat(np.uint8([1, 2]), 128), (20, 60))
    truth[:, -40:] = 3
    values = np.random.default_rng(0).normal(10 * truth, 2).astype(np.float32)
    labels = truth * (np.indices(truth.shape) % 2 == 0).all(axis=0)
    image, drawn = (
        write_raster(tmp_path / "i.tif", values),
        write_raster(tmp_path / "l.tif", labels, 0),
    )
    progress, maps = listener(), jobs.Maps(tmp_path / "map.tif")
    settings = {"method": "maximum-likelihood", "features": "spatial", "progress": progress}
    made = jobs.map_land_cover(jobs.Image(image), jobs.LabelRaster(drawn), maps, **settings)
    assert any("from 41 of 60 labelled tiles" in line for line in progress.infos)
    assert made.model.priors == pytest.approx(np.bincount(truth.ravel())[1:] / truth.size)
    assert np.mean(read_raster(maps.map) == truth) > 0.97


def test_each_date_of_a_series_gets_the_default(run, town):
    given = {"INPUT": [town.image] * 2, "TRAINING_RASTER": town.labels}
    assert town.accuracy(run("maptimeseries", **given, OUTPUT=town.folder / "m.tif")) > 0.94
    plain = run("maptimeseries", **given, FEATURES="pixel", OUTPUT=town.folder / "m.tif")
    assert town.accuracy(plain) < 0.9
