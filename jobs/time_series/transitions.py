"""Where the cascade's transitions come from: one number, a table, or the images."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.classes import Legend
from ...core.feedback import Progress, UserError, check_option, checked
from ...core.time_series import Chain, transition_matrices
from ...geoio.blocks import Runner, sample_pixels
from ...geoio.files import PathLike
from ...geoio.grids import Planes, Window
from ...geoio.probabilities import Dates, Observer
from ...geoio.tables import read_class_table

TRANSITIONS = ("stay", "table", "learned")
STAY = 0.8

_ROUNDING = 0.02  # A row such as 0.33, 0.33, 0.33 is taken to sum to 1.
_SAMPLE_VALUES = 2**21  # Pixels × dates × classes: what one round of Baum–Welch works through.
_SAMPLE_PIXELS = (1_000, 50_000)


@checked
@dataclass(frozen=True)
class Transitions:
    """How likely each class is to become each class, from one date to the next.

    Parameters
    ----------
    kind
        "stay": a class stays with the probability `stay` on average, and changes go by the priors.
        "table": the same, but for the entries that `table` lists. "learned": estimated from the
        images, starting from `stay` and any `table`, whose zeros stay 0.
    table
        A file with the columns `from`, `to` and `probability`.
    """

    kind: str = "stay"
    stay: float = STAY
    table: PathLike | None = None

    def __post_init__(self) -> None:
        check_option("kind of transitions", self.kind, TRANSITIONS)
        if not 0 <= self.stay <= 1:
            raise UserError(f"The probability of staying is {self.stay:g}. Give 0 to 1.")
        if self.kind == "table" and self.table is None:
            raise UserError(
                "TRANSITIONS is 'table', but there is no TRANSITION_TABLE. Choose a file with the "
                "columns from, to and probability."
            )

    def matrices(self, dates: Dates, progress: Progress) -> list[np.ndarray]:
        """For each step, before any learning."""
        timeline = dates.timeline
        fixed = np.full((len(timeline.legend),) * 2, np.nan)
        if self.table is not None and self.kind == "stay":
            progress.warn(
                f"'{self.table}' is not used, because TRANSITIONS is 'stay'. "
                "Choose 'table' to apply it."
            )
        elif self.table is not None:
            fixed = _read_fixed(self.table, timeline.legend, progress)
        return transition_matrices(timeline, self.stay, fixed, dates.priors)


def _read_fixed(path: PathLike, legend: Legend, progress: Progress) -> np.ndarray:
    fixed = read_class_table(path, ("from", "to", "probability"), legend, progress)
    for each, row in zip(legend, fixed):
        total = np.nansum(row)
        if total > 1 + _ROUNDING or (total < 1 - _ROUNDING and not np.isnan(row).any()):
            raise UserError(
                f"In '{path}', the probabilities from {each} add up to {total:g}. Write them like "
                "0.8 or 80%, and make them add up to 1, or leave some out to share the rest."
            )
    return fixed


def learned_chain(
    start: Chain, dates: Dates, seed: int, runner: Runner, progress: Progress
) -> Chain:
    """Baum–Welch on a random sample of pixels. Steps between the same classes share a matrix."""
    sizes = [len(priors) for priors in start.priors]
    size = int(np.clip(_SAMPLE_VALUES // sum(sizes), *_SAMPLE_PIXELS))
    # Places are drawn first and read afterwards, so that no block holds all its dates at once.
    places = functools.partial(_places_with_data, dates)
    rows, columns = sample_pixels(places, dates.layout, size, seed, runner, progress.part(0, 0.2))
    windows = [each for each in runner.windows(dates.layout) if each.holds(rows, columns).any()]
    read = functools.partial(_posteriors_at, dates, rows, columns)
    sample = np.empty((sum(sizes), len(rows)), np.float32)
    for values, window in zip(runner.map(read, windows, progress.part(0.2, 0.6)), windows):
        sample[:, window.holds(rows, columns)] = values
    progress.info(f"Learning the transitions from {len(rows):,} pixels.")
    posteriors = np.split(sample, np.cumsum(sizes)[:-1])
    return start.learned(posteriors, _kinds_of_step(dates.timeline.members), progress.part(0.6, 1))


def _places_with_data(dates: Dates, window: Window) -> Planes:
    """Each pixel's row and column, valid where some date has it."""
    observe = Observer(dates, window)
    for date in range(len(dates)):
        observe(date)
        if observe.valid.all():
            break
    places = np.mgrid[window.row : window.bottom, window.column : window.right]
    return Planes(places, observe.valid)


def _posteriors_at(
    dates: Dates, rows: np.ndarray, columns: np.ndarray, window: Window
) -> np.ndarray:
    """(classes of all dates, n) for those of the places that lie in the window."""
    inside = window.holds(rows, columns)
    box = Window.around(rows[inside], columns[inside])
    cells = (rows[inside] - box.row) * box.width + columns[inside] - box.column
    observe = Observer(dates, box)
    return np.concatenate([observe(date)[:, cells] for date in range(len(dates))])


def _kinds_of_step(members: Sequence[np.ndarray]) -> list[tuple[bytes, bytes]]:
    return [(before.tobytes(), after.tobytes()) for before, after in zip(members, members[1:])]
