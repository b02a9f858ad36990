"""Working through a raster in blocks, on threads or on a Dask cluster.

No result depends on which, nor on the size of a block.
"""

from .pixel_sample import (
    NO_PIXELS,
    Draw,
    lottery,
    sample_pixels,
    scattered_places,
    spread_tiles,
    with_lowest_tickets,
)
from .runner import DEFAULT_RUNNER, Block, Runner
