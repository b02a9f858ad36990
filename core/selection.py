"""Choosing a classifier or an average of several, and a smoother, from cross-validations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .average import Average
from .smoothing import Smoother
from .validation import HeldOut, Trial

# With few regions nearly everything is within one standard error. A loss of more than this
# share of the pixels is never accepted for the sake of speed.
_MOST_NOISE = 0.005
_LEAST_NOISE = 0.001
_MOST_MEMBERS = 3


def losses(held_out: HeldOut) -> np.ndarray:
    """Each sample's loss. Mistakes are what counts, and squared errors steady their noise."""
    return (held_out.mistakes + 2 * held_out.squared_errors) / 3


def mean_loss(held_out: HeldOut) -> float:
    return float(np.average(losses(held_out), weights=held_out.weights))


def is_within_noise(candidate: HeldOut, best: HeldOut) -> bool:
    """Whether `candidate` trails `best`, on the same samples, by at most a standard error."""
    gap, error = best.mean_and_error(losses(candidate) - losses(best))
    return gap <= max(min(error, _MOST_NOISE), _LEAST_NOISE)


def averaged(trials: Sequence[Trial]) -> Trial:
    probabilities = np.mean([trial.held_out.probabilities for trial in trials], axis=0)
    return Trial(
        Average([trial.classifier for trial in trials]),
        [[m for models in fold for m in models] for fold in zip(*(t.models for t in trials))],
        replace(trials[0].held_out, probabilities=probabilities),
        sum(trial.seconds for trial in trials),
        sum(trial.cost for trial in trials),
    )


def promising_averages(trials: Sequence[Trial]) -> list[Trial]:
    """From the best method on, add whichever other helps most, for as long as one does."""
    members, found = [min(trials, key=lambda trial: mean_loss(trial.held_out))], []
    loss = mean_loss(members[0].held_out)
    while len(members) < min(_MOST_MEMBERS, len(trials)):
        others = [trial for trial in trials if trial not in members]
        members.append(min(others, key=lambda t: mean_loss(averaged([*members, t]).held_out)))
        if not loss > (loss := mean_loss((average := averaged(members)).held_out)):
            break
        found.append(average)
    return found


@dataclass(frozen=True, eq=False)
class Selection:
    trials: Sequence[Trial]
    best: Trial
    chosen: Trial
    """The fastest of those within noise of the best."""

    @classmethod
    def among(cls, trials: Sequence[Trial]) -> Selection:
        best = min(trials, key=lambda trial: mean_loss(trial.held_out))
        close = [trial for trial in trials if is_within_noise(trial.held_out, best.held_out)]
        return cls(trials, best, min(close, key=lambda trial: trial.cost))

    @property
    def ranked(self) -> list[Trial]:
        return sorted(self.trials, key=lambda trial: -trial.held_out.accuracy)

    @property
    def reason(self) -> str:
        chosen = f"Chose {self.chosen.name}, with {self.chosen.held_out.accuracy:.1%} right"
        if self.chosen is self.best:
            return f"{chosen}: its decisions and probabilities held up best on held-out regions."
        best = f"{self.best.name} ({self.best.held_out.accuracy:.1%})"
        return f"{chosen}: it is within noise of the best, {best}, and maps faster."


@dataclass(frozen=True, eq=False)
class ContextTrial:
    smoother: Smoother | None
    held_out: HeldOut

    @property
    def name(self) -> str:
        return str(self.smoother or "none")


@dataclass(frozen=True, eq=False)
class ContextSelection:
    trials: Sequence[ContextTrial]
    """The first is that of no smoothing."""
    chosen: ContextTrial

    @classmethod
    def among(cls, trials: Sequence[ContextTrial]) -> ContextSelection:
        return cls(trials, max(trials, key=lambda trial: trial.held_out.accuracy))

    @property
    def reason(self) -> str:
        alone, smoothed = (each.held_out.accuracy for each in (self.trials[0], self.chosen))
        if self.chosen.smoother is None:
            return "Chose no smoothing, since none helped on held-out samples."
        return (
            f"Chose the smoothing {self.chosen.name}: with it {smoothed:.1%} of held-out samples "
            f"are right, and {alone:.1%} without."
        )
