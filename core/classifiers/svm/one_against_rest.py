"""One-against-rest support vector machines. scikit-learn trains them; numpy alone applies them."""

from __future__ import annotations

import os
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from ...feedback import MissingPackage, Record, checkpoint
from ...numerics import matmul
from ...samples import Samples

# The kernel matrix of this many samples takes 191 MiB.
MAX_SAMPLES = 5000
C_RANGE = (1e-3, 1e6)
GAMMA_RANGE = (1e-7, 1e3)

_TILE = 512  # Rows of the kernel matrix that are made at once, and stay in the processor's cache.
_LEAST_EXPONENT = -50
_TOLERANCE = 0.01  # Of a margin of 1. Ten times finer costs time and changes no accuracy.
_CACHE_MIB = 20  # libsvm would only fill a larger one with a copy of our matrix.
_STEPS_PER_SAMPLE = 50  # Bounds a hopeless fit, such as a huge C on classes that overlap.

_HOW_TO_INSTALL = (
    "Training an SVM needs scikit-learn, which this QGIS cannot import ({cause}). Install it and "
    "restart QGIS. Windows: run OSGeo4W Setup and choose python3-scikit-learn, or type "
    "'python -m pip install scikit-learn' in the OSGeo4W Shell. macOS: run '-m pip install "
    "scikit-learn' with the python3 inside QGIS.app. Debian and Ubuntu: 'sudo apt install "
    "python3-sklearn'. Fedora: 'sudo dnf install python3-scikit-learn'. Flatpak: 'flatpak run "
    "--command=pip3 org.qgis.qgis install --user scikit-learn'. Conda: 'conda install "
    "scikit-learn'. Do not let pip replace numpy. Or choose another method: no other needs it, "
    "and neither does a saved SVM."
)


def _exp2_is_vectorised() -> bool:
    """numpy's exp2 is twice as fast as its exp where it has Intel's routine, and else slower."""
    names = ("numpy._core._multiarray_umath", "numpy.core._multiarray_umath")
    features = (getattr(sys.modules.get(name), "__cpu_features__", {}) for name in names)
    recent = np.lib.NumpyVersion(np.__version__) >= "1.22.0"
    return sys.platform == "linux" and recent and any(f.get("AVX512_SKX") for f in features)


_POWER, _LOG_OF_BASE = (np.exp2, np.log(2)) if _exp2_is_vectorised() else (np.exp, 1.0)


def _vector_terms(vectors: np.ndarray, gamma: float) -> np.ndarray:
    """Rows whose product with `_pixel_terms` is −γ |vector − pixel|², in the base of `_POWER`."""
    terms = np.column_stack([2 * vectors, -np.sum(vectors**2, axis=1), -np.ones(len(vectors))])
    return (terms * gamma / _LOG_OF_BASE).astype(np.float32)


def _pixel_terms(pixels: np.ndarray) -> np.ndarray:
    return np.vstack([pixels, np.ones_like(pixels[0]), np.sum(pixels * pixels, axis=0)])


def _kernel(vector_terms: np.ndarray, pixel_terms: np.ndarray) -> np.ndarray:
    exponents = matmul(vector_terms, pixel_terms)
    # Denormal numbers would slow the next product. numpy compares with a row faster than a scalar.
    np.maximum(exponents, np.full(exponents.shape[1], _LEAST_EXPONENT, np.float32), out=exponents)
    if vector_terms[:, -2].min() < -1e4:  # Rounding could then lift an exponent well above 0.
        np.minimum(exponents, 0, out=exponents)
    return _POWER(exponents, out=exponents)


