"""A linear discriminant for each pair of classes. Pairs run (0, 1), (0, 2), … (1, 2), …"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...feedback import checkpoint
from ...gaussians import class_means, scatter
from ...numerics import log_sum_exp, matmul
from ...samples import Samples

REGULARISATIONS = ("shrinkage", "pseudo-inverse")

VARIANCE_RANGE = (1e-6, 1e12)

# What a class or a pair borrows from the others weighs as much as this many of its own samples.
_BORROWED = 3


def pairs(n_classes: int) -> np.ndarray:
    """(2, pairs): the first class of each pair, and the second."""
    return np.array(np.triu_indices(n_classes, 1))


def _shrunk(covariance: np.ndarray, fourth_moment: float, n: int) -> np.ndarray:
    """Ledoit and Wolf's rule with the diagonal as its target, so that only correlations shrink.

    `fourth_moment` is the mean over the residuals r of Σ rₐ² r_b², for bands a ≠ b.
    """
    across = covariance - np.diag(np.diag(covariance))
    distance = np.sum(across**2)
    blend = np.clip((fourth_moment - distance) / (n * distance), 0, 1) if distance > 1e-30 else 0.0
    return covariance - blend * across


def _directions(samples: Samples, means: np.ndarray, regularisation: str) -> np.ndarray:
    """(pairs, bands): Σ⁻¹ (μ₁ − μ₂), where Σ is the covariance within the two classes."""
    counts, scatters, fourths = samples.counts, [], []
    for members, mean in zip(samples.by_class(), means):
        checkpoint()
        residuals = members.values - mean
        squares = residuals**2
        products = squares.sum(axis=1) ** 2 - np.sum(squares**2, axis=1)
        scatters.append(len(members) * scatter(residuals, members.weights))
        fourths.append(len(members) * np.average(products, weights=members.weights))
    # A pair of a few samples has no spread to go by. That of all classes keeps it invertible.
    pooled = np.sum(scatters, axis=0) / len(samples)
    borrowed = _BORROWED * (pooled + np.diag(np.diag(pooled) + 1e-6)) / 2

    directions = []
    for i, j in pairs(samples.n_classes).T:
        checkpoint()
        n, gap = counts[i] + counts[j], means[i] - means[j]
        covariance = (scatters[i] + scatters[j]) / n
        if regularisation == "shrinkage":
            covariance = _shrunk(covariance, (fourths[i] + fourths[j]) / n, n) + borrowed / n
            directions.append(np.linalg.solve(covariance, gap))
        else:
            variances, axes = np.linalg.eigh(covariance)
            seen = variances > 1e-10 * max(variances[-1], 1)
            directions.append(axes[:, seen] @ (gap @ axes[:, seen] / variances[seen]))
    return np.array(directions)


@dataclass(frozen=True, eq=False)
class Projections:
    """Takes the mean of each pair's first class to 1, and that of its second to −1."""

    matrix: np.ndarray
    """(pairs, bands + 1), with the offsets last."""

    @classmethod
    def fit(cls, samples: Samples, regularisation: str) -> Projections:
        means = class_means(samples)
        first, second = means[pairs(samples.n_classes)]
        gaps, directions = first - second, _directions(samples, means, regularisation)
        # The pseudo-inverse is blind where neither class varies, and the gap may lie just there.
        blind = np.sum(directions * gaps, axis=1) < 1e-12
        directions[blind] = gaps[blind]
        directions *= 2 / np.maximum(np.sum(directions * gaps, axis=1, keepdims=True), 1e-12)
        return cls(
            np.column_stack([directions, -np.sum(directions * (first + second), axis=1) / 2])
        )

    @cached_property
    def _narrow(self) -> np.ndarray:
        return self.matrix.astype(np.float32)

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        """(bands, n) to (pairs, n), in float32."""
        projected = matmul(self._narrow[:, :-1], pixels)
        projected += self._narrow[:, -1:]
        return projected


def _spreads(projected: np.ndarray, samples: Samples) -> np.ndarray:
    """(2, pairs): the mean squared distance of the first class from 1, and the second from −1."""
    both = pairs(samples.n_classes)
    spreads = np.empty(both.shape)
    for index in range(samples.n_classes):
        own, members = both == index, samples.labels == index
        sides, rows = np.nonzero(own)
        errors = projected[np.ix_(rows, members)] - (1 - 2 * sides[:, None])
        spreads[own] = np.average(errors**2, axis=1, weights=samples.weights[members])
    return spreads


@dataclass(frozen=True, eq=False)
class Duels:
    """The two Gaussians of each pair along its projection, with the classes' priors."""

    variances: np.ndarray
    """(2, pairs): of the first class about 1, and of the second about −1."""
    priors: np.ndarray
    """(2, pairs)"""

    @classmethod
    def fit(cls, seen: np.ndarray, unseen: np.ndarray, samples: Samples) -> Duels:
        """From the samples' projections by discriminants that have and have not seen them.

        A discriminant squeezes its own samples. So those only tell which class is the wider,
        and the unseen ones how wide the two are together.
        """
        both = pairs(samples.n_classes)
        sizes = samples.counts[both]
        shares = sizes / sizes.sum(axis=0)
        spreads = _spreads(seen, samples) + VARIANCE_RANGE[0]
        ratios = (sizes * spreads / np.sum(shares * spreads, axis=0) + _BORROWED) / (
            sizes + _BORROWED
        )
        # One more sample, on the boundary, keeps a small pair without mistakes from being certain.
        together = np.sum(shares * _spreads(unseen, samples), axis=0) + 1 / sizes.sum(axis=0)
        return cls(np.clip(ratios * together, *VARIANCE_RANGE), samples.priors[both])

    def log_odds(self, projected: np.ndarray) -> np.ndarray:
        """(pairs, n) in float32, for the first class against the second. They are a parabola."""
        first, second = 0.5 / self.variances
        peaks = np.log(self.priors / np.sqrt(self.variances))
        terms = [second - first, 2 * (first + second), second - first + peaks[0] - peaks[1]]
        a, b, c = np.array(terms, np.float32)[..., None]
        odds = a * projected
        odds += b
        odds *= projected
        odds += c
        return odds

    def log_bayes_errors(self) -> np.ndarray:
        """(pairs,): the log of the area under the lower of the two weighted densities."""
        reach = 1 + 5 * np.sqrt(self.variances.max(axis=0))
        places = np.linspace(-1, 1, 201)[:, None, None] * reach
        peaks = np.log(self.priors / self.priors.sum(axis=0) / np.sqrt(2 * np.pi * self.variances))
        densities = peaks - (places - [[1], [-1]]) ** 2 / (2 * self.variances)
        return log_sum_exp(densities.min(axis=1)) + np.log(reach / 100)
