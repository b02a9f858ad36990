"""Whole steps on paths and plain values: the Python API. It needs numpy and GDAL, not QGIS.

The names below are public. The modules behind them may change in any release.
"""

from ..core.feedback import Progress, cancellable
from ..geoio.blocks import Runner
from ..geoio.imagery import Image
from ..geoio.labels import LabelRaster, Regions
from .accuracy import assess, design_sample
from .example import write_example
from .features import build_features
from .fusion import fuse_resolutions
from .imagery import composite, import_scene
from .land_cover import cluster, map_land_cover
from .live import suggest_regions
from .mapping import Maps, classify, finish_map, save_report, smooth
from .time_series import History, Transitions, cascade, map_time_series
from .training import (
    compare_methods,
    inspect_samples,
    load_model,
    read_samples,
    sample_regions,
    save_model,
    train,
)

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
    "build_features",
    "cancellable",
    "cascade",
    "classify",
    "cluster",
    "compare_methods",
    "composite",
    "design_sample",
    "finish_map",
    "fuse_resolutions",
    "import_scene",
    "inspect_samples",
    "load_model",
    "map_land_cover",
    "map_time_series",
    "read_samples",
    "sample_regions",
    "save_model",
    "save_report",
    "smooth",
    "suggest_regions",
    "train",
    "write_example",
]
