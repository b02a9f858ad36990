"""Estimates from a sample whose strata need not be the map's classes (Stehman 2014), and bounds.

Every figure is made of areas such as "mapped as water, and truly water", and each of those is a
sum over the strata of a stratum's area times a share of its points.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .area_estimates import Margins
from .confusion import Confusion, ratio
from .intervals import Z, wilson_interval


@dataclass(frozen=True, eq=False)
class Bounds:
    """95% intervals (2, …) that stay in range. All but the first have an entry for each class."""

    overall: np.ndarray
    users: np.ndarray
    producers: np.ndarray
    areas: np.ndarray

    @classmethod
    def unknown(cls, n_classes: int) -> Bounds:
        return cls(np.full(2, np.nan), *np.full((3, 2, n_classes), np.nan))


@dataclass(frozen=True, eq=False)
class StratifiedSample:
    """How many points have each stratum, class on the map and true class that occur together."""

    strata: np.ndarray
    mapped: np.ndarray
    true: np.ndarray
    counts: np.ndarray
    areas: np.ndarray
    """Of each stratum. One without a point is left out."""
    n_classes: int

    @classmethod
    def by_class(cls, counts: np.ndarray, areas: np.ndarray) -> StratifiedSample:
        """From a confusion matrix whose rows are the strata."""
        rows, columns = np.nonzero(counts)
        return cls(rows, rows, columns, counts[rows, columns], areas, len(counts))

    @property
    def _sizes(self) -> np.ndarray:
        return np.bincount(self.strata, self.counts, len(self.areas))[:, None]

    @property
    def _weights(self) -> np.ndarray:
        return self.areas[:, None] * (self._sizes > 0)

    def _shares(self) -> np.ndarray:
        """(3, strata, classes): of the points that are right, wrongly mapped as it, and missed."""
        shares, wrong = np.zeros((3, len(self.areas), self.n_classes)), self.mapped != self.true
        np.add.at(shares, (wrong * 1, self.strata, self.mapped), self.counts)
        np.add.at(shares[2], (self.strata, self.true), self.counts * wrong)
        return shares / np.maximum(self._sizes, 1)

    def estimates(self) -> tuple[Confusion, Margins]:
        """The confusion matrix in units of area, and the normal margins of what follows from it."""
        each = self.counts * (self.areas / np.maximum(self._sizes[:, 0], 1))[self.strata]
        confusion = Confusion.of(self.mapped, self.true, self.n_classes, each)
        shares = self._shares()

        def margin(shares: np.ndarray, *worth: np.ndarray | float) -> np.ndarray:
            """Of the total of a variable that is worth so much on each kind of point."""
            mean, square = (sum(w**p * s for w, s in zip(worth, shares)) for p in (1, 2))
            spread = np.where(self._sizes > 1, square - mean**2, 0.25)
            variances = self._weights**2 * spread / np.maximum(self._sizes - 1, 1)
            return Z * np.sqrt(np.maximum(variances.sum(axis=0), 0))

        shown, true = confusion.matrix.sum(axis=1), confusion.matrix.sum(axis=0)
        users, producers, f1 = confusion.users, confusion.producers, confusion.f1
        return confusion, Margins(
            overall=margin(shares.sum(axis=2, keepdims=True), 1).item() / true.sum(),
            users=ratio(margin(shares, 1 - users, -users, 0), shown),
            producers=ratio(margin(shares, 1 - producers, 0, -producers), true),
            f1=ratio(margin(shares, 2 - 2 * f1, -f1, -f1), shown + true),
            areas=margin(shares, 1, 0, 1),
        )

    def bounds(self) -> Bounds:
        """Wilson's interval in each stratum, joined by Zou and Donner's (2008) rule.

        Unlike the normal margins, they allow for a rare class that a large stratum may hide.
        """
        right, extra, missed = self._shares()
        own: np.ndarray | bool = True
        other: np.ndarray | bool = True
        if len(self.areas) == self.n_classes and np.array_equal(self.strata, self.mapped):
            own = np.eye(self.n_classes, dtype=bool)
            other = ~own

        def total(shares: np.ndarray, possible: np.ndarray | bool = True) -> np.ndarray:
            ends = np.array(wilson_interval(shares, np.maximum(self._sizes, 1)))
            below, above = np.linalg.norm((ends - shares) * self._weights * possible, axis=1)
            centre = np.sum(shares * self._weights, axis=0)
            return np.clip([centre - below, centre + above], 0, self._weights.sum())

        def share(part: np.ndarray, rest: np.ndarray) -> np.ndarray:
            return ratio(part, part + rest[::-1])

        return Bounds(
            overall=total(right.sum(axis=1, keepdims=True))[:, 0] / self._weights.sum(),
            users=share(total(right, own), total(extra, own)),
            producers=share(total(right, own), total(missed, other)),
            areas=total(right + missed),
        )
