"""Opening an image with the bands that a model knows, in its order."""

from __future__ import annotations

import functools

from ...core.feedback import Progress, UserError, quoted
from ...core.models import Model, places_by_name
from ...geoio.blocks import Runner
from ...geoio.imagery import Glance, Image, Stack, examined, fit_bands


def open_for(model: Model, image: Image, runner: Runner, progress: Progress) -> Stack:
    # The earliest models learned Sentinel-2's values with the offset in them.
    stack = Stack(image, offsets=model.scene is not None)
    if len(stack.band_names) < len(model.bands) and stack.doubts:
        stack = Stack(image, tiles=False, offsets=model.scene is not None)
    choose = functools.partial(_bands_for, model)
    return examined(stack, runner, progress, model.features is not None, choose)


def _bands_for(model: Model, stack: Stack, glance: Glance, progress: Progress) -> list[int]:
    trained, every = [band.name for band in model.bands], list(range(len(stack.band_names)))
    if len(every) > len(trained) and not places_by_name(stack.band_names, trained):
        every = fit_bands(stack, glance, progress)
    given = [stack.band_names[index] for index in every]
    places = places_by_name(given, trained)
    if places and places != list(range(len(given))):
        progress.info(f"Took the bands {quoted(given[i] for i in places)}, in the model's order.")
        return [every[place] for place in places]
    if len(given) != len(trained):
        raise UserError(
            f"The model was trained on {len(trained)} bands ({quoted(trained)}), but the image "
            f"has {len(given)}. Give the same bands in the same order, or pick them with BANDS."
        )
    return every
