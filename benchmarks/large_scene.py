"""Large scenes: Indian Pines, mirror-tiled, with a little noise so that it does not repeat."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from scenes import indian_pines, write_labels

SIDE = 5812
_TWELVE_BANDS = [8, 16, 24, 32, 44, 56, 70, 88, 118, 134, 166, 184]


def _mirrored(positions: np.ndarray, length: int) -> np.ndarray:
    folded = positions % (2 * length)
    return np.minimum(folded, 2 * length - 1 - folded)


def _write_tiled(path: Path, cube: np.ndarray, side: int) -> None:
    cube, across = cube.astype(np.int16), _mirrored(np.arange(side), cube.shape[1])
    rng, driver = np.random.default_rng(0), gdal.GetDriverByName("GTiff")
    dataset = driver.Create(str(path), side, side, len(cube), gdal.GDT_Int16, ["TILED=YES"])
    dataset.SetGeoTransform((500_000, 30, 0, 4_500_000, 0, -30))
    dataset.SetProjection(osr.GetUserInputAsWKT("EPSG:32616"))
    for top in range(0, side, 256):
        rows = cube[:, across[top : top + 256]][:, :, across]
        dataset.WriteArray(rows + rng.integers(-8, 9, rows.shape, np.int16), 0, top)


def _largest(truth: np.ndarray, n_classes: int) -> np.ndarray:
    codes = np.zeros(truth.max() + 1, np.uint8)
    codes[np.argsort(-np.bincount(truth[truth > 0]))[:n_classes]] = np.arange(n_classes) + 1
    return codes[truth]


def _scene(folder: Path, bands: slice | list[int], side: int, n_classes: int) -> tuple[Path, Path]:
    """The image, and a label raster of the largest classes that covers one copy of the original."""
    image, training = folder / "image.tif", folder / "training.tif"
    if not training.exists():
        folder.mkdir(parents=True, exist_ok=True)
        cube, truth = indian_pines()
        _write_tiled(image, cube[bands], side)
        write_labels(training, np.pad(_largest(truth, n_classes), (0, side - len(truth))), image)
    return image, training


def multispectral(folder: Path) -> tuple[Path, Path]:
    """The size of the scene in Zhu et al.: 33.8 million pixels, 12 Int16 bands and 8 classes."""
    return _scene(folder / "multispectral", _TWELVE_BANDS, SIDE, 8)


def ten_times_larger(folder: Path) -> Path:
    """It takes 8 GB on disk."""
    return _scene(folder / "larger", _TWELVE_BANDS, round(SIDE * 10**0.5), 8)[0]


def scattered_labels(image: Path) -> Path:
    """Labels on a random 5% of the multispectral scene, as in the paper."""
    truth = _largest(indian_pines()[1], 8)
    across = _mirrored(np.arange(SIDE), len(truth))
    labels = truth[across][:, across]
    labels *= np.random.default_rng(0).random(labels.shape) < 0.05 / np.mean(labels > 0)
    return write_labels(image.with_name("scattered.tif"), labels, image)


def hyperspectral(folder: Path) -> tuple[Path, Path]:
    """Four million pixels, 200 bands and 16 classes."""
    return _scene(folder / "hyperspectral", slice(None), 2000, 16)
