"""Which class of one date is which class of another, and the legend of their changes."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..classes import MAX_CLASSES, LandClass, Legend, name_key, rgb
from ..feedback import UserError

MAX_CHANGE_CLASSES = 50  # Their pairs are 2,500 legend entries.


@dataclass(frozen=True, eq=False)
class Timeline:
    """The classes of all dates in one legend. Those of the last date keep their codes."""

    legend: Legend
    members: tuple[np.ndarray, ...]
    """For each date, the index in `legend` of each of its own classes."""

    @classmethod
    def of(cls, legends: Sequence[Legend]) -> Timeline:
        """Match classes by name where both have a name that is unique, else by code."""
        register = _Register()
        newest_first = [register.enter(legend) for legend in reversed(legends)]
        if len(register.classes) > MAX_CLASSES:
            raise UserError(
                f"The dates have {len(register.classes):,} different classes, and a map can have "
                f"at most {MAX_CLASSES}. Give a class the same name on every date."
            )
        legend, positions = _with_distinct_codes(register.classes)
        return cls(legend, tuple(positions[members] for members in reversed(newest_first)))

    def legend_on(self, date: int) -> Legend:
        return self.legend.subset(np.sort(self.members[date]))

    def change_legend(self) -> Legend:
        """An entry for each class of the first date with each of the last, row by row.

        The code 305 reads "from 3 to 5". Codes that cannot be joined so give way to their ranks.
        """
        first, last = self.legend_on(0), self.legend_on(-1)
        if (most := max(len(first), len(last))) > MAX_CHANGE_CLASSES:
            raise UserError(
                f"Changes can be mapped between {MAX_CHANGE_CLASSES} classes at most, and there "
                f"are {most}. Merge classes, or ask for the series and compare its bands."
            )
        codes = self.legend.codes
        digits = codes if codes[0] >= 0 and codes[-1] < 10_000 else np.arange(len(codes)) + 1
        shift = 10 ** max(len(str(digits[-1])), 2)
        number = dict(zip(self.legend, digits.tolist()))
        pairs = itertools.product(first, last)
        return Legend(tuple(_change(number[a] * shift + number[b], a, b) for a, b in pairs))


class _Register:
    """The classes met so far."""

    def __init__(self) -> None:
        self.classes: list[LandClass] = []
        self._named: dict[str, int] = {}

    def enter(self, legend: Legend) -> np.ndarray:
        """The index in `classes` of each class of `legend`. New ones are added."""
        usable = legend.has_names
        keys = [name_key(c.name) if usable and c.name != str(c.code) else "" for c in legend]
        found = [self._named.get(key) for key in keys]
        for position, (each, key) in enumerate(zip(legend, keys)):
            if found[position] is None:
                # Two classes with different names are different, even under one code.
                taken = {*found, *(self._named.values() if key else ())}
                found[position] = index = self._by_code(each, taken)
                if key:
                    self._named[key], self.classes[index] = index, each
        return np.array(found, np.intp)

    def _by_code(self, wanted: LandClass, taken: set[int | None]) -> int:
        for index, each in enumerate(self.classes):
            if each.code == wanted.code and index not in taken:
                return index
        self.classes.append(wanted)
        return len(self.classes) - 1


def _with_distinct_codes(classes: list[LandClass]) -> tuple[Legend, np.ndarray]:
    """The legend, and each class's index in it. Who comes first keeps a code or a colour."""
    used = {each.code for each in classes}
    spare = (code for code in itertools.count(1) if code not in used)
    names: dict[int, str] = {}
    colours: dict[int, str] = {}
    for each in classes:
        code = next(spare) if each.code in names else each.code
        names[code] = each.name
        if each.colour not in colours.values():
            colours[code] = each.colour
    legend = Legend.named(names, colours)
    return legend, np.searchsorted(legend.codes, list(names))


def _change(code: int, before: LandClass, after: LandClass) -> LandClass:
    """What stayed is pale. What changed has its new colour, tinged with the old."""
    if before == after:
        return LandClass(code, f"{after.name}, unchanged", _blend(after.colour, "#ffffff", 0.7))
    colour = _blend(after.colour, before.colour, 0.25)
    return LandClass(code, f"{before.name} → {after.name}", colour)


def _blend(colour: str, other: str, share: float) -> str:
    channels = zip(rgb(colour), rgb(other))
    return "#" + bytes(round(own + share * (added - own)) for own, added in channels).hex()
