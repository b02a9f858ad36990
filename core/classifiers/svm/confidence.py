"""Two ways from the decision values of K machines to probabilities.

Both are fitted to cross-validated decision values, and give log posteriors up to a constant.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Union

import numpy as np

from ...feedback import Progress, Record, checkpoint
from ...numerics import fit_logistic, matmul, softmax
from ...samples import Samples, Scorer, best_slope, best_trial, held_out_scores
from .one_against_rest import mean_weights

_PENALTY = 20.0
_REGIONS_PER_CLASS = 10  # With fewer, a class's own offset learns the quirks of its regions.

_MAX_ORDER = 3
_LEAST_MEMBERS = 10  # Samples for each component.
_MOST_MEMBERS = 500  # A density in one dimension needs no more.
_EM_STEPS = 25
_LEAST_VARIANCE = 0.05**2  # The margin is 1.
_KNOTS = 257

_Z = np.linspace(-9, 9, 721)
_LOG_NORMAL_CDF = np.log([math.erfc(-z / math.sqrt(2)) / 2 for z in _Z])


@dataclass(frozen=True, eq=False)
class SoftmaxConfidence:
    """A multinomial logistic regression on the decision values."""

    name: ClassVar[str] = "softmax"

    coefficients: np.ndarray
    """(classes, classes + 1), with the offsets last."""

    @classmethod
    def plain(cls, values: np.ndarray, samples: Samples) -> SoftmaxConfidence:
        """One slope for all machines, and offsets that only undo any thinning of the classes."""
        offsets = np.log(mean_weights(samples))[:, None]
        slope = best_slope(values, samples, 0.5, 50, offsets)
        return cls(np.hstack([slope * np.eye(len(values)), offsets]))

    @classmethod
    def fit(cls, values: np.ndarray, samples: Samples) -> SoftmaxConfidence:
        """It leaves the plain softmax only as far as the regions, not their pixels, justify."""
        plain, n_regions = cls.plain(values, samples), len(np.unique(samples.regions))
        if n_regions < _REGIONS_PER_CLASS * samples.n_classes:
            return plain
        features, penalty = values.astype(np.float64), _PENALTY * len(samples) / n_regions
        base = plain.coefficients
        return cls(fit_logistic(features, samples.labels, samples.weights, base, penalty))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        coefficients = self.coefficients.astype(np.float32)
        return matmul(coefficients[:, :-1], values) + coefficients[:, -1:]

    def to_record(self) -> dict[str, Any]:
        return {"softmax": self.coefficients}

    @classmethod
    def from_record(cls, record: Record, n_classes: int) -> SoftmaxConfidence:
        return cls(record.array("softmax", (n_classes, n_classes + 1), -1e6, 1e6))


@dataclass(frozen=True, eq=False)
class BayesConfidence:
    """The confidence hₖ of Hermes et al., as a table of its logarithm for each machine."""

    name: ClassVar[str] = "bayes"

    reach: float
    """The knots lie evenly from −reach to reach."""
    table: np.ndarray
    """(classes, knots), rising along each row."""

    @classmethod
    def fit(cls, values: np.ndarray, samples: Samples) -> BayesConfidence:
        """hₖ rests on cumulative densities, so it is no probability. A power of it comes closer."""
        reach = float(np.clip(1.5 * np.abs(values).max(), 2, 8))
        knots = np.linspace(-reach, reach, _KNOTS)
        own, rivals = np.zeros((2, len(values), _KNOTS))
        for index, prior in enumerate(samples.priors):
            checkpoint()
            rows = np.flatnonzero(samples.labels == index)
            rows = rows[:: math.ceil(len(rows) / _MOST_MEMBERS)]
            below, above = tails(mdl_mixtures(values[:, rows], samples.weights[rows]), knots)
            own[index], above[index] = prior * below[index], 0
            rivals += prior * above
        # Where two confidences round to 1, the slight slope lets the larger decision value win.
        logs = np.log(own / (own + rivals)) + 1e-3 * (knots - reach)
        logs = np.maximum.accumulate(logs, axis=1)
        return cls(reach, logs * best_slope(cls(reach, logs)(values), samples, 0.1, 10))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        knots = np.linspace(-self.reach, self.reach, self.table.shape[1])
        return np.array(
            [np.interp(d, knots, row) for d, row in zip(values, self.table)], np.float32
        )

    def to_record(self) -> dict[str, Any]:
        return {"reach": self.reach, "log_confidence": self.table}

    @classmethod
    def from_record(cls, record: Record, n_classes: int) -> BayesConfidence:
        table = record.array("log_confidence", (n_classes, None), -1e6, 0)
        if np.any(np.diff(table) < 0):
            record.refuse("log_confidence", "rising along each row")
        return cls(record.number("reach", 1, 1e6), table)


def mdl_mixtures(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each row of `values`, the Gaussian mixture with the shortest description.

    The result is (3, components, rows): weights, means and variances. A weight may be 0. All rows
    are fitted at once, since `em.search_order` takes seconds over the K² small mixtures.
    """
    n = len(weights)
    best, shortest = np.ones((3, _MAX_ORDER, len(values))), np.full(len(values), np.inf)
    for order in range(1, int(np.clip(n // _LEAST_MEMBERS, 1, _MAX_ORDER)) + 1):
        mixtures, fit = _fit_rows(values.astype(np.float64), weights / weights.sum(), order)
        length = 0.5 * (3 * order - 1) * np.log(n) - n * fit
        better = length < shortest
        best[0][:, better] = 0
        best[:, :order, better], shortest[better] = mixtures[..., better], length[better]
    return best


def _fit_rows(values: np.ndarray, shares: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """EM from a split by rank. Returns the mixtures and their mean log-likelihoods."""
    ranks = np.argsort(np.argsort(values, axis=1), axis=1)
    ownership = np.equal.outer(np.arange(order), ranks * order // len(shares))
    for _ in range(_EM_STEPS if order > 1 else 1):
        mass = ownership * shares
        weights = mass.sum(axis=2, keepdims=True)
        means = np.sum(mass * values, axis=2, keepdims=True) / weights
        squares = (values - means) ** 2
        variances = np.sum(mass * squares, axis=2, keepdims=True) / weights
        # A class of few samples is not taken to be narrower than they can show.
        variances = np.maximum(variances, max(_LEAST_VARIANCE, 0.25 / len(shares)))
        scores = np.log(weights / np.sqrt(2 * np.pi * variances)) - squares / (2 * variances)
        ownership = softmax(scores)
    log_densities = scores.max(axis=0) - np.log(ownership.max(axis=0))
    return np.stack([weights, means, variances])[..., 0], log_densities @ shares


def tails(mixtures: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """(2, rows, knots): the mass of each mixture below each knot, and above it. Neither is 0."""
    weights, means, variances = mixtures[..., None]
    z = (knots - means) / np.sqrt(variances)
    return np.sum(weights * np.exp(np.interp([z, -z], _Z, _LOG_NORMAL_CDF)), axis=1)


Confidence = Union[SoftmaxConfidence, BayesConfidence]

_FITS: dict[str, tuple[Callable[[np.ndarray, Samples], Confidence], ...]] = {
    "auto": (SoftmaxConfidence.plain, SoftmaxConfidence.fit, BayesConfidence.fit),
    "bayes": (BayesConfidence.fit,),
    "softmax": (SoftmaxConfidence.plain, SoftmaxConfidence.fit),
}
CONFIDENCES = tuple(_FITS)


def fit_confidence(
    kind: str, values: np.ndarray, samples: Samples, folds: np.ndarray, progress: Progress
) -> Confidence:
    """The best fit of that kind to the held-out `values`, judged on folds it has not seen."""
    fits = _FITS[kind]
    if len(fits) == 1:
        return fits[0](values, samples)

    def fit_all(rest: Samples) -> Scorer:
        confidences = [fit(rest.values.T, rest) for fit in fits]
        return lambda unseen: np.stack([softmax(each(unseen)) for each in confidences])

    trials = held_out_scores(fit_all, replace(samples, values=values.T), folds, progress)
    return fits[best_trial(trials, samples)](values, samples)
