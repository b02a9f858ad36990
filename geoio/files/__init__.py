"""What holds for any file: GDAL's failures, fill values, and files that are cut short.

Outputs are staged here, so that they appear whole or not at all.
"""

from .bundles import ARCHIVES, Bundle
from .failures import gdal_failures, gdal_silenced
from .fills import BEYOND_ANY_MEASUREMENT, USUAL_FILLS
from .paths import PathLike, without_options
from .staging import all_or_none, check_outputs, staged, staged_alone, write_text
from .truncation import GET_A_WHOLE_COPY, check_length, holds_all_tiles
from .workrooms import workroom
