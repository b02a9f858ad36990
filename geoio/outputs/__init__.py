"""Writing rasters: tiled GeoTIFFs, block by block.

Each gets a QGIS style beside it.
"""

from .geotiff import (
    EXTENSIONS,
    RasterOutput,
    check_extension,
    features_output,
    image_output,
    writing,
)
from .styles import class_style, picture_style, probability_style
