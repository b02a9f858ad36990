"""Bands that could only spoil a map: empty ones, quality flags, categories and class maps."""

from __future__ import annotations

import re

import numpy as np

from ...core.feedback import Progress, checkpoint, quoted
from ..rasters import CLASS_LIST
from .glance import Glance
from .stack import Stack

# What a quality band is called, and the MASK_VALUES that go with it.
_QUALITY = {
    "QA_PIXEL": "landsat-qa",
    "SCL": "sentinel-2-scl",
    "QA60": "1024,2048",
    "B?QA|QA[12]0|QA_RADSAT|QA_AEROSOL|C?FMASK|CLOUD_?MASK|MSK_[A-Z_]+|CLD|SNW": "",
}
_MOST_CATEGORIES, _FEWEST_MEASURED = 32, 64  # Distinct values.


def fit_bands(stack: Stack, glance: Glance, progress: Progress) -> list[int]:
    """The places of the bands to keep. Those of BANDS stay, unless empty or quality flags."""
    every = range(len(stack.features))
    empty = _empty_bands(stack, [i for i in every if not glance.present[i].any()])
    if 0 < len(empty) < len(every):
        numbers = ", ".join(str(index + 1) for index in empty[:12]) + ", …" * (len(empty) > 12)
        names = quoted(stack.band_names[index] for index in empty)
        progress.warn(f"Left out the bands that have no data anywhere: {numbers} ({names}).")
    kept = [index for index in every if index not in empty] or list(every)
    levels = {index: np.unique(glance.of_band(index)[:: 1 + len(every) // 16]) for index in kept}
    has_measured = max(map(len, levels.values())) >= _FEWEST_MEASURED
    for index in list(kept):
        if len(kept) == 1:
            break
        place = stack.place_of(index)
        if (values := _mask_values(stack, index)) is not None:
            progress.warn(
                f"Left out {place}, which holds quality flags. To leave out the clouds with it, "
                f"set MASK_BAND to {stack.numbers[index]} and MASK_VALUES to "
                f"{values or 'their values'}."
                if stack.mask is None
                else f"Left out {place}, which holds quality flags."
            )
            kept.remove(index)
            continue
        if CLASS_LIST in stack.features[index][0].metadata:
            fault = "is a class map. A map learned from it copies it, and seems better than it is"
        elif has_measured and _holds_categories(levels[index], *glance.neighbours(index)):
            fault = (
                f"holds {len(levels[index])} categories, not measurements. A map learned from it "
                "follows their borders"
            )
        else:
            continue
        if stack.are_chosen:
            progress.warn(f"Of the BANDS, {place} {fault}. Leave it out, unless that is meant.")
        else:
            progress.warn(f"Left out {place}, which {fault}. To use it anyway, list it in BANDS.")
            kept.remove(index)
    return kept


def _empty_bands(stack: Stack, doubtful: list[int]) -> list[int]:
    """A band is read only until a value turns up in it."""
    empty = np.array(doubtful, int)
    for block in stack.layout.windows(stack.layout.block_shape()):
        checkpoint()
        if len(empty) and (window := block & stack.extent).size:
            empty = empty[stack.only(empty).missing(window).all(axis=(1, 2))]
    return empty.tolist()


def _mask_values(stack: Stack, index: int) -> str | None:
    """None unless the band is named like a quality band."""
    name = stack.band_names[index].partition(",")[0].upper()
    for pattern, values in _QUALITY.items():
        if re.search(rf"(^|[_. ])({pattern})(_\d\dM)?$", name):
            return values
    return None


def _holds_categories(levels: np.ndarray, here: np.ndarray, beside: np.ndarray) -> bool:
    """A few whole numbers in patches. Coarse heights are that too, but step to the next number."""
    if not 2 <= len(levels) <= _MOST_CATEGORIES or np.any(levels % 1) or len(here) == 0:
        return False
    steps = np.abs(np.searchsorted(levels, here) - np.searchsorted(levels, beside))
    is_ordered = len(levels) > 8 and np.sum(steps > 2) <= 0.2 * np.sum(steps > 0)
    return bool(np.mean(steps == 0) > 0.6 and not is_ordered)
