"""The majority filter on a finished class map, which has no probabilities."""

from __future__ import annotations

import numpy as np

from ...core.feedback import Progress, UserError
from ...core.numerics import normalise, one_hot
from ...core.smoothing import make_smoother
from ...geoio.blocks import Runner
from ...geoio.files import PathLike
from ...geoio.grids import Window
from ...geoio.maps import ClassMap, take_census
from ...geoio.probabilities import Probabilities, Source
from ...geoio.rasters import CLASS_LIST, Raster


def is_class_map(path: PathLike) -> bool:
    raster = Raster.open(path)
    return len(raster.data_bands) == 1 or CLASS_LIST in raster.metadata


class Voted(Source):
    """Unclassified pixels have no vote, and stay as they are."""

    def __init__(
        self, path: PathLike, radius: int | None, runner: Runner, progress: Progress
    ) -> None:
        self._map = ClassMap(path, progress)
        found = take_census(self._map, runner, progress).legend
        self.legend = found.subset(np.flatnonzero(found.codes != self._map.unclassified))
        if len(self.legend) < 2:
            raise UserError(f"'{self._map.raster.name}' has fewer than two classes to vote on.")
        self.priors, self.may_reject = normalise(np.ones(len(self.legend))), found != self.legend
        self._smoother = make_smoother("majority", self.legend, radius)
        self.layout = self._map.layout.plus(16 * len(self.legend), self._smoother.reach)

    def probabilities(self, window: Window) -> Probabilities:
        padded = self.layout.with_halo(window)
        block, inner = self._map.read(self.layout.grid, padded), window.within(padded)
        votes = block.valid & (block.values[0] != self._map.unclassified)
        own = one_hot(np.searchsorted(self.legend.codes, block.values[0]), len(self.legend)) & votes
        shares = self._smoother.apply(own.astype(np.float32), votes, (padded.row, padded.column))
        undecided = block.valid & ~votes
        shares[:, undecided] = 1 / len(self.legend)
        return Probabilities(shares[inner], block.valid[inner], undecided[inner])
