"""Cross-validation: what a method says of samples that it has not seen."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..accuracy import Confusion, wilson_interval
from ..classifiers import Classifier
from ..feedback import Progress, UserError, quoted
from ..models import Model
from ..numerics import log_loss, one_hot, winners
from ..samples import ALWAYS_TRAINS, Samples, at_most, class_cap
from .distance_matching import Folds, distance_matched_folds, nearest

FOLDS, MAX_FOLDS = 5, 50
_MOST_SAMPLES = 10_000  # So that validation takes as long for a country as for a county.


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Probabilities (classes, n) for samples that the model did not train on, with their truth."""

    probabilities: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    folds: np.ndarray
    groups: np.ndarray

    def take(self, rows: np.ndarray) -> HeldOut:
        return HeldOut(*(array[..., rows] for array in vars(self).values()))

    def spread(self, figure: str) -> float:
        """The standard deviation over the folds of "accuracy", "macro_f1" or "log_loss"."""
        values = [getattr(self.take(self.folds == fold), figure) for fold in np.unique(self.folds)]
        return float(np.std(values, ddof=1)) if len(values) > 1 else np.nan

    @property
    def confusion(self) -> Confusion:
        size = len(self.probabilities)
        return Confusion.of(winners(self.probabilities), self.labels, size, self.weights)

    @property
    def mistakes(self) -> np.ndarray:
        return (winners(self.probabilities) != self.labels).astype(np.float64)

    @property
    def squared_errors(self) -> np.ndarray:
        """Half of Brier's score: 0 for sure and right, 1 for sure and wrong."""
        truth = one_hot(self.labels, len(self.probabilities))
        return 0.5 * np.sum((self.probabilities - truth) ** 2, axis=0)

    @property
    def accuracy(self) -> float:
        return self.confusion.overall

    @property
    def macro_f1(self) -> float:
        return float(np.mean(self.confusion.f1[np.unique(self.labels)]))

    @property
    def log_loss(self) -> float:
        return log_loss(self.probabilities, self.labels, self.weights)

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval of the accuracy. A group counts for what it tells, not its size."""
        right, error = self.mean_and_error(1 - self.mistakes)
        groups = np.bincount(np.unique(self.groups, return_inverse=True)[1], self.weights)
        size = groups.sum() ** 2 / np.sum(groups**2)
        if error > 1e-9:  # The errors of a few groups are themselves uncertain.
            size = min(right * (1 - right) / error**2, 2 * size)
        return wilson_interval(right, size)

    def mean_and_error(self, values: np.ndarray) -> tuple[float, float]:
        """The weighted mean of a number for each sample, and its standard error over the groups."""
        shares = self.weights / self.weights.sum()
        mean = float(values @ shares)
        _, members = np.unique(self.groups, return_inverse=True)
        return mean, float(np.linalg.norm(np.bincount(members, (values - mean) * shares)))


@dataclass(frozen=True, eq=False)
class Trial:
    """A classifier's cross-validation."""

    classifier: Classifier
    """Untrained, with the settings that its search found."""
    models: Sequence[Sequence[Model]]
    """For each fold, the models whose mean was tested on it."""
    held_out: HeldOut
    seconds: float
    cost: float
    """The work of classifying one pixel, as `Classifier.cost_per_pixel`."""

    @property
    def name(self) -> str:
        return self.classifier.name


