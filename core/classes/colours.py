"""Colours for the classes that come without one."""

from __future__ import annotations

import colorsys
import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

# Map readers expect blue water and green forest, so a telling name gets its usual colour.
_USUAL = (
    ("#2f6fd0", "water lake river sea ocean"),
    ("#1d6b35", "forest forests wood woods woodland tree trees"),
    ("#d23c3c", "urban developed built settlement city"),
    ("#e8c14a", "agriculture crop crops cropland farmland"),
    ("#a9d36b", "herbaceous grass grassland pasture meadow"),
    ("#8f9440", "shrub shrubs shrubland scrub"),
    ("#c9b79c", "bare barren sand sediment soil rock"),
    ("#4fb3ad", "wetland marsh swamp"),
    ("#e3eef5", "snow ice glacier"),
)
_PALETTE = (
    "#d9633b #e6c84f #4f9d5d #8a64b5 #3b7fc4 #a6d17c #8c5f43 #e394bd "
    "#56bfc2 #7d838c #a8274f #f0a35c #27565e #c2b5e3 #77801f #2f3a8f"
)


_APART = 20  # Of 255: about the least difference that shows on a map.


def is_colour(text: object) -> bool:
    """Whether `text` has the form #rrggbb."""
    return isinstance(text, str) and re.fullmatch("#[0-9a-fA-F]{6}", text) is not None


def rgb(colour: str) -> tuple[int, int, int]:
    return int(colour[1:3], 16), int(colour[3:5], 16), int(colour[5:7], 16)


def _spare_colours() -> Iterator[str]:
    yield from _PALETTE.split()
    for step in itertools.count():
        # Steps of the golden ratio keep successive hues far apart.
        shade = colorsys.hls_to_rgb(step * 0.618034 % 1, 0.35 + 0.15 * (step % 3), 0.6)
        yield "#" + bytes(round(255 * channel) for channel in shade).hex()


def usual_colour(name: str) -> str | None:
    words = set(re.findall("[a-z]+", name.lower()))
    if words & {"non", "not", "no"}:
        return None
    return next((colour for colour, cues in _USUAL if words & set(cues.split())), None)


def complete_colours(names: Sequence[str], given: Sequence[str | None]) -> list[str]:
    """A colour for each name: the given one, else one that no other class has."""
    colours = [str(colour).lower() if is_colour(colour) else None for colour in given]
    for index, name in enumerate(names):
        if colours[index] is None and (usual := usual_colour(name)) not in colours:
            colours[index] = usual
    spare = (colour for colour in _spare_colours() if colour not in colours)
    return [colour or next(spare) for colour in colours]


def colours_like(channels: np.ndarray, labels: np.ndarray) -> list[str]:
    """Each group's mean in `channels` (3, n), stretched as QGIS shows an image. No two are
    alike."""
    low, high = np.percentile(channels, [2, 98], axis=1)[..., None]
    shades = 255 * np.clip((channels - low) / np.maximum(high - low, 1e-30), 0, 1)
    steps = np.array(sorted(itertools.product(range(-96, 97, 12), repeat=3), key=np.linalg.norm))
    taken = np.empty((0, 3))
    for label in range(labels.max() + 1):
        near = np.clip(shades[:, labels == label].mean(axis=1) + steps, 0, 255)
        gaps = np.linalg.norm(near[:, None] - taken, axis=2).min(axis=1, initial=_APART)
        taken = np.vstack([taken, near[gaps.argmax()]])
    return ["#" + bytes(each).hex() for each in taken.round().astype(int).tolist()]
