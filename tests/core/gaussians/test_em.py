import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.mixture import GaussianMixture
from synthetic import blobs

from terrabayes.core import GaussianMixtures
from terrabayes.core.gaussians.covariance import quantisation_noise
from terrabayes.core.gaussians.em import Cloud, description_length, em_steps, k_means, search_order


def cloud_of(values):
    return Cloud.of(values, np.ones(len(values)), quantisation_noise(values))


def start_for(cloud, order, seed=0):
    return cloud.maximise(k_means(cloud.points, order, np.random.default_rng(seed)))


@given(st.integers(0, 10_000), st.integers(1, 5), st.integers(2, 6), st.booleans())
def test_em_never_lowers_the_likelihood(seed, n_bands, order, whole_numbers):
    values, _ = blobs(seed, n_bands=n_bands, per_class=40, separation=1)
    cloud = cloud_of(values.round() if whole_numbers else values)
    steps = itertools.islice(em_steps(cloud, start_for(cloud, order, seed)), 25)
    assert np.diff([likelihood for _, likelihood in steps]).min() > -1e-7


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_em_and_the_description_length_match_scikit_learn():
    values, _ = blobs(separation=1)
    cloud = cloud_of(values)
    start = start_for(cloud, 3)
    ours, likelihood = next(itertools.islice(em_steps(cloud, start), 8, None))
    theirs = GaussianMixture(
        3,
        weights_init=start.weights,
        means_init=start.means,
        precisions_init=np.linalg.inv(start.covariances),
        max_iter=8,
        tol=0,
        reg_covar=0,
    ).fit(values)
    assert ours.weights == pytest.approx(theirs.weights_)
    assert ours.means == pytest.approx(theirs.means_)
    assert ours.covariances == pytest.approx(theirs.covariances_)
    assert likelihood == pytest.approx(theirs.score(values))
    assert description_length(cloud, ours) == pytest.approx(theirs.bic(values) / 2)


@pytest.mark.parametrize("order", [1, 2, 3, 5, 7])
@pytest.mark.parametrize("seed", range(3))
def test_mdl_finds_the_planted_order(order, seed):
    values, _ = blobs(seed, n_classes=order, per_class=300, separation=4)
    rng = np.random.default_rng(0)
    assert len(search_order(cloud_of(values), np.arange(len(values)), 10, rng).mixture) == order


def test_a_large_class_is_searched_on_some_samples_and_refined_on_all():
    values, planted = blobs(n_classes=3, per_class=15_000, separation=4)
    found = search_order(cloud_of(values), np.arange(len(values)), 10, np.random.default_rng(0))
    means = np.array([values[planted == index].mean(axis=0) for index in range(3)])
    # The means of a third of the samples would be off by 0.01.
    assert np.sort(found.mixture.means, axis=0) == pytest.approx(np.sort(means, axis=0), abs=2e-3)


def polygons(rng, centres):
    """100 pixels around each centre, and their region."""
    values = centres.repeat(100, axis=0) + 0.4 * rng.normal(size=(100 * len(centres), 4))
    return cloud_of(values), np.arange(len(centres)).repeat(100)


def test_polygons_of_one_kind_do_not_each_get_a_component():
    rng = np.random.default_rng(0)
    cloud, regions = polygons(rng, rng.normal(size=(12, 4)))
    assert len(search_order(cloud, np.arange(len(cloud)), 10, rng).mixture) > 6
    assert len(search_order(cloud, regions, 10, rng).mixture) == 1


def test_polygons_of_two_kinds_get_two():
    rng = np.random.default_rng(0)
    cloud, regions = polygons(rng, 0.2 * rng.normal(size=(16, 4)) + np.tile([[0], [5]], (8, 1)))
    assert len(search_order(cloud, regions, 10, rng).mixture) == 2


def test_no_component_collapses_onto_a_repeated_value():
    X, y = blobs(n_bands=2, separation=5)
    X = np.round(4 * X)
    X[:80] = X[0]  # Saturated pixels.
    classifier = GaussianMixtures().fit(X, y)
    spread = classifier.scaling_.spread
    narrowest = np.linalg.eigvalsh(classifier.mixtures_[0].covariances * np.outer(spread, spread))
    assert narrowest.min() == pytest.approx(1 / 12)
