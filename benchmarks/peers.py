"""The maps that other tools make of a split."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

import numpy as np
from checkout import QgisProcess
from osgeo import gdal
from other_gis import Grass, call, orfeo_command
from scenes import write_image, write_labels
from scipy import ndimage
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from splits import Split

PEERS = (
    "GRASS `i.maxlik`",
    "GRASS `i.smap`",
    "Orfeo's Bayes",
    "Orfeo's forest",
    "scikit-learn's forest",
    "scikit-learn's SVM",
)


def majority_filter(codes: np.ndarray, radius: int = 3) -> np.ndarray:
    classes = np.unique(codes[codes > 0])
    votes = [ndimage.uniform_filter(1.0 * (codes == code), 2 * radius + 1) for code in classes]
    return np.where(codes > 0, classes[np.argmax(votes, axis=0)], 0)


def _views(pixels: np.ndarray) -> list[np.ndarray]:
    """Gaussians need more samples than bands, so a cube is also given as principal components."""
    if pixels.shape[2] < 20:
        return [pixels]
    rows = pixels.reshape(-1, pixels.shape[2])
    components = PCA(13, random_state=0).fit_transform(rows).reshape(*pixels.shape[:2], -1)
    return [components[..., :count] for count in (5, 9, 13)] + [pixels]


def _scikit_learn(pixels: np.ndarray, train: np.ndarray, wanted: np.ndarray) -> list[np.ndarray]:
    scaler = StandardScaler().fit(pixels[train > 0])
    values, labels = scaler.transform(pixels[train > 0]), train[train > 0]
    grid = {"C": [1, 10, 100, 1000], "gamma": np.array([0.03, 0.1, 0.3, 1, 3]) / pixels.shape[2]}
    few = np.random.default_rng(0).permutation(len(labels))[:2000]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some classes have fewer samples than there are folds.
        tuned = GridSearchCV(SVC(), grid, cv=3, refit=False).fit(values[few], labels[few])
    maps = [np.zeros_like(train), np.zeros_like(train)]
    peers = (RandomForestClassifier(200, random_state=0), SVC(**tuned.best_params_))
    for codes, peer in zip(maps, peers):
        codes[wanted] = peer.fit(values, labels).predict(scaler.transform(pixels[wanted]))
    return maps


def _other_gis(
    pixels: np.ndarray, train: np.ndarray, qgis: QgisProcess, folder: Path
) -> list[np.ndarray | None]:
    """None where there are too many bands for a Gaussian."""
    image = write_image(folder / "image.tif", np.moveaxis(pixels, 2, 0))
    labels = write_labels(folder / "labels.tif", train, image)
    samples = folder / "samples.gpkg"
    qgis.run("sampleregions", INPUT=image, TRAINING_RASTER=labels, MAX_PER_CLASS=0, OUTPUT=samples)

    def orfeo(method: str) -> np.ndarray:
        call(orfeo_command(image, samples, method, folder))
        return gdal.Open(str(folder / "orfeo.tif")).ReadAsArray()

    if pixels.shape[2] >= 20:
        return [None, None, None, orfeo("rf")]
    grass = Grass(image, labels, folder / "grass")
    return [grass.map(Grass.MAXLIK), grass.map(Grass.SMAP), orfeo("bayes"), orfeo("rf")]


def peer_maps(split: Split, qgis: QgisProcess) -> dict[str, list[np.ndarray]]:
    """For each of `PEERS`, a map from each view of the bands."""
    pixels, valid = split.pixels()
    train, wanted = split.train * valid, valid & ndimage.maximum_filter(split.test > 0, 7)
    tries = []
    for view in _views(np.where(valid[..., None], pixels, np.nan)):
        with tempfile.TemporaryDirectory() as folder:
            others = _other_gis(view, train, qgis, Path(folder))
        tries.append(others + _scikit_learn(view, train, wanted))
    return {
        peer: [each for each in maps if each is not None] for peer, maps in zip(PEERS, zip(*tries))
    }
