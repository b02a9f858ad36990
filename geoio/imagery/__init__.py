"""The bands of one or several rasters as one image, with its gaps and masks.

An `Image` says what to read, and a `Stack` reads it.
"""

from .checks import glimpse, worst_reasons
from .glance import Glance
from .image import GRIDS, Image
from .opening import examined
from .stack import Stack, place_area
from .unfit_bands import fit_bands
