import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from terrabayes.core import UserError
from terrabayes.core.classes.legend import Legend
from terrabayes.core.numerics.filters import gaussian_pyramid
from terrabayes.core.smoothing.icm import SWEEPS, Icm
from terrabayes.core.smoothing.learned import LearnedSmoother, context_features
from terrabayes.core.smoothing.methods import make_smoother, parse_thresholds
from terrabayes.core.smoothing.windows import GaussianMean, Majority, NeighbourhoodPrior

LEGEND = Legend.named({1: "crop", 2: "forest", 7: "Water"})


def field(seed=0, shape=(23, 31), holes=0.1):
    rng = np.random.default_rng(seed)
    valid = rng.random(shape) >= holes
    planes = np.moveaxis(rng.dirichlet([0.7] * 3, shape), 2, 0) * valid
    return planes.astype(np.float32), valid


def window_sums(planes, kernel):
    return np.stack([ndimage.convolve(p.astype(float), kernel, mode="constant") for p in planes])


def shares(weights, valid):
    return np.where(valid, weights / np.where(valid, weights.sum(axis=0), 1), 0)


@pytest.mark.parametrize("radius", [1, 4, 25])
def test_gaussian_is_the_weighted_mean_over_valid_pixels(radius):
    planes, valid = field()
    blurred = ndimage.gaussian_filter(
        planes.astype(float), (0, radius / 2, radius / 2), mode="constant", truncate=3.0
    )
    assert GaussianMean(radius).apply(planes, valid) == pytest.approx(
        shares(blurred, valid), abs=1e-6
    )


def test_neighbourhood_is_the_papers_formula():
    planes, valid = field()
    prior = window_sums(planes, np.ones((7, 7))) / window_sums([valid], np.ones((7, 7)))
    expected = shares(prior * planes, valid)
    assert NeighbourhoodPrior(3).apply(planes, valid) == pytest.approx(expected, abs=1e-6)


def test_majority_picks_a_class_with_the_most_votes():
    planes, valid = field()
    votes = window_sums([(planes.argmax(axis=0) == k) & valid for k in range(3)], np.ones((5, 5)))
    chosen = Majority(2).apply(planes, valid).argmax(axis=0)
    assert np.array_equal(np.choose(chosen, votes)[valid], votes.max(axis=0)[valid])


def test_the_pyramid_has_the_stated_widths():
    impulse = np.zeros((1, 81, 81), np.float32)
    impulse[0, 40, 40] = 1
    squares = np.arange(-40, 41) ** 2
    variances = [level[0].sum(axis=0) @ squares for level in gaussian_pyramid(impulse)]
    assert variances == pytest.approx([1, 4, 16, 64], rel=1e-5)


def energy(icm, planes, valid, labels):
    kernel = np.ones((2 * icm.radius + 1,) * 2)
    kernel[icm.radius, icm.radius] = 0
    members = [(labels == k) & valid for k in range(len(planes))]
    alike = window_sums(members, kernel)
    shortfalls = np.maximum(np.reshape(icm.thresholds, (-1, 1, 1)) - alike, 0)
    return np.sum(members * (icm.strength * shortfalls - planes))


ICMS = [
    Icm(1, 0.3, (8, 8, 8)),
    Icm(2, 0.05, (24, 24, 24)),
    Icm(1, 0.2, (6, 2, 8)),
    Icm(2, 0.1, (14, 24, 3)),
]


@pytest.mark.parametrize("icm", ICMS, ids=repr)
def test_icm_matches_a_naive_loop_over_the_whole_energy(icm):
    planes, valid = field(shape=(8, 9))
    labels, period = planes.argmax(axis=0), icm.span + 1
    pixels = sorted(zip(*np.nonzero(valid)), key=lambda at: (at[0] % period, at[1] % period))
    for _, at in itertools.product(range(SWEEPS), pixels):
        energies = []
        for labels[at] in range(3):
            energies.append(energy(icm, planes, valid, labels))
        labels[at] = np.argmin(energies)
    assert np.array_equal(icm.apply(planes, valid).argmax(axis=0)[valid], labels[valid])
    assert np.any(labels != planes.argmax(axis=0))


@given(st.integers(0, 1000), st.sampled_from(ICMS))
def test_icm_never_raises_the_energy(seed, icm):
    planes, valid = field(seed)
    energies = [energy(icm, planes, valid, planes.argmax(axis=0))]
    energies += [energy(icm, planes, valid, each.labels) for each in icm.sweeps(planes, valid)]
    assert np.all(np.diff(energies) <= 1e-5)
    assert energies[-1] < energies[0]


def test_a_low_threshold_spares_a_river():
    planes = np.empty((3, 15, 15), np.float32)
    planes[:] = np.reshape([0.8, 0.15, 0.05], (3, 1, 1))
    planes[:, 7] = np.reshape([0.05, 0.05, 0.9], (3, 1))
    valid = np.ones((15, 15), bool)

    def river(thresholds):
        smoothed = make_smoother("icm", LEGEND, thresholds=thresholds).apply(planes, valid)
        return (smoothed.argmax(axis=0) == 2).sum(axis=1)

    assert not river("").any()
    assert river("24,water=2").tolist() == [0] * 7 + [15] + [0] * 7


def test_thresholds_name_classes_by_name_or_code():
    assert parse_thresholds(" WATER = 2; 20, 1=5", LEGEND, 24) == (5, 20, 2)
    assert parse_thresholds("3,4,5", LEGEND, 24) == (3, 4, 5)
    for text, complaint in [
        ("3,4", "each of the 3 classes"),
        ("river=2", "'river'"),
        ("2.5", "whole numbers"),
        ("30", "24 neighbours"),
    ]:
        with pytest.raises(UserError, match=complaint):
            make_smoother("icm", LEGEND, thresholds=text)


def test_the_learned_smoother_applies_what_it_fitted():
    planes, valid = field(shape=(40, 50))
    rows, columns = np.nonzero(valid)
    # The truth is a class that the classifier never favours, which no mean can find.
    labels = (planes.argmax(axis=0)[valid] + 1) % 3
    features = context_features(planes, rows, columns)
    smoother = LearnedSmoother.fit(features, labels, np.ones(len(labels)))
    smoothed = smoother.apply(planes, valid)
    assert smoothed[:, valid] == pytest.approx(smoother.at(features), abs=1e-4)
    assert np.mean(smoothed.argmax(axis=0)[valid] == labels) > 0.97
    assert not smoothed[:, ~valid].any()
    distrustful = LearnedSmoother.fit(features, labels, np.ones(len(labels)), in_sample=True)
    assert not distrustful.coefficients[:, :3].any()
