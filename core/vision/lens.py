"""How the network is shown a scene: three channels, in overlapping tiles at two zooms."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..features import Spectrum
from ..feedback import Record
from ..numerics import mix_planes
from .network import PATCH

TILE, _RIM = 24, 3  # In patches.
_STRIDE = TILE - 2 * _RIM
_BRIGHTEST = 2.5  # Standard deviations, as in the photographs that the network learned from.
_OBJECT_METRES, _WIDEST_STEP = 0.3, 16


class Tile(NamedTuple):
    """On a lattice that starts at the scene's corner. A pixel of the tile is `step`² of the
    scene."""

    step: int
    row: int
    column: int

    @property
    def corner(self) -> tuple[int, int]:
        """The row and the column of its first patch."""
        return self.row * _STRIDE - _RIM, self.column * _STRIDE - _RIM

    @property
    def size(self) -> int:
        return 1


@dataclass(frozen=True, eq=False)
class Lens:
    mixing: np.ndarray
    """(3, bands): from standardised bands to red, green and blue."""
    steps: tuple[int, ...]

    @classmethod
    def of(cls, n_bands: int, roles: Mapping[str, int], metres: float) -> Lens:
        """Without known colours: up to four bands as they come, or else the thirds of the
        spectrum."""
        every = np.arange(n_bands)
        groups: Sequence[Any] = np.array_split(every, 3)[::-1]
        if n_bands <= 4:
            groups = {1: (0, 0, 0), 2: (0, 1, every)}.get(n_bands, (0, 1, 2))
        if {"red", "green", "blue"} <= set(roles):
            groups = [roles[colour] for colour in ("red", "green", "blue")]
        mixing = np.array([np.isin(every, group) for group in groups]).astype(float)
        # Of a very fine image, a patch would show a piece of one roof tile.
        step = 2 ** max(math.floor(math.log2(_OBJECT_METRES / metres)), 0) if metres else 1
        step = min(step, _WIDEST_STEP // 2)
        return cls(mixing / mixing.sum(axis=1, keepdims=True), (max(step // 2, 1), 2 * step))

    def channels(
        self, spectrum: Spectrum, values: np.ndarray, valid: np.ndarray, step: int
    ) -> np.ndarray:
        """(3, height / step, width / step) of a block without missing bands. Gaps are grey."""
        bands = spectrum.standardised(values.reshape(len(values), -1)).reshape(values.shape)
        planes = np.vstack([mix_planes(self.mixing, bands), np.ones((1, *valid.shape), np.float32)])
        planes = np.pad(planes * valid, [(0, 0), *((0, -side % step) for side in valid.shape)])
        sums = planes.reshape(4, -1, step, planes.shape[2] // step, step).sum(axis=(2, 4))
        return np.clip(sums[:3] / np.maximum(sums[3], 1), -_BRIGHTEST, _BRIGHTEST)

    def to_record(self) -> dict[str, Any]:
        return vars(self)

    @classmethod
    def from_record(cls, record: Record, n_bands: int) -> Lens:
        steps = tuple(record.integers("steps", 4, 1, _WIDEST_STEP).tolist())
        return cls(record.array("mixing", (3, n_bands), 0, 1), steps)


class Axis:
    """The patches and the tiles along one side of a scene, at one zoom."""

    def __init__(self, pixels: int, step: int) -> None:
        self._side = PATCH * step
        self.patches = math.ceil(pixels / self._side)
        self._tiles = math.ceil(self.patches / _STRIDE)

    def between(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each pixel the patches before and after its centre, and the share of the second."""
        places = np.clip((pixels + 0.5) / self._side - 0.5, 0, self.patches - 1)
        first = places.astype(np.intp)
        return first, np.minimum(first + 1, self.patches - 1), (places - first).astype(np.float32)

    def shares(self, tile: int) -> np.ndarray:
        """A tile's part in each of its patches. Tiles fade into each other, so they leave no
        seam."""
        rising = np.clip((np.arange(TILE, dtype=np.float32) - 0.5) / (2 * _RIM - 2), 0, 1)
        patches = tile * _STRIDE - _RIM + np.arange(TILE)
        shares = np.minimum(rising if tile else 1, rising[::-1] if tile < self._tiles - 1 else 1)
        return (shares * ((patches >= 0) & (patches < self.patches))).astype(np.float32)

    def spread(self, tile: int, pixels: np.ndarray) -> np.ndarray:
        """(TILE, n): the part that each patch of a tile has in each pixel."""
        first, second, share = self.between(pixels)
        patches = (tile * _STRIDE - _RIM + np.arange(TILE))[:, None]
        return ((patches == first) * (1 - share) + (patches == second) * share) * self.shares(tile)[
            :, None
        ]

    def tiles(self, first: int, last: int) -> range:
        """Those that have a part in the patches from `first` to `last`."""
        low, high = (first - _RIM + 1) // _STRIDE, (last + _RIM - 1) // _STRIDE
        return range(max(low, 0), min(high + 1, self._tiles))


def tiles_over(
    step: int, axes: tuple[Axis, Axis], rows: np.ndarray, columns: np.ndarray
) -> Iterator[Tile]:
    """Those that the box around some pixels needs."""
    spans = []
    for axis, pixels in zip(axes, (rows, columns)):
        first, second, _ = axis.between(pixels)
        spans.append(axis.tiles(int(first.min()), int(second.max())))
    return itertools.starmap(Tile, itertools.product([step], *spans))
