"""The values of a window, with the pixels at which they mean something."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Planes:
    """Values (planes, height, width), which mean something only where `valid` (height, width)."""

    values: np.ndarray
    valid: np.ndarray

    @classmethod
    def spread(cls, packed: np.ndarray, valid: np.ndarray) -> Planes:
        """Undo `packed`: put (planes, n) back in place, with zeros elsewhere."""
        if packed.shape[-1] == valid.size:
            return cls(packed.reshape(len(packed), *valid.shape), valid)
        values = np.zeros((len(packed), *valid.shape), packed.dtype)
        for plane, row in zip(values, packed):
            plane[valid] = row
        return cls(values, valid)

    @property
    def packed(self) -> np.ndarray:
        """(planes, n): the valid pixels alone."""
        flat = self.values.reshape(len(self.values), -1)
        return flat if self.valid.all() else flat.compress(self.valid.ravel(), axis=1)
