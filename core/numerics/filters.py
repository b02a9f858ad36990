"""Separable filters on stacks of planes, with zeros beyond the edges.

They add shifted copies in a fixed order, so a pixel rounds alike in any block.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..feedback import checkpoint

# Five taps of variance 1, and five of variance ¾, each from the centre outwards.
_FIRST_TAPS = (3 / 8, 1 / 4, 1 / 16)
_LATER_TAPS = (7 / 16, 1 / 4, 1 / 32)
_STRIDES = (1, 2, 4, 8)
PYRAMID_LEVELS = len(_STRIDES)
PYRAMID_REACH = 2 * sum(_STRIDES)


def _along_line(line: np.ndarray, taps: Sequence[float], step: int) -> np.ndarray:
    """Filter a flat array whose neighbours lie `step` apart. Its ends are margin, and are lost."""
    margin = (len(taps) - 1) * step
    size = len(line) - 2 * margin
    total = line[margin : margin + size].copy()
    if taps[0] != 1:
        total *= taps[0]
    for distance, tap in enumerate(taps[1:], start=1):
        before, after = margin - distance * step, margin + distance * step
        pair = line[before : before + size] + line[after : after + size]
        if tap != 1:
            pair *= tap
        total += pair
    return total


def filtered(planes: np.ndarray, taps: Sequence[float], stride: int = 1) -> np.ndarray:
    """`planes` (k, height, width) under a symmetric kernel, whose `taps` run from its centre."""
    _, height, width = planes.shape
    reach = (len(taps) - 1) * stride
    # With a gutter between its rows a plane is one flat line, which numpy adds fastest.
    pitch = width + reach
    canvas = np.zeros((height + 2 * reach + 2, pitch), planes.dtype)
    result = np.empty_like(planes)
    strip = max(2**16 // pitch, 1)  # Rows that stay in the processor's cache.
    for plane, target in zip(planes, result):
        checkpoint()
        canvas[reach + 1 : reach + 1 + height, :width] = plane
        for top in range(0, height, strip):
            rows = min(strip, height - top)
            first, last = (top + 1) * pitch - reach, (top + rows + 2 * reach + 1) * pitch + reach
            down = _along_line(canvas.ravel()[first:last], taps, stride * pitch)
            target[top : top + rows] = _along_line(down, taps, stride).reshape(rows, -1)[:, :width]
    return result


def box_sums(planes: np.ndarray, radius: int) -> np.ndarray:
    """The sums over square windows, in the type of `planes`."""
    return filtered(planes, (1,) * (radius + 1))


def gaussian_taps(sigma: float) -> list[float]:
    """Out to 3σ, and not scaled to sum to 1."""
    return [math.exp(-0.5 * (step / sigma) ** 2) for step in range(math.ceil(3 * sigma) + 1)]


def gaussian_pyramid(planes: np.ndarray) -> Iterator[np.ndarray]:
    """Near-Gaussian blurs at σ = 1, 2, 4 and 8.

    Each blurs the one before with five taps at a doubled stride, which adds just the variance
    that is missing: ¾ · 2² = 2² − 1², and so on. That is a fifth of the work of full kernels.
    """
    for stride in _STRIDES:
        planes = filtered(planes, _FIRST_TAPS if stride == 1 else _LATER_TAPS, stride)
        yield planes
