"""The confusion matrix, and the figures that follow from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics import winners


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """`top / bottom`, and NaN where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.nan)


@dataclass(frozen=True, eq=False)
class Confusion:
    """Counts or shares: a row for each mapped class, a column for each true class."""

    matrix: np.ndarray

    @classmethod
    def of(
        cls, mapped: np.ndarray, true: np.ndarray, size: int, weights: np.ndarray | None = None
    ) -> Confusion:
        cells = mapped.astype(np.intp) * size + true
        return cls(np.bincount(cells, weights, size * size).reshape(size, size))

    @property
    def overall(self) -> float:
        return float(np.trace(self.matrix) / self.matrix.sum())

    @property
    def users(self) -> np.ndarray:
        """Of what the map calls a class, the share that is that class."""
        return ratio(np.diag(self.matrix), self.matrix.sum(axis=1))

    @property
    def producers(self) -> np.ndarray:
        """Of what is a class, the share that the map calls so."""
        return ratio(np.diag(self.matrix), self.matrix.sum(axis=0))

    @property
    def f1(self) -> np.ndarray:
        return ratio(2 * np.diag(self.matrix), self.matrix.sum(axis=0) + self.matrix.sum(axis=1))

    @property
    def kappa(self) -> float:
        """Cohen's agreement beyond chance. NaN if map and truth both have one class only."""
        shares = self.matrix / self.matrix.sum()
        chance = shares.sum(axis=0) @ shares.sum(axis=1)
        return float(ratio(self.overall - chance, 1 - chance))

    @property
    def quantity_disagreement(self) -> float:
        """The share that is wrong because the map has too much or too little of a class."""
        surplus = self.matrix.sum(axis=1) - self.matrix.sum(axis=0)
        return float(np.abs(surplus).sum() / (2 * self.matrix.sum()))

    @property
    def allocation_disagreement(self) -> float:
        """The share that is wrong because classes are in the wrong places."""
        errors = np.minimum(self.matrix.sum(axis=1), self.matrix.sum(axis=0)) - np.diag(self.matrix)
        return float(errors.sum() / self.matrix.sum())


@dataclass(frozen=True, eq=False)
class Reliability:
    """How often the likeliest class is right, in bins of its probability. Empty bins hold NaN."""

    edges: np.ndarray
    claimed: np.ndarray
    """The mean top probability."""
    observed: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, probabilities: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Reliability:
        """From held-out `probabilities` (classes, n), in ten bins."""
        top, right = probabilities.max(axis=0), winners(probabilities) == labels
        bins = np.minimum(top * 10, 9).astype(np.intp)
        total, claimed, observed = (np.bincount(bins, weights * x, 10) for x in (1, top, right))
        edges = np.linspace(0, 1, 11)
        return cls(edges, ratio(claimed, total), ratio(observed, total), total / total.sum())

    @property
    def error(self) -> float:
        """The expected calibration error: the mean gap between claimed and observed."""
        return float(np.nansum(self.shares * np.abs(self.claimed - self.observed)))
