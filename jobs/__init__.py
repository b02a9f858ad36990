"""Whole steps on paths and plain values: the Python API. It needs numpy and GDAL, not QGIS.

The names below are public. The modules behind them may change in any release.
"""

from ..core.progress import Progress, cancellable
from ..geoio.image import Image
from ..geoio.labels import LabelRaster, Regions
from ..geoio.runner import Runner
from .assessment import assess
from .classification import classify
from .comparison import compare_methods
from .land_cover import map_land_cover
from .maps import Maps
from .models import load_model, save_model, train
from .samples import read_samples, sample_regions
from .smoothing import smooth

__all__ = [
    "Image",
    "LabelRaster",
    "Maps",
    "Progress",
    "Regions",
    "Runner",
    "assess",
    "cancellable",
    "classify",
    "compare_methods",
    "load_model",
    "map_land_cover",
    "read_samples",
    "sample_regions",
    "save_model",
    "smooth",
    "train",
]
