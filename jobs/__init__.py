"""Whole steps on paths and plain values: the Python API. It needs numpy and GDAL, not QGIS.

The names below are public. The modules behind them may change in any release.
"""

from ..core.progress import Progress, cancellable
from ..geoio.image import Image
from ..geoio.labels import LabelRaster, Regions
from ..geoio.runner import Runner
from .assessment import assess
from .cascading import History, cascade
from .classification import classify
from .comparison import compare_methods
from .fusion import fuse_resolutions
from .inspection import inspect_samples
from .land_cover import map_land_cover
from .maps import Maps
from .models import load_model, save_model, train
from .reports import save_report
from .sample_design import design_sample
from .samples import read_samples, sample_regions
from .smoothing import smooth
from .time_series import map_time_series
from .transitions import Transitions

__all__ = [
    "History",
    "Image",
    "LabelRaster",
    "Maps",
    "Progress",
    "Regions",
    "Runner",
    "Transitions",
    "assess",
    "cancellable",
    "cascade",
    "classify",
    "compare_methods",
    "design_sample",
    "fuse_resolutions",
    "inspect_samples",
    "load_model",
    "map_land_cover",
    "map_time_series",
    "read_samples",
    "sample_regions",
    "save_model",
    "save_report",
    "smooth",
    "train",
]
