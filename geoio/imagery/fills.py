"""Values that stand for "no data" in an image that does not declare them."""

from __future__ import annotations

import numpy as np

from ...core.feedback import Progress, quoted
from ..files import USUAL_FILLS
from .glance import Glance, has_solid_patch
from .stack import Stack


def note_fills(stack: Stack, glance: Glance, progress: Progress) -> None:
    """Enter the sure ones in `stack.fills`, take them out of `glance`, and warn of the others."""
    for fill in USUAL_FILLS if stack.guesses_fills else ():
        marked = (glance.values == fill) & glance.present
        if not marked.any():
            continue
        sure = [band for band in range(len(marked)) if _is_sure(stack, glance, marked, band, fill)]
        if sure:
            share = marked[sure].any(axis=0).sum() / glance.present.any(axis=0).sum()
            which = (
                "every band"
                if len(sure) == len(marked) > 1
                else quoted(stack.band_names[i] for i in sure)
            )
            progress.warn(
                f"About {share:.1%} of the pixels are {fill:g} in {which}, which looks like a fill "
                "that the files don't declare. It is read as no data. If it is a true value, set "
                "NODATA to nan."
            )
            for band in sure:
                if len(sure) < len(marked) or _is_far(glance, band, fill):
                    stack.fills[stack.numbers[band]] = fill
                    glance.present[band] &= ~marked[band]
                else:  # A fill that is a value too counts only where all bands have it.
                    glance.present[band] &= ~marked.all(axis=0)
        elif _looks_blank(marked.all(axis=0), glance, fill):
            progress.warn(
                f"Parts of '{stack.features[0][0].name}' are {fill:g} in every band, which looks "
                f"like a fill. If it is one, set NODATA to {fill:g}, or it gets a class."
            )


def _is_sure(stack: Stack, glance: Glance, marked: np.ndarray, band: int, fill: float) -> bool:
    """Far from the band's other values, or in the same patches in three bands or more."""
    own = marked[band]
    if stack.features[band][1].dtype.itemsize == 1 or fill == 255 or not own.any():
        return False
    if _is_far(glance, band, fill):
        return True
    shared = marked[:, own].mean(axis=1) > 0.8
    return bool(shared.sum() >= 3 and has_solid_patch(marked[shared].all(axis=0)))


def _is_far(glance: Glance, band: int, fill: float) -> bool:
    values = glance.of_band(band)
    others = values[values != fill]
    if fill == 0 or len(others) == 0:  # Sea level, or no trees: 0 may well stand apart.
        return False
    return bool(np.abs(others - fill).min() > np.ptp(others) / 2 > 0)


def _looks_blank(marked: np.ndarray, glance: Glance, fill: float) -> bool:
    """Shadows and glare fade into black and white. A fill starts at once."""
    if not has_solid_patch(marked):
        return False
    rim = np.zeros_like(marked)
    rim[..., 1:] |= marked[..., :-1]
    rim[:, 1:] |= marked[:, :-1]
    rim[..., :-1] |= marked[..., 1:]
    rest = glance.present.all(axis=0) & ~marked
    if not (rim & rest).any():
        return True
    beside, anywhere = (np.median(np.abs(glance.values[0][m] - fill)) for m in (rim & rest, rest))
    return bool(beside > anywhere / 4)
