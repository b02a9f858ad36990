"""Features as a few equal steps each, so that a forest has few different questions to ask."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...numerics import hold
from ...samples import Samples

_QUESTIONS = 4096  # About as many as the processor's cache holds the answers to.


def level_bits(n_features: int) -> int:
    """From 32 levels for many features to 256 for few."""
    return min(max((_QUESTIONS // n_features).bit_length() - 1, 5), 8)


@dataclass(frozen=True, eq=False)
class Levels:
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def fit(cls, samples: Samples) -> Levels:
        """The range holds the bulk of every class. A few outliers would make the steps coarse."""
        ranges = np.array([np.percentile(s.values, [2, 98], axis=0) for s in samples.by_class()])
        low, high = ranges[:, 0].min(axis=0), ranges[:, 1].max(axis=0)
        flat = high - low < 1e-6
        return cls(
            np.where(flat, samples.values.min(axis=0), low),
            np.where(flat, samples.values.max(axis=0), high),
        )

    def of(self, values: np.ndarray, feature: int | None = None) -> np.ndarray:
        """(features, n), or one feature's plane, in uint8. The outer levels reach without end."""
        count = 2 ** level_bits(len(self.low))
        rows = np.s_[:, None] if feature is None else np.s_[feature : feature + 1, None]
        low, high = self.low[rows], self.high[rows]
        scaled = np.subtract(values, low.astype(np.float32))
        scaled *= (count / np.maximum(high - low, 1e-6)).astype(np.float32)
        return hold(scaled, 0, count - 1).astype(np.uint8)
