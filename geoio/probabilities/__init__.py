"""Probabilities for any window of a scene: the common currency of all steps.

A file is one `Source` of them, and the dates of a series are several.
"""

from .dates import Dates, Observer, check_date_count
from .rasters import (
    ProbabilityRaster,
    confidence_output,
    probabilities_output,
    some_rows,
    with_nodata,
)
from .sources import Probabilities, Source