class Machines:
    """A machine for each class. They share one kernel matrix, over all their support vectors."""

    def __init__(
        self, vectors: np.ndarray, coefficients: np.ndarray, offsets: np.ndarray, gamma: float
    ) -> None:
        """The shapes are (vectors, bands), (classes, vectors) and (classes,)."""
        self.vectors, self.coefficients, self.offsets = vectors, coefficients, offsets
        terms, narrow = _vector_terms(vectors, gamma), coefficients.astype(np.float32)
        tiles = (slice(start, start + _TILE) for start in range(0, len(vectors), _TILE))
        self._tiles = [(terms[tile], narrow[:, tile]) for tile in tiles]
        # A tile is passed over four times, so it is kept smaller than other methods' chunks.
        self.floats_per_pixel = max(4 * min(len(vectors), _TILE), terms.shape[1], len(offsets))

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        """Decision values (classes, n) for `pixels` (bands, n), in float32."""
        pixel_terms = _pixel_terms(pixels)
        values = np.repeat(self.offsets.astype(np.float32)[:, None], pixels.shape[1], axis=1)
        for terms, coefficients in self._tiles:
            values += matmul(coefficients, _kernel(terms, pixel_terms))
        return values

    def to_record(self) -> dict[str, Any]:
        return {"vectors": self.vectors, "coefficients": self.coefficients, "offsets": self.offsets}

    @classmethod
    def from_record(cls, record: Record, n_classes: int, n_bands: int, gamma: float) -> Machines:
        vectors = record.array(
            "vectors", (record.length("vectors", MAX_SAMPLES), n_bands), -1e4, 1e4
        )
        coefficients = record.array("coefficients", (n_classes, len(vectors)), -1e12, 1e12)
        return cls(vectors, coefficients, record.array("offsets", (n_classes,), -1e12, 1e12), gamma)


def _kernel_matrix(values: np.ndarray, gamma: float) -> np.ndarray:
    """In the float64 that libsvm reads, but with the very numbers that prediction will compute."""
    terms, pixel_terms = _vector_terms(values, gamma), _pixel_terms(values.T.astype(np.float32))
    matrix = np.empty((len(values), len(values)))
    for start in range(0, len(values), 64):
        checkpoint()
        matrix[start : start + 64] = _kernel(terms[start : start + 64], pixel_terms)
    return matrix


def mean_weights(samples: Samples) -> np.ndarray:
    """(classes,): how much more common each class is than its number of samples says."""
    return samples.priors * len(samples) / samples.counts


def fit_machines(samples: Samples, C: float, gamma: float) -> Machines:
    """Train each class against the rest, side by side on threads, since libsvm frees the GIL.

    Weights count within a class only. Across classes they would silence the machine of a rare one,
    so there the confidence applies them.
    """
    try:
        from sklearn import config_context
        from sklearn.svm import SVC
    except (ImportError, ValueError) as cause:  # The latter if it was built for another numpy.
        raise MissingPackage(_HOW_TO_INSTALL.format(cause=cause)) from None

    values = samples.values.astype(np.float32).astype(np.float64)
    kernel = _kernel_matrix(values, gamma)
    weights = samples.weights / samples.weights.mean() / mean_weights(samples)[samples.labels]
    steps = _STEPS_PER_SAMPLE * max(len(samples), 1000)
    solver = {"tol": _TOLERANCE, "max_iter": steps, "cache_size": _CACHE_MIB}

    def fit(index: int) -> tuple[np.ndarray, float]:
        machine = SVC(C=C, kernel="precomputed", gamma=gamma, **solver)
        with config_context(assume_finite=True):
            machine.fit(kernel, samples.labels == index, weights)
        coefficients = np.zeros(len(samples))
        coefficients[machine.support_] = machine.dual_coef_[0]
        return coefficients, machine.intercept_[0]

    # libsvm cannot be interrupted. On a cancel it is left to end its bounded work unheard.
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4), "terrabayes")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solver terminated early")
            futures = [pool.submit(fit, index) for index in range(samples.n_classes)]
            while wait(futures, timeout=0.05).not_done:
                checkpoint()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    coefficients, offsets = map(np.array, zip(*(future.result() for future in futures)))
    supports = coefficients.any(axis=0)
    return Machines(values[supports], coefficients[:, supports], offsets, gamma)
