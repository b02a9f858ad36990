"""Separability, discriminant axes and suspicion, against slow and obvious oracles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from synthetic import as_samples, blobs

from terrabayes.core.feedback.progress import LOGGED
from terrabayes.core.inspection.separability import Separability, discriminant_scores
from terrabayes.core.inspection.suspects import rank_regions


def ranked(X, y, regions=None):
    return rank_regions(as_samples(X, y, regions), np.random.default_rng(0), LOGGED)


def test_separability_is_the_integral_that_defines_it():
    X, y = blobs(n_classes=2, n_bands=2, separation=1.5)
    grid = np.stack(np.meshgrid(*[np.arange(-15, 15, 0.1)] * 2), axis=-1)
    p, q = (
        multivariate_normal(X[y == c].mean(axis=0), np.cov(X[y == c].T, bias=True)).logpdf(grid)
        for c in (0, 1)
    )
    distance = np.sum((np.exp(p / 2) - np.exp(q / 2)) ** 2) * 0.01
    divergence = np.sum((np.exp(p) - np.exp(q)) * (p - q)) * 0.01
    found = Separability.of(as_samples(X, y))
    assert 0.1 < distance < 1.9
    assert found.jeffries_matusita == pytest.approx(distance * (1 - np.eye(2)))
    assert found.transformed_divergence[1, 0] == pytest.approx(2 - 2 * np.exp(-divergence / 8))


def test_the_axes_are_scikit_learns():
    X, y = blobs(n_classes=4, n_bands=5)
    theirs = LinearDiscriminantAnalysis().fit_transform(X, y).T
    for ours, expected in zip(discriminant_scores(as_samples(X, y)), theirs):
        assert abs(np.corrcoef(ours, expected)[0, 1]) == pytest.approx(1)
        assert ours.std() == pytest.approx(expected.std(), rel=0.01)


@given(st.integers(0, 1000))
def test_suspicion_is_what_plain_loops_give(seed):
    X, y = blobs(seed, per_class=12, separation=1)
    regions = 10 * y + np.random.default_rng(seed).integers(0, np.array([6, 2, 1])[y])

    def distance(row, label):
        others = set(regions[y == label]) - {regions[row]}
        gaps = [np.linalg.norm(X[regions == other] - X[row], axis=1).min() for other in others]
        return np.mean(sorted(gaps)[:2])

    found = ranked(X, y, regions)
    assert sorted(found.regions) == sorted(set(regions))
    for region, label, suspicion in zip(found.regions, found.labels, found.suspicion):
        rows, peers = np.flatnonzero(regions == region), len(set(regions[y == label])) - 1
        if peers == 0:
            assert np.isnan(suspicion)
            continue
        own = np.array([distance(row, label) for row in rows])
        other = np.array([min(distance(row, c) for c in {0, 1, 2} - {label}) for row in rows])
        trust = len(rows) / (len(rows) + 1) * peers / (peers + 1)
        assert suspicion == pytest.approx(0.5 + trust * np.mean(own / (own + other) - 0.5))
    assert np.all(np.diff(np.nan_to_num(found.suspicion)) <= 0)


def test_wrong_and_mixed_regions_are_told_apart():
    X, y = blobs(separation=6)
    regions = np.arange(600) // 20
    y[regions == 3] = 2
    X[200:208] = X[500:508] + 0.1
    found = ranked(X, y, regions)
    assert found.regions[:2].tolist() == [3, 10]
    assert found.verdicts[:3] == ["looks mislabelled", "looks mixed", "fits"]
    assert found.resembles[:2].tolist() == [0, 2]
    assert found.strays[:2].tolist() == [1, 0.4]


def test_a_small_region_is_still_compared_with_beside_a_huge_one():
    X, y = blobs(n_classes=2, per_class=20_000, separation=6)
    regions = 2 * y
    regions[[0, -1]] += 1
    assert np.all(ranked(X, y, regions).suspicion < 0.5)


def test_identical_classes_are_undecided():
    assert ranked(np.ones((6, 2)), np.arange(6) % 2).suspicion == pytest.approx([0.5] * 6)
