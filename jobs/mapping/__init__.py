"""From a model or probabilities to maps on disk.

Priors, classifying and smoothing chain within one block.
"""

from .classification import CONTEXTS, classify
from .finishing import finish_map
from .maps import MapMaker, Maps, MapSummary, write_maps
from .predictions import predict_rows
from .priors import PRIORS, SCENE_SAMPLE, pixels_for, priors_for, warn_of_swaying_priors
from .reports import areas_of, picture_of, save_report
from .smoothing import Smoothed, smooth
from .sources import Classified
