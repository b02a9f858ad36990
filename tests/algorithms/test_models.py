"""The shipped models, and our steps in a model of the user's own."""

import itertools
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from checkout import ROOT
from make_models import as_text, build, with_scheduler
from pipelines import PIPELINES, From, Input, Pipeline, Step
from processing_runs import Feedback, Refused, create, new_context, plain
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QRectF
from synthetic import TRANSFORM, Scene, read_raster, write_raster, write_vector

from terrabayes.algorithms.models import FOLDER

each_model = pytest.mark.parametrize("key", PIPELINES)


def load(path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path))
    return model


def saved_and_loaded(model, folder):
    assert model.toFile(str(folder / "own.model3"))
    return load(folder / "own.model3")


def run_model(model, **parameters):
    feedback = Feedback()
    results, succeeded = model.run(plain(parameters), new_context(), feedback)
    assert succeeded, feedback.errors
    return results


class ByHand:
    """The steps run one by one, on a scene so noisy that every setting shows in the result."""

    def __init__(self, run, folder):
        self.run, self.scene = run, Scene(folder, noise=450.0)
        self.paths = (folder / f"step{number}" for number in itertools.count())
        self.image = {"INPUT": [self.scene.image]}
        self.training = {"TRAINING": self.scene.regions, "CLASS_FIELD": "cover"}

    def maps(self, algorithm, **parameters):
        path = next(self.paths)
        outputs = {"OUTPUT": f"{path}.tif", "OUTPUT_PROBABILITIES": f"{path}_p.tif"}
        return self.run(algorithm, **parameters, **outputs)

    def classified(self, image, trainer, training=None, priors="training", **settings):
        path, training = next(self.paths), training or self.training
        self.run("sampleregions", **image, **training, OUTPUT=f"{path}.gpkg")
        self.run(trainer, INPUT=f"{path}.gpkg", **settings, OUTPUT=f"{path}.json")
        return self.maps("classify", **image, MODEL=f"{path}.json", PRIORS=priors)

    def check(self, key, expected, **parameters):
        """Run the model, and compare its map and probabilities with those of `expected`."""
        path, names = next(self.paths), ("OUTPUT", "OUTPUT_PROBABILITIES")
        outputs = {f"map:{name}": f"{path}_{name}.tif" for name in names}
        result = self.run(key, **parameters, **outputs)
        for name in names:
            assert np.array_equal(read_raster(result[f"map:{name}"]), read_raster(expected[name]))
        assert np.mean(read_raster(result["map:OUTPUT"]) == self.scene.truth) > 0.7
        return result


@pytest.fixture
def by_hand(run, tmp_path):
    return ByHand(run, tmp_path)


def test_optimal_bayes_equals_its_steps(by_hand, tmp_path):
    image = by_hand.image | {"BANDS": "1,3-4"}
    expected = by_hand.classified(image, "trainobc", priors="scene", MAX_COMPONENTS=2)
    settings = {"PRIORS": "scene", "MAX_COMPONENTS": 2, "train:OUTPUT_REPORT": tmp_path / "r.html"}
    by_hand.check("optimalbayes", expected, **image, **by_hand.training, **settings)
    assert "forest" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_svm_and_icm_equals_its_steps(by_hand):
    pytest.importorskip("sklearn")
    settings = {"RADIUS": 1, "STRENGTH": 0.2, "THRESHOLDS": "8,crop=2"}
    pixels = by_hand.classified(by_hand.image, "trainsvm")["OUTPUT_PROBABILITIES"]
    expected = by_hand.maps("smooth", INPUT=pixels, METHOD="icm", **settings)
    by_hand.check("svmicm", expected, **by_hand.image, **by_hand.training, **settings)


@pytest.mark.parametrize("combiner, radius", [({}, {}), ({"COMBINER": "voting"}, {"RADIUS": 1})])
def test_pairwise_and_smoothing_equals_its_steps(by_hand, combiner, radius):
    labels = {"TRAINING_RASTER": by_hand.scene.labels}
    pixels = by_hand.classified(by_hand.image, "trainpairwise", labels, **combiner)
    expected = by_hand.maps(
        "smooth", INPUT=pixels["OUTPUT_PROBABILITIES"], METHOD="neighbourhood", **radius
    )
    by_hand.check("pairwisesmooth", expected, **by_hand.image, **labels, **combiner, **radius)


