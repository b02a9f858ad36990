import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import softmax
from scipy.stats import multivariate_normal, norm

from terrabayes.core.gaussians.mixture import Mixture
from terrabayes.core.models.priors import scene_priors
from terrabayes.core.models.rejection import tail_threshold


def planted(shares, n=20_000):
    rng = np.random.default_rng(0)
    means = 2.0 * np.arange(len(shares))
    return norm.pdf(rng.normal(rng.choice(means, n, p=shares)), means[:, None])


def test_scene_priors_maximise_the_likelihood():
    likelihoods = planted([0.6, 0.1, 0.3])
    best = minimize(lambda x: -np.log(softmax(x) @ likelihoods).mean(), np.zeros(3), tol=1e-9)
    assert scene_priors(likelihoods) == pytest.approx(softmax(best.x), abs=1e-4)
    assert scene_priors(likelihoods) == pytest.approx([0.6, 0.1, 0.3], abs=0.015)


def test_an_absent_class_keeps_a_small_prior():
    assert 5e-4 < scene_priors(planted([0.5, 0.5, 0, 0]))[3] < 2e-3


def test_the_threshold_cuts_that_share_off_a_mixture():
    covariances = np.array([[[1, 0.6], [0.6, 1]], [[0.1, 0], [0, 0.3]]])
    mixture = Mixture(np.array([0.7, 0.3]), np.array([[0.0, 0], [1.5, -1]]), covariances)
    parts = [multivariate_normal(*each, seed=0) for each in zip(mixture.means, covariances)]
    draws = np.concatenate([parts[0].rvs(140_000), parts[1].rvs(60_000)])
    levels = np.log(0.7 * parts[0].pdf(draws) + 0.3 * parts[1].pdf(draws))
    for fraction in (0.01, 0.2):
        assert np.mean(levels < tail_threshold(mixture, fraction)) == pytest.approx(fraction, 0.06)
