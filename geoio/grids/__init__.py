"""Where pixels lie: windows, grids, blocks, and the ground that they cover.

Shapes and other grids are laid on a grid here.
"""

from .areas import PixelAreas, pixel_metres
from .continued import fusion_grid
from .grid import NO_GEOREFERENCE, Grid, Window, wkt_of
from .layout import Layout, spread_windows
from .planes import Planes
from .regrid import (
    overlap,
    pixel_ratio,
    pixels_under,
    positions_under,
    share_covered,
    union,
    whole_pixel_shift,
    window_over,
)
from .shapes import PlacedShapes, Shapes, outline
