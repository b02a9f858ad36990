"""From samples to the model of a scene, with whatever has to be chosen or tested on the way."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.classifiers import Classifier
from ...core.feedback import Progress
from ...core.models import Model
from ...core.samples import Samples
from ...core.smoothing import LearnedSmoother, make_smoother
from ...core.validation import FOLDS, ContextSelection, Selection, Validation
from ...geoio.blocks import Runner, scattered_places
from ...geoio.imagery import Stack
from ..mapping import pixels_for, priors_for
from ..training import AUTO, PLAINEST, choose_classifier, fit, nothing_to_choose, train
from .smoother_trials import try_contexts


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Model
    priors: np.ndarray
    """Those under which the scene is mapped."""
    selection: Selection | None = None
    contexts: ContextSelection | None = None


@dataclass(frozen=True, eq=False)
class Request:
    """What was asked for."""

    method: str | Classifier
    context: str
    priors: str
    validate: bool
    seed: int
    runner: Runner

    @property
    def must_validate(self) -> bool:
        return self.validate or self.context == LearnedSmoother.method

    @property
    def may_validate(self) -> bool:
        return self.must_validate or AUTO in (self.method, self.context)

    def fit(self, stack: Stack, samples: Samples, progress: Progress) -> Fitted:
        scene = pixels_for(self.priors, stack, self.seed, self.runner, progress.part(0, 0.05))
        progress = progress.part(0.05, 1)
        if self.must_validate or (self.may_validate and not nothing_to_choose(samples, progress)):
            return self._validated(stack, samples, scene, progress)
        method = PLAINEST if self.method == AUTO else self.method
        model = train(samples, method, seed=self.seed, progress=progress)
        if self.context not in (AUTO, "none"):
            model = replace(model, smoother=make_smoother(self.context, model.legend))
        return Fitted(model, priors_for(self.priors, model, scene, progress))

    def _validated(
        self, stack: Stack, samples: Samples, scene: np.ndarray, progress: Progress
    ) -> Fitted:
        seed, runner, model = self.seed, self.runner, None
        places = scattered_places(stack.read, stack.grid, seed, runner, progress.part(0, 0.02))
        validation = Validation.plan(samples, FOLDS, seed, progress, places)
        if self.method == AUTO:
            selection = choose_classifier(validation, seed, progress.part(0.02, 0.65))
        else:
            trained = fit(samples, self.method, validation, seed, progress.part(0.02, 0.65))
            model, selection = trained.model, trained.validated
        priors = priors_for(self.priors, selection.chosen.models[0][0], scene, progress.quiet())
        finalists, part = selection.finalists, progress.part(0.65, 0.92)
        selection, contexts = selection.after_smoothing(
            try_contexts(stack, validation, finalists, priors, self.context, seed, runner, part)
        )
        if model is None:
            progress.info(selection.reason)
            model = Model.train(selection.chosen.classifier, samples, progress.part(0.92, 1))
        if self.context == AUTO:
            progress.info(contexts.reason)
        model = replace(model, smoother=contexts.chosen.smoother)
        return Fitted(model, priors_for(self.priors, model, scene, progress), selection, contexts)
