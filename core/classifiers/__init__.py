"""From band values to class probabilities, by scikit-learn's conventions.

`base` holds what all methods share, and `methods` the table of them.
"""

from .average import Average
from .base import Classifier
from .blend import Blend
from .forest import MAX_TREES, TREES, Forest
from .generative import (
    COVARIANCES,
    GaussianMixtures,
    Generative,
    MaximumLikelihood,
    class_gaussians,
)
from .methods import METHODS, make_classifier
from .neighbours import MAX_NEIGHBOURS, NearestNeighbours
from .optimal_bayes import OptimalBayes, zero_one_loss
from .pairwise import COMBINERS, REGULARISATIONS, PairwiseDiscriminants
from .svm import CONFIDENCES, SupportVectorMachines
