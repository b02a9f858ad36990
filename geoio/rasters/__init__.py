"""One raster, read on any grid: a file, or tiles that lie side by side.

Its quality masks are here too.
"""

from .band import COMMON_NAME, Band, Stored, blank_fills, in_units
from .masks import PRESETS, Mask, MaskRule
from .mosaics import Mosaic, check_near, join_tiles
from .raster import CLASS_LIST, PathInCrs, Raster, check_same_ground, open_dataset
from .resampling import RESAMPLINGS
