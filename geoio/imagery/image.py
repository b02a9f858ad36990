"""What the user asks to read, before any file is opened."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.feedback import check_option, checked
from ..files import PathLike
from ..grids import Shapes
from ..rasters import RESAMPLINGS

GRIDS = ("first", "finest")


@checked
@dataclass(frozen=True)
class Image:
    """Which bands to read, and which pixels to leave out.

    Parameters
    ----------
    paths
        One raster or several, or satellite products. Their bands are stacked in order. Tiles that
        lie side by side count as one raster.
    bands
        The bands of that stack to use, such as "1-6,8". By default all.
    nodata
        A fill value that the files don't declare.
    mask, mask_band, mask_values
        Leave out pixels whose mask value is listed, as in "2,4" or "fmask". The mask is band
        `mask_band` of the file `mask` or, without that file, of the stack.
    area
        A file of polygons to stay within.
    grid, resampling
        Whose pixels are mapped: "first" or "finest". The other rasters are laid on them by
        "nearest", "bilinear" or "average".
    """

    paths: PathLike | Sequence[PathLike]
    bands: str = ""
    nodata: float | None = None
    mask: PathLike | None = None
    mask_band: int | None = None
    mask_values: str = ""
    area: PathLike | Shapes | None = None
    grid: str = "first"
    resampling: str = "nearest"

    def __post_init__(self) -> None:
        check_option("grid", self.grid, GRIDS)
        check_option("resampling", self.resampling, RESAMPLINGS)

    @property
    def files(self) -> list[PathLike]:
        return [self.paths] if isinstance(self.paths, (str, os.PathLike)) else list(self.paths)
