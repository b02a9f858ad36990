"""Choosing a classifier or an average of several, and a smoother, from cross-validations."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..classifiers import Average
from ..smoothing import GaussianMean, Smoother
from .cross_validation import HeldOut, Trial

# As shares of the pixels. Any gap under the first is noise, and none over the second is given up
# for speed.
_LEAST_NOISE, _MOST_NOISE = 0.003, 0.005

GENTLE_SMOOTHER = GaussianMean(2)


def losses(held_out: HeldOut) -> np.ndarray:
    """Each sample's loss. Mistakes are what counts, and squared errors steady their noise."""
    return (held_out.mistakes + 2 * held_out.squared_errors) / 3


def mean_loss(held_out: HeldOut) -> float:
    return float(np.average(losses(held_out), weights=held_out.weights))


def _gap(trial: Trial, better: Trial) -> tuple[float, float]:
    """How far `trial` trails on the same samples, and the standard error of that."""
    return trial.held_out.mean_and_error(losses(trial.held_out) - losses(better.held_out))


def _is_as_good(trial: Trial, better: Trial) -> bool:
    gap, error = _gap(trial, better)
    return gap <= max(min(error, _MOST_NOISE), _LEAST_NOISE)


def _least_loss(trials: Iterable[Trial]) -> Trial:
    return min(trials, key=lambda trial: mean_loss(trial.held_out))


def averaged(trials: Sequence[Trial]) -> Trial:
    probabilities = np.mean([trial.held_out.probabilities for trial in trials], axis=0)
    return Trial(
        Average([trial.classifier for trial in trials]),
        [[m for models in fold for m in models] for fold in zip(*(t.models for t in trials))],
        replace(trials[0].held_out, probabilities=probabilities),
        sum(trial.seconds for trial in trials),
        sum(trial.cost for trial in trials),
    )


@dataclass(frozen=True, eq=False)
class Selection:
    trials: Sequence[Trial]
    chosen: Trial

    @classmethod
    def among(cls, trials: Sequence[Trial]) -> Selection:
        """Choose the fastest that is as good as the best."""
        close = (trial for trial in trials if _is_as_good(trial, _least_loss(trials)))
        return cls(trials, min(close, key=lambda trial: trial.cost))

    @classmethod
    def with_averages(cls, trials: Sequence[Trial]) -> Selection:
        """The best averages of two and of three methods compete too."""
        groups = (itertools.combinations(trials, count) for count in (2, 3))
        return cls.among([*trials, *(_least_loss(map(averaged, each)) for each in groups)])

    @property
    def best(self) -> Trial:
        return _least_loss(self.trials)

    @property
    def ranked(self) -> list[Trial]:
        return sorted(self.trials, key=lambda trial: -trial.held_out.accuracy)

    @property
    def reason(self) -> str:
        chosen = f"Chose {self.chosen.name}, with {self.chosen.held_out.accuracy:.1%} right"
        score = "score, which counts both mistakes and the quality of the probabilities"
        if self.chosen is self.best:
            return f"{chosen}: it had the best {score}."
        return (
            f"{chosen}: it maps faster, and is within noise of {self.best.name}, "
            f"the best by a {score}."
        )


@dataclass(frozen=True, eq=False)
class ContextTrial:
    smoother: Smoother | None
    held_out: HeldOut
    within_edges: bool = False

    @property
    def name(self) -> str:
        return str(self.smoother or ("within edges" if self.within_edges else "none"))


@dataclass(frozen=True, eq=False)
class ContextSelection:
    trials: Sequence[ContextTrial]
    """The first is that of no smoothing."""
    chosen: ContextTrial

    @classmethod
    def among(cls, trials: Sequence[ContextTrial]) -> ContextSelection:
        """A gentle mean seldom harms, so another must beat it by a standard error.

        Where no held-out sample is wrong there is nothing to mend, and detail is kept.
        """
        if not trials[0].held_out.mistakes.any():
            return cls(trials, trials[0])
        (gentle,) = (trial for trial in trials if trial.smoother == GENTLE_SMOOTHER)
        best = max(trials, key=lambda trial: trial.held_out.accuracy)
        gap, error = best.held_out.mean_and_error(gentle.held_out.mistakes - best.held_out.mistakes)
        return cls(trials, best if gap > error else gentle)

    @property
    def estimate(self) -> str:
        held_out = self.chosen.held_out
        low, high = held_out.interval
        interval = f"95% interval: {low:.0%} to {high:.0%}"
        return f"Of held-out samples {held_out.accuracy:.1%} are right ({interval})."

    @property
    def reason(self) -> str:
        alone, smoothed = (each.held_out.accuracy for each in (self.trials[0], self.chosen))
        if self.chosen.smoother is None:
            return f"Chose no smoothing: {alone:.1%} of held-out samples are right without any."
        gentle = self.chosen.smoother == GENTLE_SMOOTHER
        why = "no other was clearly better than this gentle one" if gentle else "it did best"
        return (
            f"Chose the smoothing {self.chosen.name}: {why}. With it {smoothed:.1%} of held-out "
            f"samples are right, and {alone:.1%} without."
        )
