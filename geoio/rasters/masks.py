"""Quality masks: which of a mask band's values hide a pixel."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...core.feedback import UserError
from ..grids import Grid, Window
from .band import Band
from .raster import Raster


@dataclass(frozen=True)
class MaskRule:
    """Hides the listed values, and the values that have any of the `bits` set."""

    values: tuple[float, ...] = ()
    bits: int = 0

    @classmethod
    def parse(cls, text: str) -> MaskRule:
        if preset := PRESETS.get(text.strip().lower()):
            return preset
        try:
            values = tuple(float(item) for item in re.findall(r"[^,;\s]+", text))
        except ValueError:
            values = ()
        if not values:
            fault = f"Cannot read the mask values '{text}'" if text.strip() else "No mask values"
            raise UserError(
                f"{fault}. List the values that hide a pixel, such as 2,4, or name the kind of "
                f"mask: {', '.join(PRESETS)}. There is no default, because 0 means clear in some "
                "masks and hidden in others."
            )
        return cls(values)

    def hides(self, mask: np.ndarray) -> np.ndarray:
        if self.bits:
            return mask.astype(np.int64) & self.bits != 0
        return np.isin(mask, self.values)


PRESETS = {
    # Shadow, cloud, fill.
    "fmask": MaskRule((2, 4, 255)),
    # Collection 2 QA_PIXEL: fill, dilated cloud, cirrus, cloud, shadow.
    "landsat-qa": MaskRule(bits=0b11111),
    # No data, defective, shadow, cloud of medium and of high probability, cirrus.
    "sentinel-2-scl": MaskRule((0, 1, 3, 8, 9, 10)),
}


@dataclass(frozen=True)
class Mask:
    raster: Raster
    band: Band
    rule: MaskRule

    def is_in(self, raster: Raster, band: Band) -> bool:
        return (raster.path, band.number) == (self.raster.path, self.band.number)

    def hidden(self, grid: Grid, window: Window) -> np.ndarray:
        values, missing = self.raster.read([self.band], grid, window)
        # Masks often declare their "clear" as nodata, so a declared value counts as a value.
        # Where the mask has none at all, it hides nothing.
        known = ~missing[0] | (values[0] == self.band.stored(self.band.nodata))
        return known & self.rule.hides(np.where(known, values[0], 0))
