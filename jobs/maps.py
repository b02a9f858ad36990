"""From any source of probabilities to the map, the probabilities and the confidence on disk."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.errors import UserError
from ..core.legend import Legend
from ..core.probabilities import confidence, winners
from ..core.progress import Progress
from ..geoio.class_maps import MapCoding
from ..geoio.geotiff import RasterOutput, check_extension
from ..geoio.grid import Window
from ..geoio.image import Planes
from ..geoio.probability_rasters import confidence_output, probabilities_output, with_nodata
from ..geoio.raster import PathLike
from ..geoio.runner import Block, Runner
from ..geoio.sources import Probabilities, Source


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
    """

    map: PathLike
    probabilities: PathLike | None = None
    confidence: PathLike | None = None

    def __post_init__(self) -> None:
        for path in (self.map, self.probabilities, self.confidence):
            if path is not None:
                check_extension(path)


@dataclass(frozen=True, eq=False)
class MapSummary:
    """What was mapped."""

    legend: Legend
    priors: np.ndarray
    pixels: np.ndarray
    """The number of pixels of each class."""
    unclassified: int


class MapMaker:
    """Turns a source's blocks into the outputs of `Maps`.

    `write_maps` is all that most steps need. One with further outputs adds its arrays to the
    `Block` that `render` returns, and runs that itself.
    """

    def __init__(self, source: Source, maps: Maps, progress: Progress) -> None:
        self._source, self._maps, self._progress = source, maps, progress
        self.coding = MapCoding.of(source.legend, source.may_reject)
        self.outputs: list[RasterOutput] = [self.coding.output(maps.map)]
        if maps.probabilities is not None:
            self.outputs += [probabilities_output(maps.probabilities, source.legend, source.priors)]
        if maps.confidence is not None:
            self.outputs += [confidence_output(maps.confidence)]
        self._labels_suffice = len(self.outputs) == 1 and not source.may_reject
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
        indices = winners(block.values)
        if block.rejected is not None:
            indices[block.rejected] = len(self._source.legend)
        return indices

    def _with_map(self, indices: Planes, others: list[np.ndarray]) -> Block:
        tally = np.bincount(indices.packed[0], minlength=len(self._source.legend) + 1)
        return Block([self.coding.encode(indices.values, indices.valid), *others], tally)

    def check(self, tally: np.ndarray) -> None:
        if not tally.any():
            raise UserError(
                "No pixel has data in every band, so the map would be empty. Check the bands, "
                "the nodata value, the mask and the area."
            )

    def summary(self, tally: np.ndarray) -> MapSummary:
        shares = (f"{c.name}: {n / tally.sum():.1%}" for c, n in zip(self.coding.entries, tally))
        self._progress.info(f"Mapped {tally.sum():,} pixels. {'; '.join(shares)}.")
        return MapSummary(self._source.legend, self._source.priors, tally[:-1], int(tally[-1]))


def write_maps(source: Source, maps: Maps, runner: Runner, progress: Progress) -> MapSummary:
    maker = MapMaker(source, maps, progress)
    tally = runner.write(maker.block, maker.layout, maker.outputs, progress, maker.check)
    return maker.summary(tally)
