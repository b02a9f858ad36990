from __future__ import annotations

from ..jobs import composite
from ..jobs.imagery import STATISTICS
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.groups import RUNNER, ImageGroup
from .frame.outputs import RasterDestination
from .frame.settings import Choice

IMAGES = ImageGroup(
    "Dates or tiles (one file each)",
    "Rasters with the same bands, or satellite downloads. Bands and mask band are those of each.",
)
STATISTIC = Choice(
    "STATISTIC",
    "Where several have data",
    "median also removes clouds that no mask caught. first keeps the values of one date together.",
    options=tuple(STATISTICS),
)
OUTPUT = RasterDestination("OUTPUT", "Composite", "One image over all of them.", optional=False)


class Composite(Algorithm):
    """Makes one image without clouds or gaps from several dates or tiles.

    Each pixel gets the median of the values that it has, or the first of them. The result covers
    all the rasters, in the first one's pixels and CRS.

    Clouds must be nodata, as they are after Import scene, or be marked in a mask band. Take dates
    of one season. To let the classifier see how the land changes, give the dates to Map land cover
    as they are instead.
    """

    key = "composite"
    title = "Composite"
    page = "guides/sentinel-2"
    section = "sample"
    keywords = "median, mosaic, merge, cloud-free, tiles"
    parameters = (IMAGES, STATISTIC, RUNNER, OUTPUT)

    def perform(self, call: Call) -> None:
        composite(
            call[IMAGES],
            call[OUTPUT],
            statistic=call[STATISTIC],
            runner=call[RUNNER],
            progress=call.progress,
        )
