"""Opening an image for a step, without the bands that could only spoil it."""

from __future__ import annotations

import numpy as np

from ...core.feedback import Progress, checkpoint, quoted
from .checks import glimpsed_windows
from .image import Image
from .stack import Stack


def open_image(image: Image, progress: Progress) -> Stack:
    return without_empty_bands(Stack(image), progress)


def without_empty_bands(stack: Stack, progress: Progress) -> Stack:
    """A band is read only until a value turns up in it, which is nearly always at once."""
    blocks = (each & stack.extent for each in stack.layout.windows(stack.layout.block_shape()))
    empty = np.arange(len(stack.band_names))
    for window in (*glimpsed_windows(stack), *blocks):
        checkpoint()
        if window.size and len(empty):
            empty = empty[stack.only(empty).missing(window).all(axis=(1, 2))]
    if len(empty) in (0, len(stack.band_names)):
        return stack
    names = quoted(stack.band_names[index] for index in empty)
    numbers = ", ".join(str(index + 1) for index in empty[:12]) + ", …" * (len(empty) > 12)
    progress.warn(f"Left out the bands that have no data anywhere: {numbers} ({names}).")
    return stack.only(np.delete(np.arange(len(stack.band_names)), empty))
