"""A map's classes set against a reference's, and all the figures of that comparison."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ..classes import LandClass, Legend, as_code, name_key
from ..feedback import UserError, quoted
from .area_estimates import Margins, stratified_estimates
from .confusion import Confusion
from .strata import Bounds, StratifiedSample

DESIGNS = ("none", "stratified", "auto")


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Without a sampling design, `confusion` is `counts`, and margins and true areas are NaN."""

    legend: Legend
    """The classes of the map and of the reference."""
    counts: Confusion
    confusion: Confusion
    margins: Margins
    overall: float
    mapped: np.ndarray
    """Each class's area on the map."""
    areas: np.ndarray
    """Its estimated true area."""
    bounds: Bounds

    @classmethod
    def counted(cls, legend: Legend, counts: Confusion, mapped: np.ndarray) -> Accuracy:
        margins = Margins.unknown(len(legend))
        return cls(
            legend,
            counts,
            counts,
            margins,
            counts.overall,
            mapped,
            margins.areas,
            Bounds.unknown(len(legend)),
        )

    @classmethod
    def stratified(
        cls, legend: Legend, counts: Confusion, mapped: np.ndarray, unclassified: int | None
    ) -> Accuracy:
        """The class whose code is `unclassified` is known to be wrong, even without a sample."""
        confusion, margins = stratified_estimates(counts.matrix, mapped)
        sampled = counts.matrix.any(axis=1)
        known = sampled | (legend.codes == unclassified)
        judged = float(mapped[sampled].sum() / mapped[known].sum())
        margins = replace(margins, overall=margins.overall * judged)
        areas = confusion.matrix.sum(axis=0)
        bounds = StratifiedSample.by_class(counts.matrix, mapped).bounds()
        bounds = replace(bounds, overall=bounds.overall * judged)
        return cls(
            legend, counts, confusion, margins, confusion.overall * judged, mapped, areas, bounds
        )

    @classmethod
    def from_other_strata(
        cls, legend: Legend, counts: Confusion, mapped: np.ndarray, sample: StratifiedSample
    ) -> Accuracy:
        confusion, margins = sample.estimates()
        areas = confusion.matrix.sum(axis=0)
        return cls(
            legend, counts, confusion, margins, confusion.overall, mapped, areas, sample.bounds()
        )

    @property
    def is_stratified(self) -> bool:
        return self.confusion is not self.counts


def joint_legend(
    mapped: Legend, true: Legend, by_name: bool, unclassified: int | None
) -> tuple[Legend, dict[int, int]]:
    """The classes of both, and the code there of each reference code.

    Nothing matches Unclassified. A reference class that needs a new code gets the next free one.
    """
    names = {each.code: each.name for each in mapped}
    real = Legend(tuple(each for each in mapped if each.code != unclassified))
    if by_name:
        found = {each.code: _code_of_name(each.name, real) for each in true}
        if all(code is None for code in found.values()):
            raise UserError(
                f"The reference has the classes {quoted(true.names)}, and the map has none of "
                f"those names, only {quoted(mapped.names)}. Choose a field with the map's codes."
            )
    else:
        found = {each.code: None if each.code == unclassified else each.code for each in true}
    taken = {*names, *found.values(), unclassified}
    free = (
        code for code in itertools.count(max(real.codes.tolist(), default=1)) if code not in taken
    )
    code_of = {own: next(free) if code is None else code for own, code in found.items()}
    for each in true:
        code = code_of[each.code]
        if names.get(code, str(code)) == str(code):
            names[code] = each.name
    return Legend.named(names, {each.code: each.colour for each in mapped}), code_of


def _code_of_name(name: str, mapped: Legend) -> int | None:
    """A field of names may hold some codes too, where people label points one by one."""
    codes = [each.code for each in mapped if name_key(each.name) == name_key(name)]
    if len(codes) > 1:
        raise UserError(
            f"The map's classes {quoted(codes)} are all called '{name}', so that name cannot be "
            "matched. Merge them in the map, or choose a field with the map's codes."
        )
    codes += [each.code for each in mapped if each.code == as_code(name)]
    return next(iter(codes), None)


def renumbered(mapped: Legend, true: Legend) -> list[tuple[LandClass, LandClass]]:
    """Pairs of a map class and a reference class that have one name, but different codes."""
    by_code = {each.code: name_key(each.name) for each in mapped}
    return [
        (ours, theirs)
        for theirs in true
        for ours in mapped
        if by_code[ours.code] == name_key(theirs.name) != by_code.get(theirs.code)
    ]


def crossed(counts: np.ndarray) -> list[tuple[int, int]]:
    """Pairs of different classes, row and column, where most of each lies in the other."""
    larger = np.maximum(counts.sum(axis=1)[:, None], counts.sum(axis=0))
    pairs = np.argwhere((2 * counts > larger) & (counts >= 5)).tolist()
    return [(row, column) for row, column in pairs if row != column]
