"""The table of methods. A new classifier is added here, at the end, and gets one wrapper."""

from __future__ import annotations

from typing import Any

from ..feedback import check_option
from .base import Classifier
from .forest import Forest
from .generative import GaussianMixtures, MaximumLikelihood
from .neighbours import NearestNeighbours
from .optimal_bayes import OptimalBayes
from .pairwise import PairwiseDiscriminants
from .svm import SupportVectorMachines

_CLASSIFIERS: tuple[type[Classifier], ...] = (
    MaximumLikelihood,
    GaussianMixtures,
    OptimalBayes,
    SupportVectorMachines,
    PairwiseDiscriminants,
    NearestNeighbours,
    Forest,
)

METHODS = {classifier.method: classifier for classifier in _CLASSIFIERS}


def make_classifier(method: str, seed: int = 0, **settings: Any) -> Classifier:
    """An untrained classifier by its method's name. Methods without chance ignore the seed."""
    check_option("method", method, METHODS)
    classifier = METHODS[method]().set_params(**settings)
    return classifier.set_params(seed=seed) if "seed" in classifier.get_params() else classifier
