"""The mathematics: arrays in, arrays out, on numpy alone.

The names below are public. The modules behind them may change in any release.
"""

from .errors import Cancelled, UserError
from .generative import GaussianMixtures, MaximumLikelihood
from .methods import METHODS
from .optimal_bayes import OptimalBayes

__all__ = [
    "METHODS",
    "Cancelled",
    "GaussianMixtures",
    "MaximumLikelihood",
    "OptimalBayes",
    "UserError",
]
