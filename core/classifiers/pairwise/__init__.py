"""The pairwise linear discriminants of Kempeneers et al.

Each pair of classes gets a discriminant, and a combiner joins their verdicts.
"""

from .classifier import PairwiseDiscriminants
from .combiners import COMBINERS
from .discriminants import REGULARISATIONS
