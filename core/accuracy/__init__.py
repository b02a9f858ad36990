"""How right a map is, and how much there is of each class.

Confusion matrices, and area estimates with their intervals.
"""

from .agreement import DESIGNS, Accuracy, crossed, joint_legend, renumbered
from .area_estimates import allocate, expected_error, sample_size
from .confusion import Confusion, Reliability, ratio
from .intervals import wilson_interval
from .strata import StratifiedSample
