"""Fewer samples, for methods whose cost grows with their number."""

from __future__ import annotations

import numpy as np

from .samples import Samples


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
