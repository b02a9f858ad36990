"""Fitting a Gaussian mixture: k-means, then EM, with the order chosen by description length."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..feedback import checkpoint
from ..numerics import log_sum_exp, matmul, one_hot, softmax, winners
from ..samples import deal_regions, held_out
from .covariance import floored
from .mixture import Mixture, quadratic_terms, term_factors

_MAX_ITERATIONS = 200
_CONVERGED = 2e-4  # nats a sample
_STARTS = 3
_TRIAL_ITERATIONS = 6
_ENOUGH = 16_000  # Samples that suffice to find the components. Any others only refine them.
_REFINEMENTS = 12
_PATIENCE = 2  # Orders in a row that may fail, since one can be a poor local optimum.


class Cloud:
    """The samples of one class, as the terms in which both steps of EM are a matrix product."""

    def __init__(self, terms: np.ndarray, weights: np.ndarray, noise: np.ndarray) -> None:
        self.terms = terms
        self.weights = weights / weights.sum()
        self.noise = noise

    @classmethod
    def of(cls, values: np.ndarray, weights: np.ndarray, noise: np.ndarray) -> Cloud:
        """From `values` (n, bands), and the least variance that each band may have."""
        return cls(quadratic_terms(values.T), weights, noise)

    def __len__(self) -> int:
        return len(self.weights)

    @functools.cached_property
    def points(self) -> np.ndarray:
        """(bands, n), from the terms in which one factor is 1."""
        first, second = term_factors(len(self.noise))
        linear = np.flatnonzero((first == 0) != (second == 0))
        return self.terms[linear[np.argsort((first + second)[linear])]]

    @property
    def least_members(self) -> int:
        """A component with fewer samples than this describes them, not their class."""
        return 3 * (len(self.noise) + 1)

    def take(self, mask: np.ndarray) -> Cloud:
        return Cloud(self.terms.compress(mask, axis=1), self.weights[mask], self.noise)

    def log_densities(self, mixture: Mixture) -> np.ndarray:
        return log_sum_exp(matmul(mixture.coefficients(), self.terms))

    def log_likelihood(self, mixture: Mixture) -> float:
        """The mean over the samples."""
        return float(self.log_densities(mixture) @ self.weights)

    def maximise(self, ownership: np.ndarray) -> Mixture:
        """The M step: the likeliest mixture, given each component's share of each sample."""
        first, second = term_factors(len(self.noise))
        sums = np.empty((len(ownership), len(self.noise) + 1, len(self.noise) + 1))
        sums[:, first, second] = sums[:, second, first] = matmul(
            ownership * self.weights, self.terms.T
        )
        sums = sums[sums[:, 0, 0] > 1e-12]
        weights, moments = sums[:, 0, 0] / sums[:, 0, 0].sum(), sums / sums[:, :1, :1]
        means = moments[:, 0, 1:]
        covariances = moments[:, 1:, 1:] - means[:, :, None] * means[:, None, :]
        return Mixture(weights, means, floored(covariances, self.noise))


def em_steps(cloud: Cloud, mixture: Mixture) -> Iterator[tuple[Mixture, float]]:
    """Yield each iterate of EM with its mean log-likelihood, starting from `mixture` itself."""
    while True:
        checkpoint()
        scores = matmul(mixture.coefficients(), cloud.terms)
        ownership = softmax(scores)
        log_densities = scores.max(axis=0) - np.log(ownership.max(axis=0))
        yield mixture, float(log_densities @ cloud.weights)
        mixture = cloud.maximise(ownership)


def _run_em(cloud: Cloud, start: Mixture, iterations: int) -> tuple[Mixture, float]:
    reached = (start, -np.inf)
    for _, step in zip(range(iterations), em_steps(cloud, start)):
        if step[1] - reached[1] < _CONVERGED:
            return step
        reached = step
    return reached


