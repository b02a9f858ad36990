"""Cross-validation folds that keep regions whole.

Pixels of one polygon resemble each other, so a fold that splits a polygon flatters the model.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .labelled import Samples

ALWAYS_TRAINS = -1


def deal_regions(regions: np.ndarray, n_folds: int, rng: np.random.Generator) -> np.ndarray:
    """A fold for each sample of one class, with the large regions dealt out first.

    A lone region has to be split, and is cut into runs of neighbours. A lone sample only trains.
    """
    ids, members, sizes = np.unique(regions, return_inverse=True, return_counts=True)
    if len(regions) == 1:
        return np.array([ALWAYS_TRAINS])
    if len(ids) == 1:
        return np.arange(len(regions)) * n_folds // len(regions)
    rank = np.empty(len(ids), np.intp)
    rank[np.lexsort((rng.random(len(ids)), -sizes))] = np.arange(len(ids))
    return rng.permutation(n_folds)[rank % n_folds][members]


def assign_folds(samples: Samples, n_folds: int, rng: np.random.Generator) -> np.ndarray:
    """A fold for each sample, such that every class is left to train on in every fold."""
    folds = np.empty(len(samples), np.intp)
    for index in np.flatnonzero(samples.counts):
        rows = samples.labels == index
        folds[rows] = deal_regions(samples.regions[rows], n_folds, rng)
    return folds


def held_out(folds: np.ndarray) -> Iterator[np.ndarray]:
    """For each fold, the mask of the samples that it holds out."""
    for fold in np.unique(folds[folds != ALWAYS_TRAINS]):
        yield folds == fold
