"""The main job: from an image and training data to a map, in one run.

It opens, samples, fits, maps and reports, each once.
"""

from .clustering import cluster
from .fitting import CONTEXTS, PRETRAINED, Fitted, Request
from .one_step import map_land_cover
