"""The search for C and gamma, by cross-validation that keeps regions whole."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...feedback import Progress
from ...numerics import softmax
from ...samples import Samples, assign_folds, at_most, brier_score, held_out_scores
from .confidence import SoftmaxConfidence
from .one_against_rest import C_RANGE, GAMMA_RANGE, fit_machines

_FEW_SAMPLES = 1200
_USUAL_C = 8.0

# Factors on C and on gamma. Good settings lie along a valley where their product is constant.
_Moves = Sequence[tuple[float, float]]
_COARSE: _Moves = list(itertools.product((1 / 8, 1, 8), (1 / 4, 1, 4)))
_LOCAL: _Moves = [(2, 1), (1 / 2, 1), (1, 2), (1, 1 / 2), (4, 1 / 2), (1 / 4, 2)]
_FINER: _Moves = [(1 / 2, 2)]  # More samples support a narrower kernel.
_STEPS = 3

# A smaller gain in the Brier score is noise, and no reason to leave the usual settings.
_LEAST_GAIN = 1e-3


class Setting(NamedTuple):
    C: float
    gamma: float


@dataclass(frozen=True, eq=False)
class SettingTrial:
    """How one setting does on held-out samples."""

    setting: Setting
    values: np.ndarray
    """(classes, n): the decision values."""
    score: float


class _Trials:
    """Tries settings on the same folds, each at most once."""

    def __init__(self, samples: Samples, folds: np.ndarray) -> None:
        self._samples, self._folds = samples, folds
        self._done: dict[Setting, SettingTrial] = {}

    def run(self, setting: Setting, progress: Progress) -> SettingTrial:
        if setting not in self._done:
            fit = functools.partial(fit_machines, C=setting.C, gamma=setting.gamma)
            values = held_out_scores(fit, self._samples, self._folds, progress)
            probabilities = softmax(SoftmaxConfidence.plain(values, self._samples)(values))
            self._done[setting] = SettingTrial(
                setting, values, brier_score(probabilities, self._samples)
            )
        return self._done[setting]

    def descend(self, start: Setting, steps: Sequence[_Moves], progress: Progress) -> SettingTrial:
        """At each step, make the best of its moves, if any is better than staying."""
        share = 1 / (1 + sum(map(len, steps)))
        best = self.run(start, progress.part(0, share))
        for moves, step in progress.part(share, 1).each(steps):
            trials = [self.run(_moved(best.setting, *move), bar) for move, bar in step.each(moves)]
            rival = min(trials, key=lambda trial: round(trial.score, 5))
            if rival.score < best.score - _LEAST_GAIN:
                best = rival
        return best


def _moved(setting: Setting, on_c: float, on_gamma: float) -> Setting:
    C, gamma = np.clip(setting.C * on_c, *C_RANGE), np.clip(setting.gamma * on_gamma, *GAMMA_RANGE)
    return Setting(float(C), float(gamma))


def trial_folds(samples: Samples, rng: np.random.Generator) -> np.ndarray:
    """Many samples take long, and can better spare a third of their number."""
    return assign_folds(samples, 5 if len(samples) <= _FEW_SAMPLES else 3, rng)


def search(
    samples: Samples,
    folds: np.ndarray,
    C: float | None,
    gamma: float | None,
    rng: np.random.Generator,
    progress: Progress,
) -> SettingTrial:
    """The best setting's trial on `samples`. Only what is None is searched.

    A coarse grid and a local descent work on a few samples. All of them then have the last word.
    """

    def allowed(moves: _Moves) -> _Moves:
        return [(on_c if C is None else 1, on_g if gamma is None else 1) for on_c, on_g in moves]

    start = Setting(C or _USUAL_C, gamma or 1 / samples.values.shape[1])
    trials = _Trials(samples, folds)
    if C is not None and gamma is not None:
        return trials.run(start, progress)
    steps = [allowed(_COARSE), *[allowed(_LOCAL)] * _STEPS]
    if len(samples) <= _FEW_SAMPLES:
        return trials.descend(start, steps, progress)
    few = at_most(_FEW_SAMPLES, samples, rng)
    rough = _Trials(few, trial_folds(few, rng)).descend(start, steps, progress.part(0, 0.5))
    return trials.descend(rough.setting, [allowed(_FINER)] * _STEPS, progress.part(0.5, 1))
