"""Arithmetic on scores and probabilities. Classes run along the first axis throughout."""

from __future__ import annotations

import numpy as np

from .blas import mix_planes

# exp() of anything lower is a float32 denormal, which is slow and means nothing.
LOG_FLOOR = -80.0
FLOOR = float(np.exp(LOG_FLOOR))


def safe_log(probabilities: np.ndarray) -> np.ndarray:
    """Logarithms, held at `LOG_FLOOR` and above."""
    return np.log(np.maximum(probabilities, FLOOR))


def hold(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Clip in place. numpy compares with a row several times faster than `np.clip` does."""
    np.maximum(values, np.full(values.shape[-1], low, values.dtype), out=values)
    return np.minimum(values, np.full(values.shape[-1], high, values.dtype), out=values)


def normalise(weights: np.ndarray) -> np.ndarray:
    """Scale non-negative weights to sum to 1. Where all are 0, they stay 0."""
    total = weights.sum(axis=0)
    return weights / np.where(total > 0, total, np.ones_like(total))


def _relative_exp(scores: np.ndarray, top: np.ndarray) -> np.ndarray:
    shifted = scores - top
    np.maximum(shifted, np.full(top.shape, LOG_FLOOR, shifted.dtype), out=shifted)
    return np.exp(shifted, out=shifted)


def softmax(scores: np.ndarray) -> np.ndarray:
    """Probabilities proportional to exp(scores)."""
    weights = _relative_exp(scores, scores.max(axis=0))
    weights /= weights.sum(axis=0)
    return weights


def log_sum_exp(scores: np.ndarray) -> np.ndarray:
    """log Σ exp(scores), without overflow."""
    if len(scores) == 1:
        return scores[0]
    top = scores.max(axis=0)
    return np.log(_relative_exp(scores, top).sum(axis=0)) + top


def winners(scores: np.ndarray) -> np.ndarray:
    """The index of the first largest score: `argmax(axis=0)`, without its slow transposition."""
    last = len(scores) - 1
    countdown = np.arange(last, -1, -1, dtype=np.min_scalar_type(last))
    countdown = countdown.reshape((-1,) + (1,) * (scores.ndim - 1))
    return countdown[0] - ((scores == scores.max(axis=0)) * countdown).max(axis=0)


def least_risk(probabilities: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The decision of least expected cost, for `costs` of shape (decision, truth)."""
    return winners(mix_planes(-costs / max(costs.max(), FLOOR), probabilities))


def one_hot(labels: np.ndarray, n_classes: int) -> np.ndarray:
    """A boolean plane for each class, true where `labels` holds its index."""
    return np.equal.outer(np.arange(n_classes, dtype=labels.dtype), labels)


def margin(probabilities: np.ndarray) -> np.ndarray:
    """Of the top probability over the second."""
    top, second = probabilities[0], np.zeros_like(probabilities[0])
    for plane in probabilities[1:]:
        second = np.maximum(second, np.minimum(top, plane))
        top = np.maximum(top, plane)
    return top - second


def confidence(probabilities: np.ndarray) -> np.ndarray:
    """Three planes: the top probability, its margin over the second, and the entropy in bits."""
    nats = -(probabilities * safe_log(probabilities)).sum(axis=0)
    return np.stack(
        [probabilities.max(axis=0), margin(probabilities), np.abs(nats) / float(np.log(2))]
    )


def log_loss(probabilities: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> float:
    """The weighted mean of −log P(true class). One blunder costs at most −log 10⁻⁶."""
    of_truth = probabilities[labels, np.arange(len(labels))]
    return float(np.average(-np.log(np.maximum(of_truth, 1e-6)), weights=weights))


def make_winner(probabilities: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Move the probabilities just far enough towards `labels` that those are the largest.

    This lets a rule that is not Bayes's own hand its decision on to later steps.
    """
    chosen = one_hot(labels, len(probabilities))
    rival = (probabilities * ~chosen).max(axis=0)
    shortfall = np.maximum(rival - (probabilities * chosen).sum(axis=0) + 1e-4, 0)
    return (probabilities + chosen * shortfall) / (1 + shortfall)
