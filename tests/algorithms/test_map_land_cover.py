"""The main job, as the desktop and the modeler run it."""

import numpy as np
import pytest
from processing_runs import Feedback, Refused, create, new_context, plain
from qgis.core import (
    QgsApplication,
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsProcessingAlgRunnerTask,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingUtils,
    QgsProject,
    QgsRendererCategory,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop
from synthetic import Scene, read_raster, write_vector

from terrabayes.core import METHODS
from terrabayes.core.smoothing.methods import SMOOTHERS


@pytest.fixture
def inputs(scene):
    return {
        "INPUT": [scene.image],
        "TRAINING": scene.regions,
        "CLASS_FIELD": "cover",
        "METHOD": "maximum-likelihood",
        "CONTEXT": "none",
        "OUTPUT": scene.folder / "map.tif",
    }


@pytest.mark.parametrize("method", METHODS)
def test_each_method_maps_the_scene_and_leaves_nothing_else(run, scene, inputs, method):
    before = set(scene.folder.iterdir())
    result = run("maplandcover", **inputs | {"METHOD": method})
    assert np.array_equal(read_raster(result["OUTPUT"]), scene.truth)
    made = {path.name for path in set(scene.folder.iterdir()) - before}
    assert {name for name in made if not name.startswith(("image", "regions"))} == {
        "map.tif",
        "map.tif.aux.xml",
        "map.qml",
    }


@pytest.mark.parametrize("context", ["auto", *SMOOTHERS])
def test_context_helps_and_the_saved_model_repeats_the_map(run, tmp_path, context):
    scene = Scene(tmp_path, noise=600)
    result = run(
        "maplandcover",
        INPUT=[scene.image],
        TRAINING_RASTER=scene.labels,
        METHOD="maximum-likelihood",
        CONTEXT=context,
        OUTPUT=tmp_path / "map.tif",
        OUTPUT_MODEL=tmp_path / "model.json",
    )
    again = {"INPUT": [scene.image], "MODEL": result["OUTPUT_MODEL"], "OUTPUT": tmp_path / "2.tif"}
    mapped = read_raster(result["OUTPUT"])
    assert np.array_equal(read_raster(run("classify", **again)["OUTPUT"]), mapped)
    alone = read_raster(run("classify", **again, CONTEXT="none")["OUTPUT"])
    assert np.mean(mapped == scene.truth) > np.mean(alone == scene.truth) + 0.05


@pytest.mark.parametrize("style_is_saved", [False, True])
def test_the_map_opens_in_the_training_layers_colours(run, scene, inputs, style_is_saved):
    name = 'R&D <"wood">'
    features = [(w, {"cover": name if r["code"] == 2 else r["cover"]}) for w, r in scene.features]
    path = write_vector(scene.folder / "styled.gpkg", features)
    layer, colours = QgsVectorLayer(str(path)), {"crop": "#112233", name: "#445566"}
    categories = [
        QgsRendererCategory(value, QgsFillSymbol.createSimple({"color": colour}), value)
        for value, colour in colours.items()
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("cover", categories))
    if style_is_saved:
        layer.saveNamedStyle(str(path.with_suffix(".qml")))
    output = QgsProcessingOutputLayerDefinition(str(inputs["OUTPUT"]), QgsProject.instance())
    context, changes = (
        new_context(),
        {"TRAINING": path if style_is_saved else layer, "OUTPUT": output},
    )
    result = run("maplandcover", context, **inputs | changes)

    # This is what Processing does with a result on the desktop.
    loaded = QgsProcessingUtils.mapLayerFromString(result["OUTPUT"], context)
    details = context.layerToLoadOnCompletionDetails(result["OUTPUT"])
    details.postProcessor().postProcessLayer(loaded, context, Feedback())
    legend = {label: colour.name() for label, colour in loaded.renderer().legendSymbologyItems()}
    assert legend == colours | {"water": "#2f6fd0"}


def test_it_runs_as_a_background_task(qgis, scene, inputs):
    context, feedback, loop, outcome = new_context(), Feedback(), QEventLoop(), []
    algorithm = create("maplandcover")
    task = QgsProcessingAlgRunnerTask(algorithm, plain(inputs), context, feedback)
    task.executed.connect(lambda succeeded, _: (outcome.append(succeeded), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert outcome == [True], feedback.errors
    assert np.array_equal(read_raster(inputs["OUTPUT"]), scene.truth)


@pytest.mark.parametrize(("method", "longest_step"), [("best-validated", 15), ("auto", 30)])
def test_the_bar_only_rises(run, inputs, method, longest_step):
    feedback = Feedback()
    run("maplandcover", feedback=feedback, **inputs | {"METHOD": method, "CONTEXT": "auto"})
    assert 0 <= np.diff(feedback.steps).min() <= np.diff(feedback.steps).max() < longest_step
    assert feedback.steps[-1] == 100


@pytest.mark.parametrize("percent", [1, 20, 80])
def test_cancelling_leaves_no_file(run, scene, inputs, percent):
    feedback = Feedback()
    feedback.progressChanged.connect(lambda done: done >= percent and feedback.cancel())
    run("maplandcover", feedback=feedback, **inputs | {"METHOD": "mixture"})
    assert feedback.steps[-1] < 100
    assert not [path for path in scene.folder.iterdir() if path.name.startswith(("map", "."))]


def test_the_steps_chain_in_a_model_that_passes_a_choice_by_index(qgis, scene, tmp_path):
    source = QgsProcessingModelChildParameterSource
    model = QgsProcessingModelAlgorithm("chain", "tests")
    choice = QgsProcessingParameterEnum("kind", "kind", ["per-class", "shared"])
    model.addModelParameter(choice, QgsProcessingModelParameter("kind"))
    image = source.fromStaticValue(str(scene.image))
    steps = {
        "sampleregions": {
            "INPUT": image,
            "TRAINING_RASTER": source.fromStaticValue(str(scene.labels)),
        },
        "trainml": {
            "INPUT": source.fromChildOutput("sampleregions", "OUTPUT"),
            "COVARIANCE": source.fromModelParameter("kind"),
        },
        "classify": {"INPUT": image, "MODEL": source.fromChildOutput("trainml", "OUTPUT")},
    }
    for name, sources in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"terrabayes:{name}")
        child.setChildId(name)
        for key, value in sources.items():
            child.addParameterSources(key, [value])
        if name != "sampleregions":
            output = QgsProcessingModelOutput("out")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"out": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    values = {"kind": 1, "trainml:out": tmp_path / "m.json", "classify:out": tmp_path / "map.tif"}
    feedback = Feedback()
    assert model.run(plain(values), new_context(), feedback)[1], feedback.errors
    assert '"covariance": "shared"' in (tmp_path / "m.json").read_text()
    assert np.array_equal(read_raster(tmp_path / "map.tif"), scene.truth)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"TRAINING": None}, "no labelled data"),
        ({"CLASS_FIELD": "kind"}, "no column 'kind'.*'code', 'cover'"),
        ({"BANDS": "2-9"}, "bands 1 to 4"),
        ({"MASK_BAND": 4}, "No mask values"),
        ({"OUTPUT": "map.img"}, "GeoTIFF"),
    ],
)
def test_mistakes_are_named(run, inputs, changes, complaint, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(Refused, match=complaint):
        run("maplandcover", **inputs | changes)
