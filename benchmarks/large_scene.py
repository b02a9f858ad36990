"""A scene of the size in Zhu et al.: 5,812 × 5,812 pixels, 12 Int16 bands and 8 classes.

It is Indian Pines, mirror-tiled, with a little noise so that it does not repeat.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from scenes import indian_pines, write_labels

SIDE = 5812
_BANDS = [8, 16, 24, 32, 44, 56, 70, 88, 118, 134, 166, 184]
_TRAINING_SIDE = 580


def _mirrored(positions: np.ndarray, length: int) -> np.ndarray:
    folded = positions % (2 * length)
    return np.minimum(folded, 2 * length - 1 - folded)


def make_large_scene(folder: Path) -> tuple[Path, Path]:
    """The image, and a label raster that covers a corner of it."""
    image, training = folder / "image.tif", folder / "training.tif"
    if training.exists():
        return image, training
    folder.mkdir(parents=True, exist_ok=True)
    cube, truth = indian_pines()
    cube, across = cube[_BANDS].astype(np.int16), _mirrored(np.arange(SIDE), len(truth))
    rng = np.random.default_rng(0)

    driver = gdal.GetDriverByName("GTiff")
    dataset = driver.Create(str(image), SIDE, SIDE, len(cube), gdal.GDT_Int16, ["TILED=YES"])
    dataset.SetGeoTransform((500_000, 30, 0, 4_500_000, 0, -30))
    dataset.SetProjection(osr.GetUserInputAsWKT("EPSG:32616"))
    for top in range(0, SIDE, 256):
        rows = cube[:, across[top : top + 256]][:, :, across]
        dataset.WriteArray(rows + rng.integers(-8, 9, rows.shape, np.int16), 0, top)
    dataset = None

    largest = np.argsort(-np.bincount(truth[truth > 0]))[:8]
    codes = np.zeros(truth.max() + 1, np.uint8)
    codes[largest] = np.arange(1, 9)
    labels, corner = np.zeros((SIDE, SIDE), np.uint8), across[:_TRAINING_SIDE]
    labels[:_TRAINING_SIDE, :_TRAINING_SIDE] = codes[truth][corner][:, corner]
    return image, write_labels(training, labels, image)
