"""The figures of docs/results.md: fusion against each image alone and both stacked.

TERRABAYES_SCENES=… PYTHONPATH=scripts .venv/bin/python benchmarks/fusion.py
"""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from checkout import QgisProcess
from osgeo import gdal, gdal_array
from scenes import write_labels

CLASSES = (1, 3, 4, 5, 6)


def _read(path: Path) -> np.ndarray:
    return gdal.Open(str(path)).ReadAsArray()


def _write(path: Path, values: np.ndarray, like: Path, factor: int = 1, shift: int = 0) -> Path:
    model = gdal.Open(str(like))
    x, width, _, y, _, height = model.GetGeoTransform()
    source = gdal_array.OpenArray(values.astype(np.float32))
    source.SetProjection(model.GetProjection())
    corner = x + shift * width, y + shift * height
    source.SetGeoTransform((corner[0], factor * width, 0, corner[1], 0, factor * height))
    gdal.GetDriverByName("GTiff").CreateCopy(str(path), source)
    return path


class Trial:
    """North Carolina: six bands averaged over `factor` × `factor` pixels, and the NDVI.

    Draw 0 is the scene's own 5% split. Any other has its own split, and shifts the coarse grid.
    A coarse pixel needs all its fine pixels or, if `padded`, any. Only pixels that both images have
    are trained and tested on.
    """

    def __init__(
        self, scene: Path, folder: Path, factor: int = 16, draw: int = 0, padded: bool = False
    ) -> None:
        files, rng = sorted(scene.glob("lsat7_2000_*.tif")), np.random.default_rng(draw)
        bands = np.stack([_read(path) for path in files]).astype(float)
        valid = (bands > 0).all(axis=0)
        bands[:, ~valid] = np.nan
        shift = int(rng.integers(factor)) if draw else 0
        rows, columns = (np.indices(valid.shape) + shift) // factor
        sums = np.zeros((7, rows.max() + 1, columns.max() + 1))
        np.add.at(sums, (slice(None), rows, columns), np.nan_to_num([valid, *bands]))
        means = sums[1:] / np.where(sums[0] >= (1 if padded else factor**2), sums[0], np.nan)

        truth = _read(scene / "strata.tif")
        truth = np.where(np.isin(truth, CLASSES) & valid & (means[0, rows, columns] > 0), truth, 0)
        trains = rng.random(valid.shape) < 0.05 if draw else _read(scene / "train_5pct.tif") > 0
        ndvi = (bands[3] - bands[2]) / (bands[3] + bands[2])
        self.coarse = _write(folder / "coarse.tif", means, files[0], factor, -shift)
        self.fine = _write(folder / "ndvi.tif", ndvi, files[0])
        self.test = write_labels(folder / "test.tif", truth * ~trains, files[0])
        labels = write_labels(folder / "train.tif", truth * trains, files[0])
        self.training: dict[str, Any] = {"TRAINING_RASTER": labels}
        self.map = folder / "map.tif"

    def accuracy(self, run: Any, algorithm: str, **settings: Any) -> float:
        run(algorithm, **self.training, **settings, OUTPUT=self.map)
        return run("assess", INPUT=self.map, REFERENCE_RASTER=self.test)["OVERALL_ACCURACY"]

    def fused(self, run: Any, **settings: Any) -> float:
        return self.accuracy(
            run, "fuseresolutions", INPUT=[self.coarse], FINE=[self.fine], **settings
        )

    def plain(self, run: Any, priors: str = "equal") -> list[float]:
        """Maximum likelihood on the fine grid: the coarse image, the fine one, and both."""
        settings = {"METHOD": "maximum-likelihood", "CONTEXT": "none", "PRIORS": priors}
        stack = [self.fine, self.coarse]
        return [
            self.accuracy(run, "maplandcover", INPUT=stack, BANDS=bands, **settings)
            for bands in ("2-7", "1", "1-7")
        ]


def main() -> None:
    gdal.UseExceptions()
    scene = Path(os.environ["TERRABAYES_SCENES"]) / "north_carolina"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run = QgisProcess(folder).run

        def show(label: str, trial: Trial, priors: str = "equal") -> None:
            figures = [*trial.plain(run, priors), trial.fused(run, PRIORS=priors)]
            print(f"| {label} |", *(f"{100 * each:.1f} |" for each in figures), flush=True)

        print("| Trial | Coarse | Fine | Stacked | Fused |")
        for priors in ("equal", "training", "scene"):
            show(f"16 × 16, {priors} priors", Trial(scene, folder), priors)
        print(f"Tree alone: {100 * Trial(scene, folder).fused(run, PURITY=0):.1f}")
        show("16 × 16, padded", Trial(scene, folder, padded=True))
        for draw in range(1, 5):
            show(f"16 × 16, draw {draw}", Trial(scene, folder, draw=draw))
        show("4 × 4", Trial(scene, folder, factor=4))
        trial = Trial(scene, folder)
        trial.training = {"TRAINING": scene / "landsat96_polygons.shp", "CLASS_FIELD": "id"}
        show("16 × 16, polygons", trial)


if __name__ == "__main__":
    main()
