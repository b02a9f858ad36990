import numpy as np
import pytest
from synthetic import as_samples

from terrabayes.core import NearestNeighbours, PairwiseDiscriminants, SupportVectorMachines
from terrabayes.core.numerics.probabilities import softmax
from terrabayes.core.samples.calibration import best_slope, held_out_scores
from terrabayes.core.samples.region_folds import ALWAYS_TRAINS


def test_no_sample_is_scored_by_a_fit_that_saw_it_unless_it_is_alone(progress):
    samples = as_samples(np.arange(7.0)[:, None], [0, 0, 0, 1, 1, 1, 2])
    folds = np.array([0, 1, 2, 0, 1, 1, ALWAYS_TRAINS])

    def fit(rest):
        return lambda pixels: np.vstack([pixels, np.isin(pixels, rest.values)])

    values, seen = held_out_scores(fit, samples, folds, progress)
    assert values.tolist() == list(range(7)) and seen.tolist() == [0] * 6 + [1]


def test_a_planted_slope_is_found():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(4, 20_000))
    labels = np.argmax(2.5 * scores + rng.gumbel(size=scores.shape), axis=0)
    assert best_slope(scores, as_samples(scores.T, labels), 0.1, 50) == pytest.approx(2.5, rel=0.08)


def test_a_few_regions_without_a_mistake_give_no_certainty():
    labels = np.arange(400) % 2
    scores = np.stack([1.0 - labels, labels])
    few, many = (
        softmax(scores * best_slope(scores, as_samples(scores.T, labels, regions), 0.1, 50)).max()
        for regions in (np.arange(400) % 4, np.arange(400))
    )
    assert few == pytest.approx(0.95, abs=0.01) and many > 0.999


@pytest.mark.parametrize(
    "classifier",
    [SupportVectorMachines(), PairwiseDiscriminants(), NearestNeighbours(200)],
    ids=lambda classifier: classifier.method,
)
def test_probabilities_follow_the_weights_and_other_priors(classifier):
    """Two unit Gaussians at ∓1, sampled alike, of which the first is four times as common."""
    y = np.arange(2000) % 2
    X = np.random.default_rng(0).normal(2 * y - 1)[:, None]
    classifier.fit(X, y, np.where(y, 1, 4))
    pixels = np.linspace(-1, 1.5, 11)[None]
    for priors, odds in ((None, 4), (np.array([0.5, 0.5]), 1)):
        expected = 1 / (1 + odds * np.exp(-2 * pixels[0]))
        assert np.abs(classifier.probabilities(pixels, priors)[1] - expected).mean() < 0.05
