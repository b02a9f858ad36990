"""Validating smoothers: each fold's model maps the surroundings of the samples that it left out."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.learned_smoothing import REACH, LearnedSmoother, context_features
from ..core.model import Model
from ..core.progress import Progress
from ..core.selection import GENTLE_SMOOTHER, ContextSelection, ContextTrial
from ..core.smoothers import make_smoother
from ..core.smoothing import GaussianMean, Majority, NeighbourhoodPrior, Smoother
from ..core.validation import HeldOut, Trial, Validation
from ..geoio.grid import Window
from ..geoio.image import Planes, Stack
from ..geoio.runner import Runner
from .models import AUTO

# However large the scene is, the patches get about this many nanoseconds, within these limits.
_WORK, _FEWEST_PIXELS, _MOST_PIXELS = 1.2e10, 500_000, 1_600_000


@dataclass(frozen=True, eq=False)
class _Patch:
    """A window around some held-out samples, and the models that have not seen them."""

    window: Window
    members: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    models: Sequence[Model]

    @property
    def size(self) -> int:
        return self.window.size


def _patches(stack: Stack, validation: Validation, trial: Trial, seed: int) -> list[_Patch]:
    positions = np.asarray(validation.samples.positions)
    columns, rows = (axis.astype(np.int64) for axis in stack.grid.to_pixels(*positions.T))
    side = 256 if stack.layout.bytes_per_pixel < 500 else 160
    tiles = rows // side * stack.grid.width + columns // side
    patches = []
    for fold, models in zip(validation.fold_masks, trial.models):
        for tile in np.unique(tiles[fold]):
            members = np.flatnonzero(fold & (tiles == tile))
            window = Window.around(rows[members], columns[members]).grown(*REACH)
            window &= stack.grid.window
            local = rows[members] - window.row, columns[members] - window.column
            patches.append(_Patch(window, members, *local, models))
    patches = [patches[index] for index in np.random.default_rng(seed).permutation(len(patches))]
    budget = np.clip(_WORK / trial.cost, _FEWEST_PIXELS, _MOST_PIXELS)
    return patches[: np.searchsorted(np.cumsum([each.size for each in patches]), budget)]


def _observe(
    stack: Stack, priors: np.ndarray, smoothers: Sequence[Smoother | None], patch: _Patch
) -> list[np.ndarray]:
    """At the patch's samples: the learned smoother's features, then each smoother's result."""
    image = stack.read(patch.window)
    packed = np.mean([model.probabilities(image.packed, priors) for model in patch.models], axis=0)
    planes, corner = (
        Planes.spread(packed, image.valid).values,
        (patch.window.row, patch.window.column),
    )
    seen = [context_features(planes, patch.rows, patch.columns)]
    for smoother in smoothers:
        smoothed = planes if smoother is None else smoother.apply(planes, image.valid, corner)
        seen.append(smoothed[:, patch.rows, patch.columns])
    return seen


def _learned(features: np.ndarray, held_out: HeldOut) -> ContextTrial:
    """The smoother fitted to all samples, and its result on each fold when fitted to the rest."""
    labels, weights = held_out.labels, held_out.weights
    probabilities = held_out.probabilities.copy()
    for fold in np.unique(held_out.folds):
        if (rest := held_out.folds != fold).any():
            smoother = LearnedSmoother.fit(features[:, rest], labels[rest], weights[rest])
            probabilities[:, ~rest] = smoother.at(features[:, ~rest])
    smoother = LearnedSmoother.fit(features, labels, weights)
    return ContextTrial(smoother, replace(held_out, probabilities=probabilities))


def try_contexts(
    stack: Stack,
    validation: Validation,
    trial: Trial,
    priors: np.ndarray,
    context: str,
    seed: int,
    runner: Runner,
    progress: Progress,
) -> ContextSelection:
    """Validate one context by name or, for "auto", choose among them."""
    legend = validation.samples.legend.mapped
    fixed: list[Smoother | None] = [None]
    if context == AUTO:
        # Nothing wider is tried: the inside of a polygon never shows what blurring costs.
        fixed += [GENTLE_SMOOTHER, GaussianMean(), NeighbourhoodPrior()]
        fixed += [make_smoother("icm", legend), Majority()]
    elif context not in ("none", LearnedSmoother.method):
        fixed += [make_smoother(context, legend)]
    patches = _patches(stack, validation, trial, seed)
    observe = functools.partial(_observe, stack, priors, fixed)
    features, *results = map(np.hstack, zip(*runner.map(observe, patches, progress.part(0, 0.8))))
    members = np.concatenate([patch.members for patch in patches])
    trials = [ContextTrial(s, validation.held_out(r, members)) for s, r in zip(fixed, results)]
    if context in (AUTO, LearnedSmoother.method):
        trials.append(_learned(features, trials[0].held_out))
    if context != AUTO:
        return ContextSelection(trials, trials[-1])
    selection = ContextSelection.among(trials)
    progress.info(selection.reason)
    return selection
