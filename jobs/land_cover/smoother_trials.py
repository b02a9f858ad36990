"""Validating smoothers: each fold's model maps the surroundings of the samples that it left out."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.classes import Legend
from ...core.feedback import Progress
from ...core.models import Model
from ...core.smoothing import (
    REACH,
    SMOOTHERS,
    LearnedSmoother,
    Smoother,
    context_features,
    make_smoother,
)
from ...core.validation import (
    GENTLE_SMOOTHER,
    ContextSelection,
    ContextTrial,
    HeldOut,
    Trial,
    Validation,
)
from ...geoio.blocks import Runner
from ...geoio.grids import Planes, Window
from ...geoio.imagery import Stack
from ..training import AUTO

# However large the scene is, the patches get about this many nanoseconds, within these limits.
_WORK, _FEWEST_PIXELS, _MOST_PIXELS = 1.2e10, 500_000, 1_600_000


@dataclass(frozen=True, eq=False)
class _Patch:
    """A window around some held-out samples of one fold."""

    window: Window
    members: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    fold: int

    @property
    def size(self) -> int:
        return self.window.size


def _patches(
    stack: Stack, validation: Validation, trials: Sequence[Trial], seed: int
) -> list[_Patch]:
    positions = np.asarray(validation.samples.positions)
    columns, rows = (axis.astype(np.int64) for axis in stack.grid.to_pixels(*positions.T))
    side = 256 if stack.layout.bytes_per_pixel < 500 else 160
    tiles = rows // side * stack.grid.width + columns // side
    patches = []
    for index, fold in enumerate(validation.fold_masks):
        for tile in np.unique(tiles[fold]):
            members = np.flatnonzero(fold & (tiles == tile))
            window = Window.around(rows[members], columns[members]).grown(*REACH)
            window &= stack.grid.window
            local = rows[members] - window.row, columns[members] - window.column
            patches.append(_Patch(window, members, *local, index))
    patches = [patches[index] for index in np.random.default_rng(seed).permutation(len(patches))]
    budget = np.clip(_WORK / max(trial.cost for trial in trials), _FEWEST_PIXELS, _MOST_PIXELS)
    return patches[: np.searchsorted(np.cumsum([each.size for each in patches]), budget)]


def _observe(
    stack: Stack,
    finalists: Sequence[Sequence[Sequence[Model]]],
    priors: np.ndarray,
    smoothers: Sequence[Smoother | None],
    patch: _Patch,
) -> list[list[np.ndarray]]:
    """For each finalist: the learned smoother's features, then each smoother's probabilities."""
    unaware = [by_fold[patch.fold] for by_fold in finalists]
    image, corner = stack.read(patch.window), (patch.window.row, patch.window.column)
    pixels, shared = image.packed, {model for models in unaware for model in models}
    by_model = {model: model.probabilities(pixels, priors) for model in shared}
    observed = []
    for models in unaware:
        mean = np.mean([by_model[model] for model in models], axis=0)
        planes = Planes.spread(mean, image.valid).values
        seen = [context_features(planes, patch.rows, patch.columns)]
        for smoother in smoothers:
            smoothed = planes if smoother is None else smoother.apply(planes, image.valid, corner)
            seen.append(smoothed[:, patch.rows, patch.columns])
        observed.append(seen)
    return observed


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


def _fixed_smoothers(context: str, legend: Legend) -> list[Smoother | None]:
    """No smoothing, and those smoothers for `context` that need no training."""
    if context == AUTO:
        # Nothing wider is tried: the inside of a polygon never shows what blurring costs.
        others = (
            make_smoother(name, legend) for name in SMOOTHERS if name != LearnedSmoother.method
        )
        return [None, GENTLE_SMOOTHER, *others]
    if context in ("none", LearnedSmoother.method):
        return [None]
    return [None, make_smoother(context, legend)]


def try_contexts(
    stack: Stack,
    validation: Validation,
    finalists: Sequence[Trial],
    priors: np.ndarray,
    context: str,
    seed: int,
    runner: Runner,
    progress: Progress,
) -> list[ContextSelection]:
    """For each finalist, validate one context by name or, for "auto", choose among them."""
    fixed = _fixed_smoothers(context, validation.samples.legend.mapped)
    patches = _patches(stack, validation, finalists, seed)
    observe = functools.partial(_observe, stack, [each.models for each in finalists], priors, fixed)
    observed = list(zip(*runner.map(observe, patches, progress.part(0, 0.7))))
    members, selections = np.concatenate([patch.members for patch in patches]), []
    for by_patch, _ in progress.part(0.7, 1).each(observed):
        features, *results = map(np.hstack, zip(*by_patch))
        trials = [ContextTrial(s, validation.held_out(r, members)) for s, r in zip(fixed, results)]
        if context in (AUTO, LearnedSmoother.method):
            trials.append(_learned(features, trials[0].held_out))
        named = ContextSelection(trials, trials[-1])
        selections.append(ContextSelection.among(trials) if context == AUTO else named)
    return selections
