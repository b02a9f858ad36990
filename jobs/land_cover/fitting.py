"""From samples to the model of a scene, with whatever has to be chosen or tested on the way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.classifiers import Blend, Classifier
from ...core.features import REACH, SpatialFeatures
from ...core.feedback import Progress, check_option
from ...core.models import Model, SceneLook
from ...core.samples import Samples
from ...core.smoothing import SMOOTHERS, LearnedSmoother, make_smoother
from ...core.validation import FOLDS, GENTLE_SMOOTHER, ContextSelection, Selection, Validation
from ...geoio.blocks import Runner, scattered_places
from ...geoio.files import PathLike
from ...geoio.grids import Window
from ...geoio.imagery import Stack, glimpse
from ..features import FEATURES, Survey, with_backdrop
from ..mapping import PRIORS, Classified, pixels_for, priors_for
from ..training import AUTO, BEST_VALIDATED, METHOD_NAMES, fit, nothing_to_choose
from ..vision import Opinions, Sight, learn_head, sight_of
from .smoother_trials import SmootherTrials

PRETRAINED = "pretrained"
CONTEXTS = (AUTO, "none", *SMOOTHERS)


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Model
    priors: np.ndarray
    """Those under which the scene is mapped."""
    scene: np.ndarray
    """Random pixels as the model sees them, if any were needed."""
    samples: Samples
    """In their bands alone, with any gaps filled."""
    selection: Selection | None = None
    contexts: ContextSelection | None = None
    sight: Sight | None = None

    def opinions(
        self, windows: Sequence[Window], progress: Progress, keep: bool = False
    ) -> Opinions | None:
        if self.sight is None or self.model.head is None or not self.model.head.weight:
            return None
        return self.sight.opinions(self.model.head, windows, progress, keep)

    def classified(self, stack: Stack, progress: Progress) -> Classified:
        return Classified(
            stack, self.model, self.priors, opinions=self.opinions([stack.extent], progress)
        )


@dataclass(frozen=True, eq=False)
class Request:
    """What was asked for."""

    method: str | Classifier
    features: str
    context: str
    priors: str
    validate: bool
    seed: int
    runner: Runner
    weights: PathLike | None = None

    def __post_init__(self) -> None:
        if isinstance(self.method, str):
            check_option("method", self.method, METHOD_NAMES)
        check_option("kind of features", self.features, FEATURES)
        check_option("context", self.context, CONTEXTS)
        check_option("kind of priors", self.priors, PRIORS)

    @property
    def is_spatial(self) -> bool:
        return self.features in ("spatial", PRETRAINED) or self.features == self.method == AUTO

    @property
    def _context(self) -> str:
        """ "auto" is a search only for a named method on single pixels."""
        if self.context != AUTO or not (self.is_spatial or self.method == AUTO):
            return self.context
        return "none" if self.is_spatial else GENTLE_SMOOTHER.method

    @property
    def _must_validate(self) -> bool:
        return self.validate or self.context == LearnedSmoother.method

    @property
    def may_validate(self) -> bool:
        return self._must_validate or self.method == BEST_VALIDATED or self._context == AUTO

    def fit(
        self,
        stack: Stack,
        samples: Samples,
        progress: Progress,
        survey: Survey | None = None,
        sight: Sight | None = None,
    ) -> Fitted:
        seed, runner, method, features = self.seed, self.runner, self.method, None
        start, head = 0.8 if self.features == PRETRAINED else 0.15, None
        looking, progress = progress.part(0, start), progress.part(start, 1)
        if self.is_spatial:
            samples.check_trainable()
            survey = survey or Survey(stack, seed, runner)
            samples, features = survey.of(samples, looking.part(0, 0.15 / start)), survey.features
            if self.features == PRETRAINED:
                sight = sight or sight_of(
                    stack, features, self.weights, runner, looking.part(0.2, 0.2)
                )
                head = learn_head(sight, stack, samples, seed, looking.part(0.2, 1))
        elif method == AUTO:
            samples = with_backdrop(stack, samples, seed)
        if samples.backdrop is not None:
            scene = samples.backdrop.pixels
            method = Blend.for_scene(stack.extent.size, seed) if method == AUTO else method
        else:
            scene = pixels_for(self.priors, stack, seed, runner, looking)
        validation = None
        if self._must_validate or (self.may_validate and not nothing_to_choose(samples, progress)):
            validation = self._plan(stack, samples, progress)
        trained = fit(samples, method, validation, seed, progress.part(0, 0.7 if validation else 1))
        model, contexts = self._with_features(trained.model, features), None
        model, smoother = replace(model, head=head), None
        if self._context not in (AUTO, "none", LearnedSmoother.method):
            by_name = self.context != AUTO
            smoother = make_smoother(self.context, model.legend) if by_name else GENTLE_SMOOTHER
        priors = priors_for(self.priors, model, scene, progress)
        if validation is not None:
            folds = [
                [self._with_features(m, features) for m in fold]
                for fold in trained.validated.chosen.models
            ]
            trials = SmootherTrials(stack, validation, folds, model, priors, seed, runner, sight)
            contexts = trials.run(self._context, smoother, progress.part(0.7, 1))
            smoother = contexts.chosen.smoother
            progress.info(contexts.reason if self._context == AUTO else contexts.estimate)
        if isinstance(model.classifier, Blend):
            progress.info(model.classifier.summary(model.classes))
        bands = slice(len(model.bands))
        plain = replace(
            samples, values=samples.values[:, bands], bands=samples.bands[bands], backdrop=None
        )
        look = SceneLook.of(scene[bands] if scene.size else glimpse(stack))
        return Fitted(
            replace(model, smoother=smoother, scene=look),
            priors,
            scene,
            plain,
            trained.selection,
            contexts,
            sight,
        )

    def _with_features(self, model: Model, features: SpatialFeatures | None) -> Model:
        return model if features is None else model.seeing(features, self.context == AUTO)

    def _plan(self, stack: Stack, samples: Samples, progress: Progress) -> Validation:
        grid, looking = stack.grid, progress.part(0, 0)
        places = scattered_places(stack.read, grid, self.seed, self.runner, looking)
        reach = REACH * grid.pixel_side * self.is_spatial
        return Validation.plan(samples, FOLDS, self.seed, progress, places, reach)
