"""Opening an image for a step: what it is, what is wrong with it, and which bands to use."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from ...core.feedback import Progress
from ..blocks import Runner
from ..products import unpacked
from .checks import warn_of_oddities
from .fills import note_fills
from .glance import Glance
from .stack import Stack
from .unfit_bands import fit_bands

Chooser = Callable[[Stack, Glance, Progress], Sequence[int]]


def examined(
    stack: Stack,
    runner: Runner,
    progress: Progress,
    partial: bool = False,
    choose: Chooser = fit_bands,
) -> Stack:
    """The stack as it is to be read. `partial` keeps the pixels that lack some bands."""
    warn_of_oddities(stack, progress)
    ground = stack.grid.part(stack.extent)
    stack = stack.through(lambda raster, bands: unpacked(raster, bands, ground, runner, progress))
    glance = Glance.at(stack)
    note_fills(stack, glance, progress)
    bands = list(choose(stack, glance, progress))
    stack = stack.only(bands)
    stack.keeps_partial = partial
    _tell_of_gaps(stack, glance.present[bands], progress)
    return stack


def _tell_of_gaps(stack: Stack, present: np.ndarray, progress: Progress) -> None:
    shares = present.mean(axis=0)[seen := present.any(axis=0)]
    if not seen.any() or (share := np.mean(shares < 1)) < 0.0005:
        return
    lacking = Counter(dict(enumerate(np.mean(~present[:, seen], axis=1))))
    worst = ", ".join(f"{stack.place_of(i)} ({n:.1%})" for i, n in lacking.most_common(3) if n)
    told = f"About {share:.1%} of the pixels lack some bands, most of all {worst}."
    if not stack.keeps_partial:
        (progress.warn if share > 0.01 else progress.info)(
            f"{told} They are left out. Leave out those bands, or use the default of Map land "
            "cover, which maps a pixel from the bands that it has."
        )
    elif (thin := np.mean(shares < 0.45)) > 0.01:
        progress.warn(
            f"{told} They are mapped from the others, but {thin:.1%} have under half of the bands, "
            "and may be wrong. The confidence shows where."
        )
    else:
        progress.info(f"{told} They are mapped from the others, with less confidence.")
