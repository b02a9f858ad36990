"""The mathematics: arrays in, arrays out, on numpy alone.

The names below are public. The modules behind them may change in any release.
"""

from .classifiers import (
    METHODS,
    Forest,
    GaussianMixtures,
    MaximumLikelihood,
    NearestNeighbours,
    OptimalBayes,
    PairwiseDiscriminants,
    SupportVectorMachines,
)
from .feedback import Cancelled, UserError

__all__ = [
    "METHODS",
    "Cancelled",
    "Forest",
    "GaussianMixtures",
    "MaximumLikelihood",
    "NearestNeighbours",
    "OptimalBayes",
    "PairwiseDiscriminants",
    "SupportVectorMachines",
    "UserError",
]