@dataclass(frozen=True, eq=False)
class Validation:
    """The samples and folds on which all methods are compared."""

    samples: Samples
    """Thinned, and with each block as one region, so that inner searches keep blocks whole too."""
    folds: np.ndarray
    block_side: float
    seed: int
    gap: float = 0.0
    """In map units: how far the training samples stay from the held-out ones."""

    @classmethod
    def plan(
        cls,
        samples: Samples,
        n_folds: int,
        seed: int,
        progress: Progress,
        mapped: np.ndarray | None = None,
        reach: float = 0.0,
    ) -> Validation:
        """`reach` is how far a sample's features see, in map units."""
        if not 2 <= n_folds <= MAX_FOLDS:
            raise UserError(
                f"Cross-validation cannot have {n_folds} folds. Choose 2 to {MAX_FOLDS}."
            )
        samples, rng = samples.without_empty_classes(), np.random.default_rng(seed)
        samples.check_trainable()
        _warn_of_lone_regions(samples, progress)
        folds = distance_matched_folds(samples, n_folds, rng, mapped)
        rows, weights = samples.thinning(class_cap(_MOST_SAMPLES, samples), rng)
        few = replace(samples.take(rows), weights=weights, regions=folds.groups[rows])
        assigned = _with_every_class_training(few, folds, rows)
        if np.all(assigned == ALWAYS_TRAINS):
            raise UserError(
                "No class has a sample to spare for a cross-validation. Add training data, or "
                "name a method and ask for no report and no learned smoothing."
            )
        return cls(few, assigned, folds.block_side, seed, min(reach, folds.usual_distance))

    @property
    def tested(self) -> np.ndarray:
        return self.folds != ALWAYS_TRAINS

    @property
    def fold_masks(self) -> list[np.ndarray]:
        return [self.folds == fold for fold in np.unique(self.folds[self.tested])]

    def trains(self, fold: np.ndarray) -> np.ndarray:
        """The samples beyond the gap around `fold`. A class that has none there keeps them all."""
        if not self.gap:
            return ~fold
        positions, labels = np.asarray(self.samples.positions), self.samples.labels
        far = nearest(positions, positions[fold])[1] >= self.gap * (1 - 1e-6)
        return ~fold & (far | ~np.isin(labels, labels[far]))

    def held_out(self, probabilities: np.ndarray, rows: np.ndarray) -> HeldOut:
        """`probabilities` (mapped classes, n), for the samples that `rows` picks."""
        samples = self.samples
        labels = samples.legend.mapped_index[samples.labels[rows]]
        weights, groups = samples.weights[rows], samples.regions[rows]
        return HeldOut(probabilities, labels, weights, self.folds[rows], groups)

    def run(self, classifier: Classifier, progress: Progress) -> Trial:
        """Settings are searched once, on samples of all folds. Each fold then refits with those."""
        started, progress = time.perf_counter(), progress.quiet()
        most, rng = classifier.trial_samples or _MOST_SAMPLES, np.random.default_rng(self.seed)
        classifier.train(at_most(most, self.samples, rng), progress.part(0, 0.4))
        probabilities = np.zeros((len(self.samples.legend.mapped), len(self.samples)), np.float32)
        models, whole = [], Model(classifier, self.samples.legend, ())
        for fold, part in progress.part(0.4, 1).each(self.fold_masks):
            rest = at_most(most, self.samples.take(self.trains(fold)), rng)
            model = Model.train(classifier.settled(), rest, part)
            priors = model.priors_like(whole, whole.priors)
            probabilities[:, fold] = model.probabilities(self.samples.values[fold].T, priors)
            models.append([model])
        held_out = self.held_out(probabilities[:, self.tested], self.tested)
        seconds = time.perf_counter() - started
        return Trial(classifier.settled(), models, held_out, seconds, classifier.cost_per_pixel)


def _with_every_class_training(few: Samples, folds: Folds, rows: np.ndarray) -> np.ndarray:
    """Thinning may leave a class in a single fold, which then cannot be held out."""
    assigned = folds.assigned[rows]
    for index in range(few.n_classes):
        if np.ptp(assigned[members := few.labels == index]) == 0:
            assigned[members] = ALWAYS_TRAINS
    return assigned


def _warn_of_lone_regions(samples: Samples, progress: Progress) -> None:
    names = zip(samples.legend.names, samples.by_class())
    if lone := [name for name, members in names if np.ptp(members.regions) == 0]:
        progress.warn(
            f"There is only one training region for {quoted(lone)}. It cannot be tested on "
            "another, so the validation flatters it. Draw more regions of it, far apart."
        )
