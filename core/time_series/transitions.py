"""Transition matrices: a row for each class of one date, a column for each class of the next."""

from __future__ import annotations

import numpy as np

from ..feedback import UserError
from ..numerics import normalise
from .timeline import Timeline


def transition_matrices(timeline: Timeline, stay: float, fixed: np.ndarray) -> list[np.ndarray]:
    """A matrix for each step from a date to the next.

    A class stays with the probability `stay`, and the other classes share the rest equally.
    `fixed` (classes, classes) overrides that wherever it is not NaN, and the rest of the row is
    rescaled. A step depends on its two dates alone, so a cascade can be continued later.
    """
    matrices = []
    for date, (before, after) in enumerate(zip(timeline.members, timeline.members[1:]), start=2):
        matrix = _overridden(_staying(before, after, stay), fixed[np.ix_(before, after)])
        if (stuck := before[~matrix.any(axis=1)]).size:
            raise UserError(
                f"The transition table forbids {timeline.legend[stuck[0]]} to become any class "
                f"that date {date} has. Allow it at least one."
            )
        matrices.append(matrix)
    return matrices


def _staying(before: np.ndarray, after: np.ndarray, stay: float) -> np.ndarray:
    same = np.equal.outer(before, after)
    matrix = np.where(same, stay, (1 - stay) / max(len(after) - 1, 1))
    matrix[~same.any(axis=1)] = 1 / len(after)
    return matrix


def _overridden(matrix: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    free, given = np.isnan(fixed), np.nan_to_num(fixed)
    weights = matrix * free
    weights = np.where(weights.any(axis=1, keepdims=True), weights, free)
    rest = np.maximum(np.round(1 - given.sum(axis=1), 12), 0)
    return normalise(given.T + rest * normalise(weights.T)).T
