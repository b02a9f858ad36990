"""A smoother that is learned at the training pixels.

It is a logistic regression on the logarithms of a pixel's probabilities, and of their Gaussian
means at σ = 1, 2, 4 and 8. It finds how far each class should listen to its surroundings.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..feedback import Record
from ..numerics import (
    PYRAMID_LEVELS,
    PYRAMID_REACH,
    box_sums,
    fit_logistic,
    gaussian_pyramid,
    mix_planes,
    normalise,
    softmax,
)
from .windows import Smoother

_FLOOR = 0.01  # Smaller probabilities are mostly noise, and their logarithms would dominate.
_PENALTY = 1.0

REACH = (PYRAMID_REACH, PYRAMID_REACH)


def n_features(n_classes: int) -> int:
    return (PYRAMID_LEVELS + 1) * n_classes


def _levels(planes: np.ndarray) -> Iterator[np.ndarray]:
    yield np.log(planes + np.float32(_FLOOR))
    for blurred in gaussian_pyramid(planes):
        yield np.log(normalise(blurred) + np.float32(_FLOOR))


def context_features(planes: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(5 · classes, n): what the regression sees at some pixels."""
    return np.concatenate([level[:, rows, columns] for level in _levels(planes)])


def without_trained(planes: np.ndarray, trained: np.ndarray) -> np.ndarray:
    """Probabilities at `trained` pixels flatter the classifier, so their neighbours' stand in.

    Deep inside a polygon there are none, and the pixel keeps its own.
    """
    nearby = normalise(box_sums(planes * ~trained, 1))
    return np.where(trained & nearby.any(axis=0), nearby, planes)


@dataclass(frozen=True, eq=False)
class LearnedSmoother(Smoother):
    method = "learned"

    coefficients: np.ndarray
    """(classes, 5 · classes + 1); the last column is the offset."""

    @classmethod
    def fit(
        cls, features: np.ndarray, labels: np.ndarray, weights: np.ndarray, in_sample: bool = False
    ) -> LearnedSmoother:
        """With `in_sample`, a pixel's own probabilities are not trusted and get no say."""
        n_classes = len(features) // (PYRAMID_LEVELS + 1)
        features = features.astype(np.float64)
        if in_sample:
            features[:n_classes] = 0
        # Where the samples have nothing to teach, it stays the Gaussian mean at σ = 2.
        base = np.eye(n_classes, len(features) + 1, 2 * n_classes)
        present, labels = np.unique(labels, return_inverse=True)
        fitted = fit_logistic(features, labels, weights, base[present], _PENALTY)
        base[present] = fitted
        return cls(base)

    def at(self, features: np.ndarray) -> np.ndarray:
        """The probabilities for `context_features`."""
        return softmax(mix_planes(self.coefficients[:, :-1], features) + self.coefficients[:, -1:])

    @property
    def reach(self) -> tuple[int, int]:
        return REACH

    def apply(
        self, planes: np.ndarray, valid: np.ndarray, corner: tuple[int, int] = (0, 0)
    ) -> np.ndarray:
        scores = np.empty_like(planes)
        scores[...] = self.coefficients[:, -1, None, None]
        matrices = np.split(self.coefficients[:, :-1], PYRAMID_LEVELS + 1, axis=1)
        for matrix, level in zip(matrices, _levels(planes)):
            scores += mix_planes(matrix, level)
        return softmax(scores) * valid

    @classmethod
    def from_record(cls, record: Record, n_classes: int) -> Smoother:
        shape = (n_classes, n_features(n_classes) + 1)
        return cls(record.array("coefficients", shape, -1e6, 1e6))
