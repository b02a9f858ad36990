"""The forest as a classifier."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...feedback import Progress, Record, UserError, checkpoint
from ...numerics import chunk_width, safe_log
from ...samples import Samples
from ..base import Classifier
from .growing import grow_trees
from .levels import Levels, level_bits
from .trees import LEAF, Ballot, Trees

TREES, MAX_TREES = 60, 500
MAX_SPLITS = 1000
_SAMPLES_A_SPLIT = 6  # A tree draws this many samples for each split that it may have.


@dataclass(eq=False)
class Forest(Classifier):
    """Extremely randomised trees. A class's probability is its share of their votes.

    Parameters
    ----------
    trees
        More give steadier probabilities, and take longer in proportion.
    splits
        The most that a tree has on average. It bounds the cost of a pixel, however many samples
        there are.
    seed
        Fixes the samples and the splits that each tree draws.
    """

    method = "forest"

    trees: int = TREES
    splits: int = MAX_SPLITS
    seed: int = 0

    def _learn(self, samples: Samples, progress: Progress) -> None:
        if not 1 <= self.trees <= MAX_TREES:
            raise UserError(f"A forest cannot have {self.trees} trees. Choose 1 to {MAX_TREES}.")
        if not 1 <= self.splits <= MAX_SPLITS:
            raise UserError(f"A tree cannot have {self.splits} splits. Choose 1 to {MAX_SPLITS:,}.")
        self._levels, rng = Levels.fit(samples), np.random.default_rng(self.seed)
        levels, count = self._levels.of(samples.values.T.astype(np.float32)).T, int(self.trees)
        trees, self._importances = grow_trees(
            levels,
            samples,
            count,
            _SAMPLES_A_SPLIT * int(self.splits),
            int(self.splits) * count,
            rng,
            progress,
        )
        self._set_trees(trees)

    def _set_trees(self, trees: Trees) -> None:
        self.trees_, size = trees, self.scaling_.n_used
        self._ballot = Ballot(trees, size, level_bits(size), len(self.priors_))

    @property
    def feature_importances_(self) -> np.ndarray:
        """Each feature's share of the purity that the splits gained."""
        importances = np.zeros(self.n_features_in_)
        importances[self.scaling_.used] = self._importances
        return importances

    def _log_likelihoods(self, pixels: np.ndarray) -> np.ndarray:
        return safe_log(self._shares(self._levels.of(pixels))) - self._log_priors(None)

    def _shares(self, levels: np.ndarray) -> np.ndarray:
        """Half a vote is shared out by the priors, since no forest can rule a class out."""
        votes = self._ballot.votes(levels) + (self.priors_[:, None] / 2).astype(np.float32)
        return votes / np.float32(self.trees_.n_trees + 0.5)

    def probabilities_of_planes(self, planes: Iterable[np.ndarray]) -> np.ndarray:
        """(classes, rows, columns) from one feature after another, each kept as bytes alone."""
        used, unit = self.scaling_.used, chunk_width(self._floats_per_pixel)
        centre, spread = self.scaling_.centre[used], self.scaling_.spread[used]
        raw = Levels(centre + spread * self._levels.low, centre + spread * self._levels.high)
        for index, plane in enumerate(itertools.compress(planes, used)):
            if index == 0:
                levels = np.zeros((len(centre), math.ceil(plane.size / 64) * 64), np.uint8)
            levels[index, : plane.size] = raw.of(plane, index).ravel()
        shares = np.empty((len(self.priors_), levels.shape[1]), np.float32)
        for start in range(0, levels.shape[1], unit):
            checkpoint()
            shares[:, start : start + unit] = self._shares(levels[:, start : start + unit])
        return shares[:, : plane.size].reshape(-1, *plane.shape)

    @property
    def cost_per_pixel(self) -> float:
        return 300 + 0.03 * len(self.trees_.features)

    @property
    def _floats_per_pixel(self) -> int:
        # Threads queue between short calls to numpy, so chunks are wider than the cache.
        return max(128, len(self.trees_.features) // 250)

    def _state(self) -> dict[str, Any]:
        return {
            "trees": self.trees_.n_trees,
            "splits": int(self.splits),
            "seed": self.seed,
            "low": self._levels.low,
            "high": self._levels.high,
            "importances": self._importances,
            "features": self.trees_.features,
            "values": self.trees_.values,
        }

    def _restore(self, record: Record) -> None:
        self.trees, self.seed = record.integer("trees", 1, MAX_TREES), record.integer("seed", 0)
        self.splits, size = record.integer("splits", 1, MAX_SPLITS), self.scaling_.n_used
        self._levels = Levels(*(record.array(key, (size,), -1e6, 1e6) for key in ("low", "high")))
        self._importances = record.array("importances", (size,), 0, 1)
        features = record.integers("features", (2 * MAX_SPLITS + 1) * self.trees, LEAF, size - 1)
        values = record.integers("values", len(features), 0, 2**16)
        trees = Trees(self.trees, features, values)
        if len(values) != len(features) or not trees.is_whole:
            record.refuse("features", "whole trees, with a value for each node")
        if np.any(values >= np.where(features == LEAF, len(self.priors_), 2 ** level_bits(size))):
            record.refuse("values", "a class for each leaf, and a level for each split")
        self._set_trees(trees)
