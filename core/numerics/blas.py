"""A matrix product that stays fast inside QGIS.

QGIS loads GSL's naive CBLAS before OpenBLAS, and numpy's `@` binds to it, at a tenth of the speed.
The Fortran routines `sgemm_` and `dgemm_` are not shadowed, so we call those through ctypes, which
also frees the GIL. Every large product in the project goes through `matmul`.
"""

from __future__ import annotations

import ctypes
import functools
import importlib.util
import itertools
import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

# Below this many multiplications, the cost of a ctypes call outweighs any BLAS.
_SMALL_PRODUCT = 20_000
_MIX_WIDTH = 192 * 48
_EVEN_ROWS = 7

# An extension module leads to the BLAS it links. Windows does not follow such links,
# so the libraries that the wheels bundle are listed too.
_LIBRARY_PATTERNS = (
    ("numpy", "numpy/*core/_multiarray_umath*"),
    ("numpy", "numpy.libs/*openblas*"),
    ("numpy", "numpy/.libs/*openblas*"),
    ("scipy", "scipy/linalg/_fblas*"),
    ("scipy", "scipy.libs/*openblas*"),
)
# A symbol each of OpenBLAS, MKL, BLIS, FlexiBLAS and Accelerate.
_TUNED = (
    "{}openblas_get_num_threads{}",
    "MKL_Get_Max_Threads",
    "bli_info_get_version_str",
    "flexiblas_get_version",
    "appleblas_sgeadd",
)
# Asked to load an import library or a script, Windows shows a "Bad Image" dialog.
_LOADABLE = re.compile(r"\.(so(\.\d+)*|dylib|dll|pyd)$", re.IGNORECASE)


class _Library:
    """One BLAS, whose symbols may carry the prefix and suffix of a bundled build."""

    def __init__(self, path: Path, prefix: str, suffix: str) -> None:
        library = ctypes.CDLL(str(path))
        self._integer = ctypes.c_int64 if suffix else ctypes.c_int32
        self._routines = {
            "f": (library[f"{prefix}sgemm_{suffix}"], ctypes.c_float),
            "d": (library[f"{prefix}dgemm_{suffix}"], ctypes.c_double),
        }
        self.get_threads = getattr(library, f"{prefix}openblas_get_num_threads{suffix}", lambda: 1)
        self.set_threads = getattr(library, f"{prefix}openblas_set_num_threads{suffix}", int)
        self.is_tuned = any(hasattr(library, sign.format(prefix, suffix)) for sign in _TUNED)
        self._get_mode = getattr(library, "BLASGetThreading", int)
        self._set_mode = getattr(library, "BLASSetThreading", int)

    def multiply(self, a: np.ndarray, b: np.ndarray, out: np.ndarray) -> np.ndarray:
        routine, real = self._routines[a.dtype.char]
        out_step = out.strides[0] // out.itemsize
        a, a_flag, a_step = _as_fortran_operand(a)
        b, b_flag, b_step = _as_fortran_operand(b)

        def integer(value: int) -> Any:
            return ctypes.byref(self._integer(value))

        def address(array: np.ndarray) -> ctypes.c_void_p:
            return ctypes.c_void_p(array.__array_interface__["data"][0])

        # Apple's Accelerate has a limit for each thread, and 1 stands for a single one.
        mode = self._get_mode()
        self._set_mode(1 if single_threaded.is_held else mode)
        # Fortran reads a C array as its transpose, so ask for outᵀ = bᵀ aᵀ.
        routine(
            b_flag, a_flag,
            integer(out.shape[1]), integer(out.shape[0]), integer(a.shape[1]),
            ctypes.byref(real(1.0)), address(b), integer(b_step), address(a), integer(a_step),
            ctypes.byref(real(0.0)), address(out), integer(out_step),
            ctypes.c_size_t(1), ctypes.c_size_t(1),
        )  # fmt: skip
        self._set_mode(mode)
        return out

    def agrees_with_numpy(self) -> bool:
        a = np.arange(12.0).reshape(3, 4)
        return all(
            np.array_equal(self.multiply(x, x[:2].T, np.empty((3, 2), x.dtype)), x @ x[:2].T)
            for x in (a, a.astype(np.float32))
        )


def _has_whole_rows(matrix: np.ndarray) -> bool:
    (row_stride, column_stride), size = matrix.strides, matrix.itemsize
    return matrix.flags.aligned and column_stride == size and row_stride >= matrix.shape[1] * size


