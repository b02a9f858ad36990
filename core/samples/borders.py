"""Samples as they might look near the border of their patch of land.

People draw regions well inside a class, so a classifier would take the wide surroundings there for
proof, and fail wherever two classes meet. So those are mixed with a random place's.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .labelled import Samples

_ENOUGH_SAMPLES, _MOST_COPIES = 3000, 3


def near_borders(samples: Samples, rng: np.random.Generator) -> Samples:
    """The larger a region, the more its samples are mixed. A lone point stays as it is."""
    backdrop = samples.backdrop
    if backdrop is None or not len(backdrop.exposures):
        return samples
    _, members, sizes = np.unique(samples.regions, return_inverse=True, return_counts=True)
    copies = min(max(_ENOUGH_SAMPLES // len(samples), 1), _MOST_COPIES) if sizes.max() > 1 else 1
    rows, columns = np.tile(np.arange(len(samples)), copies), slice(-len(backdrop.exposures), None)
    mixed = samples.take(rows)
    others = backdrop.pixels[columns].T[rng.integers(backdrop.pixels.shape[1], size=len(rows))]
    shares = np.outer(
        rng.random(len(rows)) * (1 - sizes[members[rows]] ** -0.5), backdrop.exposures
    )
    mixed.values[:, columns] += (others - mixed.values[:, columns]) * shares
    return replace(mixed, backdrop=None)
