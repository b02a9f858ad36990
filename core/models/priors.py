"""Class priors: those that a classifier's probabilities hold, and those of a scene."""

from __future__ import annotations

import numpy as np

from ..classifiers import Classifier, Generative, OptimalBayes
from ..feedback import checkpoint
from ..numerics import normalise, winners
from ..samples import Samples

_LEAST_PRIOR = 1e-3  # A class that the sample missed must still be able to win a pixel.
_PROBES, _MOST_GROWTH = 3000, 1.4
_POWERS = (1.0, 0.8, 0.6, 0.4, 0.3, 0.2, 0.1)
_UNMEASURED_POWER = 0.15


def unmeasured_power(classifier: Classifier) -> float:
    """Bayes's rule on densities holds its priors in full. Other methods seldom hold much."""
    has_densities = isinstance(classifier, Generative) and not isinstance(classifier, OptimalBayes)
    return 1.0 if has_densities else _UNMEASURED_POWER


def held_power(classifier: Classifier, samples: Samples) -> float:
    """The power of its training priors that a classifier's probabilities hold.

    Away from the samples, votes and margins tend to even odds, and not to the priors. Dividing by
    those would make up evidence for the rare classes. So this is the most that can be divided out
    before a class floods the scene or, without one, mixed and unusual pixels.
    """
    if unmeasured_power(classifier) == 1 or np.ptp(classifier.priors_) < 1e-9:
        return 1.0
    pixels = _probes(samples) if samples.backdrop is None else samples.backdrop.pixels
    probabilities = classifier.probabilities(pixels)

    def counts(power: float) -> np.ndarray:
        decisions = winners(probabilities / classifier.priors_[:, None] ** power)
        return np.bincount(decisions, minlength=len(probabilities))

    most = _MOST_GROWTH * counts(0) + 2
    return next((power for power in _POWERS if np.all(counts(power) <= most)), 0.0)


def _probes(samples: Samples) -> np.ndarray:
    """(bands, n): on the lines through random pairs of samples, between them and beyond."""
    rng = np.random.default_rng(0)
    rows = rng.choice(len(samples), (2, _PROBES), p=samples.weights / samples.weights.sum())
    first, second = samples.values[rows]
    return (first + rng.normal(0, 0.5, (_PROBES, 1)) * (second - first)).T


def doubled(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The classes that win about twice as many pixels in the decisions `after`, or more."""
    size = max(before.max(), after.max()) + 1
    old, new = (np.bincount(each, minlength=size) for each in (before, after))
    return np.flatnonzero(new > 1.9 * old + 2)


def scene_priors(likelihoods: np.ndarray) -> np.ndarray:
    """The mix of the classes under which pixels with `likelihoods` (classes, n) are likeliest.

    This is EM on the mixing weights alone. The problem is concave, so the start does not matter.
    """
    likelihoods = likelihoods.astype(np.float64)
    priors = normalise(np.ones(len(likelihoods)))
    for _ in range(1000):
        checkpoint()
        evidence = np.einsum("k,kn->n", priors, likelihoods)
        before, priors = priors, normalise(priors * np.einsum("kn,n->k", likelihoods, 1 / evidence))
        if np.abs(priors - before).max() < 1e-6:
            break
    return normalise(np.maximum(priors, min(_LEAST_PRIOR, 0.02 / len(priors))))
