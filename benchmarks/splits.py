"""Seeded splits of real scenes into training and test data."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from scenes import indian_pines, north_carolina, write_image, write_labels
from scipy import ndimage

GAP = 4  # Pixels between a training square and the nearest test pixel: more than a filter's radius.


@dataclass(frozen=True, eq=False)
class Split:
    scene: str
    name: str
    image: list[Path]
    bands: str
    training: dict[str, Any]
    """The parameters that give `maplandcover` the training data."""
    train: np.ndarray
    test: np.ndarray
    """Both are label rasters, with 0 for no label."""

    def pixels(self) -> tuple[np.ndarray, np.ndarray]:
        """(height, width, bands), and where every band has data."""
        files = [gdal.Open(str(path)) for path in self.image]
        bands = [each.GetRasterBand(n + 1) for each in files for n in range(each.RasterCount)]
        bands = bands[: int(self.bands.rpartition("-")[2] or len(bands))]
        valid = np.all([band.GetMaskBand().ReadAsArray() > 0 for band in bands], axis=0)
        return np.dstack([band.ReadAsArray() for band in bands]).astype(np.float32), valid


def _some(labels: np.ndarray, size: float, rng: np.random.Generator) -> np.ndarray:
    """A random share of the labels. From `size` 1 on, that many a class, or 15 of a rare one."""
    if size < 1:
        return labels * (rng.random(labels.shape) < size)
    kept = np.zeros_like(labels)
    for code in np.unique(labels[labels > 0]):
        members = rng.permutation(np.flatnonzero(labels == code))
        kept.flat[members[: int(size) if len(members) > size else 15]] = code
    return kept


def pixel_splits(folder: Path) -> Iterator[Split]:
    """Mixed: random pixels train, and the rest test.

    Apart: pixels of a checkerboard's black squares train, and the inside of the white ones tests.
    """
    carolina, (cube, pines) = north_carolina(), indian_pines()
    strata = np.maximum(gdal.Open(str(carolina / "strata.tif")).ReadAsArray(), 0).astype(np.uint8)
    for scene, image, truth, mixed_size, apart_size, sides in (
        ("North Carolina", sorted(carolina.glob("lsat7*.tif")), strata, 0.05, 0.1, (32, 64, 100)),
        ("Indian Pines", [write_image(folder / "cube.tif", cube)], pines, 50, 50, (16, 24, 36)),
    ):
        drawn = []
        for seed in range(3):
            train = _some(truth, mixed_size, np.random.default_rng(seed))
            drawn.append(("mixed", f"seed {seed}", train, truth * (train == 0)))
        for side, seed in itertools.product(sides, range(2)):
            rng = np.random.default_rng([side, seed])
            rows, columns = np.indices(truth.shape) + rng.integers(2 * side, size=(2, 1, 1))
            black = (rows // side + columns // side) % 2 == 0
            train = _some(truth * black, apart_size, rng)
            test = truth * ~ndimage.maximum_filter(black, 2 * GAP + 1) * np.isin(truth, train)
            drawn.append(("apart", f"squares of {side}, seed {seed}", train, test))
        for kind, name, train, test in drawn:
            training = {"TRAINING_RASTER": write_labels(folder / "train.tif", train, image[0])}
            yield Split(f"{scene}, {kind}", name, image, "", training, train, test)


def half_the_polygons(scenes: Path, folder: Path, seeds: range) -> Iterator[Split]:
    """Half of each class's polygons train, and the others test."""
    mexico, costa_rica = scenes / "path22_row49", scenes / "costa_rica"
    landsat, drawn = mexico / "LE70220491999322EDC01_stack.gtif", mexico / "training_data.shp"
    for scene, image, bands, polygons, field in (
        ("Mexico by class", landsat, "1-6", drawn, "class"),
        ("Mexico by id", landsat, "1-6", drawn, "id"),
        ("Costa Rica", costa_rica / "tm_1986.tif", "", costa_rica / "training.gpkg", "class_1986"),
        ("Costa Rica", costa_rica / "tm_2001.tif", "", costa_rica / "training.gpkg", "class_2001"),
    ):
        source = gdal.OpenEx(str(polygons), gdal.OF_VECTOR)
        labels = {feature.GetFID(): feature[field] for feature in source.GetLayer()}
        classes = [
            [fid for fid in labels if labels[fid] == c] for c in sorted(set(labels.values()))
        ]
        for seed in seeds:
            rng = np.random.default_rng(seed)
            halves = [np.array_split(rng.permutation(members), 2) for members in classes]
            train, test = (_burnt(source, image, side) for side in zip(*halves))
            path = folder / f"train-{field}-{seed}.gpkg"
            gdal.VectorTranslate(
                str(path), source, where=_among(np.concatenate([h[0] for h in halves]))
            )
            training = {"TRAINING": path, "CLASS_FIELD": field}
            yield Split(
                scene, f"{image.stem[:16]}, seed {seed}", [image], bands, training, train, test
            )


def _among(ids: np.ndarray) -> str:
    return f"FID IN ({', '.join(map(str, [-1, *ids]))})"


def _burnt(polygons: Any, image: Path, ids_by_class: tuple[np.ndarray, ...]) -> np.ndarray:
    canvas = gdal.Translate("", str(image), format="MEM", bandList=[1])
    canvas.GetRasterBand(1).Fill(0)
    for code, ids in enumerate(ids_by_class, start=1):
        gdal.Rasterize(canvas, polygons, where=_among(ids), burnValues=[code])
    return canvas.ReadAsArray().astype(np.uint8)
