"""Training a head, and letting held-out regions say how much it counts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.classifiers import Blend
from ...core.features import SpatialFeatures, roles_told_by
from ...core.feedback import Progress, UserError
from ...core.numerics import single_threaded
from ...core.samples import Samples, assign_folds, at_most, held_out
from ...core.vision import Head, Lens, best_weight, fit_scores, scores_of
from ...geoio.blocks import Runner
from ...geoio.files import PathLike
from ...geoio.grids import pixel_metres
from ...geoio.imagery import Stack
from ...geoio.weights import SHA256, load_network
from ..features import pixels_of
from .sight import Sight

_MOST_SAMPLES, _FOLDS, _TRIAL_TREES = 800, 4, 24
_FINE_METRES, _FEW_BANDS = 2.5, 5


def mention_pretrained(stack: Stack, features: SpatialFeatures, progress: Progress) -> None:
    if features.metres <= _FINE_METRES and len(stack.features) <= _FEW_BANDS:
        progress.info(
            "On a fine image with few bands, setting FEATURES to pretrained often gives a better "
            "map. It takes some seconds for each million pixels."
        )


def sight_of(
    stack: Stack,
    features: SpatialFeatures,
    weights: PathLike | None,
    runner: Runner,
    progress: Progress,
) -> Sight:
    titles = stack.band_titles
    colours = {band.colour: index for index, (_, band) in enumerate(stack.features) if band.colour}
    lens = Lens.of(len(titles), colours | roles_told_by(titles), features.metres)
    shown = (titles[row.argmax()] if row.max() == 1 else "a mean of bands" for row in lens.mixing)
    progress.info(
        "The pretrained model sees '{}' as red, '{}' as green and '{}' as blue.".format(*shown)
    )
    return Sight(stack, features, lens, load_network(weights, progress), runner)


def learn_head(
    sight: Sight,
    stack: Stack,
    samples: Samples,
    seed: int,
    progress: Progress,
    weight: float | None = None,
) -> Head:
    """`samples` have their spatial features. Without a `weight`, held-out regions set it."""
    few = at_most(_MOST_SAMPLES, samples.without_empty_classes(), np.random.default_rng(seed))
    few = replace(few, labels=few.legend.mapped_index[few.labels], legend=few.legend.mapped)
    tokens = sight.at(pixels_of(few, stack), progress)
    with single_threaded():
        coefficients = fit_scores(tokens, few.labels, few.n_classes)
        if weight is None:
            weight = _weight(few, tokens, pixel_metres(stack.grid), seed)
            progress.info(
                f"By held-out regions, the pretrained model has the weight {weight:g} of at most 1."
                + " It does not help here, so the map is made without it." * (weight == 0)
            )
    return Head(SHA256, sight.lens, weight * coefficients, weight)


def _weight(samples: Samples, tokens: np.ndarray, metres: float, seed: int) -> float:
    folds = assign_folds(samples, _FOLDS, np.random.default_rng(seed))
    default, scores = np.zeros((2, samples.n_classes, len(samples)), np.float32)
    tested = np.zeros(len(samples), bool)
    for fold in held_out(folds):
        try:
            blend = Blend(seed, _TRIAL_TREES, weight=0.6).train(samples.take(~fold))
        except UserError:  # Without a fold, the few samples left may be all alike.
            continue
        default[:, fold] = blend.probabilities(samples.values[fold].T)
        coefficients = fit_scores(tokens[:, ~fold], samples.labels[~fold], samples.n_classes)
        scores[:, fold] = scores_of(coefficients, tokens[:, fold])
        tested |= fold
    if not tested.any():
        return 0.0
    labels, regions = samples.labels[tested], samples.regions[tested]
    return best_weight(default[:, tested], scores[:, tested], labels, regions, metres)
