"""What is learned on top of the network: a linear score for each class, and its weight."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Record
from ..numerics import fit_logistic, matmul, safe_log, softmax, winners
from .lens import Lens
from .network import DEPTH

_MOST_AXES, _PENALTY = 200, 0.1
_TRIED, _SLOPES = (0, 0.25, 0.5, 1, 1.5, 2), (0.3, 0.5, 0.7, 1, 1.4, 2, 3)
_MOST_BEHIND, _FINE_METRES = 0.05, 4.0


@dataclass(frozen=True, eq=False)
class Head:
    """Its scores are added to the logarithms of the default's probabilities.

    Where those rule a class out it stays out, so borders stay as sharp as they were.
    """

    weights: str
    """The SHA-256 of the network's weights."""
    lens: Lens
    coefficients: np.ndarray
    """(classes, zooms × DEPTH + 1), of which the last is the offset. They include `weight`."""
    weight: float

    def to_record(self) -> dict[str, Any]:
        rounded = np.array([[float(f"{n:.6g}") for n in row] for row in self.coefficients])
        return vars(self) | {"lens": self.lens.to_record(), "coefficients": rounded}

    @classmethod
    def from_record(cls, record: Record, n_bands: int, n_classes: int) -> Head:
        lens = Lens.from_record(record.record("lens"), n_bands)
        shape = n_classes, len(lens.steps) * DEPTH + 1
        coefficients = record.array("coefficients", shape, -1e4, 1e4)
        return cls(record.text("weights"), lens, coefficients, record.number("weight", 0, 10))


def fit_scores(tokens: np.ndarray, labels: np.ndarray, n_classes: int) -> np.ndarray:
    """Coefficients for `tokens` (features, n), by logistic regression. They hold no priors."""
    centre, spread = tokens.mean(axis=1, keepdims=True), tokens.std(axis=1, keepdims=True)
    gain = 1 / ((spread + 0.1 * spread.mean() + 1e-6) * np.float32((len(tokens) / 384) ** 0.5))
    points = (tokens - centre) * gain
    # The samples span few of the directions, and their own inner products find those.
    variances, vectors = np.linalg.eigh(matmul(points.T, points))
    kept = np.flatnonzero(variances > max(1e-4 * variances[-1], 1e-3))[-_MOST_AXES:]
    if len(kept) == 0:
        return np.zeros((n_classes, len(tokens) + 1))
    lengths, counts = np.sqrt(variances[kept]), np.bincount(labels, minlength=n_classes)
    base = np.zeros((n_classes, len(kept) + 1))
    features = (vectors[:, kept] * lengths).T.astype(float)
    fitted = fit_logistic(features, labels, 1 / counts[labels], base, _PENALTY * len(labels), 40)
    slopes = matmul(matmul(fitted[:, :-1], (vectors[:, kept] / lengths).T), points.T) * gain.T
    return np.column_stack([slopes, fitted[:, -1] - matmul(slopes, centre)[:, 0]])


def scores_of(coefficients: np.ndarray, tokens: np.ndarray) -> np.ndarray:
    return matmul(coefficients[:, :-1], tokens) + coefficients[:, -1:]


def best_weight(
    default: np.ndarray, scores: np.ndarray, labels: np.ndarray, regions: np.ndarray, metres: float
) -> float:
    """From the default's probabilities and the head's scores on held-out samples.

    Each region counts once, and a gain that their luck could explain earns nothing. Regions lie in
    the clear middle of a class, where coarse patches do best. So the weight is half of what suits
    them, and less still where a patch is larger than most fields.
    """
    _, members, sizes = np.unique(regions, return_inverse=True, return_counts=True)

    def by_region(values: np.ndarray) -> np.ndarray:
        return np.bincount(members, values) / sizes

    def losses(weight: float) -> np.ndarray:
        both = safe_log(default) + weight * scores
        of_truth = (softmax(both * slope)[labels, np.arange(len(labels))] for slope in _SLOPES)
        return min((by_region(-np.log(np.maximum(each, 1e-6))) for each in of_truth), key=np.mean)

    best = min(_TRIED, key=lambda weight: losses(weight).mean())
    gains = losses(0) - losses(best)
    behind = by_region(winners(default) == labels) - by_region(winners(scores) == labels)
    if behind.mean() > _MOST_BEHIND or gains.mean() <= 2 * gains.std() / len(gains) ** 0.5:
        return 0.0
    return round(min(best / 2, _FINE_METRES / max(metres, _FINE_METRES)), 2)
