"""Applying a model to an image."""

from __future__ import annotations

import numpy as np

from ..core.classifier import check_option
from ..core.errors import UserError
from ..core.legend import quoted
from ..core.model import Model
from ..core.progress import LOGGED, Progress
from ..geoio.grid import Window
from ..geoio.image import Image, Planes, Stack
from ..geoio.runner import DEFAULT_RUNNER, Runner
from ..geoio.sources import Probabilities, Source
from .maps import Maps, MapSummary, write_maps

PRIORS = ("training", "equal")


class Classified(Source):
    """A model's probabilities for an image, pixel by pixel."""

    def __init__(self, stack: Stack, model: Model, priors: np.ndarray) -> None:
        self._stack, self._model = stack, model
        self.legend, self.priors, self.layout = model.legend, priors, stack.layout

    def probabilities(self, window: Window) -> Probabilities:
        image = self._stack.read(window)
        packed = self._model.probabilities(image.packed, self.priors)
        return Probabilities(Planes.spread(packed, image.valid).values, image.valid)

    def decisions(self, window: Window) -> Planes:
        image = self._stack.read(window)
        return Planes.spread(self._model.decisions(image.packed, self.priors)[None], image.valid)


def named_priors(name: str, model: Model) -> np.ndarray:
    check_option("kind of priors", name, PRIORS)
    size = len(model.legend)
    return model.priors if name == "training" else np.full(size, 1 / size)


def classify(
    image: Image,
    model: Model,
    maps: Maps,
    *,
    priors: str = "training",
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> MapSummary:
    """Map an image that has the bands on which `model` was trained."""
    stack = Stack(image)
    _check_bands(stack, model, progress)
    return write_maps(Classified(stack, model, named_priors(priors, model)), maps, runner, progress)


def _check_bands(stack: Stack, model: Model, progress: Progress) -> None:
    given, trained = list(stack.band_names), [band.name for band in model.bands]
    if len(given) != len(trained):
        raise UserError(
            f"The model was trained on {len(trained)} bands ({quoted(trained)}), but the image "
            f"has {len(given)}. Give the same bands in the same order, or pick them with BANDS."
        )
    if given != trained and sorted(given) == sorted(trained):
        progress.warn(
            f"The image has the bands {quoted(given)}, but the model was trained on "
            f"{quoted(trained)}. Unless they are put in that order, the map will be wrong."
        )
