"""A coarse and a fine image in one map, after Susaki and Shibasaki.

A tree decides the pure coarse pixels, and leaves the mixed ones to the fine image.
"""

from .joint import Fusion
from .mixel_tree import PURITY, MixelTree, Node, Routes, check_purity
