import json
import math
import subprocess
import sys
import threading

import numpy as np
import pytest
from checkout import ROOT
from sklearn.svm import SVC
from synthetic import as_samples, blobs

from terrabayes.core import Cancelled, SupportVectorMachines, UserError
from terrabayes.core.classifiers.svm import one_against_rest as machines
from terrabayes.core.classifiers.svm.confidence import (
    BayesConfidence,
    SoftmaxConfidence,
    mdl_mixtures,
)
from terrabayes.core.classifiers.svm.one_against_rest import Machines, fit_machines
from terrabayes.core.feedback.progress import LOGGED, Progress, cancellable
from terrabayes.core.models.model import Model
from terrabayes.core.numerics.probabilities import softmax


def rings(seed, n=300):
    """Three classes that no straight line parts."""
    rng = np.random.default_rng(seed)
    y, angles = np.arange(n) % 3, rng.uniform(0, 2 * np.pi, n)
    return np.column_stack([np.cos(angles), np.sin(angles)]) * rng.normal(y + 1, 0.2)[:, None], y


def noisy_margins(seed=0, n=1200):
    """Decision values of three machines, and their samples."""
    rng = np.random.default_rng(seed)
    y = rng.choice(3, n, p=[0.6, 0.3, 0.1])
    values = rng.normal(np.where(y == np.arange(3)[:, None], 1, -1), 0.8).astype(np.float32)
    return values, as_samples(values.T, y)


def test_decision_values_equal_scikit_learns():
    X, y = blobs(separation=1)
    ours = fit_machines(as_samples(X, y), C=3.0, gamma=0.2)((X + 0.3).T.astype(np.float32))
    theirs = [SVC(C=3, gamma=0.2).fit(X, y == k).decision_function(X + 0.3) for k in range(3)]
    # Our solver stops at a tolerance of 0.01.
    assert ours == pytest.approx(np.array(theirs), abs=0.02)


def test_weights_count_within_a_class_and_leave_c_its_meaning():
    X, y = blobs(separation=1)
    weights = np.tile([0.5, 1.5], 300)
    samples = as_samples(X, y, weights=weights * np.array([1, 30, 900])[y])
    ours = fit_machines(samples, C=3.0, gamma=0.2)(X.T.astype(np.float32))
    theirs = SVC(C=3, gamma=0.2).fit(X, y == 0, weights).decision_function(X)
    assert ours[0] == pytest.approx(theirs, abs=0.02)


@pytest.mark.parametrize("power", [(np.exp, 1.0), (np.exp2, np.log(2))])
def test_the_tiled_kernel_equals_the_formula(monkeypatch, power):
    monkeypatch.setattr(machines, "_POWER", power[0])
    monkeypatch.setattr(machines, "_LOG_OF_BASE", power[1])
    rng = np.random.default_rng(0)
    vectors, coefficients = rng.normal(size=(1100, 5)), rng.normal(size=(3, 1100))
    pixels, offsets = rng.normal(size=(5, 40)) * np.geomspace(0.1, 1e4, 40), np.arange(3.0)
    kernel = np.exp(-0.3 * np.sum((vectors[:, :, None] - pixels) ** 2, axis=1))
    values = Machines(vectors, coefficients, offsets, 0.3)(pixels.astype(np.float32))
    assert values == pytest.approx(coefficients @ kernel + offsets[:, None], abs=1e-4)


def test_a_far_vector_under_a_narrow_kernel_does_not_overflow():
    vectors = np.random.default_rng(0).uniform(-1e4, 1e4, (50, 5))
    values = Machines(vectors, np.ones((2, 50)), np.zeros(2), 1e3)(vectors.T.astype(np.float32))
    assert values.max() <= 1 + 1e-6


def test_the_bayes_confidence_is_a_power_of_the_papers_formula():
    values, samples = noisy_margins(n=800)
    grid = np.linspace(-1.5, 1.5, 13)

    def below(k, j):
        seen = values[k, samples.labels == j]
        return np.array([math.erfc((seen.mean() - d) / seen.std() / 2**0.5) / 2 for d in grid])

    own = np.array([below(k, k) * samples.priors[k] for k in range(3)])
    rivals = [
        sum((1 - below(k, j)) * samples.priors[j] for j in range(3) if j != k) for k in range(3)
    ]
    logs = BayesConfidence.fit(values, samples)(np.tile(grid, (3, 1)))
    expected = own / (own + rivals)
    power = logs[0, 3] / np.log(expected[0, 3])
    assert np.exp(logs / power) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "fit", [BayesConfidence.fit, SoftmaxConfidence.plain, SoftmaxConfidence.fit]
)
def test_each_confidence_rises_with_its_decision_value(fit):
    confidence = fit(*noisy_margins())
    for index in range(3):
        values = np.full((3, 200), -0.5, np.float32)
        values[index] = np.linspace(-3, 3, 200)
        assert np.all(np.diff(softmax(confidence(values).astype(float))[index]) > 0)


def test_classes_get_their_own_offsets_only_from_many_regions():
    values, samples = noisy_margins()
    values[0] += 1
    flattered, *others = SoftmaxConfidence.fit(values, samples).coefficients[:, -1]
    assert flattered < np.mean(others) - 1
    samples = as_samples(values.T, samples.labels, np.arange(len(samples)) % 12)
    assert SoftmaxConfidence.fit(values, samples).coefficients[:, -1] == pytest.approx(0)


