"""What a method says of regions that it has not seen.

Folds as far apart as the map needs, and the choice of a method and a smoother by them.
"""

from .cross_validation import FOLDS, MAX_FOLDS, HeldOut, Trial, Validation
from .selection import GENTLE_SMOOTHER, ContextSelection, ContextTrial, Selection
