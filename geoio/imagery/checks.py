"""What a few small reads tell about an image, before any long work on it."""

from __future__ import annotations

import itertools
from collections import Counter

import numpy as np

from ...core.feedback import Progress, UserError, checkpoint
from ..files import USUAL_FILLS
from ..grids import Window, share_covered
from .stack import Stack

_CORNER = 3
_GLIMPSES = ((0.5, 0.5), (0.25, 0.25), (0.75, 0.25), (0.25, 0.75), (0.75, 0.75))


def warn_of_oddities(stack: Stack, progress: Progress) -> None:
    """Tell of what may be meant, but more often spoils a map."""
    if (fill := _undeclared_fill(stack)) is not None:
        progress.warn(
            f"A corner of '{stack.features[0][0].name}' is {fill:g} in every band, which looks "
            f"like a border without data. If it is one, set NODATA to {fill:g}, or it gets a class."
        )
    if stack.mask is not None:
        share = share_covered(stack.grid.part(stack.extent), stack.mask.raster.grid)
        if share < 0.95:
            progress.warn(
                f"The mask '{stack.mask.raster.name}' covers only {share:.0%} of the ground to be "
                "mapped, and cannot tell of clouds on the rest. Check that it is this image's mask."
            )
    if paletted := [raster.name for raster, band in stack.features if band.is_paletted]:
        progress.warn(
            f"'{paletted[0]}' has a colour table, and its pixels are read as the numbers in it, "
            "not as colours. If it is a picture, convert it with PCT to RGB first."
        )
    for raster in {raster.path: raster for raster, _ in stack.features}.values():
        if raster.alpha is not None:
            progress.info(
                f"Band {raster.alpha.number} of '{raster.name}' is marked as alpha, so it only "
                "tells where there is data. If it is a measurement, remove that mark."
            )


def _undeclared_fill(stack: Stack) -> float | None:
    whole = stack.grid.window
    for column, row in itertools.product(*((0, side - _CORNER) for side in whole.shape[::-1])):
        corner = Window(column, row, _CORNER, _CORNER) & whole
        # The first band nearly always settles it, and the others are then not read.
        stored = (raster.read([band], stack.grid, corner)[0] for raster, band in stack.features)
        fill = (first := next(stored)).flat[0].item()
        is_even = (np.all(values == fill) for values in itertools.chain([first], stored))
        if fill in USUAL_FILLS and all(is_even) and stack.read(corner).valid.all():
            return fill
    return None


def glimpse(stack: Stack) -> np.ndarray:
    """(bands, n): the valid pixels of a few small patches. An image without any is refused."""
    pixels = np.hstack([stack.read(window).packed for window in glimpsed_windows(stack)])
    return pixels if pixels.size else _first_pixels(stack)


def glimpsed_windows(stack: Stack) -> list[Window]:
    extent = stack.extent
    patches = (
        Window(extent.column + int(x * extent.width), extent.row + int(y * extent.height), 1, 1)
        for x, y in _GLIMPSES
    )
    return [patch.grown(4, 64) & extent for patch in patches]


def _first_pixels(stack: Stack) -> np.ndarray:
    blocks = (each & stack.extent for each in stack.layout.windows(stack.layout.block_shape()))
    windows = [window for window in blocks if window.size]
    for window in windows:
        checkpoint()
        if (block := stack.read(window)).valid.any():
            return block.packed
    lost: Counter[str] = Counter()
    for window in windows:
        checkpoint()
        lost.update({reason: int(gaps.sum()) for reason, gaps in stack.gaps(window)})
    raise UserError(
        f"No pixel has data in every band: {worst_reasons(+lost)}. "
        "Check those bands, the nodata value, the mask and the area."
    )


def worst_reasons(lost: Counter[str]) -> str:
    """The commonest of the reasons that `Stack.gaps` gives, with their counts."""
    worst = [f"{reason} ({count:,} pixels)" for reason, count in lost.most_common(3)]
    more = len(lost) - len(worst)
    return ", or ".join(worst) + f", or for {more} more such reasons" * (more > 0)
