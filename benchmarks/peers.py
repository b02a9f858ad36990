"""scikit-learn's random forest and tuned SVM, each with a majority filter of radius 3."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import ndimage
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from splits import Split


def majority_filter(codes: np.ndarray, radius: int = 3) -> np.ndarray:
    classes = np.unique(codes[codes > 0])
    votes = [ndimage.uniform_filter(1.0 * (codes == code), 2 * radius + 1) for code in classes]
    return np.where(codes > 0, classes[np.argmax(votes, axis=0)], 0)


def peer_maps(split: Split) -> dict[str, np.ndarray]:
    pixels, valid = split.pixels()
    trains = valid & (split.train > 0)
    scaler = StandardScaler().fit(pixels[trains])
    values, labels = scaler.transform(pixels[trains]), split.train[trains]
    grid = {"C": [1, 10, 100, 1000], "gamma": np.array([0.03, 0.1, 0.3, 1, 3]) / pixels.shape[2]}
    few = np.random.default_rng(0).permutation(len(labels))[:2000]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some classes have fewer samples than there are folds.
        tuned = GridSearchCV(SVC(), grid, cv=3, refit=False).fit(values[few], labels[few])
    wanted = valid & ndimage.maximum_filter(split.test > 0, 7)
    maps = {}
    for name, peer in (
        ("forest", RandomForestClassifier(200, random_state=0)),
        ("svm", SVC(**tuned.best_params_)),
    ):
        codes = np.zeros_like(split.train)
        codes[wanted] = peer.fit(values, labels).predict(scaler.transform(pixels[wanted]))
        maps[name] = majority_filter(codes)
    return maps


def accuracy(codes: np.ndarray, split: Split) -> float:
    return 100 * float(np.mean((codes == split.test)[(split.test > 0) & (codes > 0)]))
