"""Training and reference data: which pixels are said to be of which class.

The pixels of an image or a map are collected under them here.
"""

from .class_fields import choose_class_field
from .other_tools import OWN_FORMATS, read_training
from .placement import LabelRaster, PlacedLabels, Regions, labels_of, place_labels
from .reference import Overlay, overlay
from .sampling import sample_image
