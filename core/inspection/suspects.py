"""Training regions that resemble another class more than their own.

Each sample is compared with the other regions only. Distances are used and not a classifier's
probabilities, which are 1 for many a merely unusual region and so cannot rank them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..accuracy import ratio
from ..feedback import Progress
from ..numerics import matmul
from ..samples import Samples

MISLABELLED = "looks mislabelled"

_WITNESSES = 2  # Regions of each class, so that one wrong region does not accuse its neighbours.
_MOST_CHECKED = 100  # Samples of each region.
_MOST_COMPARED = 4000  # Samples of all classes together.
_CHUNK = 256


@dataclass(frozen=True, eq=False)
class Suspects:
    """An entry for each region, the worst first. A class's only region has NaN and comes last."""

    regions: np.ndarray
    labels: np.ndarray
    sizes: np.ndarray
    suspicion: np.ndarray
    """From 0 to 1. Above ½ the region lies nearer to other classes than to its own."""
    strays: np.ndarray
    """The share of its samples that do."""
    resembles: np.ndarray
    """The other class to which most of them are nearest."""

    @property
    def verdicts(self) -> list[str]:
        cases = {
            "only region": np.isnan(self.strays),
            MISLABELLED: (self.strays >= 0.75) & (self.suspicion >= 0.6),
            "doubtful": self.strays >= 0.75,
            "looks mixed": self.strays >= 0.25,
        }
        return np.select(list(cases.values()), list(cases), "fits").tolist()


def rank_regions(samples: Samples, rng: np.random.Generator, progress: Progress) -> Suspects:
    """From standardised samples. An id that occurs in two classes stands for two regions."""
    keys = np.column_stack([samples.labels, samples.regions])
    keys, members, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    members, (labels, regions) = members.ravel(), keys.T
    turns = _ranks(members, rng.random(len(samples)))
    # Regions take turns to give a sample, so that the small ones are compared with too.
    per_class = max(_MOST_COMPARED // samples.n_classes, 50)
    compared = np.flatnonzero(_ranks(samples.labels, turns + rng.random(len(samples))) < per_class)
    compared = compared[np.argsort(members[compared], kind="stable")]
    checked = np.flatnonzero(turns < _MOST_CHECKED)
    chunks = np.array_split(checked, max(len(checked) // _CHUNK, 1))
    found = [_oddness(samples, members, rows, compared) for rows, _ in progress.each(chunks)]
    oddness, nearest = map(np.concatenate, zip(*found))

    owners, counts = members[checked], np.minimum(sizes, _MOST_CHECKED)
    peers = np.bincount(labels)[labels] - 1
    # Few samples, or few other regions of the class, are weak evidence either way.
    trust = counts / (counts + 1) * peers / (peers + 1)
    suspicion = 0.5 + trust * (np.bincount(owners, oddness) / counts - 0.5)
    strays = ratio(np.bincount(owners, oddness > 0.5), counts * (peers > 0))
    votes = np.zeros((len(keys), samples.n_classes), np.int32)
    np.add.at(votes, (owners, nearest), np.where(oddness > 0.5, _MOST_CHECKED, 1))
    order = np.argsort(-suspicion, kind="stable")
    entries = (regions, labels, sizes, suspicion, strays, votes.argmax(axis=1))
    return Suspects(*(each[order] for each in entries))


def _ranks(groups: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Each entry's place in its group, from 0, when that is sorted by `keys`."""
    order = np.lexsort((keys, groups))
    ranks = np.empty(len(groups), np.intp)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks


def _oddness(
    samples: Samples, members: np.ndarray, rows: np.ndarray, compared: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """a / (a + b), from the distances to the own class and the nearest other; and that other."""
    distances = _class_distances(samples, members, rows, compared)
    own_place = samples.labels[rows], np.arange(len(rows))
    own = distances[own_place]
    distances[own_place] = np.inf
    # The smallest distance that counts makes a sample that is in both classes come out as ½.
    own, other = np.maximum(own, 1e-6), np.maximum(distances.min(axis=0), 1e-6)
    return own / (own + other), distances.argmin(axis=0)


def _class_distances(
    samples: Samples, members: np.ndarray, rows: np.ndarray, compared: np.ndarray
) -> np.ndarray:
    """(classes, rows): the mean distance to a class's nearest regions, other than the row's own."""
    points, others = samples.values[rows], samples.values[compared]
    squares = matmul(-2 * points, others.T) + np.sum(others**2, axis=1)
    ids, starts = np.unique(members[compared], return_index=True)
    squares = np.minimum.reduceat(squares, starts, axis=1) + np.sum(points**2, axis=1)[:, None]
    squares[members[rows, None] == ids] = np.inf
    edges = np.searchsorted(samples.labels[compared[starts]], np.arange(1, samples.n_classes))
    distances = []
    for block in np.split(squares, edges, axis=1):
        nearest = np.partition(block, min(_WITNESSES, block.shape[1]) - 1)[:, :_WITNESSES]
        exists = np.isfinite(nearest)
        lengths = np.sqrt(np.maximum(nearest, 0)).sum(axis=1, where=exists)
        distances.append(ratio(lengths, exists.sum(axis=1)))
    return np.array(distances)
