"""Extremely randomised trees (Geurts et al. 2006), grown and run on numpy alone.

Features are cut into levels, all trees grow a depth at a time, and pixels descend as bits.
"""

from .classifier import MAX_SPLITS, MAX_TREES, TREES, Forest
