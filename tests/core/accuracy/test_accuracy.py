"""The figures of a confusion matrix and the stratified estimators, against independent oracles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics
from sklearn.calibration import calibration_curve

from terrabayes.core.accuracy.area_estimates import (
    allocate,
    expected_error,
    sample_size,
    stratified_estimates,
)
from terrabayes.core.accuracy.confusion import Confusion, Reliability

SEEDS = st.integers(0, 1000)


def noisy_map(rng, size, shares=(0.05, 0.15, 0.3, 0.5)):
    true = rng.choice(4, size, p=shares)
    return np.where(rng.random(size) < 0.7, true, rng.integers(0, 4, size)), true


@given(SEEDS)
def test_the_figures_are_scikit_learns(seed):
    rng = np.random.default_rng(seed)
    (mapped, true), weights = noisy_map(rng, 400), rng.random(400)
    ours, theirs = Confusion.of(mapped, true, 4, weights), {"sample_weight": weights}
    users, producers, f1, _ = metrics.precision_recall_fscore_support(true, mapped, **theirs)
    assert pytest.approx(metrics.confusion_matrix(true, mapped, **theirs)) == ours.matrix.T
    assert ours.overall == pytest.approx(metrics.accuracy_score(true, mapped, **theirs))
    assert ours.kappa == pytest.approx(metrics.cohen_kappa_score(true, mapped, **theirs))
    assert np.allclose([ours.users, ours.producers, ours.f1], [users, producers, f1])


@given(SEEDS)
def test_quantity_is_the_disagreement_that_no_rearranging_removes(seed):
    mapped, true = noisy_map(np.random.default_rng(seed), 100)
    confusion, left = Confusion.of(mapped, true, 4), list(true)
    for pixel in mapped:
        if pixel in left:
            left.remove(pixel)
    assert confusion.quantity_disagreement == pytest.approx(len(left) / 100)
    assert confusion.allocation_disagreement == pytest.approx(
        (mapped != true).mean() - len(left) / 100
    )


def test_reliability_is_scikit_learns_calibration_curve():
    rng = np.random.default_rng(0)
    probabilities, labels = rng.dirichlet([0.5] * 3, 500).T, rng.integers(0, 3, 500)
    bins = Reliability.of(probabilities, labels, np.ones(500))
    right = probabilities.argmax(axis=0) == labels
    observed, claimed = calibration_curve(right, probabilities.max(axis=0), n_bins=10)
    assert bins.observed[bins.shares > 0] == pytest.approx(observed)
    assert bins.claimed[bins.shares > 0] == pytest.approx(claimed)


def test_the_margins_match_the_spread_of_repeated_samples():
    rng = np.random.default_rng(0)
    whole = Confusion.of(*noisy_map(rng, 100_000), 4)
    strata = whole.matrix.sum(axis=1)

    def figures(confusion):
        areas = confusion.matrix.sum(axis=0)
        return np.hstack(
            [confusion.overall, confusion.users, confusion.producers, confusion.f1, areas]
        )

    estimates, margins = [], []
    for _ in range(3000):
        counts = np.array([rng.multinomial(200, row / row.sum()) for row in whole.matrix])
        confusion, margin = stratified_estimates(counts, strata)
        estimates.append(figures(confusion))
        margins.append(np.hstack(list(vars(margin).values())))
    assert np.mean(estimates, axis=0) == pytest.approx(figures(whole), rel=0.02)
    assert np.mean(margins, axis=0) == pytest.approx(1.96 * np.std(estimates, axis=0), rel=0.07)


def test_one_point_gives_the_widest_margin_and_none_gives_no_estimate():
    counts = np.array([[8, 2, 0], [0, 1, 0], [0, 0, 0]])
    confusion, margins = stratified_estimates(counts, np.array([60.0, 40.0, 5.0]))
    assert confusion.matrix.sum(axis=0).tolist() == [48, 52, 0]
    assert margins.users == pytest.approx([1.96 * 0.4 / 3, 0.98, np.nan], nan_ok=True)


def test_a_proportional_sample_of_the_planned_size_reaches_the_target():
    shares, accuracies = np.array([0.2, 0.8]), np.array([0.75, 0.75])
    assert sample_size(shares, accuracies, 0.01) == 1875
    assert expected_error(shares, accuracies, 1875 * shares) == pytest.approx(0.01, rel=1e-3)


@given(SEEDS, st.integers(1, 3000), st.integers(0, 100))
def test_an_allocation_keeps_its_bounds_and_is_proportional_between_them(seed, total, least):
    pixels = np.append(0, (10 ** np.random.default_rng(seed).uniform(0, 7, 5)).astype(int))
    sizes = allocate(total, pixels / pixels.sum(), least, pixels)
    fewest = np.minimum(least, pixels)
    assert np.all((fewest <= sizes) & (sizes <= pixels))
    assert sizes.sum() == np.clip(total, fewest.sum(), pixels.sum())
    free = (fewest < sizes) & (sizes < pixels)
    if free.any():
        assert np.max((sizes[free] - 1) / pixels[free]) <= np.min((sizes[free] + 1) / pixels[free])
