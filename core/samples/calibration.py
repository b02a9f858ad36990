"""Scores of samples that a model has not seen, and how far such scores deserve trust."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..feedback import Progress
from ..numerics import one_hot, safe_log, softmax
from .labelled import Samples
from .region_folds import ALWAYS_TRAINS, held_out

Scorer = Callable[[np.ndarray], np.ndarray]
"""Takes pixels (bands, n) in float32 to scores (…, n)."""


def held_out_scores(
    fit: Callable[[Samples], Scorer], samples: Samples, folds: np.ndarray, progress: Progress
) -> np.ndarray:
    """(…, n): each sample's scores from a fit without its fold.

    A class's only sample cannot be left out, and is scored by a fit that has seen it.
    """
    lone = folds == ALWAYS_TRAINS
    scores = np.empty(0)
    for fold, _ in progress.each(list(held_out(folds)) or [~lone]):
        part = fit(samples.take(~fold))(samples.values[fold | lone].T.astype(np.float32))
        if not scores.size:
            scores = np.empty((*part.shape[:-1], len(samples)), part.dtype)
        scores[..., fold | lone] = part
    return scores


def least_doubt(samples: Samples) -> float:
    """The chance of a surprise after a success in each region, by Jeffreys's prior."""
    return 0.5 / (len(np.unique(samples.regions)) + 1)


def best_slope(
    scores: np.ndarray, samples: Samples, low: float, high: float, offsets: np.ndarray | float = 0.0
) -> float:
    """The slope from `low` to `high` with the least log loss of softmax(slope · scores + offsets).

    The labels are doubted a little, so that a few regions without a mistake give no certainty.
    """
    doubt = least_doubt(samples)
    targets = (1 - doubt) * one_hot(samples.labels, len(scores)) + doubt * samples.priors[:, None]
    targets *= samples.weights

    def loss(slope: float) -> float:
        return -float(np.sum(targets * safe_log(softmax(scores * float(slope) + offsets))))

    for _ in range(3):
        slopes = np.geomspace(low, high, 7)
        best = int(np.argmin([loss(slope) for slope in slopes]))
        low, high = slopes[max(best - 1, 0)], slopes[min(best + 1, 6)]
    return float(slopes[best])


def brier_score(probabilities: np.ndarray, samples: Samples) -> float:
    """The mean squared error of the probabilities.

    As a guide for a search it is steadier than accuracy, and less swayed by blunders than log loss.
    """
    errors = probabilities - one_hot(samples.labels, len(probabilities))
    return float(np.average(np.sum(errors**2, axis=0), weights=samples.weights))


def best_trial(trials: np.ndarray, samples: Samples) -> int:
    """The index of the best probabilities among `trials` (trials, classes, n), first in a tie."""
    return int(np.argmin([round(brier_score(trial, samples), 5) for trial in trials]))
