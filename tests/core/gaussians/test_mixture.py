import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal
from sklearn.covariance import ledoit_wolf as their_ledoit_wolf
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from synthetic import blobs

from terrabayes.core import MaximumLikelihood
from terrabayes.core.gaussians import covariance
from terrabayes.core.gaussians.mixture import Densities, Mixture


def random_mixture(rng, order, n_bands, width):
    factors = np.eye(n_bands) + rng.normal(size=(order, n_bands, n_bands)) / (3 * n_bands**0.5)
    covariances = width**2 * factors @ np.swapaxes(factors, 1, 2)
    return Mixture(rng.dirichlet([5] * order), rng.normal(size=(order, n_bands)), covariances)


def naive_log_density(mixture, points):
    parts = zip(mixture.weights, mixture.means, mixture.covariances)
    return logsumexp([np.log(w) + multivariate_normal(m, c).logpdf(points) for w, m, c in parts], 0)


@pytest.mark.parametrize(
    ("n_bands", "width", "kernel"),
    [
        (1, 1, "_ByTerms"),
        (12, 0.5, "_ByTerms"),
        (5, 1, "_ByTerms"),
        (6, 0.002, "_ByTerms"),
        (80, 1, "_ByWhitening"),
    ],
)
def test_the_fast_kernels_match_float64(n_bands, width, kernel):
    rng = np.random.default_rng(0)
    mixtures = [random_mixture(rng, order, n_bands, width) for order in (1, 3, 2)]
    centres = np.concatenate([mixture.means for mixture in mixtures]).repeat(50, axis=0)
    points = (centres + width * rng.normal(size=centres.shape)).astype(np.float32)
    densities = Densities(mixtures)
    assert type(densities._kernel).__name__ == kernel
    expected = np.stack([naive_log_density(mixture, points) for mixture in mixtures])
    assert densities(points.T) == pytest.approx(expected, abs=2e-3, rel=1e-5)


@pytest.mark.parametrize("n_priors", [1, 3000])
@pytest.mark.parametrize("orders", [(1, 1, 1), (1, 9, 4), (5, 5)])
@pytest.mark.parametrize("width", [0.01, 2])
def test_the_short_cut_to_the_likeliest_mixture_changes_no_label(orders, width, n_priors):
    rng = np.random.default_rng(0)
    densities = Densities([random_mixture(rng, order, 3, width) for order in orders])
    pixels = rng.normal(size=(3, 3000)).astype(np.float32)
    log_priors = np.log(rng.dirichlet([5] * len(orders), n_priors).T).astype(np.float32)
    expected = np.argmax(densities(pixels) + log_priors, axis=0)
    assert np.array_equal(densities.likeliest(pixels, log_priors), expected)


def test_maximum_likelihood_is_the_textbook_rule_on_ample_data():
    X, y = (part[:500] for part in blobs(separation=1))
    joint = [
        np.mean(y == k) * multivariate_normal(X[y == k].mean(0), np.cov(X[y == k].T, ddof=0)).pdf(X)
        for k in range(3)
    ]
    expected = (joint / np.sum(joint, axis=0)).T
    assert MaximumLikelihood().fit(X, y).predict_proba(X) == pytest.approx(expected, abs=1e-5)


def test_a_shared_covariance_is_the_linear_discriminant():
    X, y = (part[:500] for part in blobs(separation=1))
    expected = LinearDiscriminantAnalysis(solver="lsqr").fit(X, y).predict_proba(X)
    ours = MaximumLikelihood("shared").fit(X, y).predict_proba(X)
    assert ours == pytest.approx(expected, abs=1e-5)


def test_constant_and_duplicate_bands_change_nothing():
    X, y = blobs(separation=1)
    wider = np.column_stack([X, X[:, 0], np.full(len(X), 7.0)])
    expected = MaximumLikelihood().fit(X, y).predict_proba(X)
    classifier = MaximumLikelihood().fit(wider, y)
    wider[:, -1] = 0
    assert classifier.predict_proba(wider) == pytest.approx(expected, abs=2e-3)


def test_ledoit_wolf_matches_scikit_learn():
    residuals = np.random.default_rng(0).normal(size=(15, 30)) * np.linspace(1, 4, 30)
    expected, _ = their_ledoit_wolf(residuals, assume_centered=True)
    assert covariance.ledoit_wolf(residuals) == pytest.approx(expected)


@pytest.mark.parametrize(("n", "stretch"), [(5, 1.5), (12, 4), (40, 1.2), (40, 6)])
def test_the_blend_is_that_of_leaving_each_sample_out(n, stretch):
    values = np.random.default_rng(n).normal(size=(n, 6)) * np.geomspace(1 / stretch, stretch, 6)
    pooled = np.eye(6) + 0.2

    def naive_cost(blend):
        rests = [np.delete(values, row, axis=0) for row in range(n)]
        spreads = [(1 - blend) * np.cov(rest.T, ddof=0) + blend * pooled for rest in rests]
        trials = zip(values, rests, spreads)
        return -np.mean([multivariate_normal(r.mean(0), s).logpdf(v) for v, r, s in trials])

    costs = covariance._leave_one_out_costs(values - values.mean(axis=0), pooled)
    expected = [naive_cost(blend) for blend in covariance._BLENDS]
    assert np.diff(costs) == pytest.approx(np.diff(expected), rel=1e-6)


@pytest.mark.parametrize(("flatness", "is_plain"), [(1, True), (1e-3, False)])
def test_few_samples_keep_the_textbook_estimate_unless_it_fails(flatness, is_plain):
    X, y = blobs(n_classes=2, n_bands=4, per_class=16)
    X[1:16, 0] = X[1:16, 1] + flatness * X[1:16, 0]  # All but one lie in a plane.
    classifier = MaximumLikelihood().fit(X, y)
    plain = np.cov(classifier.scaling_.of_samples(X[:16]).T, ddof=0)
    assert np.allclose(classifier.mixtures_[0].covariances[0], plain) == is_plain
