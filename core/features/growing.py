"""A region of pixels like one that was clicked."""

from __future__ import annotations

import numpy as np

from ..numerics import box_sums, mix_planes, patch_ids
from .spatial import SpatialFeatures

_TOLERANCE = 4.0  # In squared steps between neighbouring cells, whose median is 1.


def grown_region(
    features: SpatialFeatures,
    values: np.ndarray,
    valid: np.ndarray,
    seed: tuple[int, int],
    radius: int,
) -> np.ndarray:
    """The pixels of a block that are like `seed`, joined to it, and within `radius` of it."""
    spectrum = features.spectrum
    bands = spectrum.standardised(features.filled(values, valid).reshape(len(values), -1))
    guide = mix_planes((spectrum.axes * spectrum.strengths[:, None])[:3], bands)
    sums = box_sums(np.vstack([guide.reshape(-1, *valid.shape), [valid]]).astype(float) * valid, 1)
    means = sums[:-1] / np.maximum(sums[-1], 1)
    distances = np.sum((means - means[:, seed[0], seed[1], None, None]) ** 2, axis=0)
    rows, columns = np.indices(valid.shape)
    near = np.hypot(rows - seed[0], columns - seed[1]) <= radius
    cells = np.flatnonzero(valid & near & (distances <= _TOLERANCE * features.step))
    patches = patch_ids(cells, np.zeros(len(cells)), valid.shape[1])
    region = np.zeros(valid.shape, bool)
    region.flat[cells[np.isin(patches, patches[cells == seed[0] * valid.shape[1] + seed[1]])]] = (
        True
    )
    return region
