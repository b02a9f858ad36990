"""Sentinel-2 and Landsat downloads, read as reflectance without their clouds.

A product is a `Raster`, so every step takes one.
"""

from .finding import find_product, open_raster
from .product import Product
from .unpacking import unpacked
from .virtual import virtual_raster
