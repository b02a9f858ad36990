import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

from terrabayes.core import GaussianMixtures, OptimalBayes
from terrabayes.core.classifiers.optimal_bayes import perceptron, zero_one_loss


def errors(loss, likelihoods, labels, weights):
    return weights @ ((loss @ likelihoods).argmin(axis=0) != labels)


@given(st.integers(0, 10_000), st.integers(2, 6), st.floats(0, 3))
def test_the_loss_never_does_worse_than_its_start(seed, n_classes, signal):
    rng = np.random.default_rng(seed)
    labels, weights = rng.integers(n_classes, size=60), rng.uniform(0.5, 2, 60)
    likelihoods = softmax(
        rng.normal(size=(n_classes, 60)) + signal * np.eye(n_classes)[:, labels], 0
    )
    start = zero_one_loss(rng.dirichlet([3] * n_classes))
    learned = perceptron(start, likelihoods, labels, weights, rng)
    assert errors(learned, likelihoods, labels, weights) <= errors(
        start, likelihoods, labels, weights
    )


def test_the_perceptron_undoes_a_habitual_confusion():
    rng = np.random.default_rng(0)
    labels = rng.integers(3, size=900)
    swapped = np.array([1, 0, 2])[labels]
    likelihoods = softmax(rng.normal(size=(3, 900)) + 5 * np.eye(3)[:, swapped], axis=0)
    learned = perceptron(zero_one_loss(np.full(3, 1 / 3)), likelihoods, labels, np.ones(900), rng)
    assert errors(learned, likelihoods, labels, np.ones(900)) < 10


def skewed(seed):
    """Classes that one Gaussian each fits badly."""
    rng = np.random.default_rng(seed)
    y = rng.integers(3, size=3000)
    return rng.lognormal(0.9 * y[:, None], 0.8, (3000, 2)), y


@pytest.fixture(scope="module")
def trained():
    return OptimalBayes(max_components=1).fit(*skewed(0))


def test_the_loss_helps_on_new_samples_where_the_densities_are_wrong(trained):
    plain = GaussianMixtures(max_components=1).fit(*skewed(0))
    assert trained.score(*skewed(1)) > plain.score(*skewed(1)) + 0.02


@pytest.mark.parametrize("sharpness", [None, 10.0])
@pytest.mark.parametrize("priors", [None, np.array([0.7, 0.1, 0.2])])
def test_the_largest_probability_is_the_least_risk(trained, monkeypatch, sharpness, priors):
    monkeypatch.setattr(trained, "sharpness_", sharpness)
    pixels = skewed(1)[0].T
    ratios = 1 if priors is None else (priors / trained.priors_)[:, None]
    risks = trained.loss_ @ (softmax(trained.log_likelihoods(pixels).astype(float), 0) * ratios)
    assert np.array_equal(
        trained.probabilities(pixels, priors).argmax(axis=0), risks.argmin(axis=0)
    )
