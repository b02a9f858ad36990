"""A coarse and a fine image in one map, at the fine resolution.

Both are trained and applied in one step.
"""

from .one_step import fuse_resolutions
