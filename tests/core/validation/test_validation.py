import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from sklearn.metrics import accuracy_score, f1_score, log_loss
from synthetic import as_samples, blobs

from terrabayes.core import METHODS, MaximumLikelihood
from terrabayes.core.feedback.progress import LOGGED
from terrabayes.core.samples.region_folds import ALWAYS_TRAINS, assign_folds, held_out
from terrabayes.core.smoothing.windows import Majority
from terrabayes.core.validation.cross_validation import HeldOut, Trial, Validation
from terrabayes.core.validation.distance_matching import distance_matched_folds
from terrabayes.core.validation.selection import (
    GENTLE_SMOOTHER,
    ContextSelection,
    ContextTrial,
    Selection,
)


def placed(samples, positions):
    return dataclasses.replace(samples, positions=positions)


@given(st.integers(0, 1000), st.integers(2, 7), st.booleans())
def test_folds_keep_regions_whole_and_every_class_training(seed, n_folds, spatial):
    rng = np.random.default_rng(seed)
    regions = rng.integers(24, size=300)
    labels = np.minimum(regions // 2, 3)
    positions = rng.uniform(0, 100, (24, 2))[regions] + rng.normal(size=(300, 2))
    samples = placed(as_samples(positions, labels, regions), positions)
    if spatial:
        folds = distance_matched_folds(samples, n_folds, rng).assigned
    else:
        folds = assign_folds(samples, n_folds, rng)
    assert len(set(zip(regions, folds))) == len(set(regions))
    assert all(set(labels[~fold]) == set(labels) for fold in held_out(folds))


def held_out_distance(positions, folds):
    parts = [cKDTree(positions[~f]).query(positions[f])[0] for f in held_out(folds.assigned)]
    return np.median(np.concatenate(parts))


@pytest.mark.parametrize("is_clustered", [False, True])
def test_folds_test_at_the_distance_that_the_map_has(is_clustered):
    rng = np.random.default_rng(0)
    positions = rng.uniform(0, 1000, (1500, 2))
    if is_clustered:
        positions = positions[:30].repeat(50, axis=0) + rng.normal(0, 8, (1500, 2))
    samples = placed(as_samples(positions, rng.integers(3, size=1500)), positions)
    mapped = rng.uniform(0, 1000, (800, 2))
    folds = distance_matched_folds(samples, 5, rng, mapped)
    wanted = np.median(cKDTree(positions).query(mapped)[0])
    assert 0.6 < held_out_distance(positions, folds) / wanted < 1.6


def test_duplicate_points_share_a_fold():
    rng = np.random.default_rng(0)
    positions = np.tile(rng.uniform(0, 1000, (200, 2)), (2, 1))
    samples = placed(as_samples(positions, np.tile(rng.integers(2, size=200), 2)), positions)
    first, second = distance_matched_folds(samples, 5, rng).assigned.reshape(2, -1)
    assert np.array_equal(first, second)


def test_lone_regions_are_split_and_named_and_lone_samples_only_train(progress):
    X, y = (part[:401] for part in blobs())
    regions = np.where(y == 0, np.arange(401) // 20, 100 + y)
    validation = Validation.plan(as_samples(X, y, regions), 5, 0, progress)
    assert "only one training region for '1', '2'" in progress.warnings[0]
    assert len(set(validation.folds[y == 1])) == 5
    assert validation.folds[-1] == ALWAYS_TRAINS
    assert validation.run(MaximumLikelihood(), LOGGED).held_out.accuracy > 0.9


def test_whole_regions_expose_a_model_that_only_remembers_them():
    rng = np.random.default_rng(0)
    regions = np.arange(12).repeat(40)
    X = rng.normal(size=(12, 10))[regions] + 0.1 * rng.normal(size=(480, 10))

    def accuracy(regions):
        validation = Validation.plan(as_samples(X, np.arange(480) // 240, regions), 5, 0, LOGGED)
        return validation.run(MaximumLikelihood(), LOGGED).held_out.accuracy

    assert accuracy(None) > 0.99
    assert accuracy(regions) < 0.75


def test_validation_is_bounded_and_keeps_the_priors():
    X, y = (part[:30_050] for part in blobs(n_bands=1, per_class=15_000))
    samples = as_samples(X, y)
    few = Validation.plan(samples, 5, 0, LOGGED).samples
    assert few.counts.tolist() == [4975, 4975, 50]
    assert few.priors == pytest.approx(samples.priors)


LABELS = np.random.default_rng(0).integers(3, size=3000)


def trial(signal, cost=1.0, seed=1, method="mixture", n_groups=3000):
    """The samples of a group share their class and their luck."""
    each = np.arange(3000) % n_groups
    labels = LABELS[each]
    scores = (
        np.random.default_rng(seed).normal(size=(3, 3000))[:, each] + signal * np.eye(3)[:, labels]
    )
    probabilities = np.exp(signal * scores) / np.exp(signal * scores).sum(axis=0)
    result = HeldOut(probabilities, labels, 1.0 + each % 2, each % 5, each)
    return Trial(METHODS[method](), [[]] * 5, result, 0.0, cost)


def test_the_figures_match_scikit_learn():
    result = trial(1).held_out
    mapped, weights = result.probabilities.argmax(axis=0), {"sample_weight": result.weights}
    assert result.accuracy == pytest.approx(accuracy_score(LABELS, mapped, **weights))
    assert result.macro_f1 == pytest.approx(f1_score(LABELS, mapped, average="macro", **weights))
    assert result.log_loss == pytest.approx(log_loss(LABELS, result.probabilities.T, **weights))


def test_speed_decides_only_within_noise():
    slow, nearly, worse = trial(1.5, 100), trial(1.498, 10), trial(1.3, 1)
    selection = Selection.among([worse, nearly, slow])
    assert (selection.best, selection.chosen) == (slow, nearly)
    assert "within noise" in selection.reason


@pytest.mark.parametrize(("seed", "expected"), [(2, "average of mixture + svm"), (1, "mixture")])
def test_methods_are_averaged_only_where_their_mistakes_differ(seed, expected):
    trials = [trial(1.5, 1, 1), trial(1.5, 50, seed, "svm"), trial(0.01, 5, 3, "pairwise")]
    assert Selection.with_averages(trials).chosen.name == expected


@pytest.mark.parametrize(
    ("signals", "expected"), [((1, 2, 2.5), 2), ((1, 2, 2.002), 1), ((2, 1, 1), 0), ((7, 7, 7), 0)]
)
def test_a_smoother_must_clearly_beat_the_gentle_one(signals, expected):
    smoothers = (None, GENTLE_SMOOTHER, Majority())
    trials = [
        ContextTrial(each, trial(signal).held_out) for each, signal in zip(smoothers, signals)
    ]
    assert ContextSelection.among(trials).chosen is trials[expected]


def test_the_interval_holds_its_level_where_regions_share_their_luck():
    rng, groups, held = np.random.default_rng(0), np.arange(25).repeat(40), []
    for _ in range(400):
        right = rng.random(len(groups)) < rng.beta(0.9, 0.1, 25)[groups]
        planes = np.stack([right, ~right]).astype(float)
        low, high = HeldOut(planes, 0 * groups, 1.0 + 0 * groups, groups % 5, groups).interval
        held.append([low <= 0.9 <= high, high - low])
    level, width = np.mean(held, axis=0)
    assert level > 0.9 and width < 0.3


def test_with_spatial_features_no_sample_trains_beside_a_held_out_one():
    rng = np.random.default_rng(0)
    positions = rng.uniform(0, 1000, (40, 2)).repeat(25, axis=0) + rng.normal(0, 8, (1000, 2))
    samples = placed(as_samples(positions, np.arange(1000) % 2, np.arange(1000) // 5), positions)
    plain, spatial = (Validation.plan(samples, 5, 0, LOGGED, reach=reach) for reach in (0, 25))
    assert (plain.gap, spatial.gap) == (0, 25)

    def least_distance(validation):
        pairs = ((positions[validation.trains(f)], positions[f]) for f in validation.fold_masks)
        return min(cKDTree(rest).query(fold)[0].min() for rest, fold in pairs)

    assert least_distance(plain) < 15 and least_distance(spatial) >= 25