def test_the_cascade_equals_its_steps_with_changed_labels_and_a_cloud(by_hand, tmp_path):
    scene, images = by_hand.scene, []
    clouds = np.zeros((2, 1, 60, 90), np.int16)
    clouds[1, 0, 20:30] = 4
    for date, values in enumerate([scene.values[::-1, ::-1], scene.values]):
        images.append([write_raster(tmp_path / f"{date}.tif", np.vstack([values, clouds[date]]))])
    features = [(outline, row | {"before": row["cover"]}) for outline, row in scene.features]
    features[0][1]["before"] = "forest"
    regions = {"TRAINING": write_vector(tmp_path / "dated.gpkg", features)}
    mask = {"MASK_BAND": 5, "MASK_VALUES": "4"}
    dates = [
        by_hand.classified({"INPUT": image} | mask, "trainml", regions | {"CLASS_FIELD": field})
        for image, field in zip(images, ("before", "cover"))
    ]
    expected = by_hand.maps("cascade", INPUT=[d["OUTPUT_PROBABILITIES"] for d in dates], STAY=0.9)
    inputs = {"EARLIER": images[0], "INPUT": images[1], **regions, **mask}
    fields = {"EARLIER_CLASS_FIELD": "before", "CLASS_FIELD": "cover"}
    by_hand.check("twodatecascade", expected, **inputs, **fields, STAY=0.9)


def test_scene_priors_and_fusion_equals_its_steps(by_hand, tmp_path):
    values = by_hand.scene.values.reshape(4, 30, 2, 45, 2).mean(axis=(2, 4))
    transform = (TRANSFORM[0], 20.0, 0.0, TRANSFORM[3], 0.0, -20.0)
    coarse = write_raster(tmp_path / "coarse.tif", values, transform=transform)
    inputs = {"INPUT": [coarse], "FINE": [by_hand.scene.image], "PURITY": 0.95, **by_hand.training}
    expected = by_hand.maps("fuseresolutions", **inputs, PRIORS="scene")
    result = by_hand.check(
        "priorsfusion", expected, **inputs, **{"fine:OUTPUT": tmp_path / "f.tif"}
    )
    alone = by_hand.classified(by_hand.image, "trainml", priors="scene")
    assert np.array_equal(read_raster(result["fine:OUTPUT"]), read_raster(alone["OUTPUT"]))


def test_a_map_opens_with_its_name_and_legend_and_no_other_layer(run, scene, tmp_path):
    context, path = new_context(), str(tmp_path / "map.tif")
    output = {"map:OUTPUT": QgsProcessingOutputLayerDefinition(path, QgsProject.instance())}
    inputs = {"INPUT": [scene.image], "TRAINING": scene.regions, "CLASS_FIELD": "cover"}
    run("pairwisesmooth", context, **inputs, **output)
    assert list(context.layersToLoadOnCompletion()) == [path]
    layer = QgsRasterLayer(path, options=QgsRasterLayer.LayerOptions(loadDefaultStyle=False))
    details = context.layerToLoadOnCompletionDetails(path)
    assert details.name == "Land-cover map"
    details.postProcessor().postProcessLayer(layer, context, Feedback())
    assert [each.label for each in layer.renderer().classes()] == list(scene.NAMES)


def test_a_steps_complaint_reaches_the_user(run, scene, tmp_path):
    with pytest.raises(Refused, match="There is no labelled data"):
        run("optimalbayes", INPUT=[scene.image], **{"map:OUTPUT": tmp_path / "map.tif"})


def test_qgis_process_runs_a_model_by_its_id(qgis_process, scene, tmp_path):
    inputs = {"INPUT": [scene.image], "TRAINING": scene.regions, "CLASS_FIELD": "code"}
    outputs = {"map:OUTPUT": tmp_path / "map.tif"}
    result = qgis_process.run("optimalbayes", **inputs, PRIORS="equal", **outputs)
    assert np.array_equal(read_raster(result["map:OUTPUT"]), scene.truth)


def test_the_models_are_listed_whole_in_the_last_group(qgis):
    listed = QgsApplication.processingRegistry().providerById("terrabayes").algorithms()
    models = [each for each in listed if each.groupId() == "models"]
    assert {each.name() for each in models} == set(PIPELINES)
    assert {each.group() for each in models} == {max(each.group() for each in listed)}
    for model in models:
        assert model.parameterDefinition("map:OUTPUT").description() == "Land-cover map"


