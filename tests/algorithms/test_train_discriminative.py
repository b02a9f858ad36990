"""`trainsvm`, `trainpairwise` and `trainknn`."""

import json

import numpy as np
import pytest
from processing_runs import Refused, read_rows
from synthetic import read_raster


@pytest.fixture
def samples(run, scene):
    path = scene.folder / "samples.gpkg"
    run("sampleregions", INPUT=[scene.image], TRAINING_RASTER=scene.labels, OUTPUT=path)
    return path


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        ("trainsvm", {}),
        ("trainsvm", {"C": 5, "GAMMA": 1e-2, "CONFIDENCE": "bayes"}),
        ("trainsvm", {"GAMMA": 0.5, "CONFIDENCE": "softmax", "SEED": 3}),
        ("trainpairwise", {}),
        ("trainpairwise", {"COMBINER": "voting", "REGULARISATION": "pseudo-inverse"}),
        ("trainpairwise", {"COMBINER": "tree"}),
        ("trainpairwise", {"COMBINER": "codewords"}),
        ("trainknn", {}),
        ("trainknn", {"NEIGHBOURS": 7}),
    ],
)
def test_the_settings_reach_a_model_that_maps_the_scene(run, scene, samples, algorithm, settings):
    model, class_map = scene.folder / "model.json", scene.folder / "map.tif"
    run(algorithm, INPUT=samples, OUTPUT=model, **settings)
    saved = {
        key.upper(): value for key, value in json.loads(model.read_text())["parameters"].items()
    }
    assert {key: saved[key] for key in settings} == settings
    run("classify", INPUT=[scene.image], MODEL=model, OUTPUT=class_map)
    assert np.array_equal(read_raster(class_map), scene.truth)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"C": 0}, "C cannot be 0. Choose a number from 0.001"),
        ({"GAMMA": "nan"}, "Gamma cannot be nan"),
        ({"GAMMA": "scale"}, "GAMMA is 'scale'"),
    ],
)
def test_an_impossible_setting_is_refused(run, samples, tmp_path, settings, message):
    with pytest.raises(Refused, match=message):
        run("trainsvm", INPUT=samples, OUTPUT=tmp_path / "model.json", **settings)


@pytest.mark.trial
@pytest.mark.parametrize(("algorithm", "least"), [("trainsvm", 0.905), ("trainknn", 0.895)])
def test_statlog(qgis_process, scenes, tmp_path, algorithm, least):
    train, test = (scenes / "statlog" / name for name in ("train.csv", "test.csv"))
    model, table = tmp_path / "model.json", tmp_path / "predicted.csv"
    qgis_process.run(algorithm, INPUT=train, CLASS_FIELD="classes", OUTPUT=model)
    qgis_process.run("classifytable", INPUT=test, MODEL=model, OUTPUT=table)
    assert np.mean([row["predicted_name"] == row["classes"] for row in read_rows(table)]) >= least


@pytest.mark.trial
@pytest.mark.parametrize(("algorithm", "least"), [("trainsvm", 0.71), ("trainpairwise", 0.695)])
def test_indian_pines(qgis_process, scenes, tmp_path, algorithm, least):
    cube, train, test = (scenes / f"indian_pines/{name}.tif" for name in ("cube", "train", "test"))
    samples, model, class_map = (tmp_path / name for name in ("s.gpkg", "model.json", "map.tif"))
    qgis_process.run("sampleregions", INPUT=cube, TRAINING_RASTER=train, OUTPUT=samples)
    qgis_process.run(algorithm, INPUT=samples, OUTPUT=model)
    qgis_process.run("classify", INPUT=cube, MODEL=model, OUTPUT=class_map)
    truth = read_raster(test)
    assert np.mean((read_raster(class_map) == truth)[truth > 0]) >= least
