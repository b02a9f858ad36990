"""The maps that other tools make of a split, and their scores."""

from __future__ import annotations

import contextlib
import hashlib
import json
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from subprocess import CalledProcessError

import numpy as np
from checkout import ROOT
from osgeo import gdal, ogr
from other_gis import Grass, call, orfeo_command
from scenes import write_image, write_labels
from scipy import ndimage
from skimage.feature import multiscale_basic_features
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from splits import Case, score

_KEPT = ROOT / "build" / "peers"  # They take most of an hour, and do not depend on our code.
_MANY_BANDS = 20

Maps = Iterator[tuple[str, np.ndarray]]


def majority_filter(codes: np.ndarray, radius: int = 3) -> np.ndarray:
    classes = np.unique(codes[codes > 0])
    ballots = ((codes == code).astype(np.float32) for code in classes)
    votes = [ndimage.uniform_filter(each, 2 * radius + 1) for each in ballots]
    return np.where(codes > 0, classes[np.argmax(votes, axis=0)], 0) if votes else codes


def _views(pixels: np.ndarray, valid: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Gaussians need more samples than bands, so a cube is also given as principal components."""
    yield "", pixels
    if pixels.shape[2] >= _MANY_BANDS:
        components = np.full((*valid.shape, 12), np.nan, np.float32)
        components[valid] = PCA(12, random_state=0).fit_transform(pixels[valid])
        yield from ((f", {count} components", components[..., :count]) for count in (6, 12))


def _mapped(peer: object, pixels: np.ndarray, train: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    scaler, codes = StandardScaler().fit(pixels[train > 0]), np.zeros_like(train)
    peer.fit(scaler.transform(pixels[train > 0]), train[train > 0])
    codes[wanted] = peer.predict(scaler.transform(pixels[wanted]))
    return codes


def _scikit(pixels: np.ndarray, train: np.ndarray, wanted: np.ndarray) -> Maps:
    values, labels = StandardScaler().fit_transform(pixels[train > 0]), train[train > 0]
    grid = {"C": [1, 10, 100], "gamma": np.array([0.03, 0.1, 0.3, 1, 3]) / pixels.shape[2]}
    few = np.random.default_rng(0).permutation(len(labels))[:1500]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some classes have fewer samples than there are folds.
        tuned = GridSearchCV(SVC(), grid, cv=3, refit=False).fit(values[few], labels[few])
    forest = RandomForestClassifier(100, random_state=0)
    yield "scikit-learn's forest", _mapped(forest, pixels, train, wanted)
    yield "scikit-learn's SVM", _mapped(SVC(**tuned.best_params_), pixels, train, wanted)
    if pixels.shape[2] < 100:
        filled = np.where(np.isnan(pixels), np.nanmean(pixels, axis=(0, 1)), pixels)
        features = multiscale_basic_features(filled, channel_axis=-1, num_workers=1)
        yield "scikit-image", _mapped(forest, features, train, wanted)


def _write_samples(path: Path, pixels: np.ndarray, train: np.ndarray) -> None:
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer("samples", geom_type=ogr.wkbPoint)
    layer.CreateField(ogr.FieldDefn("class", ogr.OFTInteger))
    for band in range(pixels.shape[2]):
        layer.CreateField(ogr.FieldDefn(f"b{band + 1}", ogr.OFTReal))
    layer.StartTransaction()
    for code, values in zip(train[train > 0].tolist(), pixels[train > 0].tolist()):
        feature = ogr.Feature(layer.GetLayerDefn())
        for index, value in enumerate([code, *values]):
            feature.SetField(index, value)
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def _other_gis(pixels: np.ndarray, train: np.ndarray, wanted: np.ndarray) -> Maps:
    with tempfile.TemporaryDirectory() as name:
        folder, samples = Path(name), Path(name, "samples.gpkg")
        image = write_image(folder / "image.tif", np.moveaxis(pixels, 2, 0))
        mask = write_labels(folder / "mask.tif", wanted, image)
        _write_samples(samples, pixels, train)

        def orfeo(method: str) -> np.ndarray:
            call([*orfeo_command(image, samples, method, folder), "-mask", str(mask)])
            return gdal.Open(str(folder / "orfeo.tif")).ReadAsArray()

        yield "Orfeo's forest", orfeo("rf")
        if pixels.shape[2] < _MANY_BANDS:
            yield "Orfeo's Bayes", orfeo("bayes")
            if np.nanstd(pixels) < 1:  # GRASS takes small variances for singular ones.
                write_image(image, 1e4 * np.moveaxis(pixels, 2, 0))
            grass = Grass(image, write_labels(folder / "train.tif", train, image), folder / "grass")
            yield "GRASS `i.maxlik`", grass.map(Grass.MAXLIK)
            with contextlib.suppress(CalledProcessError):  # It refuses a class of few samples.
                yield "GRASS `i.smap`", grass.map(Grass.SMAP)


def peer_scores(case: Case, seed: int) -> dict[str, dict[str, tuple[float, float]]]:
    """For each peer, the scores of each of its set-ups."""
    (pixels, valid), (train, test) = case.scene.pixels, case.labels(seed)
    path = _KEPT / f"{hashlib.sha256(np.stack([train, test])).hexdigest()[:16]}-{case.name}.json"
    if not path.exists():
        wanted, scores = valid & ndimage.maximum_filter(test > 0, 7), defaultdict(dict)
        for view, values in _views(pixels, valid):
            for peer, codes in (
                *_other_gis(values, train, wanted),
                *_scikit(values, train, wanted),
            ):
                scores[peer][f"alone{view}"] = score(codes, test)
                scores[peer][f"majority{view}"] = score(majority_filter(codes * wanted), test)
        _KEPT.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(scores))
    return json.loads(path.read_text())
