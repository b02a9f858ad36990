"""Compare methods, Train with auto, and the reports on training and on the main job."""

import json
import sys

import numpy as np
import pytest
from processing_runs import Refused, read_rows
from synthetic import write_vector

from terrabayes.core import METHODS


@pytest.fixture
def rings(tmp_path):
    """Two classes of four blobs each, in turns, which no single Gaussian can follow."""
    rng = np.random.default_rng(0)
    angles = rng.integers(4, size=240) * np.pi / 2
    kinds = np.where(np.isclose(np.sin(2 * angles + np.pi / 2), 1), "a", "b")
    far = rng.integers(2, size=240)
    points = (2 + 3 * far) * np.stack([np.cos(angles), np.sin(angles)]) + rng.normal(
        0, 0.3, (2, 240)
    )
    rows = [f"{x},{y},{'ab'[(kind == 'a') ^ f]}" for x, y, kind, f in zip(*points, kinds, far)]
    (tmp_path / "rings.csv").write_text("\n".join(["b1,b2,class", *rows]))
    return tmp_path / "rings.csv"


def test_the_comparison_lists_every_method_and_names_one_that_fits(run, rings, tmp_path):
    outputs = {"OUTPUT": tmp_path / "methods.gpkg", "OUTPUT_REPORT": tmp_path / "report.html"}
    result = run("comparemethods", INPUT=rings, FOLDS=3, **outputs)
    rows = {row["method"]: row for row in read_rows(result["OUTPUT"])}
    assert set(rows) == set(METHODS)
    assert rows[result["BEST_METHOD"]]["accuracy"] > 0.97
    plain = rows["maximum-likelihood"]
    assert plain["accuracy"] < 0.7 and plain["macro_f1"] < 0.7 and plain["log_loss"] > 0.4
    assert 0 < plain["accuracy_sd"] < 0.2 and plain["seconds"] > 0
    assert f"{result['BEST_METHOD']} (chosen)" in outputs["OUTPUT_REPORT"].read_text()


def test_methods_are_listed_as_text(run, rings, tmp_path):
    result = run(
        "comparemethods", INPUT=rings, METHODS="Mixture, pairwise", OUTPUT=tmp_path / "m.csv"
    )
    assert [row["method"] for row in read_rows(result["OUTPUT"])] == ["mixture", "pairwise"]
    with pytest.raises(Refused, match="'jungle' is not known"):
        run("comparemethods", INPUT=rings, METHODS="jungle", OUTPUT=tmp_path / "m.csv")


def test_auto_skips_the_svm_with_a_note_where_scikit_learn_is_absent(
    run, rings, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    result = run("train", INPUT=rings, OUTPUT=tmp_path / "model.json")
    assert any("Skipped svm" in line for line in result["info"])
    assert any(line.startswith("Chose ") for line in result["info"])
    run("classifytable", INPUT=rings, MODEL=result["OUTPUT"], OUTPUT=tmp_path / "out.csv")
    rows = read_rows(tmp_path / "out.csv")
    assert np.mean([row["class"] == row["predicted_name"] for row in rows]) > 0.97


def test_asking_for_a_report_changes_no_model(run, rings, tmp_path):
    run("train", INPUT=rings, METHOD="optimal-bayes", OUTPUT=tmp_path / "1.json")
    run("trainobc", INPUT=rings, OUTPUT=tmp_path / "2.json", OUTPUT_REPORT=tmp_path / "report.html")
    assert json.loads((tmp_path / "1.json").read_text()) == json.loads(
        (tmp_path / "2.json").read_text()
    )
    page = (tmp_path / "report.html").read_text()
    for part in ("Gaussians in each class", "Loss matrix", "terrabayes:trainobc"):
        assert part in page


def test_the_map_report_is_whole_and_keeps_names_as_text(run, scene, tmp_path):
    name = "<script>alert(1)</script>"
    features = [
        (w, {"cover": name if r["code"] == 1 else r["cover"]}) for w, r in scene.features[1:]
    ]
    run(
        "maplandcover",
        INPUT=[scene.image],
        TRAINING=write_vector(tmp_path / "odd.gpkg", features),
        CLASS_FIELD="cover",
        METHOD="best-validated",
        OUTPUT=tmp_path / "map.tif",
        OUTPUT_REPORT=tmp_path / "report.html",
    )
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page
    for part in (
        "data:image/png",
        "estimated from the training regions",
        "only one training region",
        "Class areas",
        "Classifiers compared",
        "Smoothing compared",
        "Confusion matrix",
        "Can the probabilities be trusted?",
        "qgis_process run terrabayes:maplandcover",
    ):
        assert part in page
