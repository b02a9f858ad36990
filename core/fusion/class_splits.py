"""The best way to part some classes in two, along the first principal component of some bands."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..feedback import checkpoint
from ..gaussians import Mixture
from ..numerics import matmul

# Up to these numbers every subset is tried: 1,023 of bands, each with 2,047 of classes.
EXHAUSTIVE_BANDS = 10
EXHAUSTIVE_CLASSES = 12

_LEAST_GAIN = 1.01  # By chance, some band of noise always adds a little.


@dataclass(frozen=True, eq=False)
class Split:
    sides: tuple[np.ndarray, np.ndarray]
    """The indices of the classes on each side. The first has the lower mean."""
    bands: tuple[int, ...]
    axis: np.ndarray
    """The loading of each of `bands`."""
    means: np.ndarray
    """(2,) of each side's training pixels along the axis."""
    variances: np.ndarray
    divergence: float

    def project(self, pixels: np.ndarray) -> np.ndarray:
        """(bands, n) to (n,). Unlike BLAS, a plain sum rounds a pixel alike in any block."""
        terms = (pixels[band].astype(np.float64) * w for band, w in zip(self.bands, self.axis))
        return sum(terms, np.zeros(pixels.shape[1]))


def symmetric_divergence(means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """KL(p‖q) + KL(q‖p) in nats, for the two Gaussians along the first axis."""
    ratio = variances[0] / variances[1]
    gap = (means[0] - means[1]) ** 2
    return (ratio + 1 / ratio - 2 + gap / variances[0] + gap / variances[1]) / 2


class _Search:
    """The classes of one node, as the components of a mixture."""

    def __init__(self, classes: Mixture, members: np.ndarray) -> None:
        self._members = members
        self._weights = classes.weights[members] / classes.weights[members].sum()
        self._means, self._covariances = classes.means[members], classes.covariances[members]
        offsets = self._means - self._weights @ self._means
        within = np.einsum("c,cij->ij", self._weights, self._covariances)
        self._total = within + matmul(offsets.T * self._weights, offsets)

    def best_of(self, subsets: Iterable[tuple[int, ...]]) -> Split:
        # Rounding must not settle a tie, such as the one between a band and its duplicate.
        return max(
            map(self._along, subsets), key=lambda split: round(np.log1p(split.divergence), 9)
        )

    def _along(self, bands: tuple[int, ...]) -> Split:
        checkpoint()
        rows, columns = np.ix_(bands, bands)
        axis = np.linalg.eigh(self._total[rows, columns])[1][:, -1]
        axis = axis if axis[0] >= 0 else -axis
        means = self._means[:, bands] @ axis
        variances = self._covariances[:, rows, columns] @ axis @ axis
        groupings = _groupings(means)
        moments = self._weights * np.stack([np.ones_like(means), means, variances + means**2])
        mass, first, second = np.stack([matmul(moments, g) for g in (groupings, ~groupings)], 1)
        side_means = first / mass
        side_variances = second / mass - side_means**2
        divergences = symmetric_divergence(side_means, side_variances)
        best = int(divergences.argmax())
        sides = self._members[groupings[:, best]], self._members[~groupings[:, best]]
        low, high = np.argsort(side_means[:, best])
        return Split(
            (sides[low], sides[high]),
            bands,
            axis,
            side_means[[low, high], best],
            side_variances[[low, high], best],
            float(divergences[best]),
        )


def _groupings(means: np.ndarray) -> np.ndarray:
    """(classes, groupings): true for the classes on one side.

    With many classes, only each against the rest and each cut through the order of their means.
    """
    size = len(means)
    if size <= EXHAUSTIVE_CLASSES:
        return (np.arange(1, 2 ** (size - 1)) >> np.arange(size)[:, None]) & 1 == 1
    ranks = np.argsort(np.argsort(means))[:, None]
    return np.hstack([ranks < np.arange(1, size), np.eye(size, dtype=bool)])


def best_split(classes: Mixture, members: np.ndarray) -> Split:
    """The split of the classes `members` with the largest divergence.

    With many bands, the one that helps most is added for as long as any clearly helps.
    """
    search, every = _Search(classes, members), range(classes.means.shape[1])
    if len(every) <= EXHAUSTIVE_BANDS:
        sizes = range(1, len(every) + 1)
        return search.best_of(bands for n in sizes for bands in itertools.combinations(every, n))
    best = search.best_of((band,) for band in every)
    while len(best.bands) < len(every):
        others = sorted(set(every) - set(best.bands))
        wider = search.best_of(tuple(sorted((*best.bands, band))) for band in others)
        if wider.divergence <= _LEAST_GAIN * best.divergence:
            break
        best = wider
    return best
