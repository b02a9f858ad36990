"""How right a map is.

A random sample of it is designed, and the map is assessed on reference data.
"""

from .assessment import assess
from .sample_design import MAX_POINTS, TARGET_ERROR, design_sample
