"""Trouble in the training data, found before any classifier is trained.

Classes that overlap, and regions that look mislabelled.
"""

from .doubts import DOUBT_RADIUS, least_of_each, spread_choice, wide_margins
from .separability import Separability, discriminant_scores
from .suspects import MISLABELLED, Suspects, rank_regions
