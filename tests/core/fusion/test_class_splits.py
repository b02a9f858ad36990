import itertools

import numpy as np
import pytest
from synthetic import blobs

from terrabayes.core.fusion.class_splits import best_split, symmetric_divergence
from terrabayes.core.gaussians.mixture import Mixture


def gaussians(X, y):
    clouds = [X[y == k] for k in np.unique(y)]
    return Mixture(
        np.bincount(y) / len(y),
        np.array([cloud.mean(axis=0) for cloud in clouds]),
        np.array([np.cov(cloud.T, bias=True) for cloud in clouds]),
    )


def subsets(items):
    return (each for n in range(len(items)) for each in itertools.combinations(items, n + 1))


def slow_split(X, y):
    """Every subset of bands with every subset of classes, on the samples themselves."""
    found = []
    for bands in subsets(range(X.shape[1])):
        centred = X[:, bands] - X[:, bands].mean(axis=0)
        scores = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
        for side in subsets(np.unique(y)[1:]):
            parts = scores[np.isin(y, side)], scores[~np.isin(y, side)]
            divergence = sum(
                np.log(q.std() / p.std()) + np.mean((p - q.mean()) ** 2) / (2 * q.var()) - 0.5
                for p, q in (parts, parts[::-1])
            )
            found.append((divergence, bands, side))
    return max(found)


def test_the_divergence_is_the_integral():
    x, means, variances = np.linspace(-30, 30, 60_001), np.array([1, -2]), np.array([0.7, 3])
    p, q = np.exp(-((x - means[:, None]) ** 2) / (2 * variances[:, None]))
    p, q = p / p.sum(), q / q.sum()
    assert symmetric_divergence(means, variances) == pytest.approx(np.sum((p - q) * np.log(p / q)))


@pytest.mark.parametrize("seed", range(6))
def test_the_split_is_the_best_by_brute_force(seed):
    X, y = blobs(seed, n_classes=6, per_class=40)
    kept = np.random.default_rng(seed).random(len(y)) < (y + 2) / 7
    X, y, members = X[kept], y[kept], np.array([0, 1, 3, 4, 5])
    split = best_split(gaussians(X, y), members)
    divergence, bands, side = slow_split(X[y != 2], y[y != 2])
    assert split.divergence == pytest.approx(divergence)
    assert split.bands == bands
    assert side in map(tuple, split.sides)
    assert sorted(np.concatenate(split.sides)) == list(members)
    values = [split.project(X[np.isin(y, each)].T) for each in split.sides]
    assert split.means == pytest.approx([each.mean() for each in values])
    assert split.variances == pytest.approx([each.var() for each in values])
    assert split.means[0] < split.means[1]


def test_the_greedy_search_finds_planted_bands_and_classes():
    y = np.repeat(np.arange(20), 200)
    X = np.random.default_rng(0).normal(size=(len(y), 40))
    X[np.ix_(y % 3 == 0, [5, 17, 33])] += 3
    split = best_split(gaussians(X, y), np.arange(20))
    assert split.bands == (5, 17, 33)
    assert list(split.sides[1]) == list(range(0, 20, 3))
