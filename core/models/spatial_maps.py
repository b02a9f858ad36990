"""A spatial model on a block of a scene: features, probabilities, and smoothing within edges."""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

import numpy as np

from ..classifiers import Blend, Classifier
from ..features import REACH, SpatialFeatures, Surroundings, interpolated, pooled, reach
from ..feedback import checkpoint
from .model import Model

_RUNGS = 3  # Of the smoothing, which has a σ of 6 pixels where the land is even.
_OWN_SHARE = 0.4  # Of each member's probabilities, which is not smoothed.
HALO = REACH + reach(_RUNGS) + 2
"""The features, the smoothing and the interpolation each reach out."""

_STRIP = 2**21

Part = tuple[slice, slice]


def _grown(part: Part, margin: int, shape: tuple[int, ...]) -> Part:
    rows, columns = (
        slice(max(each.start - margin, 0), min(each.stop + margin, size))
        for each, size in zip(part, shape)
    )
    return rows, columns


def _pixels_of(cells: Part) -> Part:
    rows, columns = (slice(2 * each.start, 2 * each.stop) for each in cells)
    return rows, columns


def _strips(height: int, width: int, planes: int) -> Iterator[slice]:
    """Runs of cell rows, so that little is held at once."""
    step = max(_STRIP // (4 * width * planes), 1)
    for top in range(0, height, step):
        checkpoint()
        yield slice(top, min(top + step, height))


def _on_pixels(
    classifier: Classifier, seen: Surroundings, values: np.ndarray, valid: np.ndarray, cells: Part
) -> np.ndarray:
    """(classes, height, width) of the expert, or of any other classifier on all the features."""
    values, valid = values[(..., *_pixels_of(cells))], valid[_pixels_of(cells)]
    planes = np.zeros((len(classifier.priors_), *valid.shape), np.float32)
    spatial = np.empty(0)
    if not isinstance(classifier, Blend):
        spatial = np.stack([plane[cells].copy() for plane in seen.planes()])
    height, width = seen.valid[cells].shape
    for strip in _strips(height, width, len(values) + len(spatial)):
        rows = slice(2 * strip.start, 2 * strip.stop)
        present = np.s_[:] if valid[rows].all() else valid[rows].ravel()
        pixels = values[:, rows].reshape(len(values), -1)[:, present]
        if isinstance(classifier, Blend):
            found = classifier.expert_.probabilities(pixels)
        else:
            row, column = np.nonzero(valid[rows])
            found = classifier.probabilities(
                np.vstack([pixels, spatial[:, strip][:, row // 2, column // 2]])
            )
        planes[:, rows].reshape(len(planes), -1)[:, present] = found
    return planes


def spatial_probabilities(
    model: Model,
    values: np.ndarray,
    valid: np.ndarray,
    wanted: Part,
    priors: np.ndarray,
    seen: Surroundings | None = None,
) -> np.ndarray:
    """(classes, rows, columns) in float32 for the `wanted` pixels of a block, and 0 in its gaps.

    `priors` is (classes, 1, 1), or has a value for each of those pixels. `seen` saves measuring the
    block again.
    """
    rows, columns = (slice(each.start // 2, (each.stop + 1) // 2) for each in wanted)
    features = cast(SpatialFeatures, model.features)
    filled = features.filled(values, valid)
    seen = seen or Surroundings(features, filled, valid)
    planes, held = _evidence(model, seen, filled, valid, (rows, columns))
    top, left = (each.start % 2 for each in wanted)
    valid = valid[wanted]
    planes = planes[:, top : top + valid.shape[0], left : left + valid.shape[1]]
    tilt = model.classifier.priors_ / held
    if model.classes != model.legend:
        planes = model.classes.summed(planes * tilt[:, None, None].astype(np.float32))
        tilt = np.ones(len(planes))
    planes *= (priors * (tilt / model.priors)[:, None, None]).astype(np.float32)
    if filled is not values:
        # Estimated bands are no evidence. A power lowers the confidence, and keeps the class.
        trust = features.trust(values[(..., *wanted)])
        planes[:, trust < 1] **= trust[trust < 1]
    planes *= valid / np.maximum(planes.sum(axis=0), np.float32(1e-37))
    return planes


def _evidence(
    model: Model, seen: Surroundings, values: np.ndarray, valid: np.ndarray, cells: Part
) -> tuple[np.ndarray, np.ndarray]:
    """For the pixels of `cells`, numbers in proportion to the probabilities, and their priors."""
    classifier, smooth = model.classifier, model.smooths_within_edges
    needed = _grown(cells, 1 + smooth * reach(_RUNGS) // 2, seen.valid.shape)
    fine, fine_share = _on_pixels(classifier, seen, values, valid, needed), 1.0
    coarse = np.zeros((len(fine), *seen.valid.shape), np.float32)
    held = classifier.priors_
    if isinstance(classifier, Blend):
        votes = classifier.forest_.probabilities_of_planes(each[needed] for each in seen.planes())
        coarse[(..., *needed)] = votes * (seen.valid[needed] * np.float32(classifier.weight_))
        fine_share, held = 1 - classifier.weight_, classifier.forest_.priors_
    if smooth:
        shares = np.float32(fine_share) / np.maximum(seen.counts[needed], 1)
        for own, pixels in zip(coarse, fine):
            both = own.copy()
            both[needed] += pooled(pixels) * shares
            own *= np.float32(_OWN_SHARE)
            own += np.float32(1 - _OWN_SHARE) * seen.edges.mean(both, _RUNGS)
        fine_share *= _OWN_SHARE
    rim = np.pad(
        np.vstack([coarse, np.float32(fine_share) * seen.valid[None]]), [(0, 0), (1, 1), (1, 1)]
    )
    rim = rim[:, cells[0].start : cells[0].stop + 2, cells[1].start : cells[1].stop + 2]
    top, left = (2 * (inner.start - outer.start) for inner, outer in zip(cells, needed))
    valid = valid[_pixels_of(cells)]
    result = fine[:, top : top + valid.shape[0], left : left + valid.shape[1]]
    for strip in _strips(rim.shape[1] - 2, rim.shape[2], 4 * len(rim)):
        target = result[:, 2 * strip.start : 2 * strip.stop]
        between = interpolated(rim[:, strip.start : strip.stop + 2])[
            :, : target.shape[1], : target.shape[2]
        ]
        # Beside a gap less is interpolated, and the last plane takes as much from the pixel.
        mean = target * between[-1]
        mean += between[:-1]
        if isinstance(classifier, Blend):
            classifier.veto(mean, target)
        target[...] = mean
    return result, held
