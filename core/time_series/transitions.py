"""Transition matrices: a row for each class of one date, a column for each class of the next."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..feedback import UserError
from ..numerics import normalise
from .timeline import Timeline

_LEAST_PRIOR = 1e-6  # Only a table forbids a change.


def transition_matrices(
    timeline: Timeline, stay: float, fixed: np.ndarray, priors: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """A matrix for each step from a date to the next.

    A class stays with the probability `stay` on average, and changes go by each date's `priors`.
    `fixed` (classes, classes) overrides that wherever it is not NaN, and the rest of the row is
    rescaled. A step depends on its two dates alone, so a cascade can be continued later.
    """
    matrices = []
    for date, (before, after) in enumerate(zip(timeline.members, timeline.members[1:]), start=2):
        matrix = _overridden(
            _staying(before, after, stay, priors[date - 1]), fixed[np.ix_(before, after)]
        )
        if (stuck := before[~matrix.any(axis=1)]).size:
            raise UserError(
                f"The transition table forbids {timeline.legend[stuck[0]]} to become any class "
                f"that date {date} has. Allow it at least one."
            )
        matrices.append(matrix)
    return matrices


def _staying(before: np.ndarray, after: np.ndarray, stay: float, priors: np.ndarray) -> np.ndarray:
    """λI + (1 − λ)1πᵀ: a pixel keeps its class, or draws one anew. That keeps the class shares."""
    same, size = np.equal.outer(before, after), len(after)
    kept = (stay * size - 1) / max(size - 1, 1)
    priors = normalise(np.maximum(priors, _LEAST_PRIOR))
    if kept < 0:  # To change more often than by chance is no matter of the priors.
        matrix = np.where(same, stay, (1 - stay) / max(size - 1, 1))
    else:
        matrix = kept * same + (1 - kept) * priors
    matrix[~same.any(axis=1)] = priors
    return matrix


def _overridden(matrix: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    free, given = np.isnan(fixed), np.nan_to_num(fixed)
    weights = matrix * free
    weights = np.where(weights.any(axis=1, keepdims=True), weights, free)
    rest = np.maximum(np.round(1 - given.sum(axis=1), 12), 0)
    return normalise(given.T + rest * normalise(weights.T)).T
