"""Class maps on disk: ours to write, and any tool's to read.

Their classes are counted and sampled here.
"""

from .census import Census, overview, take_census
from .class_maps import ClassMap, MapCoding
from .patches import polygons, sieve
from .strata import draw_pixels
