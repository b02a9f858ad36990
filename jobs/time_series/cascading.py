"""The cascade on whole scenes: the last date's maps, the series, and what changed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from ...core.feedback import LOGGED, Progress, checked, quoted
from ...core.time_series import MAX_CHANGE_CLASSES, Chain, Timeline
from ...geoio.blocks import DEFAULT_RUNNER, Block, Runner
from ...geoio.files import PathLike
from ...geoio.grids import PixelAreas, Window
from ...geoio.maps import MapCoding
from ...geoio.outputs import check_extension
from ...geoio.probabilities import (
    Dates,
    Observer,
    Probabilities,
    ProbabilityRaster,
    Source,
    check_date_count,
)
from ...geoio.tables import Table
from ..mapping import MapMaker, Maps, MapSummary
from .transitions import Transitions, learned_chain

DEFAULT_TRANSITIONS = Transitions()
_COLUMNS = ("from", "from_name", "to", "to_name", "probability", "code", "pixels", "hectares")


@checked
@dataclass(frozen=True)
class History:
    """What to make of the earlier dates. Any of it takes a backward pass.

    Parameters
    ----------
    series
        A GeoTIFF with the class on each date, as all dates together tell it.
    change
        A GeoTIFF of the likeliest pair of classes on the first date and the last.
    areas
        Whether to measure the changes even without that map.
    """

    series: PathLike | None = None
    change: PathLike | None = None
    areas: bool = False

    def __post_init__(self) -> None:
        for path in (self.series, self.change):
            if path is not None:
                check_extension(path)


NO_HISTORY = History()


@dataclass(frozen=True, eq=False)
class CascadeSummary:
    """What was mapped. Arrays that were not measured hold NaN."""

    last: MapSummary
    timeline: Timeline
    matrices: Sequence[np.ndarray]
    """The transitions that were used, for each step."""
    observed: np.ndarray
    """For each date, the share of the mapped pixels that it has."""
    measure: PixelAreas
    areas: np.ndarray
    """(dates, classes), in `measure.unit`."""
    change_pixels: np.ndarray
    """(classes of the first date, classes of the last)."""
    change_areas: np.ndarray

    @property
    def transitions(self) -> np.ndarray:
        """(classes, classes): each class's row in the latest step that starts from it."""
        members = self.timeline.members
        rows = np.full((len(self.timeline.legend),) * 2, np.nan)
        for before, after, matrix in zip(members, members[1:], self.matrices):
            rows[before] = np.nan
            rows[np.ix_(before, after)] = matrix
        return rows

    def transitions_table(self) -> Table:
        """A row for each pair: its probability in one step, and its area in the change map."""
        legend, members = self.timeline.legend, self.timeline.members
        probabilities = self.transitions
        changes = {}
        if np.isfinite(self.change_pixels).all():
            hectares = self.change_areas * (1 if self.measure.unit == "ha" else np.nan)
            pairs = zip(np.ndindex(*hectares.shape), self.timeline.change_legend())
            for (i, j), entry in pairs:
                amounts = int(self.change_pixels[i, j]), round(float(hectares[i, j]), 6)
                changes[members[0][i], members[-1][j]] = (entry.code, *amounts)
        rows = [
            (
                *(legend[i].code, legend[i].name, legend[j].code, legend[j].name),
                float(f"{probabilities[i, j]:.9g}"),
                *changes.get((i, j), (None, None, np.nan)),
            )
            for i, j in np.ndindex(*probabilities.shape)
            if (i, j) in changes or np.isfinite(probabilities[i, j])
        ]
        return Table.of_rows("transitions", _COLUMNS, rows)


class Cascaded(Source):
    """The probabilities on the last date, given all dates."""

    def __init__(self, dates: Dates, chain: Chain) -> None:
        self.dates, self.chain = dates, chain
        self.legend, self.priors = dates.timeline.legend_on(-1), chain.last_priors
        self.layout = dates.layout.plus(chain.bytes_per_pixel)

    def probabilities(self, window: Window) -> Probabilities:
        observe = Observer(self.dates, window)
        return _placed(self.chain.last(observe), observe.valid)


def _placed(flat: np.ndarray, valid: np.ndarray) -> Probabilities:
    values = flat.reshape(-1, *valid.shape)
    return Probabilities(values if valid.all() else values * valid, valid)


class _Tally(dict[str, np.ndarray]):
    """Named arrays that add up over the blocks."""

    def __add__(self, other: _Tally) -> _Tally:
        return _Tally({name: array + other[name] for name, array in self.items()})

    def __radd__(self, _: int) -> _Tally:
        return self


