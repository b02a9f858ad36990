"""From an image for each date and training data to the cascade's maps, in one run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from ...core.classes import name_key
from ...core.classifiers import Classifier
from ...core.feedback import LOGGED, Progress, UserError, checked, quoted
from ...geoio.blocks import DEFAULT_RUNNER, Runner
from ...geoio.files import PathLike
from ...geoio.grids import pixel_ratio
from ...geoio.imagery import Image, Stack, examined
from ...geoio.labels import LabelRaster, PlacedLabels, Regions, place_labels
from ...geoio.probabilities import Dates, check_date_count
from ...geoio.products import open_raster
from ...report.page import Page, key_figures, percent, section
from ...report.time_series import (
    DateRow,
    areas_by_date_section,
    changes_section,
    dates_section,
    transitions_section,
)
from ..land_cover import Request
from ..mapping import Maps, picture_of
from ..training import AUTO, BEST_VALIDATED, MAX_PER_CLASS
from .cascading import DEFAULT_TRANSITIONS, NO_HISTORY, CascadeSummary, History, write_cascade
from .date_models import DateTrainer, LabelledDate, complete_sources
from .transitions import Transitions

_MOST_CHANGES_SHOWN = 64  # A longer legend is of no use under a picture.


@dataclass(frozen=True, eq=False)
class TimeSeries:
    summary: CascadeSummary
    dates: Sequence[DateRow]
    method: str
    transitions: Transitions
    maps: Maps
    history: History

    def report(self) -> Page:
        """Areas and changes are in it if the `History` measured them."""
        summary, timeline = self.summary, self.summary.timeline
        figures = {
            "Dates": f"{len(self.dates):,}",
            "Classifier": self.method,
            "Transitions": self.transitions.kind,
            "Filled from earlier dates": percent(1 - summary.observed[-1]),
        }
        picture = None
        if self.history.change is not None and summary.change_areas.size <= _MOST_CHANGES_SHOWN:
            picture = picture_of(self.history.change, timeline.change_legend())
        unit, names = summary.measure.unit, [row.name for row in self.dates]
        sections = [
            section(f"The map of {names[-1]}", picture_of(self.maps.map)),
            areas_by_date_section(
                summary.areas, timeline.legend, names, unit, summary.measure.note
            ),
            changes_section(summary.change_areas, timeline, unit, picture),
            transitions_section(summary.transitions, timeline.legend),
            dates_section(self.dates),
        ]
        return Page("Land cover over time", key_figures(figures), sections)


@checked
def map_time_series(
    image: Image,
    training: Regions | LabelRaster,
    maps: Maps,
    history: History = NO_HISTORY,
    *,
    method: str | Classifier = AUTO,
    features: str = AUTO,
    class_fields: Sequence[str] = (),
    priors: str = "training",
    transitions: Transitions = DEFAULT_TRANSITIONS,
    max_per_class: int = MAX_PER_CLASS,
    seed: int = 0,
    weights: PathLike | None = None,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> TimeSeries:
    """Train a model on each file of `image`, oldest first, and cascade their probabilities.

    The bands and the mask band of `image` are those of each file. `class_fields` names a field of
    the training regions for each date, where the labels change.
    """
    check_date_count(len(image.files))
    maps.check_beside(image.files, history.series, history.change)
    names = [PurePath(path).stem for path in image.files]
    request = Request(method, features, "none", priors, False, seed, runner, weights)
    request = replace(request, context=AUTO) if request.is_spatial else request
    by_date = _labels_by_date(training, class_fields, len(names))
    labelled = _labelled_dates(image, by_date, request, progress)
    trainer, start = DateTrainer(request, max_per_class), 0.0
    if method == BEST_VALIDATED:
        trainer, start = trainer.settled(labelled, progress.part(0, 0.25)), 0.25
    each_date = progress.part(start, 0.5).each(labelled)
    trained = [trainer.train(date, part) for date, part in each_date]
    dates = Dates(complete_sources(trained, priors == "equal", progress), names)
    summary = write_cascade(dates, maps, history, transitions, seed, runner, progress.part(0.5, 1))
    rows = [
        DateRow(name, observed, each.labelled_pixels, each.unlearned)
        for name, observed, each in zip(names, summary.observed.tolist(), trained)
    ]
    method = trainer.request.method
    method_name = method if isinstance(method, str) else method.method
    return TimeSeries(summary, rows, method_name, transitions, maps, history)


def _labels_by_date(
    training: Regions | LabelRaster, fields: Sequence[str], n_dates: int
) -> list[Regions | LabelRaster]:
    if not fields:
        return [training] * n_dates
    if not isinstance(training, Regions):
        raise UserError("CLASS_FIELDS are fields of TRAINING. Leave them out with a label raster.")
    if len(fields) != n_dates:
        raise UserError(
            f"There are {n_dates} dates, but CLASS_FIELDS lists {len(fields)}: {quoted(fields)}. "
            "Give one field for each date, in the same order."
        )
    # The names belong to one field. Beside another, they are wrong wherever the class changed.
    keys = [name_key(field) for field in fields]
    named = name_key(training.class_field) if name_key(training.class_field) in keys else keys[-1]
    by_key = {
        key: replace(training, class_field=field, name_field=training.name_field * (key == named))
        for key, field in zip(keys, fields)
    }
    return [by_key[key] for key in keys]


def _labelled_dates(
    image: Image, training: Sequence[Regions | LabelRaster], request: Request, progress: Progress
) -> list[LabelledDate]:
    grid = first = open_raster(image.files[0]).grid
    if image.grid == "finest":
        grids = (open_raster(path).grid for path in image.files)
        grid = max(grids, key=lambda each: round(pixel_ratio(first, each), 2))
    placed: dict[int, PlacedLabels] = {}
    dates = []
    for number, (path, labels) in enumerate(zip(image.files, training), start=1):
        progress.advance(0)
        if id(labels) not in placed:
            placed[id(labels)] = place_labels(labels, grid, progress)
        title = f"Date {number} ('{PurePath(path).name}')"
        with progress.about(title) as told:
            stack = Stack(replace(image, paths=path), grid)
            stack = examined(stack, request.runner, told, request.is_spatial)
        dates.append(LabelledDate(title, stack, placed[id(labels)]))
    return dates
