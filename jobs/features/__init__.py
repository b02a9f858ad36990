"""What a classifier sees of a scene: spatial features, fitted to it and measured at its samples.

`rasters` writes them, and the usual indices, for other tools.
"""

from .rasters import build_features
from .survey import (
    FEATURES,
    Survey,
    in_whole_cells,
    pixels_of,
    scene_sample,
    spatial_layout,
    with_backdrop,
)
