"""Sources of probabilities for several dates, with their classes matched."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.feedback import UserError, checkpoint
from ...core.time_series import Timeline
from ..grids import Window
from .sources import Source

MAX_DATES = 1000


def check_date_count(count: int) -> None:
    if not 1 <= count <= MAX_DATES:
        raise UserError(
            f"There are {count:,} dates. Give one raster for each of 1 to {MAX_DATES:,} dates, "
            "the oldest first. A longer series can be run in parts."
        )


class Dates:
    """Sources on one grid, the oldest first. Each date's classes are in the timeline's order."""

    def __init__(self, sources: Sequence[Source], names: Sequence[str]) -> None:
        self.sources, self.names = sources, names
        matched = Timeline.of([source.legend for source in sources])
        self.orders = [np.argsort(members) for members in matched.members]
        self.timeline = replace(matched, members=tuple(map(np.sort, matched.members)))
        self.priors = [source.priors[order] for source, order in zip(sources, self.orders)]
        # Dates are read one after another, so the largest sets the need.
        most = max(source.layout.bytes_per_pixel for source in sources)
        halo = max(source.layout.halo for source in sources)
        self.layout = replace(sources[0].layout, bytes_per_pixel=most, halo=halo)

    def __len__(self) -> int:
        return len(self.sources)


class Observer:
    """The cascade's `Observe` for one window. It notes which pixels the dates turn out to have."""

    def __init__(self, dates: Dates, window: Window) -> None:
        self._dates, self._window = dates, window
        self.valid = np.zeros(window.shape, bool)
        """The pixels that some date has."""
        self.pixels = np.zeros(len(dates), np.int64)
        """How many each date has."""

    def __call__(self, date: int) -> np.ndarray:
        checkpoint()
        block = self._dates.sources[date].probabilities(self._window)
        self.valid |= block.valid
        self.pixels[date] = np.count_nonzero(block.valid)
        values = block.values.reshape(len(block.values), -1)[self._dates.orders[date]]
        if self.pixels[date] < self._window.size:
            priors = self._dates.priors[date][:, None].astype(np.float32)
            np.copyto(values, priors, where=~block.valid.ravel())
        return values