@each_model
def test_a_file_is_not_stale_and_holds_no_path(qgis, key):
    path = FOLDER / f"{key}.model3"
    is_current = as_text(load(path)) == as_text(build(with_scheduler(PIPELINES[key])))
    assert is_current, "run make generated"
    assert str(ROOT) not in path.read_text(encoding="utf-8")


@each_model
def test_the_designer_finds_no_fault_and_no_boxes_overlap(qgis, key):
    model = load(FOLDER / f"{key}.model3")
    assert model.validate() == (True, [])
    steps = list(model.childAlgorithms().values())
    outputs = [output for step in steps for output in step.modelOutputs().values()]
    parts = [*model.parameterComponents().values(), *steps, *outputs]
    boxes = [QRectF(part.position(), part.size()) for part in parts]
    assert not any(one.intersects(other) for one, other in itertools.combinations(boxes, 2))


@pytest.fixture
def step_dialog(qgis, monkeypatch):
    """Opens the designer's dialog of a step."""
    monkeypatch.setattr(sys, "path", [*sys.path, str(Path(qgis.pkgDataPath(), "python/plugins"))])
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    def opened(model, key):
        algorithm = create(model.childAlgorithm(key).algorithm().name())
        return ModelerParametersDialog(algorithm, model, key)

    return opened


def own_model(*steps):
    inputs = (Input("INPUT"), Input("TRAINING"), Input("CLASS_FIELD"))
    sample = Step("sample", "sampleregions", "Sample", {each.name: each for each in inputs})
    return build(Pipeline("Own", ("",), inputs, (sample, *steps)))


def trained_method(model, scene):
    inputs = {"INPUT": [scene.image], "TRAINING": scene.regions, "CLASS_FIELD": "cover"}
    path = scene.folder / "trained.json"
    run_model(saved_and_loaded(model, scene.folder), **inputs, **{"train:OUTPUT": path})
    return json.loads(path.read_text(encoding="utf-8"))["method"]


TRAIN = Step("train", "train", "Train", {"INPUT": From("sample")}, {"OUTPUT": "Model"})


def test_a_choice_made_in_the_dialog_survives_saving(step_dialog, scene):
    from qgis.PyQt.QtWidgets import QComboBox

    model = own_model(TRAIN)
    dialog = step_dialog(model, "train")
    boxes = dialog.widget.widget.wrappers["METHOD"].findChildren(QComboBox)
    (options,) = [box for box in boxes if box.findText("pairwise") >= 0]
    assert options.currentText() == "auto"
    options.setCurrentText("pairwise")
    model.setChildAlgorithm(dialog.createAlgorithm())
    assert trained_method(model, scene) == "pairwise"


def test_a_shipped_choice_survives_its_dialog(step_dialog):
    model = load(FOLDER / "svmicm.model3")
    step = step_dialog(model, "map").createAlgorithm()
    (method,) = step.parameterSources()["METHOD"]
    assert step.algorithm().parameterDefinition("METHOD").options()[method.staticValue()] == "icm"


@pytest.mark.parametrize("method", ["pairwise", "nearest-neighbours"])
def test_the_best_method_feeds_train(step_dialog, scene, method):
    compare = Step("compare", "comparemethods", "Compare", {"INPUT": From("sample")})
    model = own_model(compare, TRAIN)
    model.childAlgorithm("compare").addParameterSources("METHODS", [Source.fromStaticValue(method)])
    dialog, best = step_dialog(model, "train"), Source.fromChildOutput("compare", "BEST_METHOD")
    # The widget keeps a source only if it is among those that it offers.
    dialog.widget.widget.wrappers["METHOD"].setWidgetValue(best)
    model.setChildAlgorithm(dialog.createAlgorithm())
    assert model.childAlgorithm("train").parameterSources()["METHOD"] == [best]
    assert trained_method(model, scene) == method


def test_a_model_hands_its_scheduler_to_its_steps(run, scene, tmp_path):
    given = {"INPUT": [scene.image], "TRAINING": scene.regions, "CLASS_FIELD": "cover"}
    with pytest.raises(Refused, match="nonsense"):
        run("optimalbayes", **given, SCHEDULER="nonsense://", **{"map:OUTPUT": tmp_path / "m.tif"})
