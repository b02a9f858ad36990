"""Intervals for a share that stay from 0 to 1, and hold their level near those ends."""

from __future__ import annotations

from typing import Any

import numpy as np

Z = 1.96


def wilson_interval(share: Any, size: Any) -> tuple[Any, Any]:
    """The 95% score interval of a share of `size` trials, for numbers or arrays."""
    pull = Z**2 / size
    half = np.sqrt(pull * np.maximum(share * (1 - share), 0) + pull**2 / 4)
    low, high = (np.clip((share + pull / 2 + side) / (1 + pull), 0, 1) for side in (-half, half))
    return low, high
