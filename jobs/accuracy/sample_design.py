"""Planning a stratified random sample of a map, and drawing its points."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.accuracy import allocate, expected_error, sample_size
from ...core.classes import Legend, setting_by_class
from ...core.feedback import LOGGED, Progress, UserError, checked, quoted
from ...geoio.blocks import DEFAULT_RUNNER, Runner
from ...geoio.files import PathLike
from ...geoio.maps import Census, ClassMap, draw_pixels, take_census
from ...geoio.tables import Table

TARGET_ERROR = 0.01
EXPECTED_ACCURACY = 0.8
MIN_PER_CLASS = 50
MAX_POINTS = 1_000_000


@dataclass(frozen=True, eq=False)
class SampleDesign:
    """Points in random order, so that the first so many are a random sample too."""

    legend: Legend
    strata: np.ndarray
    """(n,) indices into `legend`."""
    shares: np.ndarray
    """Each class's share of the map."""
    positions: np.ndarray
    crs: str
    error: float
    """The standard error of overall accuracy to expect."""

    def table(self) -> Table:
        """The column `reference` is left for the true class. The `map_…` ones hold the design."""
        classes = [self.legend[index] for index in self.strata]
        columns: dict[str, Sequence[object]] = {
            "id": range(1, len(classes) + 1),
            "reference": [None] * len(classes),
            "map_class": [each.code for each in classes],
            "map_name": [each.name for each in classes],
            "map_share": self.shares[self.strata].tolist(),
        }
        return Table("sample", list(columns), list(columns.values()), positions=self.positions)


@checked
def design_sample(
    class_map: PathLike,
    *,
    target_error: float = TARGET_ERROR,
    size: int | None = None,
    expected_accuracy: float | Sequence[float] | str = EXPECTED_ACCURACY,
    min_per_class: int | None = None,
    seed: int = 0,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> SampleDesign:
    """Draw random points in each class of a map, to label and then give to `assess`.

    Parameters
    ----------
    target_error
        The standard error of overall accuracy to aim at, unless `size` gives the number of points.
    expected_accuracy
        A guess at user's accuracy: one for all classes, or one for each in code order. As text
        it may name exceptions, as in "0.8,water=0.95".
    min_per_class
        By default 50, or as many as `size` leaves room for.
    """
    if size is None and not 0 < target_error < 0.5:
        raise UserError(
            f"The target error {target_error:g} is no standard error of a share. Give a number "
            "above 0 and below 0.5, such as 0.01 for one percentage point."
        )
    mapped = ClassMap(class_map, progress)
    census = take_census(mapped, runner, progress.part(0, 0.4))
    if not census.pixels.any():
        raise UserError(f"'{mapped.raster.name}' holds nothing but nodata. Choose another map.")
    shares, legend = census.areas / census.areas.sum(), census.legend
    is_class = legend.codes != mapped.unclassified
    accuracies = np.zeros(len(legend))
    accuracies[is_class] = _accuracies(expected_accuracy, legend.subset(np.flatnonzero(is_class)))
    total = sample_size(shares, accuracies, target_error) if size is None else size
    if min_per_class is None:
        room = MIN_PER_CLASS if size is None else size // np.count_nonzero(shares)
        min_per_class = int(np.clip(room, 2, MIN_PER_CLASS))
    sizes = _sizes(census, total, min_per_class, progress)
    error = expected_error(shares, accuracies, sizes)
    by_class = "; ".join(f"{name}: {count:,}" for name, count in zip(legend.names, sizes))
    progress.info(f"{sizes.sum():,} points, for a standard error near {error:.4f}. {by_class}.")
    positions, strata = draw_pixels(mapped, census, sizes, seed, runner, progress.part(0.4, 1))
    return SampleDesign(legend, strata, shares, positions, mapped.raster.grid.crs, error)


def _sizes(census: Census, total: int, least: int, progress: Progress) -> np.ndarray:
    sizes = allocate(total, census.areas, least, census.pixels)
    if not 0 < sizes.sum() <= MAX_POINTS:
        raise UserError(
            f"These settings call for {sizes.sum():,} points, and a sample has from 1 to "
            f"{MAX_POINTS:,}. Change the target error, the size or the least number a class."
        )
    if sizes.sum() > total:
        progress.warn(
            f"To give each class {least:,} points, there are {sizes.sum():,}, not {total:,}."
        )
    if small := np.flatnonzero((sizes == census.pixels) & (sizes > 0)).tolist():
        names = quoted(census.legend.subset(small).names)
        progress.warn(f"Every pixel of {names} is in the sample, as there are no more to draw.")
    return sizes


def _accuracies(given: float | Sequence[float] | str, legend: Legend) -> list[float]:
    """One for each class, from numbers or from text."""
    text = given if isinstance(given, str) else ",".join(map(str, np.ravel(given)))

    def read(value: str) -> float:
        if not re.fullmatch(r"0?\.0*[1-9][0-9]*|1(\.0*)?", value):
            raise UserError(
                f"The expected accuracy '{text}' holds '{value}'. Give numbers above 0 and up "
                "to 1, with a decimal point, such as 0.8."
            )
        return float(value)

    return setting_by_class("expected accuracy", text, legend, read, EXPECTED_ACCURACY)
