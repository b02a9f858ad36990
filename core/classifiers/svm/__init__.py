"""The probabilistic support vector machine of Hermes et al.

Only its training needs scikit-learn.
"""

from .classifier import SupportVectorMachines
from .confidence import CONFIDENCES
