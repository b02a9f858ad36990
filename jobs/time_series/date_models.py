"""A model for each date of a time series, whatever its clouds hide."""

from __future__ import annotations

import copy
import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.classes import Legend
from ...core.feedback import Progress, UserError
from ...core.numerics import normalise
from ...core.samples import Samples
from ...core.time_series import Timeline
from ...geoio.grids import Window
from ...geoio.imagery import Stack
from ...geoio.labels import PlacedLabels, sample_image
from ...geoio.probabilities import Probabilities, Source
from ..land_cover import Request
from ..mapping import Classified


@dataclass(frozen=True, eq=False)
class LabelledDate:
    title: str
    stack: Stack
    labels: PlacedLabels


@dataclass(frozen=True, eq=False)
class TrainedDate:
    date: LabelledDate
    legend: Legend
    """Every class that is labelled on this date, seen or not."""
    labelled_pixels: int
    classified: Classified | None
    """None if fewer than two classes could be seen."""

    @property
    def learned(self) -> np.ndarray:
        """For each class of `legend`, whether the model has it."""
        return np.isin(self.legend.codes, self.classified.legend.codes if self.classified else [])

    @property
    def unlearned(self) -> Legend:
        return self.legend.subset(np.flatnonzero(~self.learned))


@dataclass(frozen=True)
class DateTrainer:
    request: Request
    max_per_class: int

    def settled(self, dates: Sequence[LabelledDate], progress: Progress) -> DateTrainer:
        """Let a search choose once, on the date with the most classes and samples in sight."""
        best, most = None, (1, 0)
        for date, part in progress.part(0, 0.2).each(dates):
            with part.quiet().about(date.title) as told:
                samples, _ = self._sample(date, told)
            if samples is not None and (size := (_classes_seen(samples), len(samples))) > most:
                best, most = (date, samples), size
        if best is None:
            return self
        with progress.part(0.2, 1).about(best[0].title) as told:
            method = self.request.fit(best[0].stack, best[1], told).model.classifier.settled()
        return replace(self, request=replace(self.request, method=method))

    def train(self, date: LabelledDate, progress: Progress) -> TrainedDate:
        with progress.about(date.title) as told:
            samples, legend = self._sample(date, told.part(0, 0.3))
            pixels = 0 if samples is None else round(samples.weights.sum())
            if samples is None or _classes_seen(samples) < 2:
                return TrainedDate(date, legend, pixels, None)
            own = replace(self.request, method=copy.deepcopy(self.request.method))
            fitted = own.fit(date.stack, samples, told.part(0.3, 0.8))
            classified = fitted.classified(date.stack, told.part(0.8, 1))
        return TrainedDate(date, legend, pixels, classified)

    def _sample(self, date: LabelledDate, progress: Progress) -> tuple[Samples | None, Legend]:
        """The samples, or None if every labelled pixel is hidden, and the labelled classes."""
        runner = self.request.runner
        try:
            settings = self.max_per_class, self.request.seed, runner, progress
            samples = sample_image(date.stack, date.labels, *settings, may_lack_classes=True)
        except UserError:
            look = functools.partial(_labels_in_sight, date)
            found = list(runner.map(look, runner.windows(date.stack.layout), progress))
            codes = {code for claimed, _ in found for code in claimed}
            if not codes or any(in_sight for _, in_sight in found):
                raise
            return None, date.labels.legend(codes).mapped
        return samples, samples.legend.mapped


def _classes_seen(samples: Samples) -> int:
    return len(samples.without_empty_classes().legend.mapped)


def _labels_in_sight(date: LabelledDate, window: Window) -> tuple[list[int], bool]:
    """The codes that are labelled in a window, and whether the image has any of their pixels."""
    claims = date.labels.claims(window)
    if len(claims) == 0:
        return [], False
    rows, columns = np.divmod(claims.cells, date.stack.grid.width)
    valid = date.stack.read(window).valid[rows - window.row, columns - window.column]
    return np.unique(claims.codes).tolist(), bool(valid.any())


class _Completed(Source):
    """A date with a band for each class that it could not learn. That band holds its prior."""

    def __init__(self, trained: TrainedDate, kept: np.ndarray, usual: np.ndarray) -> None:
        self._classified, self._learned = trained.classified, trained.learned[kept]
        self.legend, self.priors = trained.legend.subset(kept), normalise(usual[kept])
        self.layout = (trained.classified or trained.date.stack).layout.plus(16 * len(kept))
        self._share = float(self.priors[self._learned].sum())
        if self._classified is not None:
            self.priors[self._learned] = self._share * self._classified.priors

    def probabilities(self, window: Window) -> Probabilities:
        if self._classified is None:
            nothing = np.zeros((len(self.legend), *window.shape), np.float32)
            return Probabilities(nothing, np.zeros(window.shape, bool))
        block = self._classified.probabilities(window)
        if self._learned.all():
            return block
        values = self.priors.astype(np.float32)[:, None, None] * block.valid
        values[self._learned] = block.values * np.float32(self._share)
        return Probabilities(values, block.valid)


def complete_sources(
    trained: Sequence[TrainedDate], equal_priors: bool, progress: Progress
) -> list[Source]:
    """A source for each date. A class that is hidden on a date is neutral there.

    Its prior is its mean on the dates that show it. A class that no date shows is left out.
    """
    timeline = Timeline.of([each.legend for each in trained])
    totals, counts = np.zeros((2, len(timeline.legend)))
    for each, members in zip(trained, timeline.members):
        if each.classified is not None:
            totals[members[each.learned]] += each.classified.priors
            counts[members[each.learned]] += 1
    if not counts.any():
        raise UserError(
            "No date shows the training data of two classes or more, so nothing can be learned. "
            "Check the class field, the mask values and the nodata value."
        )
    for index in np.flatnonzero(counts == 0):
        progress.warn(
            f"No date has samples of {timeline.legend[index]}, so it cannot be mapped. "
            "Draw a region for it where the images have data."
        )
    usual = np.where(equal_priors | (counts == 0), 1, totals / np.maximum(counts, 1))
    sources: list[Source] = []
    for each, members in zip(trained, timeline.members):
        shown = counts[members] > 0
        kept = np.flatnonzero(shown) if shown.any() else np.arange(len(members))
        _warn_of_hidden(each, shown, progress)
        sources.append(_Completed(each, kept, usual[members]))
    return sources


def _warn_of_hidden(trained: TrainedDate, shown: np.ndarray, progress: Progress) -> None:
    if trained.classified is None:
        progress.warn(
            f"{trained.date.title}: Fewer than two classes have training pixels that are not "
            "masked or missing. This date is mapped from the others."
        )
        return
    for index in np.flatnonzero(shown & ~trained.learned):
        progress.warn(
            f"{trained.date.title}: Every training pixel of {trained.legend[index]} is masked or "
            "missing. This date counts neither for that class nor against it."
        )
