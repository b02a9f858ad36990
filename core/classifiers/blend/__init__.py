"""The default method: a forest on a pixel's surroundings, and an expert on its bands alone.

The forest knows what a place is, and the expert keeps thin things whole and borders sharp.
"""

from .classifier import Blend
