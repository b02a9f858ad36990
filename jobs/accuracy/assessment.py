"""Comparing a class map with reference data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.accuracy import DESIGNS, Accuracy, Confusion, crossed, joint_legend, renumbered
from ...core.classes import LandClass, Legend
from ...core.feedback import LOGGED, Progress, check_option, checked, quoted
from ...geoio.blocks import DEFAULT_RUNNER, Runner
from ...geoio.files import PathLike
from ...geoio.labels import LabelRaster, Overlay, Regions, overlay
from ...geoio.maps import Census, ClassMap, take_census
from ...geoio.tables import Table
from ...report.assessment import assessment_page
from ...report.page import Page, number, percent
from ..mapping import picture_of
from .designs import by_stratum, check_strata, check_support, is_of_another_map, resolved_design


@dataclass(frozen=True, eq=False)
class Assessment:
    """The figures are in `accuracy`, with areas in the unit of `census.measure`."""

    accuracy: Accuracy
    census: Census
    class_map: ClassMap
    reference: Overlay

    def class_table(self) -> Table:
        """A row a class. What cannot be known, such as hectares without a CRS, is NaN."""
        accuracy, confusion, margins = self.accuracy, self.accuracy.confusion, self.accuracy.margins
        hectares = 1.0 if self.census.measure.unit == "ha" else np.nan
        columns = {
            "class": accuracy.legend.codes,
            "name": np.array(accuracy.legend.names),
            "users_accuracy": confusion.users,
            "users_accuracy_ci95": margins.users,
            "producers_accuracy": confusion.producers,
            "producers_accuracy_ci95": margins.producers,
            "f1": confusion.f1,
            "f1_ci95": margins.f1,
            "mapped_ha": accuracy.mapped * hectares,
            "area_ha": accuracy.areas * hectares,
            "area_ha_ci95": margins.areas * hectares,
            "mapped_share": accuracy.mapped / accuracy.mapped.sum(),
            "area_share": accuracy.areas / accuracy.mapped.sum(),
            "area_share_ci95": margins.areas / accuracy.mapped.sum(),
            "map_count": accuracy.counts.matrix.sum(axis=1),
            "reference_count": accuracy.counts.matrix.sum(axis=0),
        }
        bounds = accuracy.bounds
        for name, (low, high) in {
            "users_accuracy": bounds.users,
            "producers_accuracy": bounds.producers,
            "area_ha": bounds.areas * hectares,
            "area_share": bounds.areas / accuracy.mapped.sum(),
        }.items():
            columns |= {f"{name}_low": low, f"{name}_high": high}
        return Table("accuracy", list(columns), [column.tolist() for column in columns.values()])

    def matrix_table(self) -> Table:
        """The counts: a row for each class of the map, and a column `ref_…` for each true class."""
        legend = self.accuracy.legend
        labels = legend.names if legend.has_names else legend.codes.tolist()
        headers = ["map_class", "map_name", *(f"ref_{label}" for label in labels)]
        counts = self.accuracy.counts.matrix.T.tolist()
        return Table("confusion", headers, [legend.codes.tolist(), legend.names, *counts])

    def report(self) -> Page:
        return assessment_page(
            self.accuracy,
            names=(self.class_map.raster.name, self.reference.name),
            counted=self.reference.unit,
            area_unit=self.census.measure.unit,
            area_note=self.census.measure.note,
            picture=picture_of(self.class_map.raster.path, self.census.legend),
        )


@checked
def assess(
    class_map: PathLike,
    reference: Regions | LabelRaster,
    *,
    design: str = "auto",
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> Assessment:
    """Compare a map with places of known class. Text matches by name, and numbers by code.

    With `design="stratified"` the reference is taken to be a random sample in each class of the
    map, such as `design_sample` draws. It then gives estimates for the whole map, with intervals.
    "auto" does so for the points of `design_sample`, which may come from an earlier map.
    """
    check_option("design", design, DESIGNS)
    mapped = ClassMap(class_map, progress)
    met = overlay(mapped, reference, runner, progress.part(0, 0.3))
    design = resolved_design(design, met, progress)
    census = take_census(mapped, runner, progress.part(0.3, 1))
    legend, code_of = joint_legend(census.legend, met.legend, met.by_name, mapped.unclassified)
    counts = _counts(legend, code_of, met)
    areas = np.zeros(len(legend))
    areas[np.searchsorted(legend.codes, census.legend.codes)] = census.areas
    if design == "stratified" and is_of_another_map(met, areas, legend, progress):
        sample = by_stratum(met, legend, code_of, areas.sum(), progress)
        accuracy = Accuracy.from_other_strata(legend, counts, areas, sample)
    elif design == "stratified":
        accuracy = Accuracy.stratified(legend, counts, areas, mapped.unclassified)
        check_strata(accuracy, met, progress)
    else:
        accuracy = Accuracy.counted(legend, counts, areas)
    check_support(accuracy, mapped.unclassified, progress)
    _check_missing(accuracy, progress)
    if not met.by_name:
        _check_codes(accuracy, mapped.unclassified, renumbered(census.legend, met.legend), progress)
    (progress.info if census.measure.unit == "ha" else progress.warn)(census.measure.note)
    progress.info(
        f"Overall accuracy {percent(accuracy.overall, accuracy.margins.overall)} and kappa "
        f"{number(accuracy.confusion.kappa, 4)}, from {counts.matrix.sum():,} reference {met.unit}."
    )
    return Assessment(accuracy, census, mapped, met)


def _counts(legend: Legend, code_of: dict[int, int], met: Overlay) -> Confusion:
    rows, columns = np.searchsorted(legend.codes, [(m, code_of[r]) for m, r in met.pairs]).T
    counts = Confusion.of(rows, columns, len(legend), np.array(list(met.pairs.values())))
    return Confusion(counts.matrix.astype(np.int64))


def _check_missing(accuracy: Accuracy, progress: Progress) -> None:
    legend, counts = accuracy.legend, accuracy.counts.matrix
    if missing := np.flatnonzero(counts.any(axis=0) & (accuracy.mapped == 0)).tolist():
        progress.warn(
            f"The reference has classes that the map never shows: "
            f"{quoted(legend.subset(missing).names)}. They count as errors of the map."
        )


def _check_codes(
    accuracy: Accuracy,
    unclassified: int | None,
    moved: list[tuple[LandClass, LandClass]],
    progress: Progress,
) -> None:
    legend, counts = accuracy.legend, accuracy.counts.matrix
    signs = [
        f"'{ours.name}' is {ours.code} on the map and {theirs.code} in the reference"
        for ours, theirs in moved
    ] or [
        f"most of the reference's code {legend[column].code} is the map's {legend[row]}"
        + f" (code {legend[row].code})" * legend.has_names
        for row, column in crossed(counts)
        if legend[row].code != unclassified
    ]
    if signs:
        progress.warn(
            f"The map and the reference seem to number their classes differently: "
            f"{'; '.join(signs[:3])}. They were compared by code, so the accuracy may mean "
            "nothing. Choose a field of class names, or give both the same codes."
        )