class _CascadeMaker:
    """Adds the outputs of `History` to those of a `MapMaker`."""

    def __init__(self, source: Cascaded, maps: Maps, history: History, progress: Progress) -> None:
        self._source, self._history = source, history
        self._timeline = timeline = source.dates.timeline
        self._maker = MapMaker(source, maps, progress)
        self._measure = PixelAreas(source.layout.grid)
        self._pairs = len(timeline.members[0]), len(timeline.members[-1])
        self._with_change = history.change is not None or history.areas
        if history.change is None and history.areas and max(self._pairs) > MAX_CHANGE_CLASSES:
            progress.warn(f"Changes are not measured among over {MAX_CHANGE_CLASSES} classes.")
            self._with_change = False
        self._looks_back = history != NO_HISTORY
        self.outputs, self.layout = list(self._maker.outputs), self._maker.layout
        if self._looks_back:
            self.layout = self.layout.plus(source.chain.hindsight_bytes(self._with_change))
        if history.series is not None:
            self._series = MapCoding.of(timeline.legend)
            self.outputs.append(self._series.output(history.series, source.dates.names))
        if history.change is not None:
            self._change = MapCoding.of(timeline.change_legend())
            self.outputs.append(self._change.output(history.change, ("change",)))

    def block(self, window: Window) -> Block:
        chain, observe = self._source.chain, Observer(self._source.dates, window)
        hindsight = chain.hindsight(observe, self._with_change) if self._looks_back else None
        valid = observe.valid
        block = self._maker.render(
            _placed(hindsight.last if hindsight else chain.last(observe), valid)
        )
        arrays, tally = list(block.arrays), _Tally(last=block.tally, observed=observe.pixels)
        if hindsight is None:
            return Block(arrays, tally)
        weights = None if self._measure.are_equal else self._measure.of(window)[valid]
        series = [
            members.astype(np.uint8).take(labels).reshape(window.shape)
            for members, labels in zip(self._timeline.members, hindsight.series)
        ]
        size = len(self._timeline.legend)
        tally["areas"] = np.stack([np.bincount(each[valid], weights, size) for each in series])
        if self._history.series is not None:
            arrays.append(np.stack([self._series.encode(each, valid) for each in series]))
        if hindsight.change is not None:
            pairs, size = hindsight.change.reshape(window.shape), self._pairs[0] * self._pairs[1]
            tally["change_pixels"] = np.bincount(pairs[valid], None, size).reshape(self._pairs)
            tally["change_areas"] = np.bincount(pairs[valid], weights, size).reshape(self._pairs)
            if self._history.change is not None:
                arrays.append(self._change.encode(pairs[None], valid))
        return Block(arrays, tally)

    def check(self, tally: _Tally) -> None:
        self._maker.check(tally["last"])

    def summary(self, tally: _Tally, progress: Progress) -> CascadeSummary:
        timeline, measure = self._timeline, self._measure
        unit = measure.of(Window(0, 0, 1, 1)).item() if measure.are_equal else 1.0
        no_areas = np.full((len(timeline.members), len(timeline.legend)), np.nan)
        no_changes = np.full(self._pairs, np.nan)
        if self._with_change:
            progress.info(measure.note)
        return CascadeSummary(
            self._maker.summary(tally["last"], progress),
            timeline,
            self._source.chain.matrices,
            tally["observed"] / tally["last"].sum(),
            measure,
            tally.get("areas", no_areas) * unit,
            tally.get("change_pixels", no_changes),
            tally.get("change_areas", no_changes) * unit,
        )


@checked
def cascade(
    paths: Sequence[PathLike],
    maps: Maps,
    history: History = NO_HISTORY,
    *,
    transitions: Transitions = DEFAULT_TRANSITIONS,
    seed: int = 0,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> CascadeSummary:
    """Map the last of several probability rasters, oldest first, on the grid of the first."""
    check_date_count(len(paths))
    maps.check_beside(paths, history.series, history.change)
    sources: list[ProbabilityRaster] = []
    for path, _ in progress.part(0, 0.02).each(paths):
        sources.append(
            ProbabilityRaster(path, progress, sources[0].raster.grid if sources else None)
        )
    first = sources[0].raster
    if moved := [each.raster.name for each in sources if each.raster.grid != first.grid]:
        progress.info(f"The outputs have the grid of '{first.name}', unlike {quoted(moved)}.")
    dates = Dates(sources, [PurePath(path).stem for path in paths])
    return write_cascade(dates, maps, history, transitions, seed, runner, progress.part(0.02, 1))


def write_cascade(
    dates: Dates,
    maps: Maps,
    history: History,
    transitions: Transitions,
    seed: int,
    runner: Runner,
    progress: Progress,
) -> CascadeSummary:
    _tell_of_classes(dates, transitions, progress)
    chain = Chain(dates.priors, transitions.matrices(dates, progress))
    if transitions.kind == "learned":
        chain = learned_chain(chain, dates, seed, runner, progress.part(0, 0.4))
        progress = progress.part(0.4, 1)
    maker = _CascadeMaker(Cascaded(dates, chain), maps, history, progress)
    tally = runner.write(maker.block, maker.layout, maker.outputs, progress, maker.check)
    summary = maker.summary(tally, progress)
    if transitions.kind == "learned":
        stays = zip(dates.timeline.legend.names, np.diag(summary.transitions))
        learned = (f"{name}: {stay:.3f}" for name, stay in stays if np.isfinite(stay))
        progress.info(f"Learned probabilities of staying. {'; '.join(learned)}.")
    return summary


def _tell_of_classes(dates: Dates, transitions: Transitions, progress: Progress) -> None:
    legend, members = dates.timeline.legend, dates.timeline.members
    if len(dates) == 1:
        progress.warn("There is only one date, so nothing is combined. Give a raster for each.")
    for date, (name, own) in enumerate(zip(dates.names, members)):
        if legend.has_names and not (given := dates.sources[date].legend).has_names:
            matched = zip(given.codes[dates.orders[date]], legend.subset(own).names)
            progress.warn(
                f"Date {date + 1} ('{name}') does not name its classes, so they are matched by "
                f"code: {'; '.join(f'{code} is {other}' for code, other in matched)}. If that is "
                "wrong, train every date on the same class field."
            )
        if lacking := [each.name for index, each in enumerate(legend) if index not in own]:
            progress.info(f"Date {date + 1} ('{name}') lacks {quoted(lacking)}: impossible then.")
        if date and transitions.kind == "stay" and not np.isin(own, members[date - 1]).any():
            progress.warn(
                f"Date {date + 1} ('{name}') shares no class with the date before, which therefore "
                f"adds nothing. It has {quoted(legend.subset(own).names)}. Give a class the same "
                "name on both, or link the classes with a transition table."
            )
