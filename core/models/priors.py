"""Class priors estimated from the scene itself."""

from __future__ import annotations

import numpy as np

from ..feedback import checkpoint
from ..numerics import normalise

_LEAST_PRIOR = 1e-3  # A class that the sample missed must still be able to win a pixel.


def scene_priors(likelihoods: np.ndarray) -> np.ndarray:
    """The mix of the classes under which pixels with `likelihoods` (classes, n) are likeliest.

    This is EM on the mixing weights alone. The problem is concave, so the start does not matter.
    """
    likelihoods = likelihoods.astype(np.float64)
    priors = normalise(np.ones(len(likelihoods)))
    for _ in range(1000):
        checkpoint()
        evidence = np.einsum("k,kn->n", priors, likelihoods)
        before, priors = priors, normalise(priors * np.einsum("kn,n->k", likelihoods, 1 / evidence))
        if np.abs(priors - before).max() < 1e-6:
            break
    return normalise(np.maximum(priors, min(_LEAST_PRIOR, 0.02 / len(priors))))
