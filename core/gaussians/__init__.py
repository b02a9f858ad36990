"""Gaussian mixtures: their densities, their covariances, and fitting them by EM.

Several classifiers and the fusion build on these.
"""

from .clusters import find_clusters
from .covariance import (
    class_covariance,
    class_means,
    pooled_covariance,
    quantisation_noise,
    scatter,
    workable_samples,
)
from .em import Cloud, fit_mixture, search_order
from .mixture import MAX_COMPONENTS, Densities, Mixture, n_terms
