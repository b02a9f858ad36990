"""The main job: from an image and training data to a map, in one run."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.classifier import Classifier, check_option
from ..core.errors import UserError
from ..core.learned_smoothing import LearnedSmoother
from ..core.model import Model
from ..core.progress import LOGGED, Progress
from ..core.samples import Samples
from ..core.selection import ContextSelection, Selection
from ..core.smoothers import SMOOTHERS, make_smoother
from ..core.validation import FOLDS, Validation
from ..geoio.census import take_census
from ..geoio.class_maps import ClassMap
from ..geoio.image import Image, Stack
from ..geoio.image_checks import glimpse
from ..geoio.labels import LabelRaster, Regions, place_labels
from ..geoio.pixel_sample import scattered_places
from ..geoio.raster import PathLike
from ..geoio.runner import DEFAULT_RUNNER, Runner
from ..geoio.sampling import sample_image
from ..report.areas import areas_section
from ..report.page import Page
from ..report.training import land_cover_page
from .classification import Classified
from .comparison import choose_classifier
from .context import try_contexts
from .maps import Maps, MapSummary, write_maps
from .models import AUTO, PLAINEST, fit, nothing_to_choose, train
from .priors import PRIORS, pixels_for, priors_for, warn_of_swaying_priors
from .reports import picture_of
from .samples import MAX_PER_CLASS
from .smoothing import Smoothed

CONTEXTS = (AUTO, "none", *SMOOTHERS)


@dataclass(frozen=True, eq=False)
class LandCover:
    model: Model
    summary: MapSummary
    _samples: Samples
    _selection: Selection | None
    _contexts: ContextSelection | None
    _map: PathLike

    def report(self) -> Page:
        samples, selection = self._samples, self._selection
        if selection is None or self._contexts is None:
            raise UserError("The report shows a cross-validation. Map with validate=True.")
        census = take_census(ClassMap(self._map), DEFAULT_RUNNER, LOGGED)
        areas = areas_section(census.legend, census.areas, census.measure.unit, census.measure.note)
        picture = picture_of(self._map)
        return land_cover_page(self.model, samples, selection, self._contexts, picture, areas)


@dataclass(frozen=True, eq=False)
class _Recipe:
    """What was asked for, where some of it has to be chosen or tested."""

    stack: Stack
    method: str | Classifier
    context: str
    priors: str
    scene: np.ndarray
    seed: int
    runner: Runner

    def validated(
        self, samples: Samples, progress: Progress
    ) -> tuple[Model, Selection, ContextSelection]:
        stack, seed, runner = self.stack, self.seed, self.runner
        places = scattered_places(stack.read, stack.grid, seed, runner, progress.part(0, 0.02))
        validation = Validation.plan(samples, FOLDS, seed, progress, places)
        if self.method != AUTO:
            trained = fit(samples, self.method, validation, seed, progress.part(0.02, 0.6))
            selection = trained.validated
            return trained.model, *self._smoothed(validation, selection, progress.part(0.6, 1))
        selection = choose_classifier(validation, seed, progress.part(0.02, 0.65))
        selection, contexts = self._smoothed(validation, selection, progress.part(0.65, 0.92))
        progress.info(selection.reason)
        model = Model.train(selection.chosen.classifier, samples, progress.part(0.92, 1))
        return model, selection, contexts

    def _smoothed(
        self, validation: Validation, selection: Selection, progress: Progress
    ) -> tuple[Selection, ContextSelection]:
        any_model = selection.chosen.models[0][0]
        priors = priors_for(self.priors, any_model, self.scene, progress.quiet())
        tried = try_contexts(
            self.stack,
            validation,
            selection.finalists,
            priors,
            self.context,
            self.seed,
            self.runner,
            progress,
        )
        return selection.after_smoothing(tried)


def map_land_cover(
    image: Image,
    training: Regions | LabelRaster,
    maps: Maps,
    *,
    method: str | Classifier = AUTO,
    context: str = AUTO,
    priors: str = "training",
    validate: bool = False,
    max_per_class: int = MAX_PER_CLASS,
    seed: int = 0,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> LandCover:
    """Sample the image, train on the samples, and classify and smooth the image in one pass.

    Parameters
    ----------
    method, context
        A classifier and a smoother by name. "auto" chooses by cross-validation.
    validate
        Cross-validate even where there is nothing to choose, for the report.
    """
    check_option("context", context, CONTEXTS)
    check_option("kind of priors", priors, PRIORS)
    maps.check_beside(image.files)
    stack = Stack(image)
    must_validate = validate or context == LearnedSmoother.method
    validate = must_validate or AUTO in (method, context)
    # Learning takes about as long for any scene, and mapping grows with it.
    learning = (20 if validate else 2) * 1e6
    learned = learning / (learning + stack.grid.window.size)
    before, mapping = progress.part(0, min(learned, 0.85)), progress.part(min(learned, 0.85), 1)

    labels = place_labels(training, stack.grid, progress)
    samples = sample_image(stack, labels, max_per_class, seed, runner, before.part(0, 0.1))
    scene = pixels_for(priors, stack, seed, runner, before.part(0.1, 0.15))
    selection = contexts = None
    if validate and not must_validate and nothing_to_choose(samples, progress):
        method = PLAINEST if method == AUTO else method
        context = "none" if context == AUTO else context
        validate = False
    if not validate:
        model = train(samples, method, seed=seed, progress=before.part(0.15, 1))
        smoother = None if context == "none" else make_smoother(context, model.legend)
    else:
        recipe = _Recipe(stack, method, context, priors, scene, seed, runner)
        model, selection, contexts = recipe.validated(samples, before.part(0.15, 1))
        smoother = contexts.chosen.smoother
        if context == AUTO:
            progress.info(contexts.reason)

    scene_wide = priors_for(priors, model, scene, progress)
    if priors != "training":
        warn_of_swaying_priors(model, scene_wide, glimpse(stack), progress)
    source = Classified(stack, model, scene_wide)
    smoothed = source if smoother is None else Smoothed(source, smoother)
    summary = write_maps(smoothed, maps, runner, mapping)
    return LandCover(
        replace(model, smoother=smoother), summary, samples, selection, contexts, maps.map
    )
