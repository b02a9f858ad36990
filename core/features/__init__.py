"""What a classifier sees of a pixel beyond its bands: surroundings, texture and indices.

Every filter has a finite reach, so a pixel's features are the same in any block.
"""

from .cells import interpolated, pooled
from .growing import grown_region
from .indices import INDICES, band_roles, parse_indices, roles_told_by
from .ladder import reach
from .spatial import REACH, KeptSurroundings, SpatialFeatures, Surroundings
from .spectrum import Spectrum
