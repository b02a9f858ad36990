"""The bands of one or several rasters as one image, with its gaps and masks.

An `Image` says what to read, and a `Stack` reads it.
"""

from .checks import glimpse, warn_of_oddities, worst_reasons
from .image import Image
from .opening import open_image, without_empty_bands
from .raster import Band, PathInCrs, Raster, open_dataset
from .stack import Stack, check_same_ground
