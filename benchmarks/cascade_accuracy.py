"""The figures of docs/results.md: single dates against the cascade, on three real scenes.

TERRABAYES_SCENES names the folder of scenes. Every map comes from `qgis_process`.
"""

from __future__ import annotations

import csv
import os
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from checkout import QgisProcess
from osgeo import gdal, osr
from scenes import write_labels

DRAWS = 20
POINTS_A_CLASS = 10
VARIABLES = ("ndvi", "evi", "nir", "red", "mir")
CROP_YEAR = range(93, 116)

Scores = Iterator[tuple[str, float]]


class Trial:
    """Maps by maximum likelihood with equal priors. One image gives that date alone."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._qgis = folder, QgisProcess(folder)

    def series(self, images: list[Path], **parameters: Any) -> np.ndarray:
        """(dates, height, width)."""
        outputs = {"OUTPUT": self.folder / "map.tif", "OUTPUT_SERIES": self.folder / "series.tif"}
        settings = {"METHOD": "maximum-likelihood", "PRIORS": "equal"}
        result = self._qgis.run("maptimeseries", INPUT=images, **settings, **outputs, **parameters)
        series = gdal.Open(result["OUTPUT_SERIES"]).ReadAsArray()
        return series.reshape(len(images), *series.shape[-2:])

    def subset(self, source: Path, where: str) -> Path:
        path = self.folder / "training.gpkg"
        path.unlink(missing_ok=True)
        gdal.VectorTranslate(str(path), str(source), where=where)
        return path


def burn(source: Path, like: Path, sql: str) -> np.ndarray:
    """The column `value` of a query on the polygons, on an image's grid."""
    image = gdal.Open(str(like))
    canvas = gdal.GetDriverByName("MEM").Create("", image.RasterXSize, image.RasterYSize)
    canvas.SetGeoTransform(image.GetGeoTransform())
    canvas.SetProjection(image.GetProjection())
    gdal.Rasterize(canvas, str(source), SQLStatement=sql, SQLDialect="SQLite", attribute="value")
    return canvas.ReadAsArray()


def date_file(scene: Path, band: int, folder: Path) -> Path:
    """Mato Grosso comes as a file a variable. This is one date's file of all five."""
    parts = [
        gdal.Translate("", str(scene / f"{v}.tif"), format="MEM", bandList=[band])
        for v in VARIABLES
    ]
    path = folder / f"date_{band}.tif"
    target = gdal.Translate(str(path), parts[0], bandList=[1] * len(parts))
    target.WriteArray(np.stack([part.ReadAsArray() for part in parts]))
    return path


def field_points(scene: Path) -> np.ndarray:
    """The labels of the year from September 2011 on the images' grid, and 0 elsewhere."""
    image = gdal.Open(str(scene / "ndvi.tif"))
    rows = csv.DictReader((scene / "samples.csv").read_text().splitlines())
    points = [row for row in rows if row["from"].startswith("2011")]
    names = sorted({point["label"] for point in points})
    degrees = osr.SpatialReference(osr.GetUserInputAsWKT("OGC:CRS84"))
    move = osr.CoordinateTransformation(degrees, image.GetSpatialRef())
    inverse = gdal.InvGeoTransform(image.GetGeoTransform())
    labels = np.zeros((image.RasterYSize, image.RasterXSize), np.uint8)
    for point in points:
        x, y, _ = move.TransformPoint(float(point["longitude"]), float(point["latitude"]))
        column, row = gdal.ApplyGeoTransform(inverse, x, y)
        labels[int(row), int(column)] = names.index(point["label"]) + 1
    return labels


def mato_grosso(scene: Path, trial: Trial) -> Scores:
    files = {band: date_file(scene, band, trial.folder) for band in CROP_YEAR}
    truth, pair, year = field_points(scene), [files[97], files[101]], list(files.values())
    runs = {
        "date 97 alone": (pair[:1], {}),
        "date 101 alone": (pair[1:], {}),
        "both, stay 0.8": (pair, {}),
        "23 dates, stay 0.8": (year, {}),
        "23 dates, learned": (year, {"TRANSITIONS": "learned"}),
        "23 dates, stay 1": (year, {"STAY": 1}),
    }
    for seed in range(DRAWS):
        rng, training = np.random.default_rng(seed), np.zeros_like(truth)
        for code in range(1, truth.max() + 1):
            chosen = rng.choice(np.flatnonzero(truth == code), POINTS_A_CLASS, replace=False)
            training.flat[chosen] = code
        raster = write_labels(trial.folder / "training.tif", training, scene / "ndvi.tif")
        tested = (truth > 0) & (training == 0)
        for name, (images, options) in runs.items():
            last = trial.series(images, TRAINING_RASTER=raster, **options)[-1]
            yield name, np.mean(last[tested] == truth[tested])


def costa_rica(scene: Path, trial: Trial) -> Scores:
    """Five folds of whole polygons. Each held-out pixel is a score of 0 or 1."""
    years, polygons = (1986, 2001), scene / "training.gpkg"
    images, fields = [scene / f"tm_{y}.tif" for y in years], [f"class_{y}" for y in years]
    for fold in range(5):
        training = trial.subset(polygons, f"fid % 5 != {fold}")
        both = trial.series(images, TRAINING=training, CLASS_FIELDS=fields)
        for year, image, field, cascaded in zip(years, images, fields, both):
            query = f"SELECT *, 1 + ({field} != 'Forest') AS value FROM training"
            truth = burn(polygons, image, f"{query} WHERE fid % 5 = {fold}")
            alone = trial.series([image], TRAINING=training, CLASS_FIELD=field)[0]
            for name, mapped in ((f"{year} alone", alone), (f"{year}, cascade", cascaded)):
                yield from ((name, right) for right in (mapped == truth)[truth > 0])


def mexico(scene: Path, trial: Trial) -> Scores:
    """As `costa_rica`. A pixel without a class counts as wrong."""
    images, polygons = sorted(scene.glob("*.gtif")), scene / "training_data.shp"
    masked = {"MASK_BAND": 8, "MASK_VALUES": "2,4"}
    runs = {
        "1999 alone": (images[:1], masked),
        "2002 alone, masked": (images[1:], masked),
        "2002, cascade, masked": (images, masked),
        "2002, cascade, clouds not masked": (images, {}),
    }
    for fold in range(5):
        training = trial.subset(polygons, f"fid % 5 != {fold}")
        query = f"SELECT *, id AS value FROM training_data WHERE rowid % 5 = {fold}"
        truth = burn(polygons, images[0], query)
        for name, (dates, options) in runs.items():
            last = trial.series(dates, BANDS="1-6", TRAINING=training, CLASS_FIELD="id", **options)
            yield from ((name, right) for right in (last[-1] == truth)[truth > 0])


def main() -> None:
    gdal.UseExceptions()
    trials = {"mato_grosso": mato_grosso, "costa_rica": costa_rica, "path22_row49": mexico}
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder))
        for scene in sys.argv[1:] or trials:
            scores = defaultdict(list)
            for name, score in trials[scene](Path(os.environ["TERRABAYES_SCENES"], scene), trial):
                scores[name].append(score)
            for name, each in scores.items():
                print(
                    f"{scene:14} {name:34} {np.mean(each):6.1%} (mean of {len(each)})", flush=True
                )


if __name__ == "__main__":
    main()