def test_description_length_finds_the_planted_orders():
    rng = np.random.default_rng(0)
    centres = np.array([[0, 0, 0], [-2, 2, 2], [-3, 0, 3]])
    values = rng.normal(np.tile(centres, 150), 0.4)
    weights, means, variances = mdl_mixtures(values, np.ones(450))
    assert np.count_nonzero(weights, axis=0).tolist() == [1, 2, 3]
    assert weights[:2, 1] == pytest.approx([1 / 3, 2 / 3], abs=0.01)
    assert means[:, 2] == pytest.approx([-3, 0, 3], abs=0.1)
    assert variances[:, 2] == pytest.approx(0.16, abs=0.05)


def test_the_search_finds_curved_boundaries_and_settles(progress):
    X, y = rings(0)
    svm = SupportVectorMachines().train(as_samples(X, y), progress)
    assert svm.score(*rings(1)) > 0.96
    assert len(progress.steps) > 20 and np.diff(progress.steps).min() > -1e-9
    settled = svm.settled()
    assert not hasattr(settled, "machines_")
    assert (settled.C, settled.gamma) == (svm.C_, svm.gamma_) and settled.confidence != "auto"
    assert np.array_equal(settled.fit(X, y).predict_proba(X), svm.predict_proba(X))


def test_only_what_is_empty_is_searched():
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 4, (1400, 2))
    y = np.floor(X).sum(axis=1) % 2
    svm = SupportVectorMachines(C=3.0).fit(X, y)
    assert svm.C_ == 3 and svm.gamma_ > 2


def test_whole_regions_are_held_out():
    """Each region is a tight cluster with a random class, so nothing carries over to another."""
    rng = np.random.default_rng(0)
    regions = np.repeat(np.arange(40), 8)
    X, y = rng.normal(rng.normal(size=(40, 6))[regions], 0.01), regions % 2
    honest = SupportVectorMachines().fit(X, y, groups=regions).predict_proba(X)
    flattered = SupportVectorMachines().fit(X, y).predict_proba(X)
    assert honest.max(axis=1).mean() < 0.85 < 0.98 < flattered.max(axis=1).mean()


@pytest.mark.parametrize("confidence", ["bayes", "softmax"])
def test_a_rare_class_of_one_region_survives_heavy_weights(confidence):
    X, y = blobs(n_classes=2, per_class=60, separation=6)
    svm = SupportVectorMachines(8, 0.25, confidence).fit(X, y, np.where(y, 1, 1e4), groups=y)
    assert np.mean(svm.predict(X)[y == 1] == 1) > 0.8


def test_a_cancel_does_not_wait_for_libsvm(monkeypatch):
    started, released, ended = threading.Event(), threading.Event(), threading.Event()

    def endless(*_):
        started.set()
        released.wait(20)
        ended.set()

    monkeypatch.setattr(SVC, "fit", endless)
    with pytest.raises(Cancelled), cancellable(started.is_set):
        SupportVectorMachines().train(as_samples(*blobs()), Progress())
    assert not ended.is_set()
    released.set()


def test_a_saved_model_runs_without_scikit_learn_and_training_says_how_to_get_it(tmp_path):
    X, y = blobs()
    model = Model.train(SupportVectorMachines(1, 0.2), as_samples(X, y), LOGGED)
    (tmp_path / "model.json").write_text(model.to_json())
    program = f"""
import sys, numpy
sys.modules.update(dict.fromkeys(["scipy", "sklearn"]))
from checkout import import_plugin
import_plugin()
from terrabayes.core.models import Model
model = Model.from_json(open({str(tmp_path / "model.json")!r}).read())
print(model.decisions(numpy.array({X[::200].T.tolist()})))
model.classifier.fit([[0], [1]], [0, 1])
"""
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, cwd=ROOT / "scripts", capture_output=True, text=True)
    assert done.stdout == "[0 1 2]\n"
    assert "MissingPackage: Training an SVM needs scikit-learn" in done.stderr
    assert all(system in done.stderr for system in ("Windows", "macOS", "Debian", "Flatpak"))


@pytest.mark.parametrize(
    ("confidence", "key", "edit"),
    [
        ("softmax", "gamma", lambda _: 0),
        ("softmax", "confidence", lambda _: "auto"),
        ("softmax", "softmax", lambda rows: rows[1:]),
        ("softmax", "vectors", lambda rows: [row[1:] for row in rows]),
        ("softmax", "coefficients", lambda rows: [row[1:] for row in rows]),
        ("bayes", "log_confidence", lambda rows: [row[::-1] for row in rows]),
    ],
)
def test_an_edited_model_is_refused(confidence, key, edit):
    svm = SupportVectorMachines(1, 0.2, confidence)
    content = json.loads(Model.train(svm, as_samples(*blobs(per_class=20)), LOGGED).to_json())
    content["parameters"][key] = edit(content["parameters"][key])
    with pytest.raises(UserError, match=f"'parameters.{key}' should be"):
        Model.from_json(json.dumps(content))
