"""The forest and the expert as one classifier."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...classes import Legend
from ...features import Spectrum
from ...feedback import LOGGED, Progress, Record, UserError
from ...numerics import normalise, one_hot, safe_log
from ...samples import (
    ALWAYS_TRAINS,
    Samples,
    Scorer,
    assign_folds,
    at_most,
    held_out_scores,
    near_borders,
)
from ..base import Classifier, Kernel
from ..forest import MAX_SPLITS, TREES, Forest
from .expert import Expert

# The forest's weight: its usual one, what that counts for beside held-out regions, and its range.
_WEIGHT, _WEIGHT_INERTIA, _WEIGHTS = 0.7, 1.0, (0.15, 0.8)
_TRIAL_FOLDS, _TRIAL_TREES, _TRIAL_SAMPLES = 3, 12, 1000
_VETO = 0.02  # At this probability a class of usual size loses half its support.
_SPLITS_TIMES_PIXELS, _FEWEST_SPLITS, _FEWEST_TREES = 2e9, 200, 36
_MOST_SAMPLES = 12_000


@dataclass(eq=False)
class Blend(Classifier):
    """The columns are the bands, and then the spatial features if there are any."""

    method = "blend"

    seed: int = 0
    trees: int = TREES
    splits: int = MAX_SPLITS
    weight: float | None = None
    """The forest's. By default held-out regions set it."""

    @classmethod
    def for_scene(cls, pixels: int, seed: int) -> Blend:
        """A large scene gets a smaller forest, whose cost would otherwise swamp all the rest."""
        splits = int(np.clip(_SPLITS_TIMES_PIXELS // pixels, _FEWEST_SPLITS, MAX_SPLITS))
        return cls(seed, TREES if splits > _FEWEST_SPLITS else _FEWEST_TREES, splits)

    @property
    def name(self) -> str:
        return "forest + pixel expert"

    @property
    def cost_per_pixel(self) -> float:
        return 100 + self.forest_.cost_per_pixel / 4

    def _prepared(self, samples: Samples) -> Samples:
        return samples  # Each member has its own way.

    def _in_chunks(self, kernel: Kernel, pixels: np.ndarray, *extras: np.ndarray) -> np.ndarray:
        return kernel(pixels, *extras)

    @property
    def _floats_per_pixel(self) -> int:
        return 1

    def _learn(self, samples: Samples, progress: Progress) -> None:
        rng, backdrop = np.random.default_rng(self.seed), samples.backdrop
        n_spatial = 0 if backdrop is None else len(backdrop.exposures)
        bands, spatial = slice(len(samples.bands) - n_spatial), slice(-n_spatial, None)
        spectrum = Spectrum.fit((samples.values.T if backdrop is None else backdrop.pixels)[bands])

        def forest(some: Samples, trees: int, part: Progress = LOGGED) -> Forest:
            return Forest(trees, self.splits, self.seed).train(_columns(some, spatial), part)

        def expert(some: Samples) -> Expert:
            return Expert.fit(_columns(some, bands), spectrum, rng)

        def both(some: Samples) -> Scorer:
            trees, alone = forest(some, _TRIAL_TREES), expert(some)
            return lambda x: np.stack(
                [trees.probabilities(x[spatial]), alone.probabilities(x[bands])]
            )

        self.weight_ = self.weight or _weight(
            both, at_most(_TRIAL_SAMPLES, samples, rng), rng, progress.part(0, 0.3)
        )
        self.forest_ = forest(
            near_borders(at_most(_MOST_SAMPLES, samples, rng), rng),
            self.trees,
            progress.part(0.3, 1),
        )
        self.expert_ = expert(samples)
        if backdrop is not None:
            # How much people draw of a class says little of how much there is. One half step
            # towards the map's own shares mends much of that, and unlike EM it cannot run away.
            shares = self.probabilities(backdrop.pixels).mean(axis=1, dtype=np.float64)
            self.priors_ = normalise(np.sqrt(self.priors_ * shares))

    def summary(self, classes: Legend) -> str:
        priors = (f"{each.name}: {prior:.3f}" for each, prior in zip(classes, self.priors_))
        return (
            f"The forest has the weight {self.weight_:.2f}, and the pixel expert the rest. The "
            f"class weights lie between the training's and the scene's shares. {'; '.join(priors)}."
        )

    @property
    def feature_importances_(self) -> np.ndarray:
        """Those of the forest."""
        own = self.forest_.feature_importances_
        return np.pad(own, (self.n_features_in_ - len(own), 0))

    @property
    def n_bands(self) -> int:
        return len(self.expert_.spectrum.centre)

    def veto(self, mean: np.ndarray, expert: np.ndarray) -> None:
        """Damp in `mean` the classes that the expert all but rules out.

        A road of one pixel is outvoted by its surroundings, however plain its colour is.
        """
        doubt = (_VETO * len(mean) * self.forest_.priors_).astype(np.float32)
        # Held above 0, so that some class is always left.
        support = np.square(expert + np.float32(1e-6))
        mean *= support
        support += np.square(doubt).reshape(-1, *[1] * (mean.ndim - 1))
        mean /= support

    def _log_likelihoods(self, pixels: np.ndarray) -> np.ndarray:
        """Given the bands alone, as in a table, the expert answers alone."""
        mean = self.expert_.probabilities(pixels[: self.n_bands])
        if len(pixels) == self.n_features_in_:
            forest = self.forest_.probabilities(pixels[-self.forest_.n_features_in_ :])
            expert, mean = mean, mean + np.float32(self.weight_) * (forest - mean)
            self.veto(mean, expert)
        return safe_log(mean) - self._log_priors(self.forest_.priors_)

    def _accepts(self, n_columns: int) -> bool:
        return n_columns in (self.n_bands, self.n_features_in_)

    def _state(self) -> dict[str, Any]:
        members = {"expert": self.expert_.to_record(), "forest": self.forest_.to_record()}
        return {"seed": self.seed, "weight": self.weight_} | members

    def _restore(self, record: Record) -> None:
        self.seed, self.weight_ = record.integer("seed", 0), record.number("weight", 0, 1)
        n_columns = self.n_features_in_
        self.expert_ = Expert.from_record(record.record("expert"), len(self.priors_), n_columns)
        spatial = n_columns - self.n_bands
        self.forest_ = Forest.from_record(
            record.record("forest"), self.classes_, spatial or n_columns
        )


def _columns(samples: Samples, columns: slice) -> Samples:
    return replace(
        samples, values=samples.values[:, columns], bands=samples.bands[columns], backdrop=None
    )


def _weight(
    fit: Callable[[Samples], Scorer], samples: Samples, rng: np.random.Generator, progress: Progress
) -> float:
    """The forest's weight of least squared error on held-out regions. Each counts once."""
    folds = assign_folds(samples, _TRIAL_FOLDS, rng)
    if folds.max() == ALWAYS_TRAINS:
        return _WEIGHT
    try:
        forest, expert = held_out_scores(fit, samples, folds, progress)
    except UserError:  # Without a fold, the few samples left may be all alike.
        return _WEIGHT
    _, members, sizes = np.unique(samples.regions, return_inverse=True, return_counts=True)
    truth, counts = (
        one_hot(samples.labels, samples.n_classes),
        (folds != ALWAYS_TRAINS) / sizes[members],
    )
    agreement = np.sum((forest - expert) * (truth - expert) * counts) + _WEIGHT_INERTIA * _WEIGHT
    difference = np.sum((forest - expert) ** 2 * counts) + _WEIGHT_INERTIA
    return float(np.clip(agreement / difference, *_WEIGHTS))
