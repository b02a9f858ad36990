"""A histogram as the sum of two pure classes and the pixels that mix them (Susaki and Shibasaki).

A mixed pixel, or mixel, is a·u + (1 − a)·v, with u and v drawn from the pure classes and the
fraction a uniform. A pure pixel is the same with a = 1 or a = 0, so one formula serves for all.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..feedback import checkpoint
from ..numerics import log_sum_exp, softmax

# Left free, the pure classes shrink to spikes and the mixels swallow the histogram. So the
# training statistics of the two together count as much as the histogram, whatever its size.
ANCHOR = 0.5

_BINS = 256
_REACH = 5  # Standard deviations. A pixel beyond both classes is a cloud or a fill, and is ignored.
_MAX_ITERATIONS = 1000
_CONVERGED = 1e-6

_ROOTS, _ROOT_WEIGHTS = np.polynomial.legendre.leggauss(64)
_FIRST = np.concatenate([[1, 0], (_ROOTS + 1) / 2])
_FRACTIONS = np.stack([_FIRST, 1 - _FIRST])
"""(2, components): each class's part in the two pure components, then in the mixed ones."""


@dataclass(frozen=True, eq=False)
class Histogram:
    edges: np.ndarray
    counts: np.ndarray

    @classmethod
    def around(cls, values: np.ndarray, classes: Decomposition) -> Histogram:
        reach = _REACH * np.sqrt(classes.variances)
        limits = (classes.means - reach).min(), (classes.means + reach).max()
        counts, edges = np.histogram(values, _BINS, limits)
        return cls(edges, counts)

    @property
    def centres(self) -> np.ndarray:
        return (self.edges[:-1] + self.edges[1:]) / 2


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A density on a line."""

    weights: np.ndarray
    """(3,) the shares of the first class, the second and the mixels."""
    means: np.ndarray
    """(2,)"""
    variances: np.ndarray
    """(2,)"""

    def _components(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each component: log(weight · density), the values less its mean, and its variance."""
        weights = np.concatenate([self.weights[:2], self.weights[2] * _ROOT_WEIGHTS / 2])[:, None]
        offsets = values - (self.means @ _FRACTIONS)[:, None]
        variances = (self.variances @ _FRACTIONS**2)[:, None]
        peaks = np.log(weights / np.sqrt(2 * np.pi * variances))
        return peaks - offsets**2 / (2 * variances), offsets, variances

    def densities(self, values: np.ndarray) -> np.ndarray:
        """(3, n): the curves of the first class, the second and the mixels, with their weights."""
        scores = self._components(values)[0]
        return np.exp([scores[0], scores[1], log_sum_exp(scores[2:])])

    def judge(self, values: np.ndarray, purity: float) -> tuple[np.ndarray, np.ndarray]:
        """(2, n) the share of the ground that each class is expected to hold, and (n,) whether
        the likelier one's pure pixels make up at least `purity` of the density."""
        ownership = softmax(self._components(values)[0])
        shares = np.stack([(part[:, None] * ownership).sum(axis=0) for part in _FRACTIONS])
        own, other = np.where(shares[0] >= shares[1], ownership[:2], ownership[1::-1])
        # As odds, so that no rounding makes a pixel fail a purity of 0 or pass one of 1.
        return shares, own * (1 - purity) >= purity * (other + ownership[2:].sum(axis=0))


def map_steps(histogram: Histogram, anchor: Decomposition) -> Iterator[Decomposition]:
    """Yield the iterates of EM for the posterior mode, with u, v and a as the missing data."""
    filled = histogram.counts > 0
    values, counts = histogram.centres[filled], histogram.counts[filled]
    strength, fit = ANCHOR * max(counts.sum(), 1), anchor
    while True:
        checkpoint()
        scores, offsets, variances = fit._components(values)
        pixels = softmax(scores) * counts
        totals = pixels.sum(axis=1)
        # Each class's u given the pixel and a: its mean is the class's plus gain · offset.
        gains = _FRACTIONS * fit.variances[:, None] / variances.T
        doubts = fit.variances[:, None] * (1 - gains * _FRACTIONS)
        present = _FRACTIONS > 0
        members = present @ totals + strength
        prior_offsets = anchor.means - fit.means
        first = gains @ (pixels * offsets).sum(axis=1) + strength * prior_offsets
        second = gains**2 @ (pixels * offsets**2).sum(axis=1) + (present * doubts) @ totals
        second += strength * (anchor.variances + prior_offsets**2)
        shifts = first / members
        # One pixel more for each kind keeps it possible, and settles an empty histogram.
        kinds = np.array([totals[0], totals[1], totals[2:].sum()]) + 1
        fit = Decomposition(kinds / kinds.sum(), fit.means + shifts, second / members - shifts**2)
        yield fit


def decompose(histogram: Histogram, anchor: Decomposition) -> Decomposition:
    """The likeliest decomposition whose pure classes stay near those of `anchor`."""
    fit = anchor
    for _, step in zip(range(_MAX_ITERATIONS), map_steps(histogram, anchor)):
        moves = [step.weights - fit.weights, (step.means - fit.means) / np.sqrt(fit.variances)]
        fit = step
        if np.abs(np.concatenate(moves)).max() < _CONVERGED:
            break
    return fit
