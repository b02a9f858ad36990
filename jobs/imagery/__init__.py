"""Getting an image ready: importing a satellite product, and joining dates or tiles.

Both write one raster with named bands.
"""

from .composites import STATISTICS, composite
from .importing import CLOUDS, import_scene
