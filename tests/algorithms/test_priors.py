"""Seeing the same evidence again, or asking for the scene's own priors, floods no rare class."""

import numpy as np
import pytest
from synthetic import Scene, numbered_legend, read_raster, write_raster

from terrabayes.core import METHODS
from terrabayes.core.time_series import Chain, Timeline, transition_matrices


@pytest.fixture(params=["made up", "Mexico"])
def training(request, tmp_path):
    """Both have a rare class, and much land that is like no training region."""
    if request.param == "Mexico":
        folder = request.getfixturevalue("scenes") / "path22_row49"
        image = {"INPUT": folder / "LE70220491999322EDC01_stack.gtif", "BANDS": "1-6"}
        return image | {"TRAINING": folder / "training_data.shp", "CLASS_FIELD": "class"}
    rng, truth = np.random.default_rng(0), np.repeat(np.uint8([[1, 2, 4]]), 30, 1).repeat(60, 0)
    truth[:8, :10] = 3
    means = np.array([[0, 0, 0], [6, 0, 0], [0, 9, -4], [3, 0, 5]])[truth - 1]
    values = np.moveaxis(rng.normal(means, np.where(truth == 3, 0.4, 1)[..., None]), 2, 0)
    labels = truth * (truth < 4) * (rng.random(truth.shape) < 0.15)
    image = write_raster(tmp_path / "image.tif", values)
    return {"INPUT": image, "TRAINING_RASTER": write_raster(tmp_path / "labels.tif", labels, 0)}


@pytest.mark.parametrize("method", [*METHODS, "auto"])
def test_no_rare_class_doubles(run, training, method, tmp_path):
    def pixels(algorithm, **given):
        made = run(algorithm, **given, OUTPUT=tmp_path / "map.tif")
        return np.bincount(read_raster(made["OUTPUT"]).ravel(), minlength=6)

    kept = {"OUTPUT_PROBABILITIES": tmp_path / "p.tif", "OUTPUT_MODEL": tmp_path / "m.json"}
    once = pixels("maplandcover", **training, METHOD=method, CONTEXT="none", **kept)
    assert 0 < once[once > 0].min() < 0.05 * once.sum()
    image = {key: training[key] for key in ("INPUT", "BANDS") if key in training}
    assert np.all(pixels("cascade", INPUT=[tmp_path / "p.tif"] * 5) <= 2 * once)
    assert np.all(
        pixels("classify", **image, MODEL=tmp_path / "m.json", PRIORS="scene") <= 2 * once
    )


def test_scene_priors_that_run_away_are_given_up_aloud(run, tmp_path):
    rng = np.random.default_rng(0)
    rows = [f"{rng.normal()},common" for _ in range(300)] + [f"{x},rare" for x in (1, 2, 3)]
    (tmp_path / "samples.csv").write_text("\n".join(["b1,class", *rows]))
    run("trainml", INPUT_TABLE=tmp_path / "samples.csv", OUTPUT=tmp_path / "m.json")
    given = {"INPUT": write_raster(tmp_path / "i.tif", rng.normal(1.6, 0.5, (40, 40)))}
    given |= {"MODEL": tmp_path / "m.json", "OUTPUT": tmp_path / "map.tif"}
    result = run("classify", **given, PRIORS="scene")
    assert "ran away: they would double the area of 'rare'" in result["warning"][0]
    assert result["CLASS_PRIORS"] == run("classify", **given)["CLASS_PRIORS"]


def test_staying_keeps_the_class_shares():
    priors, timeline = (
        [np.array([0.9, 0.08, 0.02])] * 9,
        Timeline.of([numbered_legend([1, 2, 3])] * 9),
    )
    matrices = transition_matrices(timeline, 0.8, np.full((3, 3), np.nan), priors)
    assert Chain(priors, matrices).last_priors == pytest.approx(priors[0])
    assert np.diag(matrices[0]).mean() == pytest.approx(0.8)


def test_a_prior_table_that_sways_a_vague_method_is_told(run, tmp_path):
    scene, model, table = Scene(tmp_path, noise=900), tmp_path / "m.json", tmp_path / "priors.csv"
    given = {"INPUT": scene.image, "OUTPUT": tmp_path / "map.tif"}
    run("maplandcover", **given, TRAINING_RASTER=scene.labels, FEATURES="pixel", OUTPUT_MODEL=model)
    table.write_text("class,prior\n1,1\n2,1000\n3,1\n")
    warnings = run("classify", **given, MODEL=model, PRIOR_TABLE=table)["warning"]
    assert "These priors change the class" in warnings[0]
