"""Applying a model to an image."""

from __future__ import annotations

import numpy as np

from ...core.feedback import LOGGED, Progress, UserError, check_option, checked, quoted
from ...core.models import Model, Rejection, warn_of_other_bands
from ...core.numerics import winners
from ...geoio.blocks import DEFAULT_RUNNER, Runner
from ...geoio.files import PathLike
from ...geoio.grids import Planes, Window
from ...geoio.imagery import Image, Stack, glimpse, warn_of_oddities
from ...geoio.probabilities import Probabilities, Source
from .maps import Maps, MapSummary, write_maps
from .priors import PriorRaster, choose_priors, table_priors, warn_of_swaying_priors
from .smoothing import Smoothed

CONTEXTS = ("model", "none")


class Classified(Source):
    """A model's probabilities for an image, pixel by pixel."""

    def __init__(
        self,
        stack: Stack,
        model: Model,
        priors: np.ndarray,
        prior_raster: PriorRaster | None = None,
        rejection: Rejection | None = None,
    ) -> None:
        self._stack, self._model = stack, model
        self._prior_raster, self._rejection = prior_raster, rejection
        self.legend, self.priors, self.may_reject = model.legend, priors, rejection is not None
        self.layout = stack.layout.plus(0 if prior_raster is None else 24 * len(priors))

    def _priors(self, window: Window, valid: np.ndarray) -> np.ndarray:
        if self._prior_raster is None:
            return self.priors
        return Planes(self._prior_raster.priors(window, self.priors), valid).packed

    def probabilities(self, window: Window) -> Probabilities:
        image = self._stack.read(window)
        pixels, valid, rejected = image.packed, image.valid, None
        packed = self._model.probabilities(pixels, self._priors(window, valid))
        if self._rejection is not None:
            rejected = Planes.spread(self._rejection(pixels, winners(packed))[None], valid).values[
                0
            ]
        return Probabilities(Planes.spread(packed, valid).values, valid, rejected)

    def decisions(self, window: Window) -> Planes:
        image = self._stack.read(window)
        decisions = self._model.decisions(image.packed, self._priors(window, image.valid))
        return Planes.spread(decisions[None], image.valid)


@checked
def classify(
    image: Image,
    model: Model,
    maps: Maps,
    *,
    priors: str = "training",
    prior_table: PathLike | None = None,
    prior_raster: PathLike | None = None,
    reject_fraction: float = 0.0,
    context: str = "model",
    seed: int = 0,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> MapSummary:
    """Map an image that has the bands on which `model` was trained.

    Parameters
    ----------
    priors
        "training", "equal", or "scene" to estimate them from the image.
    prior_table
        A table with the columns `class` and `prior`, which takes the place of `priors`.
    prior_raster
        A band a class, which takes the place of both wherever it has data.
    reject_fraction
        Leave unclassified the pixels in this outer share of their class's density.
    context
        "model" smooths as the model says, if it has a smoother. "none" does not.
    """
    check_option("context", context, CONTEXTS)
    maps.check_beside(image.files)
    stack = Stack(image)
    _check_band_count(stack, model)
    glimpsed = glimpse(stack)
    warn_of_other_bands(model, list(stack.band_names), glimpsed, progress)
    warn_of_oddities(stack, progress)
    rejection = Rejection(model, reject_fraction) if reject_fraction else None
    by_pixel = None
    if prior_raster is not None:
        by_pixel = PriorRaster(prior_raster, model.legend, stack.grid, progress)
    start = 0.3 if priors == "scene" and prior_table is None else 0.0
    if prior_table is None:
        scene_wide = choose_priors(priors, model, stack, seed, runner, progress.part(0, start))
    else:
        scene_wide = table_priors(prior_table, model.legend, progress)
    warn_of_swaying_priors(model, scene_wide, glimpsed, progress)
    source: Source = Classified(stack, model, scene_wide, by_pixel, rejection)
    if context == "model" and model.smoother is not None:
        progress.info(f"Smoothing as the model says: {model.smoother}.")
        source = Smoothed(source, model.smoother)
    return write_maps(source, maps, runner, progress.part(start, 1))


def _check_band_count(stack: Stack, model: Model) -> None:
    given, trained = list(stack.band_names), [band.name for band in model.bands]
    if len(given) != len(trained):
        raise UserError(
            f"The model was trained on {len(trained)} bands ({quoted(trained)}), but the image "
            f"has {len(given)}. Give the same bands in the same order, or pick them with BANDS."
        )
