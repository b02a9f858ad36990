"""Accuracy and area from a random sample in each class of a map, after Olofsson et al. (2014)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .confusion import Confusion, ratio
from .intervals import Z


@dataclass(frozen=True, eq=False)
class Margins:
    """Half-widths of 95% intervals. All but the first have an entry for each class."""

    overall: float
    users: np.ndarray
    producers: np.ndarray
    f1: np.ndarray
    areas: np.ndarray

    @classmethod
    def unknown(cls, n_classes: int) -> Margins:
        return cls(np.nan, *np.full((4, n_classes), np.nan))


def stratified_estimates(counts: np.ndarray, mapped: np.ndarray) -> tuple[Confusion, Margins]:
    """The confusion matrix in units of area, and the margins of what follows from it.

    `counts` has a row for each class of the map, and `mapped` holds their areas. A class without
    a sample is left out. The sums of the matrix's columns are the estimated true areas.
    """
    sizes = counts.sum(axis=1)
    strata = np.where(sizes > 0, mapped, 0.0)[:, None]
    shares = counts / np.maximum(sizes, 1)[:, None]
    confusion = Confusion(strata * shares)
    # The variance of a share q of n draws is q(1 − q) / (n − 1). One draw gets the most possible.
    lone = (sizes == 1)[:, None]
    spread = np.where(lone, 0.25, shares * (1 - shares) / np.maximum(sizes - 1, 1)[:, None])
    variances = strata**2 * spread

    # A class's figures depend on the area rightly mapped as it, and on the area that the other
    # strata hold of it. The two are independent, so their variances add, times the squared slopes.
    right, missed = np.diag(variances), (variances * (1 - np.eye(len(counts)))).sum(axis=0)
    true, strata = confusion.matrix.sum(axis=0), strata[:, 0]
    producers, f1 = confusion.producers, confusion.f1
    return confusion, Margins(
        overall=float(Z * np.sqrt(right.sum()) / strata.sum()),
        users=Z * ratio(np.sqrt(right), strata),
        producers=Z * ratio(np.sqrt((1 - producers) ** 2 * right + producers**2 * missed), true),
        f1=Z * ratio(np.sqrt((2 - f1) ** 2 * right + f1**2 * missed), true + strata),
        areas=Z * np.sqrt(right + missed),
    )


def sample_size(shares: np.ndarray, accuracies: np.ndarray, error: float) -> int:
    """The points that give overall accuracy the standard error `error`."""
    spread = shares @ np.sqrt(accuracies * (1 - accuracies))
    return int(np.ceil((spread / error) ** 2 - 1e-9))


def expected_error(shares: np.ndarray, accuracies: np.ndarray, sizes: np.ndarray) -> float:
    """The standard error of overall accuracy with `sizes` points in the classes."""
    variances = accuracies * (1 - accuracies) / np.maximum(sizes - 1, 1)
    return float(np.sqrt(shares**2 @ variances))


def allocate(total: int, shares: np.ndarray, least: int, most: np.ndarray) -> np.ndarray:
    """Points for each class: at least `least`, at most `most`, and otherwise in proportion.

    They add up to `total` where those bounds allow it.
    """
    fewest = np.minimum(least, most)
    total = int(np.clip(total, fewest.sum(), most.sum()))
    low, high = 0.0, total / shares[shares > 0].min()
    for _ in range(200):
        middle = (low + high) / 2
        if np.clip(middle * shares, fewest, most).sum() > total:
            high = middle
        else:
            low = middle
    exact = np.clip(low * shares, fewest, most)
    sizes = exact.astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: total - sizes.sum()]] += 1
    return sizes
