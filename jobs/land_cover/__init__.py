"""The main job: from an image and training data to a map, in one run.

It opens, samples, fits, maps and reports, each once.
"""

from .fitting import CONTEXTS, Fitted, Request
from .one_step import map_land_cover