def _as_fortran_operand(matrix: np.ndarray) -> tuple[np.ndarray, bytes, int]:
    """The matrix, copied only if need be, with its transposition flag and leading dimension."""
    if _has_whole_rows(matrix):
        return matrix, b"N", matrix.strides[0] // matrix.itemsize
    if _has_whole_rows(matrix.T):
        return matrix, b"T", matrix.strides[1] // matrix.itemsize
    return matrix.copy(), b"N", matrix.shape[1]


def _library_paths() -> Iterator[Path]:
    for package, pattern in _LIBRARY_PATTERNS:
        try:
            spec = importlib.util.find_spec(package)
        except (ImportError, ValueError):
            continue
        if spec is not None and spec.origin is not None:
            found = Path(spec.origin).parents[1].glob(pattern)
            yield from sorted(path for path in found if _LOADABLE.search(path.name))


@functools.cache
def _library() -> _Library | None:
    for path in _library_paths():
        for prefix, suffix in itertools.product(("scipy_", ""), ("64_", "")):
            try:
                library = _Library(path, prefix, suffix)
            except (OSError, AttributeError):
                continue
            if library.agrees_with_numpy():
                return library
    return None


def has_fast_blas() -> bool:
    """Whether a tuned library was found. Without one, mapping can take ten times as long."""
    return (library := _library()) is not None and library.is_tuned


def matmul(a: np.ndarray, b: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """`a @ b` for two matrices: in float32 if both fit that type, else in float64.

    `out` may be some columns of a wider matrix, which saves a copy.
    """
    if a.ndim != 2 or b.ndim != 2 or a.shape[1] != b.shape[0]:
        raise ValueError(f"Cannot multiply matrices of shapes {a.shape} and {b.shape}.")
    dtype = np.result_type(a.dtype, b.dtype, np.float32)
    a, b = a.astype(dtype, copy=False), b.astype(dtype, copy=False)
    library, shape = _library(), (len(a), b.shape[1])
    out = np.empty(shape, dtype) if out is None else out
    fits = out.shape == shape and out.dtype == dtype and _has_whole_rows(out)
    if library is None or not fits or a.size * b.shape[1] < _SMALL_PRODUCT:
        return np.matmul(a, b, out=out)
    return library.multiply(a, b, out)


def even_matmul(matrix: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """`matrix @ pixels`, with every column rounded alike if 192 divides their number.

    From eight rows on, OpenBLAS for AVX2 sums in an order that depends on a column's place.
    """
    out = np.empty((len(matrix), pixels.shape[1]), np.result_type(matrix, pixels, np.float32))
    step = math.ceil(len(matrix) / math.ceil(len(matrix) / _EVEN_ROWS))
    for top in range(0, len(matrix), step):
        matmul(matrix[top : top + step], pixels, out[top : top + step])
    return out


def mix_planes(matrix: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """`matrix` (m, k) times `planes` (k, …), in the type of the planes.

    BLAS rounds the last few columns of a product differently. Here every product has one width,
    which its tiles divide, so a pixel's result does not depend on its place in a block.
    """
    matrix, flat = matrix.astype(planes.dtype), planes.reshape(len(planes), -1)
    result = np.empty((len(matrix), flat.shape[1]), planes.dtype)
    for start in range(0, flat.shape[1], _MIX_WIDTH):
        chunk = flat[:, start : start + _MIX_WIDTH]
        product = even_matmul(matrix, padded(chunk, _MIX_WIDTH))
        result[:, start : start + _MIX_WIDTH] = product[:, : chunk.shape[1]]
    return result.reshape(len(matrix), *planes.shape[1:])


def chunk_width(floats_per_pixel: int) -> int:
    """How many pixels fit the processor's cache. BLAS tiles divide the result without a rest."""
    return 192 * min(max(4096 // floats_per_pixel, 1), 64)


def padded(chunk: np.ndarray, width: int) -> np.ndarray:
    """`chunk` (k, n) with columns of zeros up to `width`."""
    if chunk.shape[1] == width:
        return chunk
    whole = np.zeros((len(chunk), width), chunk.dtype)
    whole[:, : chunk.shape[1]] = chunk
    return whole


class _ThreadLimit:
    """The limit is global to the process, so the last step to finish is the one to lift it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._original = 1

    @property
    def is_held(self) -> bool:
        return self._holders > 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        library = _library()
        with self._lock:
            if library is not None and self._holders == 0:
                self._original = library.get_threads()
                library.set_threads(1)
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if library is not None and self._holders == 0:
                    library.set_threads(self._original)


single_threaded = _ThreadLimit()
"""Hold BLAS to one thread: ours then don't compete with it, and sums keep one order."""
