"""Comparing a class map with reference data."""

from __future__ import annotations

import functools
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..core.accuracy import Confusion
from ..core.errors import UserError
from ..core.legend import Legend, name_key, quoted
from ..core.progress import LOGGED, Progress
from ..geoio.class_maps import ClassMap
from ..geoio.grid import Window
from ..geoio.labels import LabelRaster, PlacedLabels, Regions, place_labels
from ..geoio.raster import PathLike
from ..geoio.runner import DEFAULT_RUNNER, Runner
from ..geoio.table import Table
from ..report.accuracy import confusion_section
from ..report.page import Page, key_figures, number, percent, section
from .reports import picture_of

_NODATA = np.iinfo(np.int64).min


@dataclass(frozen=True, eq=False)
class Assessment:
    """The confusion matrix over the classes of the map and of the reference."""

    legend: Legend
    confusion: Confusion
    class_map: PathLike

    def report(self) -> Page:
        figures = {
            "Overall accuracy": percent(self.confusion.overall),
            "Kappa": number(self.confusion.kappa, 3),
        }
        sections = [
            section("The map", picture_of(self.class_map)),
            confusion_section(self.confusion, self.legend),
        ]
        return Page("Accuracy assessment", key_figures(figures), sections)

    def class_table(self) -> Table:
        columns = {
            "class": self.legend.codes.tolist(),
            "name": self.legend.names,
            "users_accuracy": self.confusion.users.tolist(),
            "producers_accuracy": self.confusion.producers.tolist(),
            "f1": self.confusion.f1.tolist(),
        }
        return Table("accuracy", list(columns), list(columns.values()))

    def matrix_table(self) -> Table:
        headers = ["map_class", "map_name", *(f"ref_{code}" for code in self.legend.codes)]
        counts = self.confusion.matrix.T.tolist()
        return Table("confusion", headers, [self.legend.codes.tolist(), self.legend.names, *counts])


def assess(
    class_map: PathLike,
    reference: Regions | LabelRaster,
    *,
    runner: Runner = DEFAULT_RUNNER,
    progress: Progress = LOGGED,
) -> Assessment:
    """Count how the map's classes meet the reference's. Text matches by name, numbers by code."""
    mapped = ClassMap(class_map)
    labels = place_labels(reference, mapped.raster.grid, progress)
    pairs: Counter[tuple[int, int]] = Counter()
    count = functools.partial(_count_pairs, mapped, labels)
    for counted in runner.map(count, runner.windows(mapped.layout), progress):
        pairs.update(counted)
    on_nodata = sum(pairs.pop(pair) for pair in list(pairs) if pair[0] == _NODATA)
    if not pairs:
        raise UserError(
            f"Nothing labelled in '{labels.name}' lies on a mapped pixel. Check that both show "
            "the same place, and that each has the right CRS."
        )
    if on_nodata:
        progress.warn(f"Left out {on_nodata:,} reference pixels where the map has no data.")

    map_legend = mapped.legend({code for code, _ in pairs} | set(mapped.listed))
    true_legend = labels.legend({code for _, code in pairs})
    legend, code_of = _joint_legend(map_legend, true_legend, labels.by_name)
    matrix = np.zeros((len(legend), len(legend)), np.int64)
    for (map_code, true_code), n in pairs.items():
        matrix[tuple(np.searchsorted(legend.codes, [map_code, code_of[true_code]]))] += n
    confusion = Confusion(matrix)
    progress.info(
        f"Overall accuracy {confusion.overall:.2%} and kappa {confusion.kappa:.4f}, "
        f"from {matrix.sum():,} reference pixels."
    )
    return Assessment(legend, confusion, class_map)


def _count_pairs(
    mapped: ClassMap, labels: PlacedLabels, window: Window
) -> dict[tuple[int, int], int]:
    claims = labels.claims(window)
    if len(claims) == 0:
        return {}
    grid = mapped.raster.grid
    block = mapped.read(grid, window)
    rows, columns = np.divmod(claims.cells, grid.width)
    codes = np.where(block.valid, block.values[0], _NODATA)[
        rows - window.row, columns - window.column
    ]
    return Counter(zip(codes.tolist(), claims.codes.tolist()))


def _joint_legend(mapped: Legend, true: Legend, by_name: bool) -> tuple[Legend, dict[int, int]]:
    """The classes of both, and the code there of each reference code."""
    names = {each.code: each.name for each in mapped}
    code_of = {each.code: each.code for each in true}
    if by_name:
        known = {name_key(each.name): each.code for each in mapped}
        if known.keys().isdisjoint(map(name_key, true.names)):
            raise UserError(
                f"The reference has the classes {quoted(true.names)}, and the map has none of "
                f"those names, only {quoted(mapped.names)}. Choose a field with the map's codes."
            )
        for each in true:
            new_code = max(known.values()) + 1
            code_of[each.code] = known.setdefault(name_key(each.name), new_code)
    for each in true:
        code = code_of[each.code]
        if names.get(code, str(code)) == str(code):
            names[code] = each.name
    return Legend.named(names, {each.code: each.colour for each in mapped}), code_of
