"""Maps of several dates, and of what changed.

The cascade runs on probability rasters, or on images in one step.
"""

from .cascading import CascadeSummary, History, cascade
from .one_step import map_time_series
from .transitions import STAY, TRANSITIONS, Transitions
