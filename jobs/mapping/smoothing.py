"""Smoothing any source of probabilities."""

from __future__ import annotations

import functools

import numpy as np

from ...core.accuracy import Confusion, crossed
from ...core.classes import Legend
from ...core.feedback import LOGGED, Progress, UserError, check_option, checked, quoted
from ...core.numerics import winners
from ...core.smoothing import (
    REACH,
    SMOOTHERS,
    Icm,
    LearnedSmoother,
    Smoother,
    context_features,
    make_smoother,
    n_features,
    without_trained,
)
from ...geoio.blocks import DEFAULT_RUNNER, Draw, Runner, lottery, with_lowest_tickets
from ...geoio.files import PathLike
from ...geoio.grids import Layout, Planes, Window
from ...geoio.labels import LabelRaster, PlacedLabels, Regions, place_labels
from ...geoio.probabilities import Probabilities, ProbabilityRaster, Source
from .maps import Maps, MapSummary, write_maps
from .votes import Voted, is_class_map

_MOST_TRAINING_PIXELS = 20_000


class Smoothed(Source):
    def __init__(self, source: Source, smoother: Smoother) -> None:
        self._source, self._smoother = source, smoother
        self.legend, self.priors, self.may_reject = source.legend, source.priors, source.may_reject
        self.layout = source.layout.plus(16 * len(self.legend), smoother.reach)

    def probabilities(self, window: Window) -> Probabilities:
        padded = self.layout.with_halo(window)
        block, inner = self._source.probabilities(padded), window.within(padded)
        smoothed = self._smoother.apply(block.values, block.valid, (padded.row, padded.column))
        rejected = None if block.rejected is None else block.rejected[inner]
        return Probabilities(smoothed[inner], block.valid[inner], rejected)

    def decisions(self, window: Window) -> Planes:
        padded = self.layout.with_halo(window)
        block, inner = self._source.probabilities(padded), window.within(padded)
        labels = self._smoother.decide(block.values, block.valid, (padded.row, padded.column))
        return Planes(labels[inner][None], block.valid[inner])


@checked
def smooth(
    probabilities: PathLike,
    maps: Maps,
    *,
    method: str = "gaussian",
    radius: int | None = None,
    strength: float | None = None,
    thresholds: str = "",
    training: Regions | LabelRaster | None = None,
    seed: int = 0,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> MapSummary:
    """Revise each pixel of a probability raster by its neighbours.

    Parameters
    ----------
    method
        "gaussian", "neighbourhood", "icm", "learned" or "majority". The last takes a class map too.
    radius
        In pixels; 2σ for "gaussian".
    strength, thresholds
        ρ and T of "icm". Thresholds are text such as "24" or "24,water=2".
    training
        What "learned" learns from.
    """
    check_option("smoothing method", method, SMOOTHERS)
    learns = method == LearnedSmoother.method
    unused = {
        "RADIUS": learns and radius is not None,
        "STRENGTH": method != Icm.method and strength is not None,
        "THRESHOLDS": method != Icm.method and bool(thresholds),
        "the training data": not learns and training is not None,
    }
    if any(unused.values()):
        names = " and ".join(name for name, given in unused.items() if given)
        progress.warn(f"The method '{method}' makes no use of {names}.")

    maps.check_beside([probabilities])
    if method == "majority" and is_class_map(probabilities):
        voted = Voted(probabilities, radius, runner, progress.part(0, 0.2))
        return write_maps(voted, maps, runner, progress.part(0.2, 1))
    source = ProbabilityRaster(probabilities, progress)
    if not learns:
        smoother = make_smoother(method, source.legend, radius, strength, thresholds)
    elif training is None:
        raise UserError("The method 'learned' needs training data. Choose it, or another method.")
    else:
        labels = place_labels(training, source.layout.grid, progress)
        smoother = _learn(source, labels, seed, runner, progress.part(0, 0.4))
        progress = progress.part(0.4, 1)
    return write_maps(Smoothed(source, smoother), maps, runner, progress)


def _learn(
    source: Source, labels: PlacedLabels, seed: int, runner: Runner, progress: Progress
) -> Smoother:
    layout = source.layout.plus(16 * len(source.legend), REACH)
    gather = functools.partial(_features_in, source, labels, seed, layout)
    parts = runner.map(gather, runner.windows(layout), progress.part(0, 0.7))
    values = with_lowest_tickets(parts, _MOST_TRAINING_PIXELS)
    (codes, mapped), features = values[:2].astype(np.int64), values[2:]
    indices = _indices_in(source.legend, labels, codes, progress)
    known = indices >= 0
    if len(np.unique(indices[known])) < 2:
        raise UserError(
            f"'{labels.name}' has pixels of fewer than two of the classes "
            f"{quoted(source.legend.names)} on the raster. Check its class field and its CRS."
        )
    if not labels.by_name:
        _check_codes(
            Confusion.of(mapped[known], indices[known], len(source.legend)), source.legend, progress
        )
    return LearnedSmoother.fit(features[:, known], indices[known], np.ones(known.sum()), True)


def _check_codes(counts: Confusion, legend: Legend, progress: Progress) -> None:
    signs = [
        f"most of the training code {legend[taught].code} is the raster's {legend[shown]}"
        for shown, taught in crossed(counts.matrix)
    ]
    if signs:
        progress.warn(
            f"The training data and the raster seem to number their classes differently: "
            f"{'; '.join(signs[:3])}. The map would then show the wrong names. Choose the class "
            "field that trained the classifier, or one of class names."
        )


def _features_in(
    source: Source, labels: PlacedLabels, seed: int, layout: Layout, window: Window
) -> Draw:
    """A ticket for each labelled pixel, and a column: its code, likeliest band and features."""
    claims = labels.claims(window)
    if len(claims) == 0:
        return np.empty(0, np.uint64), np.empty((2 + n_features(len(source.legend)), 0))
    width = layout.grid.width
    rows, columns = np.divmod(claims.cells, width)
    padded = layout.with_halo(Window.around(rows, columns).grown(1))
    block, trained = source.probabilities(padded), np.zeros(padded.shape, bool)
    nearby_rows, nearby_columns = np.divmod(labels.claims(padded).cells, width)
    trained[nearby_rows - padded.row, nearby_columns - padded.column] = True
    rows, columns = rows - padded.row, columns - padded.column
    usable = block.valid[rows, columns]
    planes = without_trained(block.values, trained & block.valid)
    features = context_features(planes, rows[usable], columns[usable])
    mapped = winners(block.values[:, rows[usable], columns[usable]])
    return lottery(claims.cells[usable], seed), np.vstack([claims.codes[usable], mapped, features])


def _indices_in(
    legend: Legend, labels: PlacedLabels, codes: np.ndarray, progress: Progress
) -> np.ndarray:
    """Each code's band, or −1. Text matches by name where the bands have names."""
    taught = labels.legend(np.unique(codes).tolist())
    shown = [each.parent or each for each in taught]
    by_name = legend.has_names and taught.mapped.has_names
    found = [legend.find(each.name if by_name else each.code) for each in shown]
    indices = np.array([-1 if index is None else index for index in found], np.intp)
    members = np.searchsorted(taught.codes, codes)
    if strangers := sorted({shown[i].name for i in np.unique(members) if found[i] is None}):
        progress.warn(f"The raster has no band for {quoted(strangers)}, so those do not train.")
    return indices[members]
