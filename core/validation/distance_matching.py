"""Folds that test a model as far from its training data as the map will be.

Validation next to the training pixels flatters a map that reaches far from them, and validation
far from them wrongs one that does not. So regions are gathered into square blocks, of the size at
which the distances from held-out samples to training samples are most like the map's own. This is
the idea of nearest-neighbour distance matching (Milà et al. 2022).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import checkpoint
from ..numerics import matmul
from ..samples import Samples, assign_folds, deal_regions, held_out

_PROBES = 600
_MOST_NEIGHBOURS = 20_000
_SIDES = 2.0 ** -np.arange(1, 10.5, 0.5)  # As shares of the samples' extent.
_QUANTILES = np.linspace(0.05, 0.95, 19)


@dataclass(frozen=True, eq=False)
class Folds:
    assigned: np.ndarray
    """(n,) each sample's fold."""
    groups: np.ndarray
    """(n,) the block or region that was kept whole."""
    block_side: float
    """In map units. 0 where regions alone served."""
    usual_distance: float = 0.0
    """Three quarters of the map lie further than this from any sample."""


def nearest(points: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of `points` (n, 2), the index of the nearest of `others`, and its distance."""
    centre = others.mean(axis=0)
    points, others = points - centre, others - centre
    lengths, chunks = np.sum(others**2, axis=1), np.array_split(points, len(points) // 100 + 1)
    found = np.concatenate([np.argmin(lengths - 2 * matmul(c, others.T), axis=1) for c in chunks])
    return found, np.linalg.norm(points - others[found], axis=1)


def _blocks(samples: Samples, positions: np.ndarray, side: float) -> np.ndarray:
    """A block for each sample: the one in which the centre of its region lies."""
    _, members, sizes = np.unique(samples.regions, return_inverse=True, return_counts=True)
    columns, rows = (
        ((np.bincount(members, axis) / sizes - axis.min()) / side + 0.5).astype(np.int64)
        for axis in positions.T
    )
    return np.unique(rows * (columns.max() + 1) + columns, return_inverse=True)[1][members]


def deal_groups(
    samples: Samples, groups: np.ndarray, n_folds: int, rng: np.random.Generator
) -> np.ndarray:
    """A fold for each sample, with groups whole and every class spread as evenly as they allow."""
    shares = np.zeros((groups.max() + 1, samples.n_classes))
    np.add.at(shares, (groups, samples.labels), 1 / samples.counts[samples.labels])
    order = np.lexsort((rng.random(len(shares)), -shares.max(axis=1)))
    fold_of, filled = rng.integers(n_folds, size=len(shares)), np.zeros((n_folds, len(shares.T)))
    for group in order[:2000]:  # The rest are so small that chance balances them.
        fold_of[group] = np.argmin(filled @ shares[group] + 1e-9 * filled.sum(axis=1))
        filled[fold_of[group]] += shares[group]
    folds = fold_of[groups]
    # A class that lies in one block must still be there to train on when that is held out.
    for index in np.flatnonzero(samples.counts):
        if np.ptp(folds[rows := samples.labels == index]) == 0:
            folds[rows] = deal_regions(samples.regions[rows], n_folds, rng)
    return folds


def distance_matched_folds(
    samples: Samples, n_folds: int, rng: np.random.Generator, mapped: np.ndarray | None = None
) -> Folds:
    """`mapped` (m, 2) are random places of the map. By default it is the samples' bounding box."""
    positions = samples.positions
    if positions is None or (extent := np.ptp(positions, axis=0).max()) == 0:
        return Folds(assign_folds(samples, n_folds, rng), samples.regions, 0.0)
    if mapped is None or len(mapped) == 0:
        mapped = rng.uniform(positions.min(axis=0), positions.max(axis=0), (_PROBES, 2))
    chosen = rng.permutation(len(samples))[:_MOST_NEIGHBOURS]
    points, least = positions[chosen], extent * 1e-6
    # A sample counts as often as it is the nearest to a place of the map. Otherwise a few dense
    # spots would stand for all the ground.
    probes, distances = nearest(mapped[:_PROBES], points)
    # Training pixels are known already, so only the rest of the map counts.
    wanted = np.quantile(np.append(distances[distances > least], least), _QUANTILES)

    usual = float(np.quantile(np.append(distances[distances > least], least), 0.25))

    def mismatch(folds: Folds) -> float:
        checkpoint()
        found = [
            nearest(points[probes[fold[probes]]], points[~fold])[1]
            for fold in held_out(folds.assigned[chosen])
        ]
        reached = np.quantile(np.concatenate([[least], *found]), _QUANTILES)
        return float(np.abs(np.log((reached + least) / (wanted + least))).mean())

    # The smallest side joins only duplicate points, which must never lie in different folds.
    candidates, n_groups = list[Folds](), 0
    for side in (least, *(extent * _SIDES[::-1])):
        groups = _blocks(samples, positions, side)
        if not candidates or 2 * n_folds <= groups.max() + 1 < 0.9 * n_groups:
            n_groups = groups.max() + 1
            assigned = deal_groups(samples, groups, n_folds, rng)
            candidates.append(Folds(assigned, groups, side if candidates else 0.0, usual))
    return min(candidates, key=mismatch)
