"""The figures of docs/results.md.

TERRABAYES_SCENES=… PYTHONPATH=scripts .venv/bin/python benchmarks/classifiers.py
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from checkout import import_plugin
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.svm import SVC

import_plugin()

from terrabayes import core, jobs  # noqa: E402
from terrabayes.core.classifiers.pairwise.combiners import COMBINERS  # noqa: E402
from terrabayes.core.classifiers.pairwise.discriminants import REGULARISATIONS  # noqa: E402
from terrabayes.core.numerics.probabilities import log_loss  # noqa: E402
from terrabayes.core.samples.labelled import Samples  # noqa: E402
from terrabayes.core.samples.region_folds import assign_folds  # noqa: E402

SEEDS = range(10, 15)
Split = tuple[Samples, Samples]


def splits(scenes: Path) -> Iterator[tuple[str, list[Split]]]:
    def under(image: jobs.Image, *names: str) -> tuple[Samples, ...]:
        rasters = (jobs.LabelRaster(scenes / name) for name in names)
        return tuple(jobs.sample_regions(image, each, max_per_class=0) for each in rasters)

    def halves(samples: Samples, seed: int) -> Split:
        held = assign_folds(samples, 2, np.random.default_rng(seed)) == 1
        return samples.take(~held), samples.take(held)

    def redrawn(samples: Samples, counts: np.ndarray, seed: int) -> Split:
        rng, drawn = np.random.default_rng(seed), np.zeros(len(samples), bool)
        for index, count in enumerate(counts):
            drawn[rng.choice(np.flatnonzero(samples.labels == index), count, replace=False)] = True
        train = samples.take(drawn)
        return replace(train, regions=np.arange(len(train))), samples.take(~drawn)

    tables = (scenes / "statlog" / name for name in ("train.csv", "test.csv"))
    yield "Statlog", [tuple(jobs.read_samples(path, class_field="classes") for path in tables)]

    cube = jobs.Image([scenes / "indian_pines/cube.tif"])
    train, test, truth = under(cube, *(f"indian_pines/{n}.tif" for n in ("train", "test", "truth")))
    yield "Indian Pines", [(train, test)]
    yield "Indian Pines, redrawn", [redrawn(truth, train.counts, seed) for seed in SEEDS]

    image = jobs.Image([scenes / "path22_row49/LE70220491999322EDC01_stack.gtif"], bands="1-7")
    polygons = jobs.Regions(scenes / "path22_row49/training_data.shp", "id")
    yield "Mexico", [halves(jobs.sample_regions(image, polygons), seed) for seed in SEEDS]

    bands = jobs.Image(sorted((scenes / "north_carolina").glob("lsat7_2000_*.tif")))
    names = ("north_carolina/train_5pct.tif", "north_carolina/test_95pct.tif")
    yield "North Carolina", [under(bands, *names)]


def tuned_svc(train: Samples, values: np.ndarray) -> GridSearchCV:
    """scikit-learn's one-against-one SVC on standardised `values`, with regions kept whole."""
    grid = [
        {"C": [C], "gamma": [width / values.shape[1]]}
        for C in (1, 4, 16, 64, 256)
        for width in (0.25, 0.5, 1, 2, 4, 8)
        if C * width <= 128
    ]
    folds = PredefinedSplit(assign_folds(train, 3, np.random.default_rng(0)))
    return GridSearchCV(SVC(), grid, cv=folds).fit(values, train.labels)


def figures(train: Samples, test: Samples) -> Iterator[tuple[str, tuple[float, float]]]:
    """Each method's overall accuracy in percent, and its log loss where it has probabilities."""

    def scored(classifier: core.classifier.Classifier) -> tuple[float, float]:
        probabilities = classifier.probabilities(test.values.T)
        right = probabilities.argmax(axis=0) == test.labels
        return 100 * right.mean(), log_loss(probabilities, test.labels, test.weights)

    svm = core.SupportVectorMachines().train(train)
    seen, unseen = (svm.scaling_.of_samples(each.values) for each in (train, test))
    raw = svm.machines_(unseen.T.astype(np.float32)).argmax(axis=0)
    yield "scikit-learn SVC", (100 * tuned_svc(train, seen).score(unseen, test.labels), np.nan)
    yield "svm, largest decision value", (100 * np.mean(raw == test.labels), np.nan)
    for confidence in ("bayes", "softmax"):
        refit = svm.settled().set_params(confidence=confidence).train(train)
        yield f"svm, {confidence}", scored(refit)
    yield "svm, auto", scored(svm)

    yield "one multiclass discriminant", scored(core.MaximumLikelihood("shared").train(train))
    for regularisation in REGULARISATIONS:
        for combiner in COMBINERS:
            pairwise = core.PairwiseDiscriminants(combiner, regularisation).train(train)
            yield f"pairwise, {combiner}, {regularisation}", scored(pairwise)

    for neighbours in (1, None):
        knn = core.NearestNeighbours(neighbours).train(train)
        yield f"neighbours, {neighbours or 'searched'}", scored(knn)


def main() -> None:
    for scene, draws in splits(Path(os.environ["TERRABAYES_SCENES"])):
        runs = [dict(figures(*draw)) for draw in draws]
        print(f"{scene}: the mean of {len(runs)}")
        for method in runs[0]:
            accuracy, loss = np.mean([run[method] for run in runs], axis=0)
            print(f"  {method:38}{accuracy:6.1f}{loss:7.2f}", flush=True)


if __name__ == "__main__":
    main()
