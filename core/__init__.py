"""The mathematics: arrays in, arrays out, on numpy alone.

The names below are public. The modules behind them may change in any release.
"""

from .errors import Cancelled, UserError
from .generative import GaussianMixtures, MaximumLikelihood
from .methods import METHODS
from .neighbours import NearestNeighbours
from .optimal_bayes import OptimalBayes
from .pairwise import PairwiseDiscriminants
from .svm import SupportVectorMachines

__all__ = [
    "METHODS",
    "Cancelled",
    "GaussianMixtures",
    "MaximumLikelihood",
    "NearestNeighbours",
    "OptimalBayes",
    "PairwiseDiscriminants",
    "SupportVectorMachines",
    "UserError",
]
