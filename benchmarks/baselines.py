"""What TerraBayes is timed against in plain Python. Each prints the seconds of its own work.

python baselines.py copy OUTPUT INPUT…           read the inputs, and write a map
python baselines.py finish OUTPUT MAP PIXELS     GDAL's sieve, and its polygons
python baselines.py svm IMAGE MODEL              an SVC with as many support vectors, for 10⁶ pixels
python baselines.py pairwise IMAGE LABELS        one-against-one discriminants, for 10⁶ pixels
python baselines.py mixtures IMAGE LABELS MODEL  mixtures of every order up to the model's
"""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from large_scene import SIDE
from osgeo import gdal, ogr


def copy(output: str, *inputs: str) -> float:
    """The map is a band's top bits: about as hard to compress as real classes."""
    started = time.perf_counter()
    gdal.SetCacheMax(64 * 2**20)
    sources = [gdal.Open(path) for path in inputs]
    width, height = sources[0].RasterXSize, sources[0].RasterYSize
    options = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1"]
    target = gdal.GetDriverByName("GTiff").Create(output, width, height, 1, gdal.GDT_Byte, options)
    for top in range(0, height, 256):
        blocks = [each.ReadAsArray(0, top, width, min(256, height - top)) for each in sources]
        first = blocks[0][0]
        target.WriteArray((first * (7 / max(first.max(), 1e-9))).astype(np.uint8), 0, top)
    target.FlushCache()
    return time.perf_counter() - started


def finish(output: str, class_map: str, pixels: str) -> float:
    started, path = time.perf_counter(), Path(output).with_suffix(".gpkg")
    sieved = gdal.Translate(output, class_map, creationOptions=["TILED=YES"])
    band = sieved.GetRasterBand(1)
    gdal.SieveFilter(band, None, band, int(pixels))
    path.unlink(missing_ok=True)
    polygons = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = polygons.CreateLayer("patches", sieved.GetSpatialRef(), ogr.wkbPolygon)
    layer.CreateField(ogr.FieldDefn("class", ogr.OFTInteger))
    layer.StartTransaction()
    gdal.Polygonize(band, None, layer, 0)
    layer.CommitTransaction()
    return time.perf_counter() - started


def _rows(image: str) -> np.ndarray:
    values = gdal.Open(image).ReadAsArray()
    return values.reshape(len(values), -1).T


def _per_million(classifier: Any, pixels: np.ndarray) -> float:
    started = time.perf_counter()
    classifier.predict(pixels)
    return (time.perf_counter() - started) * 1e6 / len(pixels)


def svm(image: str, model: str) -> float:
    from sklearn.svm import SVC

    stored = json.loads(Path(model).read_text())
    parameters, vectors = stored["parameters"], np.array(stored["parameters"]["vectors"])
    # With labels that mean nothing and a tiny C, every sample becomes a support vector.
    labels = np.arange(len(vectors)) % len(stored["classes"])
    machine = SVC(C=1e-6, gamma=parameters["gamma"]).fit(vectors, labels)
    pixels = (_rows(image)[:30_000] - parameters["centre"]) / parameters["spread"]
    return _per_million(machine, pixels) * len(vectors) / len(machine.support_)


def pairwise(image: str, labels: str) -> float:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.multiclass import OneVsOneClassifier

    pixels, codes = _rows(image), gdal.Open(labels).ReadAsArray().ravel()
    pair = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1)
    classifier = OneVsOneClassifier(pair).fit(pixels[codes > 0], codes[codes > 0])
    return _per_million(classifier, pixels[:100_000].astype(np.float64))


def mixtures(image: str, labels: str, model: str) -> float:
    """Also tells how well these mixtures and the model's fit other pixels of their classes."""
    from scipy.special import logsumexp
    from scipy.stats import multivariate_normal
    from sklearn.mixture import GaussianMixture

    ours = json.loads(Path(model).read_text())["parameters"]
    pixels, codes = _rows(image), gdal.Open(labels).ReadAsArray().ravel()
    seconds, fits = 0.0, []
    for code, own in enumerate(ours["mixtures"], start=1):
        trains = np.flatnonzero(codes == code)
        values = (pixels[trains] - ours["centre"]) / ours["spread"]
        started = time.perf_counter()
        orders = range(1, len(own["weights"]) + 1)
        tried = [GaussianMixture(order, random_state=0).fit(values) for order in orders]
        best = min(tried, key=lambda mixture: mixture.bic(values))
        seconds += time.perf_counter() - started

        # The scene repeats every 290 pixels, with new noise.
        others = trains[trains % SIDE >= 290] - 290
        unseen = (pixels[others[codes[others] == 0]] - ours["centre"]) / ours["spread"]
        gaussians = zip(own["means"], own["covariances"])
        parts = np.array([multivariate_normal(*each).logpdf(unseen) for each in gaussians])
        fits.append([logsumexp(parts.T, 1, own["weights"]).mean(), best.score(unseen)])
    print("Held-out log-likelihood, ours and theirs:", np.mean(fits, axis=0), file=sys.stderr)
    return seconds


if __name__ == "__main__":
    gdal.UseExceptions()
    baselines = {each.__name__: each for each in (copy, finish, svm, pairwise, mixtures)}
    print(baselines[sys.argv[1]](*sys.argv[2:]))
