"""The two promises: what was written against a release, or stored with it, keeps working.

`scripts/freeze.py` made the folders in `releases/`. Their models are tested with the model files.
"""

import copy
import json

import numpy as np
import pytest
from awkward import assert_alike
from checkout import ROOT
from interface import breaks, describe
from processing_runs import Feedback, new_context, plain
from qgis.core import QgsProcessingModelAlgorithm
from synthetic import TRANSFORM, read_raster, write_raster

from terrabayes.jobs import load_model

RELEASES = sorted(path.parent for path in (ROOT / "tests" / "releases").glob("*/interface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@pytest.fixture(scope="module")
def today(qgis):
    return describe(qgis.processingRegistry().providerById("terrabayes"))


@each_release
def test_no_name_of_a_release_is_gone(release, today):
    assert list(breaks(json.loads((release / "interface.json").read_bytes()), today)) == []


SMOOTH, CLASSIFY = ("algorithms", "smooth"), ("python", "terrabayes.jobs.classify")
CHANGES = {
    "smooth: is gone": (SMOOTH[:1], lambda all_: all_.pop("smooth")),
    "RADIUS is gone": ((*SMOOTH, "parameters"), lambda all_: all_.pop("RADIUS")),
    "METHOD lost an option": ((*SMOOTH, "parameters", "METHOD", "options"), list.reverse),
    "SEED is gone, or has another": (
        (*SMOOTH, "parameters", "SEED"),
        lambda p: p.update(default=7),
    ),
    "RADIUS is now required": ((*SMOOTH, "parameters", "RADIUS"), lambda p: p.update(required=1)),
    "output OUTPUT is gone": ((*SMOOTH, "outputs"), lambda all_: all_.pop("OUTPUT")),
    "classify: is gone": (CLASSIFY[:1], lambda all_: all_.pop(CLASSIFY[1])),
    "changed places": (CLASSIFY, list.reverse),
    "progress is gone": (CLASSIFY, list.pop),
    "more is now required": (CLASSIFY, lambda arguments: arguments.append(["more", False, True])),
}


@pytest.mark.parametrize("fault", CHANGES)
def test_a_break_is_noticed(today, fault):
    place, change = CHANGES[fault]
    part = changed = copy.deepcopy(today)
    for key in place:
        part = part[key]
    change(part)
    (found,) = breaks(today, changed)
    assert fault in found


@each_release
@pytest.mark.parametrize("name", ["samples.gpkg", "samples.csv"])
def test_kept_samples_train_the_model_that_they_did(run, release, name, tmp_path):
    run("trainml", INPUT=release / name, OUTPUT=tmp_path / "model.json")
    new, old = load_model(tmp_path / "model.json"), load_model(release / "trained.json")
    assert (new.classes, new.bands) == (old.classes, old.bands)
    pixels = read_raster(release / "models" / "image.tif").reshape(4, -1)
    assert_alike(new.probabilities(pixels), old.probabilities(pixels))


@each_release
def test_kept_probabilities_give_what_they_did(run, release, tmp_path):
    kept, made = release / "probabilities.tif", tmp_path / "made.tif"
    outputs = {"OUTPUT": tmp_path / "map.tif", "OUTPUT_PROBABILITIES": made}
    run("smooth", INPUT=kept, **outputs)
    assert_alike(read_raster(made), read_raster(release / "smoothed.tif"))
    # Seen twice, the evidence counts twice and the raster's own priors once.
    result = run("cascade", INPUT=[kept, kept], STAY=1, **outputs)
    assert_alike(read_raster(made), read_raster(release / "cascaded.tif"))
    assert all(name in " ".join(result["info"]) for name in ("crop", "forest", "water"))


@pytest.mark.parametrize(
    "path",
    [path for release in RELEASES for path in sorted(release.glob("*.model3"))],
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_a_kept_processing_model_still_maps(qgis, scene, path, tmp_path):
    if path.stem == "svmicm":
        pytest.importorskip("sklearn")
    given = {"INPUT": [scene.image], "TRAINING": scene.regions, "CLASS_FIELD": "cover"}
    given |= {"EARLIER": [scene.image], "EARLIER_CLASS_FIELD": "cover"}
    if path.stem == "priorsfusion":
        values = scene.values.reshape(4, 30, 2, 45, 2).mean(axis=(2, 4))
        transform = (TRANSFORM[0], 20.0, 0.0, TRANSFORM[3], 0.0, -20.0)
        coarse = write_raster(tmp_path / "coarse.tif", values, transform=transform)
        given |= {"INPUT": [coarse], "FINE": [scene.image], "fine:OUTPUT": tmp_path / "fine.tif"}
    model, feedback = QgsProcessingModelAlgorithm(), Feedback()
    assert model.fromFile(str(path))
    given["map:OUTPUT"] = tmp_path / "map.tif"
    results, succeeded = model.run(plain(given), new_context(), feedback)
    assert succeeded, feedback.errors
    assert np.mean(read_raster(results["map:OUTPUT"]) == scene.truth) > 0.95
