"""Growing all trees together, a depth at a time, and pruning them to a number of splits."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...feedback import Progress
from ...samples import Samples
from .trees import LEAF, MAX_DEPTH, Trees

_LEAST_A_CLASS = 40
_MOST_RETRIES = 3


@dataclass(frozen=True, eq=False)
class _Depth:
    """The nodes of one depth."""

    features: np.ndarray
    levels: np.ndarray
    classes: np.ndarray
    mistakes: np.ndarray
    """The samples that a node would get wrong as a leaf. No child has more."""
    gains: np.ndarray


def _bags(samples: Samples, n_trees: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """(trees, about `size`): each tree's own samples, sorted by class.

    The classes keep their shares, except that a rare one is never all but left out.
    """
    size = min(size, int(np.min(samples.counts / samples.priors) + 0.5))
    parts = []
    for index, prior in enumerate(samples.priors):
        rows = np.flatnonzero(samples.labels == index)
        count = min(max(round(size * prior), _LEAST_A_CLASS), len(rows))
        keys = rng.standard_exponential((n_trees, len(rows)), np.float32) / samples.weights[rows]
        parts.append(rows[np.argpartition(keys, count - 1, axis=1)[:, :count]])
    return np.hstack(parts)


def _best_of_random_splits(
    levels: np.ndarray,
    rows: np.ndarray,
    sizes: np.ndarray,
    runs: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each node a feature, a level, and the gain in Gini purity: negative if none parts it.

    `rows` holds the samples of one node after another, and `runs` the starts of their classes.
    """
    n_features, starts = levels.shape[1], np.cumsum(sizes) - sizes
    tried = rng.integers(n_features, size=(math.isqrt(n_features - 1) + 1, len(sizes)))
    owners = np.repeat(np.arange(len(sizes)), sizes)
    cells = tried.take(owners, axis=1, mode="clip")
    cells += rows * n_features
    seen = levels.ravel().take(cells, mode="clip")
    low, high = (each.reduceat(seen, starts, axis=1) for each in (np.minimum, np.maximum))
    cuts = low + (rng.random(low.shape, np.float32) * (high - low)).astype(np.uint8)
    goes_up = seen > cuts.take(owners, axis=1, mode="clip")
    upper = np.add.reduceat(goes_up.view(np.uint8), runs, axis=1, dtype=np.uint16)
    whole, firsts = np.diff(runs, append=len(rows)), np.searchsorted(runs, starts)

    def purity(counts: np.ndarray) -> np.ndarray:
        counts = counts.astype(np.float32)
        squares, total = (np.add.reduceat(each, firsts, axis=-1) for each in (counts**2, counts))
        return squares / np.maximum(total, 1)

    gains = np.maximum(purity(upper) + purity(whole - upper) - purity(whole), 0)
    gains[low == high] = -1
    best = gains.argmax(axis=0), np.arange(len(sizes))
    return tried[best], cuts[best].astype(np.intp) + 1, gains[best]


def _grow(
    levels: np.ndarray,
    labels: np.ndarray,
    bags: np.ndarray,
    rng: np.random.Generator,
    progress: Progress,
) -> list[_Depth]:
    rows, sizes, depths = bags.ravel(), np.full(len(bags), bags.shape[1]), list[_Depth]()
    n_classes = int(labels.max()) + 1
    while len(sizes):
        # The first depths hold nearly all the samples, so they count too.
        progress.advance(1 - len(rows) / bags.size * 0.92 ** len(depths))
        keys = np.repeat(np.arange(len(sizes)) * n_classes, sizes) + labels[rows]
        counts = np.bincount(keys, minlength=len(sizes) * n_classes).reshape(-1, n_classes)
        classes = np.argmax(counts + rng.random(counts.shape) / 2, axis=1)
        mistakes = sizes - counts.max(axis=1)
        features, cuts = np.full(len(sizes), LEAF), np.zeros(len(sizes), np.intp)
        gains = np.full(len(sizes), -1.0)
        for _ in range(_MOST_RETRIES * (len(depths) < MAX_DEPTH)):
            if (waiting := (mistakes > 0) & (gains < 0)).any():
                lengths = counts[waiting][counts[waiting] > 0]
                features[waiting], cuts[waiting], gains[waiting] = _best_of_random_splits(
                    levels,
                    rows[np.repeat(waiting, sizes)],
                    sizes[waiting],
                    np.cumsum(lengths) - lengths,
                    rng,
                )
        splits = gains >= 0
        features[~splits] = LEAF
        depths.append(_Depth(features, cuts, classes, mistakes, gains))
        if not splits.any():
            break
        rows, sizes = rows[np.repeat(splits, sizes)], sizes[splits]
        seen = levels.ravel().take(rows * levels.shape[1] + np.repeat(features[splits], sizes))
        goes_up = seen >= np.repeat(cuts[splits], sizes)
        upper = np.add.reduceat(goes_up, np.cumsum(sizes) - sizes, dtype=np.intp)
        rows, sizes = np.append(rows[goes_up], rows[~goes_up]), np.append(upper, sizes - upper)
    progress.advance(1.0)
    return depths


def _pruned(depths: list[_Depth], most_splits: int, n_features: int) -> tuple[Trees, np.ndarray]:
    """The splits of the nodes with the most mistakes stay, and of equal ones the higher."""
    mistakes = np.concatenate([d.mistakes * (d.features != LEAF) for d in depths])
    stays = np.zeros(len(mistakes), bool)
    stays[np.argsort(-mistakes, kind="stable")[: min(most_splits, np.count_nonzero(mistakes))]] = 1
    present, start = np.ones(len(depths[0].features), bool), 0
    features, values, importances = [], [], np.zeros(n_features)
    for depth in depths:
        splits = stays[start : (start := start + len(present))]
        features.append(np.where(splits, depth.features, LEAF)[present])
        values.append(np.where(splits, depth.levels, depth.classes)[present])
        importances += np.bincount(depth.features[splits], depth.gains[splits], n_features)
        present = np.tile(splits[depth.features != LEAF], 2)
    trees = Trees(len(depths[0].features), np.concatenate(features), np.concatenate(values))
    return trees, importances / (importances.sum() or 1)


def grow_trees(
    levels: np.ndarray,
    samples: Samples,
    n_trees: int,
    bag_size: int,
    most_splits: int,
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[Trees, np.ndarray]:
    """From the `levels` (n, features) of the samples: the trees, and each feature's importance."""
    bags = _bags(samples, n_trees, bag_size, rng)
    depths = _grow(np.ascontiguousarray(levels), samples.labels, bags, rng, progress)
    return _pruned(depths, most_splits, levels.shape[1])
