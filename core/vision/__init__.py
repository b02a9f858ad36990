"""A pretrained vision model: its network, the tiles that it sees, and what is learned on top.

It knows shapes and patterns that a few training regions cannot teach.
"""

from .head import Head, best_weight, fit_scores, scores_of
from .lens import TILE, Axis, Lens, Tile, tiles_over
from .network import DEPTH, PATCH, Network
