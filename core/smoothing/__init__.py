"""Spatial context: a pixel's probabilities, revised by those of its neighbours.

`methods` holds the table of smoothers.
"""

from .icm import Icm
from .learned import REACH, LearnedSmoother, context_features, n_features, without_trained
from .methods import SMOOTHERS, make_smoother
from .windows import MAX_RADIUS, GaussianMean, Smoother