def k_means(points: np.ndarray, order: int, rng: np.random.Generator) -> np.ndarray:
    """(clusters, n) memberships of `points` (bands, n), from a k-means++ start."""
    chosen, nearest = [], np.ones(points.shape[1])
    for _ in range(order):
        cumulative = np.cumsum(nearest)
        chosen.append(points[:, np.searchsorted(cumulative, rng.random() * cumulative[-1])])
        distances = np.sum((points - chosen[-1][:, None]) ** 2, axis=0)
        nearest = distances if len(chosen) == 1 else np.minimum(nearest, distances)
    centres = np.array(chosen)
    for _ in range(10):
        # Integer data often lies midway between two centres. The nudge settles such ties,
        # which rounding would otherwise settle differently in other units.
        offsets = 0.5 * np.sum(centres**2, axis=1) + 1e-9 * np.arange(len(centres))
        members = one_hot(winners(matmul(centres, points) - offsets[:, None]), len(centres))
        members = members[members.any(axis=1)].astype(np.float64)
        centres = matmul(members, points.T) / members.sum(axis=1, keepdims=True)
    return members


def fit_mixture(cloud: Cloud, order: int, rng: np.random.Generator) -> Mixture:
    """A mixture of at most `order` components: the best of a few short runs, run to the end."""
    if order == 1:
        return cloud.maximise(np.ones((1, len(cloud))))
    starts = (cloud.maximise(k_means(cloud.points, order, rng)) for _ in range(_STARTS))
    trials = [_run_em(cloud, start, _TRIAL_ITERATIONS) for start in starts]
    best, _ = max(trials, key=lambda trial: round(trial[1], 8))
    return _run_em(cloud, best, _MAX_ITERATIONS)[0]


def description_length(cloud: Cloud, mixture: Mixture) -> float:
    """Rissanen's two-part code in nats: ½ log n for each parameter, and the samples given those."""
    n = len(cloud)
    return 0.5 * mixture.n_parameters * np.log(n) - n * cloud.log_likelihood(mixture)


@dataclass(frozen=True, eq=False)
class OrderSearch:
    mixture: Mixture
    description_lengths: list[float]
    """For the orders 1, 2, … that were tried."""


def search_order(
    cloud: Cloud, regions: np.ndarray, max_order: int, rng: np.random.Generator
) -> OrderSearch:
    """Add components for as long as that shortens the description.

    MDL takes samples to be independent. Pixels of one region are not, and it would give each
    polygon a component. So where regions hold several samples, a larger order must also
    predict held-out regions better.
    """
    few, n_regions = cloud, len(np.unique(regions))
    if len(cloud) > _ENOUGH:
        drawn = rng.permutation(len(cloud)) < _ENOUGH
        few, regions = cloud.take(drawn), regions[drawn]
    has_groups = n_regions < len(cloud) / 2 and regions.min() < regions.max()
    folds = deal_regions(regions, 4, rng) if has_groups else None

    def held_out_fit(order: int) -> float:
        if folds is None:
            return 0.0
        return sum(
            few.take(fold).log_likelihood(fit_mixture(few.take(~fold), order, rng))
            * few.weights[fold].sum()
            for fold in held_out(folds)
        )

    best, best_fit, failures = fit_mixture(cloud, 1, rng), held_out_fit(1), 0
    lengths = [description_length(cloud, best)]
    shortest = lengths[0]
    for order in range(2, min(max_order, len(cloud) // cloud.least_members) + 1):
        mixture = fit_mixture(few, order, rng)
        lengths.append(description_length(cloud, mixture))
        supported = mixture.weights.min() * len(cloud) >= cloud.least_members
        if supported and lengths[-1] < shortest and (fit := held_out_fit(order)) >= best_fit:
            best, best_fit, shortest, failures = mixture, fit, lengths[-1], 0
        elif (failures := failures + 1) == _PATIENCE:
            break
    if few is not cloud:
        best, _ = _run_em(cloud, best, _REFINEMENTS)
    return OrderSearch(best, lengths)
