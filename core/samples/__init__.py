"""Labelled pixels, and what every method does with them.

They are scaled, thinned, dealt into folds by region, and held out to calibrate scores.
"""

from .borders import near_borders
from .calibration import Scorer, best_slope, best_trial, brier_score, held_out_scores, least_doubt
from .labelled import Backdrop, Samples, at_most, class_cap, merge_equal
from .region_folds import ALWAYS_TRAINS, assign_folds, deal_regions, held_out
from .scaling import Scaling
