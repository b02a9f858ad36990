"""The main job: from an image and training data to a map, in one run."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..core.classifier import Classifier, check_option
from ..core.errors import UserError
from ..core.learned_smoothing import LearnedSmoother
from ..core.model import Model
from ..core.progress import LOGGED, Progress
from ..core.selection import ContextSelection
from ..core.smoothers import SMOOTHERS, make_smoother
from ..core.validation import FOLDS, Validation
from ..geoio.census import take_census
from ..geoio.class_maps import ClassMap
from ..geoio.image import Image, Stack
from ..geoio.labels import LabelRaster, Regions, place_labels
from ..geoio.pixel_sample import scattered_places
from ..geoio.raster import PathLike
from ..geoio.runner import DEFAULT_RUNNER, Runner
from ..geoio.sampling import sample_image
from ..report.areas import areas_section
from ..report.page import Page
from ..report.training import land_cover_page
from .classification import Classified
from .context import try_contexts
from .maps import Maps, MapSummary, write_maps
from .models import AUTO, Training, fit
from .priors import PRIORS, choose_priors
from .reports import picture_of
from .samples import MAX_PER_CLASS
from .smoothing import Smoothed

CONTEXTS = (AUTO, "none", *SMOOTHERS)


@dataclass(frozen=True, eq=False)
class LandCover:
    model: Model
    summary: MapSummary
    _training: Training
    _contexts: ContextSelection | None
    _map: PathLike

    def report(self) -> Page:
        samples, selection = self._training.samples, self._training.selection
        if selection is None or self._contexts is None:
            raise UserError("The report shows a cross-validation. Map with validate=True.")
        census = take_census(ClassMap(self._map), DEFAULT_RUNNER, LOGGED)
        areas = areas_section(census.legend, census.areas, census.measure.unit, census.measure.note)
        picture = picture_of(self._map)
        return land_cover_page(self.model, samples, selection, self._contexts, picture, areas)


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
    stack = Stack(image)
    validate = validate or method == AUTO or context in (AUTO, LearnedSmoother.method)
    # Learning takes about as long for any scene, and mapping grows with it.
    learning = (20 if validate else 2) * 1e6
    learned = learning / (learning + stack.grid.window.size)
    before, mapping = progress.part(0, min(learned, 0.85)), progress.part(min(learned, 0.85), 1)

    labels = place_labels(training, stack.grid, progress)
    samples = sample_image(stack, labels, max_per_class, seed, runner, before.part(0, 0.1))
    validation = None
    if validate:
        places = scattered_places(stack.read, stack.grid, seed, runner, before.part(0.1, 0.12))
        validation = Validation.plan(samples, FOLDS, seed, progress, places)
    trained = fit(samples, method, validation, seed, before.part(0.12, 0.75))
    model = trained.model
    scene_wide = choose_priors(priors, model, stack, seed, runner, before.part(0.75, 0.8))

    contexts = None
    if validation is not None and trained.selection is not None:
        trial, part = trained.selection.chosen, before.part(0.8, 1)
        contexts = try_contexts(stack, validation, trial, scene_wide, context, seed, runner, part)
        model = replace(model, smoother=contexts.chosen.smoother)
    elif context != "none":
        model = replace(model, smoother=make_smoother(context, model.legend))

    source = Classified(stack, model, scene_wide)
    smoothed = source if model.smoother is None else Smoothed(source, model.smoother)
    return LandCover(
        model, write_maps(smoothed, maps, runner, mapping), trained, contexts, maps.map
    )
