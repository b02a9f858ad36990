"""What a few small reads tell about an image, before any long work on it."""

from __future__ import annotations

import itertools
from collections import Counter

import numpy as np

from ...core.feedback import Progress, UserError, checkpoint, rounded
from ..grids import pixel_ratio, share_covered, spread_windows
from .glance import is_small, spread_of
from .stack import Stack


def warn_of_oddities(stack: Stack, progress: Progress) -> None:
    """Tell of what may be meant, but more often spoils a map."""
    for raster in stack.rasters:
        raster.tell(progress)
    for doubt in stack.doubts:
        progress.warn(doubt)
    finest = stack.finest(stack.grid)
    if stack.has_own_grid and (ratio := pixel_ratio(stack.grid, finest.grid)) > 1.4:
        progress.warn(
            f"The first raster sets the grid, and its pixels are {rounded(ratio, 2)} times as wide "
            f"as those of '{finest.name}', whose detail is lost. To keep it, set GRID to finest."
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
    for raster in stack.rasters:
        if raster.alpha is not None:
            progress.info(
                f"Band {raster.alpha.number} of '{raster.name}' is marked as alpha, so it only "
                "tells where there is data. If it is a measurement, remove that mark."
            )


def glimpse(stack: Stack) -> np.ndarray:
    """(bands, n): the valid pixels from all over the image. One without any is refused."""
    if is_small(stack):
        pixels = stack.read(stack.extent).packed
        pixels = pixels[:, :: 1 + pixels.shape[1] // 13_000]
    else:
        count = spread_of(stack)[1]
        windows = itertools.islice(spread_windows(stack.extent, 32, count), count)
        pixels = np.hstack([stack.read(window).packed[:, ::5] for window in windows])
    return pixels if pixels.size else _first_pixels(stack)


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
