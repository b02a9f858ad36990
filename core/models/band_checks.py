"""Whether data seems to have the bands on which a model was trained."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..classes import name_key
from ..feedback import Progress, quoted, rounded
from .model import Model
from .scene_look import SceneLook

_ENOUGH_FOR_A_LOOK = 50


def offset_to_undo(model: Model, pixels: np.ndarray, progress: Progress) -> float:
    """What to take off `pixels` (bands, n) if they, or the model, have Sentinel-2's offset."""
    if not model.scene or pixels.shape[1] < _ENOUGH_FOR_A_LOOK:
        return 0.0
    if offset := model.scene.known_offset(SceneLook.of(pixels)):
        done = "taken off" if offset > 0 else "added"
        progress.warn(
            f"This image's values have shifted by about {rounded(offset)} from those on which the "
            "model was trained, which looks like an offset: Sentinel-2 adds 1000 since 2022. So "
            f"{rounded(abs(offset))} was {done} in every band. If haze or snow is the cause, the "
            "classes may be wrong: train on this image. Import scene reads the true offset."
        )
    return offset


def warn_of_other_bands(
    model: Model, names: Sequence[str], pixels: np.ndarray, progress: Progress
) -> None:
    """`names` and `pixels` (bands, n) are those of the data, with as many bands as the model."""
    trained = [band.name for band in model.bands]
    if are_reordered(names, trained):
        progress.warn(
            f"The bands are {quoted(names)}, but the model was trained on {quoted(trained)}. "
            "Unless they are put in that order, the classes will be wrong."
        )
        return
    scene = model.scene if pixels.shape[1] >= _ENOUGH_FOR_A_LOOK else None
    if scene and (cause := scene.cause(SceneLook.of(pixels))):
        progress.warn(
            "This data is unlike that on which the model was trained, so the classes may be "
            f"wrong: {cause}"
        )
        return
    pixels = pixels[:, ~np.isnan(pixels).any(axis=0)]
    pairs = enumerate(zip(model.bands, pixels) if pixels.size else ())
    if far := [index for index, (band, values) in pairs if band.is_far_from(values)]:
        band, values = model.bands[far[0]], pixels[far[0]]
        others = f" So it is with {len(far) - 1} more." if len(far) > 1 else ""
        progress.warn(
            f"Band {far[0] + 1} has values around {rounded(np.median(values), 4)}, far outside the "
            f"{rounded(band.low, 6)} to {rounded(band.high, 6)} on which the model was "
            f"trained.{others} Check the units and the order of the bands, or train on this data."
        )


def are_reordered(given: Sequence[str], trained: Sequence[str]) -> bool:
    first, second = _telling_words(given), _telling_words(trained)
    return first != second and sorted(first) == sorted(second)


def places_by_name(given: Sequence[str], trained: Sequence[str]) -> list[int] | None:
    """Where each of the `trained` bands is among the `given` ones, if their names tell."""
    if all(re.fullmatch(r"b\d+", name) for name in trained):  # Those are places, not names.
        return None
    keys = [[name_key(name)] for name in given], [[name_key(name)] for name in trained]
    for first, second in (keys, (_telling_words(given), _telling_words(trained))):
        if all(first.count(each) == second.count(each) == 1 for each in second):
            return [first.index(each) for each in second]
    return None


def _telling_words(names: Sequence[str]) -> list[list[str]]:
    """Each name without the words that all have, such as the date in LC08_20200712_B4."""
    words = [re.findall(r"[^\W_]+", name_key(name)) for name in names]
    shared = set(words[0]).intersection(*words)
    return [[word for word in each if word not in shared] for each in words]


def warn_of_other_pixels(model: Model, metres: float, progress: Progress) -> None:
    """Texture is made of the pixels, so it cannot be measured alike at another size."""
    trained = model.features.metres if model.features else 0
    if trained and metres and not 0.8 <= metres / trained <= 1.25:
        progress.warn(
            f"The model learned the texture and the surroundings of pixels of {rounded(trained)} "
            f"m, and this image's are {rounded(metres)} m. Land has another texture at that size, "
            f"so the map may be wrong. Resample the image to {rounded(trained)} m, or train on it."
        )
