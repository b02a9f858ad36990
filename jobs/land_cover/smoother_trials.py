"""Validating smoothers: each fold's model maps the surroundings of the samples that it left out."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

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
    Validation,
)
from ...geoio.blocks import Runner
from ...geoio.grids import Window
from ...geoio.imagery import Stack
from ..mapping import Classified
from ..training import AUTO
from ..vision import Opinions, Sight, learn_head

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


def _patches(stack: Stack, validation: Validation, cost: float, seed: int) -> list[_Patch]:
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
    budget = np.clip(_WORK / cost, _FEWEST_PIXELS, _MOST_PIXELS)
    return patches[: np.searchsorted(np.cumsum([each.size for each in patches]), budget)]


def _observe(
    by_fold: Sequence[Sequence[Classified]], smoothers: Sequence[Smoother | None], patch: _Patch
) -> list[np.ndarray]:
    """The learned smoother's features, and then each smoother's probabilities."""
    blocks = [source.probabilities(patch.window) for source in by_fold[patch.fold]]
    planes, valid = np.mean([block.values for block in blocks], axis=0), blocks[0].valid
    seen = [context_features(planes, patch.rows, patch.columns)]
    for smoother in smoothers:
        corner = patch.window.row, patch.window.column
        smoothed = planes if smoother is None else smoother.apply(planes, valid, corner)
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


@dataclass(frozen=True, eq=False)
class SmootherTrials:
    stack: Stack
    validation: Validation
    models: Sequence[Sequence[Model]]
    """For each fold, the models whose mean is tested on it."""
    final: Model
    priors: np.ndarray
    """Those under which `final` will map."""
    seed: int
    runner: Runner
    sight: Sight | None = None

    def _opinions(
        self, fold: int, patches: Sequence[_Patch], progress: Progress
    ) -> Opinions | None:
        """Those of a head that has not seen the fold."""
        if self.sight is None or self.final.head is None or not self.final.head.weight:
            return None
        validation, progress = self.validation, progress.quiet().part(0, 0)
        rest = validation.samples.take(validation.trains(validation.fold_masks[fold]))
        head = learn_head(self.sight, self.stack, rest, self.seed, progress, self.final.head.weight)
        return self.sight.opinions(
            head, [p.window for p in patches if p.fold == fold], progress, True
        )

    def run(self, context: str, named: Smoother | None, progress: Progress) -> ContextSelection:
        """Validate the smoother `named`, learn one, or, if `context` is "auto", choose one."""
        validation, first = self.validation, self.models[0]
        fixed: list[Smoother | None] = [None] if named is None else [None, named]
        if context == AUTO:
            # Nothing wider is tried: the inside of a polygon never shows what blurring costs.
            names = (name for name in SMOOTHERS if name != LearnedSmoother.method)
            fixed += [GENTLE_SMOOTHER, *(make_smoother(name, first[0].legend) for name in names)]
        cost = sum(model.classifier.cost_per_pixel for model in first)
        patches = _patches(self.stack, validation, cost, self.seed)
        sources = []
        for index, fold in enumerate(self.models):
            seen = functools.partial(Classified, opinions=self._opinions(index, patches, progress))
            sources.append(
                [seen(self.stack, m, m.priors_like(self.final, self.priors)) for m in fold]
            )
        observed = self.runner.map(functools.partial(_observe, sources, fixed), patches, progress)
        features, *results = map(np.hstack, zip(*observed))
        members = np.concatenate([patch.members for patch in patches])
        trials = [
            ContextTrial(
                smoother, validation.held_out(found, members), first[0].smooths_within_edges
            )
            for smoother, found in zip(fixed, results)
        ]
        if context in (AUTO, LearnedSmoother.method):
            trials.append(_learned(features, trials[0].held_out))
        return (
            ContextSelection.among(trials)
            if context == AUTO
            else ContextSelection(trials, trials[-1])
        )
