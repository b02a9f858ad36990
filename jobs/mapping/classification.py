"""Applying a model to an image."""

from __future__ import annotations

from dataclasses import replace

from ...core.feedback import LOGGED, Progress, check_option, checked
from ...core.models import (
    Model,
    Rejection,
    offset_to_undo,
    warn_of_other_bands,
    warn_of_other_pixels,
)
from ...geoio.blocks import DEFAULT_RUNNER, Runner
from ...geoio.files import PathLike
from ...geoio.grids import pixel_metres
from ...geoio.imagery import Image, glimpse
from ...geoio.probabilities import Source
from ...geoio.weights import load_network
from ..features import scene_sample
from ..vision import Sight
from .maps import Maps, MapSummary, write_maps
from .model_bands import open_for
from .priors import (
    PriorRaster,
    pixels_for,
    priors_for,
    table_priors,
    warn_of_swaying_priors,
)
from .smoothing import Smoothed
from .sources import Classified

CONTEXTS = ("model", "none")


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
    weights: PathLike | None = None,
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
    weights
        The folder of the pretrained model, if the model needs it. By default it is downloaded,
        once.
    """
    check_option("context", context, CONTEXTS)
    maps.check_beside(image.files)
    stack = open_for(model, image, runner, progress)
    glimpsed = glimpse(stack)
    if offset := offset_to_undo(model, glimpsed, progress):
        stack, glimpsed = stack.less(offset), glimpsed - offset
    warn_of_other_bands(model, list(stack.band_names), glimpsed, progress)
    warn_of_other_pixels(model, pixel_metres(stack.grid), progress)
    rejection = Rejection(model, reject_fraction) if reject_fraction else None
    by_pixel = None
    if prior_raster is not None:
        by_pixel = PriorRaster(prior_raster, model.legend, stack.grid, progress)
    start = 0.3 if priors == "scene" and prior_table is None else 0.0
    if model.features is not None and (priors != "training" or prior_table is not None):
        scene = glimpsed = scene_sample(
            stack, model.features, seed, runner, progress.part(0, start)
        )
    else:
        scene = pixels_for(priors if start else "", stack, seed, runner, progress.part(0, start))
    if prior_table is None:
        scene_wide = priors_for(priors, model, scene, progress)
    else:
        scene_wide = table_priors(prior_table, model.legend, progress)
    warn_of_swaying_priors(model, scene_wide, glimpsed, progress)
    if context == "none":
        model = replace(model, smoother=None, smooths_within_edges=False)
    opinions = None
    if model.head is not None and model.features is not None and model.head.weight:
        network = load_network(weights, progress.part(start, start), model.head.weights)
        sight = Sight(stack, model.features, model.head.lens, network, runner)
        opinions, start = sight.opinions(model.head, [stack.extent], progress.part(start, 0.9)), 0.9
    source: Source = Classified(stack, model, scene_wide, by_pixel, rejection, opinions)
    if model.smoother is not None:
        progress.info(f"Smoothing as the model says: {model.smoother}.")
        source = Smoothed(source, model.smoother)
    return write_maps(source, maps, runner, progress.part(start, 1))
