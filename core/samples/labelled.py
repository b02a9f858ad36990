"""Labelled pixels: what every classifier learns from, and how they are thinned."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..classes import Legend
from ..feedback import UserError


@dataclass(frozen=True, eq=False)
class Backdrop:
    """The scene from which some samples come."""

    pixels: np.ndarray
    """(columns, n) at random places: the bands, and then the spatial features if there are any."""
    exposures: np.ndarray
    """For each spatial feature, how much of it may come from beyond a pixel's own patch of land."""


@dataclass(frozen=True, eq=False)
class Samples:
    """Pixels of known class, one a row."""

    values: np.ndarray
    """(n, bands), float64."""
    labels: np.ndarray
    """(n,) indices into `legend`."""
    weights: np.ndarray
    """(n,) how many pixels each sample stands for."""
    regions: np.ndarray
    """(n,) the id of the polygon, line, point or patch. Its pixels are not independent."""
    legend: Legend
    bands: tuple[str, ...]
    positions: np.ndarray | None = None
    """(n, 2) map coordinates, where they are known."""
    crs: str = ""
    """The WKT of those coordinates, where it is known."""
    backdrop: Backdrop | None = None

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def n_classes(self) -> int:
        return len(self.legend)

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.labels, minlength=self.n_classes)

    @property
    def priors(self) -> np.ndarray:
        """Each class's share of the labelled pixels, sampled or not."""
        return np.bincount(self.labels, self.weights, self.n_classes) / self.weights.sum()

    @property
    def mapped_priors(self) -> np.ndarray:
        """As `priors`, with subclasses summed into their parents."""
        return np.bincount(self.legend.mapped_index, self.priors)

    def take(self, rows: np.ndarray) -> Samples:
        """The samples that a mask or an array of indices picks, under the same legend."""
        return replace(
            self,
            values=self.values[rows],
            labels=self.labels[rows],
            weights=self.weights[rows],
            regions=self.regions[rows],
            positions=None if self.positions is None else self.positions[rows],
        )

    def by_class(self) -> list[Samples]:
        return [self.take(self.labels == index) for index in range(self.n_classes)]

    def without_empty_classes(self) -> Samples:
        present, labels = np.unique(self.labels, return_inverse=True)
        return replace(self, labels=labels, legend=self.legend.subset(present))

    def check_trainable(self) -> None:
        shown = self.without_empty_classes().legend.mapped
        if len(shown) < 2:
            found = f"only {shown[0]} has" if len(shown) else "no class has"
            raise UserError(
                f"A classifier needs at least two classes, but {found} samples. "
                "Add training data for another class, or check the class field."
            )

    def thinning(self, per_class: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The rows of at most `per_class` samples a class, drawn evenly across its regions.

        With them come their new weights, which make up for the rest and so keep the priors.
        """
        kept = []
        for index in np.flatnonzero(self.counts):
            rows = rng.permutation(np.flatnonzero(self.labels == index))
            rows = rows[np.argsort(self.regions[rows], kind="stable")]
            size = min(per_class, len(rows))
            kept.append(rows[((np.arange(size) + rng.random()) * len(rows) / size).astype(np.intp)])
        rows = np.sort(np.concatenate(kept))
        labels, weights = self.labels[rows], self.weights[rows]
        before, after = np.bincount(self.labels, self.weights), np.bincount(labels, weights)
        return rows, weights * before[labels] / after[labels]

    def thinned(self, per_class: int, rng: np.random.Generator) -> Samples:
        if self.counts.max() <= per_class:
            return self
        rows, weights = self.thinning(per_class, rng)
        return replace(self.take(rows), weights=weights)


def class_cap(total: int, samples: Samples) -> int:
    """The largest limit for each class that leaves at most `total` samples."""
    counts = np.sort(samples.counts)
    # With the i smallest classes kept whole, the others can have this many each.
    shares = (total - np.cumsum(counts) + counts) // np.arange(len(counts), 0, -1)
    return max(int(shares.max()), 1)


def at_most(total: int, samples: Samples, rng: np.random.Generator) -> Samples:
    """About `total` samples or fewer. Large classes give way first, and the priors are kept."""
    return samples.thinned(class_cap(total, samples), rng)


def merge_equal(rows: np.ndarray, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    """The distinct ones of `rows`, a row a sample, and their weight by class (distinct, classes).

    The largest weight is 1.
    """
    distinct, places = np.unique(rows, axis=0, return_inverse=True)
    votes = np.zeros((len(distinct), samples.n_classes))
    np.add.at(votes, (places.ravel(), samples.labels), samples.weights)
    return distinct, votes / votes.max()
