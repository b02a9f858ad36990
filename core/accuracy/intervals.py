"""Intervals for a share that stay from 0 to 1, and hold their level near those ends."""

from __future__ import annotations

Z = 1.959964


def wilson_interval(share: float, size: float) -> tuple[float, float]:
    """The 95% score interval of a share of `size` trials."""
    pull = Z**2 / size
    half = (pull * max(share * (1 - share), 0) + pull**2 / 4) ** 0.5
    return max((share + pull / 2 - half) / (1 + pull), 0.0), min(
        (share + pull / 2 + half) / (1 + pull), 1.0
    )
