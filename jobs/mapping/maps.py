"""From any source of probabilities to the map, the probabilities and the confidence on disk."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...core.classes import Legend
from ...core.feedback import Progress, UserError, checked
from ...core.numerics import confidence, least_risk, winners
from ...geoio.blocks import NO_PIXELS, Block, Runner
from ...geoio.files import PathLike, check_outputs
from ...geoio.grids import Planes, Window
from ...geoio.maps import MapCoding
from ...geoio.outputs import RasterOutput, check_extension
from ...geoio.probabilities import (
    Probabilities,
    Source,
    confidence_output,
    probabilities_output,
    with_nodata,
)
from ...geoio.tables import read_class_table


@checked
@dataclass(frozen=True)
class Maps:
    """The rasters to write. Each is a GeoTIFF, with a QGIS style beside it.

    Parameters
    ----------
    map
        The class of each pixel.
    probabilities
        A band for each class.
    confidence
        The top probability, its margin over the second, and the entropy.
    costs
        A table with the columns `mapped`, `true` and `cost`. The map then shows the class of least
        expected cost. A mistake that is not listed costs 1, and a right answer 0.
    min_probability
        Pixels whose top probability is lower stay unclassified.
    """

    map: PathLike
    probabilities: PathLike | None = None
    confidence: PathLike | None = None
    costs: PathLike | None = None
    min_probability: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.min_probability <= 1:
            raise UserError(f"The least probability is {self.min_probability:g}. Give 0 to 1.")
        for path in (self.map, self.probabilities, self.confidence):
            if path is not None:
                check_extension(path)

    def check_beside(self, inputs: Iterable[PathLike], *others: PathLike | None) -> None:
        """Refuse these and `others` now, if one cannot be written or would replace an input."""
        outputs = (self.map, self.probabilities, self.confidence, *others)
        check_outputs([path for path in outputs if path is not None], inputs)


@dataclass(frozen=True, eq=False)
class MapSummary:
    """What was mapped."""

    legend: Legend
    priors: np.ndarray
    pixels: np.ndarray
    """The number of pixels of each class."""
    unclassified: int


def read_costs(path: PathLike, legend: Legend, progress: Progress) -> np.ndarray:
    """(mapped class, true class)."""
    listed = read_class_table(path, ("mapped", "true", "cost"), legend, progress)
    return np.where(np.isnan(listed), 1 - np.eye(len(legend)), listed)


class MapMaker:
    """Turns a source's blocks into the outputs of `Maps`.

    `write_maps` is all that most steps need. One with further outputs adds its arrays to the
    `Block` that `render` returns, and runs that itself.
    """

    def __init__(self, source: Source, maps: Maps, progress: Progress) -> None:
        self._source, self._maps = source, maps
        self._costs = (
            None if maps.costs is None else read_costs(maps.costs, source.legend, progress)
        )
        may_reject = source.may_reject or maps.min_probability > 0
        self.coding = MapCoding.of(source.legend, may_reject)
        self.outputs: list[RasterOutput] = [self.coding.output(maps.map)]
        if maps.probabilities is not None:
            self.outputs += [probabilities_output(maps.probabilities, source.legend, source.priors)]
        if maps.confidence is not None:
            self.outputs += [confidence_output(maps.confidence)]
        self._labels_suffice = len(self.outputs) == 1 and not may_reject and self._costs is None
        self.layout = source.layout.plus(8 if self._labels_suffice else 16 * len(source.legend))

    def block(self, window: Window) -> Block:
        if self._labels_suffice:
            return self._with_map(self._source.decisions(window), [])
        return self.render(self._source.probabilities(window))

    def render(self, block: Probabilities) -> Block:
        """The arrays for `outputs`, and as tally the pixels of each class and the unclassified."""
        others = []
        if self._maps.probabilities is not None:
            others.append(with_nodata(block.values, block.valid))
        if self._maps.confidence is not None:
            others.append(with_nodata(confidence(block.values), block.valid))
        return self._with_map(Planes(self.decide(block)[None], block.valid), others)

    def decide(self, block: Probabilities) -> np.ndarray:
        """(height, width): each pixel's index in `coding.entries`."""
        costs = self._costs
        indices = winners(block.values) if costs is None else least_risk(block.values, costs)
        if self._maps.min_probability > 0:
            indices[block.values.max(axis=0) < self._maps.min_probability] = len(
                self._source.legend
            )
        if block.rejected is not None:
            indices[block.rejected] = len(self._source.legend)
        return indices

    def _with_map(self, indices: Planes, others: list[np.ndarray]) -> Block:
        tally = np.bincount(indices.packed[0], minlength=len(self._source.legend) + 1)
        return Block([self.coding.encode(indices.values, indices.valid), *others], tally)

    def check(self, tally: np.ndarray) -> None:
        if not tally.any():
            raise UserError(NO_PIXELS)

    def summary(self, tally: np.ndarray, progress: Progress) -> MapSummary:
        shares = (f"{c.name}: {n / tally.sum():.1%}" for c, n in zip(self.coding.entries, tally))
        progress.info(f"Mapped {tally.sum():,} pixels. {'; '.join(shares)}.")
        return MapSummary(self._source.legend, self._source.priors, tally[:-1], int(tally[-1]))


def write_maps(source: Source, maps: Maps, runner: Runner, progress: Progress) -> MapSummary:
    maker = MapMaker(source, maps, progress)
    tally = runner.write(maker.block, maker.layout, maker.outputs, progress, maker.check)
    return maker.summary(tally, progress)
