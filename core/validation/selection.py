"""Choosing a classifier or an average of several, and a smoother, from cross-validations."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..classifiers import Average, GaussianMixtures, Generative
from ..gaussians import workable_samples
from ..samples import Samples
from ..smoothing import GaussianMean, Smoother
from .cross_validation import HeldOut, Trial

# As shares of the pixels. Any gap under the first is noise, and none over the second is given up
# for speed. Past the third, a standard error says that the regions are too few to rank methods.
_LEAST_NOISE, _MOST_NOISE, _VAGUE = 0.003, 0.005, 0.01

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
    return error <= _VAGUE and gap <= max(min(error, _MOST_NOISE), _LEAST_NOISE)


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


def promising_averages(trials: Sequence[Trial]) -> list[Trial]:
    """The best averages of the mixtures with one and with two other methods, and of two others.

    The others draw boundaries instead of densities. The two kinds go wrong in different places,
    so their mean is seldom far behind either, and makes a good hedge.
    """
    mixtures = [trial for trial in trials if trial.name == GaussianMixtures.method]
    others = [trial for trial in trials if not isinstance(trial.classifier, Generative)]
    return [
        _least_loss(averaged([*base, *more]) for more in itertools.combinations(others, count))
        for base, count in ((mixtures, 1), (mixtures, 2), ([], 2))
        if count <= len(others)
    ]


def _fastest_like(trusted: Trial, trials: Iterable[Trial]) -> Trial:
    close = (trial for trial in trials if _is_as_good(trial, trusted))
    return min(close, key=lambda trial: trial.cost)


def _challenged(holder: Trial, trials: Sequence[Trial]) -> Trial:
    """With few regions the winner of many trials is mostly lucky, and maps poorly.

    So it must lead the holder by two standard errors.
    """
    gap, error = _gap(holder, best := _least_loss(trials))
    return _fastest_like(best if gap > 2 * error else holder, trials)


@dataclass(frozen=True, eq=False)
class Selection:
    trials: Sequence[Trial]
    chosen: Trial
    finalists: Sequence[Trial]
    """Those worth another look once they are smoothed. The first is the chosen one."""
    overruled: str = ""
    """Why that look changed the choice, if it did."""

    @classmethod
    def among(cls, trials: Sequence[Trial]) -> Selection:
        """Choose the fastest that is as good as the best."""
        chosen = _fastest_like(_least_loss(trials), trials)
        return cls(trials, chosen, [chosen])

    @classmethod
    def with_averages(cls, trials: Sequence[Trial], samples: Samples) -> Selection:
        averages = promising_averages(trials)
        # With too few samples for their covariances the mixtures are certain of everything. They
        # then overrule any partner, and an average with them is no hedge.
        are_few = np.median(samples.counts) < workable_samples(len(samples.bands))
        hedge = averages[-1 if are_few else 0]
        chosen = _challenged(hedge, every := [*trials, *averages])
        # The mixtures' sharper probabilities often gain more from smoothing than the others'.
        mixtures = [trial for trial in trials if trial.name == GaussianMixtures.method]
        return cls(every, chosen, list(dict.fromkeys([chosen, hedge, *mixtures])))

    def after_smoothing(
        self, contexts: Sequence[ContextSelection]
    ) -> tuple[Selection, ContextSelection]:
        """Choose again, given each finalist's best context."""
        pairs = zip(self.finalists, contexts)
        smoothed = [replace(trial, held_out=context.chosen.held_out) for trial, context in pairs]
        winner = smoothed.index(_challenged(smoothed[0], smoothed))
        if winner == 0:
            return self, contexts[0]
        new, old = smoothed[winner], smoothed[0]
        why = (
            f"Chose {new.name}: once smoothed it has {new.held_out.accuracy:.1%} right, against "
            f"{old.held_out.accuracy:.1%} for {old.name}, the choice for single pixels"
            f"{', and it maps faster' if new.cost < old.cost else ''}."
        )
        return replace(self, chosen=self.finalists[winner], overruled=why), contexts[winner]

    @property
    def best(self) -> Trial:
        return _least_loss(self.trials)

    @property
    def ranked(self) -> list[Trial]:
        return sorted(self.trials, key=lambda trial: -trial.held_out.accuracy)

    @property
    def reason(self) -> str:
        if self.overruled:
            return self.overruled
        chosen = f"Chose {self.chosen.name}, with {self.chosen.held_out.accuracy:.1%} right"
        score = "score, which counts both mistakes and the quality of the probabilities"
        if self.chosen is self.best:
            return f"{chosen}: it had the best {score}."
        merit = "it maps faster" if self.chosen.cost < self.best.cost else "an average is safer"
        return f"{chosen}: {merit}, and is within noise of {self.best.name}, the best by a {score}."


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
