"""The common currency: anything that gives class probabilities for a window.

A file is such a source, and so is a classifier on an image. Smoothing and the cascade take sources
and are sources, so steps chain within one block and nothing is stored in between.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ...core.classes import Legend
from ...core.numerics import winners
from ..grids import Layout, Planes, Window


@dataclass(frozen=True, eq=False)
class Probabilities(Planes):
    """A float32 plane for each class. They sum to 1 where `valid`, and are 0 elsewhere."""

    rejected: np.ndarray | None = None
    """Pixels that are unlike any class, and stay unclassified."""


class Source(ABC):
    """Gives the same values for a pixel whichever window asks, and on whichever thread."""

    legend: Legend
    priors: np.ndarray
    """The scene-wide priors that are part of the probabilities."""
    layout: Layout
    may_reject = False

    @abstractmethod
    def probabilities(self, window: Window) -> Probabilities:
        """A source that looks at neighbours reads `layout.with_halo(window)` and crops."""

    def decisions(self, window: Window) -> Planes:
        """One plane: the index of the likeliest class. A source may know a quicker way."""
        block = self.probabilities(window)
        return Planes(winners(block.values)[None], block.valid)
