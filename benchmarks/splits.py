"""Seeded splits of real scenes into training and test data that lie apart."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from scenes import write_labels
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
    """A random share of the labels or, if `size` is 1 or more, that many of each class."""
    if size < 1:
        return labels * (rng.random(labels.shape) < size)
    kept = np.zeros_like(labels)
    for code in np.unique(labels[labels > 0]):
        kept.flat[rng.permutation(np.flatnonzero(labels == code))[: int(size)]] = code
    return kept


def checkerboards(scenes: Path, folder: Path, seeds: range) -> Iterator[Split]:
    """Training pixels from the black squares, and test pixels from the inside of the white ones."""
    carolina, pines = scenes / "north_carolina", scenes / "indian_pines"
    for scene, image, truth_path, size, sides in (
        (
            "North Carolina",
            sorted(carolina.glob("lsat7*.tif")),
            carolina / "strata.tif",
            0.1,
            (32, 64, 100),
        ),
        ("Indian Pines", [pines / "cube.tif"], pines / "truth.tif", 50, (16, 24, 36)),
    ):
        truth = np.maximum(gdal.Open(str(truth_path)).ReadAsArray(), 0).astype(np.uint8)
        for side in sides:
            for seed in seeds:
                rng = np.random.default_rng([side, seed])
                rows, columns = np.indices(truth.shape) + rng.integers(2 * side, size=(2, 1, 1))
                black = (rows // side + columns // side) % 2 == 0
                train = _some(truth * black, size, rng)
                test = truth * ~ndimage.maximum_filter(black, 2 * GAP + 1) * np.isin(truth, train)
                training = {
                    "TRAINING_RASTER": write_labels(folder / "train.tif", train, truth_path)
                }
                yield Split(
                    scene, f"squares of {side}, seed {seed}", image, "", training, train, test
                )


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
