"""Multinomial logistic regression: turns any scores into calibrated probabilities."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from ..feedback import checkpoint
from .blas import matmul
from .probabilities import log_sum_exp, one_hot

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]


def minimise(objective: Objective, start: np.ndarray, iterations: int = 300) -> np.ndarray:
    """L-BFGS on a smooth convex function that returns its value and its gradient.

    This stands in for scipy's, which not every QGIS has.
    """
    point, (value, gradient) = start, objective(start)
    history: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=20)
    for _ in range(iterations):
        checkpoint()
        step = -_inverse_hessian_times(gradient, history)
        for _ in range(40):
            new_value, new_gradient = objective(point + step)
            if new_value <= value + 1e-4 * np.sum(gradient * step):
                break
            step = step / 2
        else:
            break
        if np.sum(step * (change := new_gradient - gradient)) > 0:
            history.append((step, change))
        gain, point, value, gradient = value - new_value, point + step, new_value, new_gradient
        if gain < 1e-9:
            break
    return point


def _inverse_hessian_times(
    gradient: np.ndarray, history: deque[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    direction, shares = gradient, []
    for step, change in reversed(history):
        shares.append(np.sum(step * direction) / np.sum(step * change))
        direction = direction - shares[-1] * change
    if history:
        step, change = history[-1]
        direction = direction * np.sum(step * change) / np.sum(change * change)
    for (step, change), share in zip(history, reversed(shares)):
        direction = direction + step * (share - np.sum(change * direction) / np.sum(step * change))
    return direction


def cross_entropy(
    scores: np.ndarray, labels: np.ndarray, weights: np.ndarray
) -> tuple[float, np.ndarray]:
    """The weighted mean log loss of softmax(scores), and its gradient by the scores."""
    logs = scores - log_sum_exp(scores)
    truth, shares = one_hot(labels, len(scores)), weights / weights.sum()
    return float(-logs[labels, np.arange(len(labels))] @ shares), (np.exp(logs) - truth) * shares


def fit_logistic(
    features: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    base: np.ndarray,
    penalty: float,
    iterations: int = 300,
) -> np.ndarray:
    """Coefficients (classes, features + 1) for `features` (features, n); the last is the offset.

    They are drawn towards `base`, of the same shape, by ½ · penalty · |difference|² against the
    loss summed over the samples. The offsets are all but free.
    """
    centre = features.mean(axis=1)
    rows = np.vstack([features - centre[:, None], np.ones(len(labels))])
    base_scores = matmul(base[:, :-1], features) + base[:, -1:]
    stiffness = np.append(np.ones(len(features)), 1e-3) * penalty / len(labels)
    # Searching in whitened axes takes a fraction of the steps where features are correlated.
    curvature = matmul(rows, rows.T) / (10 * len(labels)) + np.diag(stiffness)
    axes = np.linalg.inv(np.linalg.cholesky(curvature))
    white = matmul(axes, rows)

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        loss, slope = cross_entropy(base_scores + matmul(point, white), labels, weights)
        shift = matmul(point, axes)
        pull = stiffness * shift
        return loss + 0.5 * float(np.sum(pull * shift)), matmul(slope, white.T) + matmul(
            pull, axes.T
        )

    shift = matmul(minimise(objective, np.zeros(base.shape), iterations), axes)
    shift[:, -1] -= shift[:, :-1] @ centre
    return base + shift
