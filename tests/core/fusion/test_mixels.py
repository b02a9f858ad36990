import itertools

import numpy as np
import pytest

from terrabayes.core.fusion.mixels import ANCHOR, Decomposition, Histogram, decompose, map_steps

PLANTED = Decomposition(np.array([0.5, 0.2, 0.3]), np.array([-2.0, 4.0]), np.array([0.3, 0.8]))
FRACTIONS = (np.arange(4000) + 0.5) / 4000


def drawn(density, size=200_000, seed=0):
    """Pixels that are really mixed, with no formula for their density."""
    rng = np.random.default_rng(seed)
    u, v = rng.normal(density.means, np.sqrt(density.variances), (size, 2)).T
    a = np.choose(rng.choice(3, size, p=density.weights), [1, 0, rng.random(size)])
    return a * u + (1 - a) * v


def slow_density(density, x, a):
    mean = a * density.means[0] + (1 - a) * density.means[1]
    variance = a**2 * density.variances[0] + (1 - a) ** 2 * density.variances[1]
    return np.exp(-((x - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


def slow_curves(density, x):
    mixed = slow_density(density, x, FRACTIONS[:, None]).mean(axis=0)
    curves = [slow_density(density, x, 1), slow_density(density, x, 0), mixed]
    return density.weights[:, None] * curves


def anchor_at(means, variances):
    return Decomposition(np.full(3, 1 / 3), np.array(means), np.array(variances))


def test_the_curves_are_those_of_the_formula():
    x = np.linspace(-6, 10, 400)
    assert PLANTED.densities(x) == pytest.approx(slow_curves(PLANTED, x), abs=1e-7)
    assert PLANTED.densities(x).sum(axis=1) * (x[1] - x[0]) == pytest.approx(PLANTED.weights)


@pytest.mark.parametrize("purity", [0.3, 0.6, 0.8, 0.95])
def test_shares_and_reliability_follow_from_the_curves(purity):
    x = np.linspace(-5, 8, 300)
    curves = slow_curves(PLANTED, x)
    in_mixels = (FRACTIONS[:, None] * slow_density(PLANTED, x, FRACTIONS[:, None])).mean(axis=0)
    first = (curves[0] + PLANTED.weights[2] * in_mixels) / curves.sum(axis=0)
    shares, reliable = PLANTED.judge(x, purity)
    assert shares == pytest.approx(np.stack([first, 1 - first]), abs=1e-5)
    held = np.where(first >= 0.5, curves[0], curves[1]) / curves.sum(axis=0)
    assert np.array_equal(reliable, held >= purity)
    assert 0 < reliable.mean() < 1


def test_purity_0_trusts_every_value_and_1_none():
    x = np.append(np.linspace(-8, 12, 500), [-1e4, 1e4])
    assert PLANTED.judge(x, 0)[1].all()
    assert anchor_at([-2, 4], [0.01, 0.01]).judge(x, 0)[1].all()
    assert not PLANTED.judge(x, 1)[1].any()


@pytest.mark.parametrize("weights", [(0.5, 0.2, 0.3), (0.05, 0.85, 0.1), (0.6, 0.4, 0.0)])
def test_planted_values_are_recovered(weights):
    planted = Decomposition(np.array(weights), PLANTED.means, PLANTED.variances)
    anchor = anchor_at(planted.means, planted.variances)
    fit = decompose(Histogram.around(drawn(planted), anchor), anchor)
    assert fit.weights == pytest.approx(weights, abs=0.01)
    assert fit.means == pytest.approx(planted.means, abs=0.02)
    assert fit.variances == pytest.approx(planted.variances, rel=0.03)


def test_the_anchor_is_all_that_keeps_wrong_training_statistics_from_the_truth(monkeypatch):
    anchor = anchor_at([-2.3, 4.4], [0.4, 0.6])
    histogram = Histogram.around(drawn(PLANTED), anchor)
    errors = []
    for strength in (1e6, ANCHOR, 1e-6):
        monkeypatch.setattr("terrabayes.core.fusion.mixels.ANCHOR", strength)
        fit = decompose(histogram, anchor)
        errors.append(np.abs(np.append(fit.means - PLANTED.means, fit.weights - PLANTED.weights)))
    held, anchored, free = errors
    assert held[:2] == pytest.approx([0.3, 0.4], abs=1e-3)
    assert np.all(anchored < held)
    assert free.max() < 0.02


def test_every_step_raises_the_posterior():
    anchor = anchor_at([-1.0, 3.0], [1.0, 0.4])
    histogram = Histogram.around(drawn(PLANTED, 5000), anchor)

    def log_posterior(fit):
        data = histogram.counts @ np.log(slow_curves(fit, histogram.centres).sum(axis=0))
        squares = anchor.variances + (anchor.means - fit.means) ** 2
        prior = -np.sum(np.log(fit.variances) + squares / fit.variances) / 2
        return data + ANCHOR * histogram.counts.sum() * prior + np.log(fit.weights).sum()

    steps = [anchor, *itertools.islice(map_steps(histogram, anchor), 12)]
    assert np.all(np.diff([log_posterior(step) for step in steps]) > 0)
    best = decompose(histogram, anchor)
    for nudge in 0.01 * np.vstack([np.eye(4), -np.eye(4)]):
        near = Decomposition(best.weights, best.means + nudge[:2], best.variances + nudge[2:])
        assert log_posterior(near) < log_posterior(best)


def test_a_fill_value_is_ignored_and_no_pixels_leave_the_anchor():
    anchor = anchor_at(PLANTED.means, PLANTED.variances)
    fit = decompose(Histogram.around(np.full(1000, -500.0), anchor), anchor)
    for name, values in vars(anchor).items():
        assert getattr(fit, name) == pytest.approx(values)
