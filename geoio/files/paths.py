"""What counts as a path."""

import os
from typing import Union

PathLike = Union[str, "os.PathLike[str]"]


def without_options(source: str) -> tuple[str, list[str]]:
    """QGIS names a layer with GDAL's open options as "path|option:KEY=VALUE"."""
    path, *options = source.split("|option:")
    return path, options
