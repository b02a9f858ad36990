"""The main job: from an image and training data to a map, in one run."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.classifiers import Classifier
from ...core.feedback import LOGGED, Progress, UserError, checked
from ...core.models import Model
from ...geoio.blocks import DEFAULT_RUNNER, Runner
from ...geoio.files import PathLike
from ...geoio.imagery import Image, Stack, examined, glimpse
from ...geoio.labels import LabelRaster, PlacedLabels, Regions, place_labels, sample_image
from ...geoio.tables import Features
from ...report.page import Page
from ...report.training import land_cover_page
from ..mapping import (
    Maps,
    MapSummary,
    Smoothed,
    areas_of,
    picture_of,
    warn_of_swaying_priors,
    write_maps,
)
from ..training import (
    AUTO,
    MAX_PER_CLASS,
    inspect_samples,
)
from ..vision import mention_pretrained
from .fitting import PRETRAINED, Fitted, Request


@dataclass(frozen=True, eq=False)
class LandCover:
    summary: MapSummary
    _fitted: Fitted
    _map: PathLike
    _labels: PlacedLabels

    @property
    def model(self) -> Model:
        return self._fitted.model

    def suspects(self, progress: Progress = LOGGED) -> Features:
        """The training regions, with the columns of `inspect_samples`, the most suspect first."""
        samples = self._fitted.samples
        table = inspect_samples(samples, progress=progress).region_table()
        ids = list(table.column("region"))
        return Features(self._labels.shapes_of(ids, samples), ids, table)

    def report(self) -> Page:
        samples, selection, contexts = (
            self._fitted.samples,
            self._fitted.selection,
            self._fitted.contexts,
        )
        if selection is None or contexts is None:
            raise UserError("The report shows a cross-validation. Map with validate=True.")
        picture, areas = picture_of(self._map), areas_of(self._map)
        return land_cover_page(self.model, samples, selection, contexts, picture, areas)


@checked
def map_land_cover(
    image: Image,
    training: Regions | LabelRaster,
    maps: Maps,
    *,
    method: str | Classifier = AUTO,
    features: str = AUTO,
    context: str = AUTO,
    priors: str = "training",
    validate: bool = False,
    max_per_class: int = MAX_PER_CLASS,
    seed: int = 0,
    weights: PathLike | None = None,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> LandCover:
    """Sample the image, train on the samples, and classify and smooth the image in one pass.

    Parameters
    ----------
    method
        "auto" is a forest with a pixel expert, and "best-validated" a search of all methods.
    features
        "pixel", "spatial" or "pretrained". "auto" is spatial for the method "auto", and else pixel.
    context
        A smoother by name. "auto" smooths within edges where the features are spatial. For a named
        method on single pixels it chooses by cross-validation.
    validate
        Cross-validate even where there is nothing to choose, for the report.
    weights
        The folder of the pretrained model. By default it is downloaded, once.
    """
    request = Request(method, features, context, priors, validate, seed, runner, weights)
    maps.check_beside(image.files)
    stack = examined(Stack(image), runner, progress, request.is_spatial)
    # Learning takes about as long for any scene, and mapping grows with it.
    learning = (20 if request.may_validate else 2) * 1e6
    learned = min(learning / (learning + stack.grid.window.size), 0.87)

    learned = 0.5 if features == PRETRAINED else learned
    labels = place_labels(training, stack.grid, progress)
    sampling, fitting = progress.part(0, learned / 10), progress.part(learned / 10, learned)
    samples = sample_image(stack, labels, max_per_class, seed, runner, sampling)
    fitted = request.fit(stack, samples, fitting)

    model = fitted.model
    if priors != "training":
        warn_of_swaying_priors(
            model, fitted.priors, fitted.scene if fitted.scene.size else glimpse(stack), progress
        )
    if features == AUTO and model.features is not None:
        mention_pretrained(stack, model.features, progress)
    seen = learned if model.head is None else 0.9
    source = fitted.classified(stack, progress.part(learned, seen))
    smoothed = source if model.smoother is None else Smoothed(source, model.smoother)
    summary = write_maps(smoothed, maps, runner, progress.part(seen, 1))
    return LandCover(summary, fitted, maps.map, labels)
