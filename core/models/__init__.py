"""A trained classifier with all that is needed to apply it elsewhere, and its JSON form.

What a model says of a new scene is here too: its priors, its bands and its outliers.
"""

from .band_checks import (
    are_reordered,
    offset_to_undo,
    places_by_name,
    warn_of_other_bands,
    warn_of_other_pixels,
)
from .model import Model, check_band_count
from .priors import doubled, scene_priors
from .rejection import Rejection
from .scene_look import SceneLook
from .spatial_maps import HALO, spatial_probabilities
