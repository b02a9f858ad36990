"""Samples, the Gaussian trainers and Classify table, through Processing."""

import json

import numpy as np
import pytest
from processing_runs import Refused, new_context, read_rows
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProcessingUtils, QgsVectorLayer
from synthetic import read_raster, write_vector


@pytest.fixture
def samples(run, scene):
    inputs = {"INPUT": [scene.image], "TRAINING": scene.regions, "CLASS_FIELD": "cover"}
    return run("sampleregions", **inputs, MAX_PER_CLASS=100, OUTPUT=scene.folder / "s.gpkg")[
        "OUTPUT"
    ]


def test_the_samples_layer_has_its_columns(scene, samples):
    rows = read_rows(samples)
    assert list(rows[0]) == [
        "fid",
        "class",
        "name",
        "region",
        "weight",
        "b1",
        "b2",
        "b3",
        "b4",
        "colour",
    ]
    assert {(row["class"], row["name"], row["weight"]) for row in rows} == {
        (code, name, 1.6) for code, name in enumerate(scene.NAMES, start=1)
    }
    assert {row["region"] for row in rows if row["name"] == "water"} == {5, 6}
    assert len(rows) == 300


@pytest.mark.parametrize(
    ("algorithm", "settings", "method"),
    [
        ("trainml", {"COVARIANCE": 1}, "maximum-likelihood"),
        ("traingmm", {"MAX_COMPONENTS": 3}, "mixture"),
        ("trainobc", {"SEED": 5}, "optimal-bayes"),
    ],
)
def test_each_trainer_makes_a_model_that_maps(run, scene, samples, algorithm, settings, method):
    model = run(algorithm, INPUT=samples, **settings, OUTPUT=scene.folder / "m.json")["OUTPUT"]
    stored = json.loads((scene.folder / "m.json").read_text())
    assert (stored["format_version"], stored["method"]) == (1, method)
    ((name, value),) = settings.items()
    assert stored["parameters"][name.lower()] == ("shared" if name == "COVARIANCE" else value)
    result = run("classify", INPUT=[scene.image], MODEL=model, OUTPUT=scene.folder / "map.tif")
    assert np.array_equal(read_raster(result["OUTPUT"]), scene.truth)


@pytest.mark.parametrize("ending", ["gpkg", "shp", "csv"])
def test_subclasses_survive_a_samples_file(run, scene, tmp_path, ending):
    parents = {"crop": "=land", "forest": "=land", "water": "water"}
    features = [(wkt, row | {"kind": parents[row["cover"]]}) for wkt, row in scene.features]
    samples = run(
        "sampleregions",
        INPUT=[scene.image],
        TRAINING=write_vector(tmp_path / "sub.gpkg", features),
        CLASS_FIELD="cover",
        PARENT_FIELD="kind",
        OUTPUT=tmp_path / f"samples.{ending}",
    )["OUTPUT"]
    assert read_rows(samples)[0]["parentname"] == ("'=land" if ending == "csv" else "=land")
    model = run("trainml", INPUT=samples, OUTPUT=tmp_path / "model.json")["OUTPUT"]
    result = run("classify", INPUT=[scene.image], MODEL=model, OUTPUT=tmp_path / "map.tif")
    assert np.array_equal(read_raster(result["OUTPUT"]), np.where(scene.truth == 3, 2, 1))
    assert 'label="=land"' in (tmp_path / "map.qml").read_text()


def test_a_temporary_samples_layer_feeds_a_trainer(run, scene, tmp_path):
    context = new_context()
    inputs = {"INPUT": [scene.image], "TRAINING_RASTER": scene.labels}
    samples = run("sampleregions", context, **inputs, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    layer = QgsProcessingUtils.mapLayerFromString(samples, context)
    assert (layer.featureCount(), layer.crs().authid()) == (480, "EPSG:32633")
    run("trainml", context, INPUT=samples, OUTPUT=tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["priors"] == [1 / 3] * 3


@pytest.fixture
def table_model(run, tmp_path):
    rows = [
        f"site {i};{i},5;{i % 3};{'low' if i < 10 else 'high'}" for i in [*range(6), *range(20, 26)]
    ]
    (tmp_path / "train.csv").write_text("\n".join(["name;red;nir;Class", *rows]), "utf-16")
    return run("trainml", INPUT_TABLE=tmp_path / "train.csv", OUTPUT=tmp_path / "m.json")["OUTPUT"]


def test_a_table_is_classified_by_its_column_names(run, table_model, tmp_path):
    (tmp_path / "new.csv").write_text("NIR,note,red,predicted\n1,a,22,old\n1,b,,old\n0,c,2,old\n")
    result = run(
        "classifytable", INPUT=tmp_path / "new.csv", MODEL=table_model, OUTPUT=tmp_path / "o.csv"
    )
    rows = read_rows(result["OUTPUT"])
    assert [(row["note"], row["predicted"], row["predicted_name"]) for row in rows] == [
        ("a", "1", "high"),
        ("b", "", ""),
        ("c", "2", "low"),
    ]
    assert float(rows[0]["probability"]) > 0.99
    assert "1 rows have an empty cell" in result["warning"][0]


def test_a_table_without_the_models_columns_is_refused(run, table_model, tmp_path):
    (tmp_path / "new.csv").write_text("red,swir\n1,2\n")
    with pytest.raises(Refused, match="lacks 'nir'"):
        run(
            "classifytable",
            INPUT=tmp_path / "new.csv",
            MODEL=table_model,
            OUTPUT=tmp_path / "o.csv",
        )


def test_a_selection_is_honoured_and_its_file_is_still_protected(run, scene, tmp_path):
    layer, context = QgsVectorLayer(str(scene.regions)), new_context()
    context.temporaryLayerStore().addMapLayer(layer)
    layer.selectByIds([1, 6])
    selection = QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
    inputs = {"INPUT": [scene.image], "TRAINING": selection, "CLASS_FIELD": "cover"}
    samples = run("sampleregions", context, **inputs, OUTPUT=tmp_path / "s.gpkg")["OUTPUT"]
    assert {row["region"] for row in read_rows(samples)} == {1, 6}
    with pytest.raises(Refused, match="also an input"):
        run("sampleregions", context, **inputs, OUTPUT=scene.regions)
