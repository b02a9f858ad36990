"""Classes with their codes, names and colours, and how the labels that users type become them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..feedback import Progress, UserError, quoted
from .colours import complete_colours
from .spelling import near_twins

MAX_CLASSES = 250
MAX_CODE = 2**31 - 3  # The two above it mean unclassified and nodata in an Int32 map.
_FEW = 20  # classes


@dataclass(frozen=True)
class LandClass:
    """One class. A subclass is modelled on its own and mapped as its `parent`."""

    code: int
    name: str
    colour: str
    parent: LandClass | None = None

    def __str__(self) -> str:
        return f"class {self.code}" if self.name == str(self.code) else f"class '{self.name}'"


@dataclass(frozen=True)
class Legend:
    """Classes in code order. Arrays refer to a class by its index here."""

    classes: tuple[LandClass, ...]

    @classmethod
    def named(cls, names: Mapping[int, str], colours: Mapping[int, str] | None = None) -> Legend:
        """Classes from their names by code. Those without a colour are given one."""
        codes = sorted(names)
        ordered = [names[code] for code in codes]
        given = [(colours or {}).get(code) for code in codes]
        return cls(tuple(map(LandClass, codes, ordered, complete_colours(ordered, given))))

    def __len__(self) -> int:
        return len(self.classes)

    def __iter__(self) -> Iterator[LandClass]:
        return iter(self.classes)

    def __getitem__(self, index: int) -> LandClass:
        return self.classes[index]

    @property
    def codes(self) -> np.ndarray:
        return np.array([each.code for each in self], np.int64)

    @property
    def names(self) -> list[str]:
        return [each.name for each in self]

    @property
    def has_names(self) -> bool:
        """Whether the names say more than the codes, and tell the classes apart."""
        distinct = len({name_key(name) for name in self.names}) == len(self)
        return distinct and any(each.name != str(each.code) for each in self)

    @property
    def mapped(self) -> Legend:
        """The classes that a map shows: each subclass gives way to its parent."""
        shown = {each.parent or each for each in self}
        return Legend(tuple(sorted(shown, key=lambda each: each.code)))

    @property
    def mapped_index(self) -> np.ndarray:
        """For each class, the index in `mapped` of the class that it is shown as."""
        return np.searchsorted(self.mapped.codes, [(each.parent or each).code for each in self])

    def summed(self, values: np.ndarray) -> np.ndarray:
        """`values` with a row for each class of `mapped`: the sum of its subclasses' rows."""
        parents = self.mapped_index
        return np.stack([values[parents == index].sum(axis=0) for index in np.unique(parents)])

    def subset(self, indices: Iterable[int]) -> Legend:
        return Legend(tuple(self[index] for index in indices))

    def find(self, label: object) -> int | None:
        """The index of the class that has `label` as its code or, failing that, as its name."""
        code, key = as_code(label), name_key(str(label))
        by_code = (index for index, each in enumerate(self) if each.code == code)
        by_name = (index for index, each in enumerate(self) if name_key(each.name) == key)
        return next(by_code, next(by_name, None))


def name_key(name: str) -> str:
    """What is left of a name when letter case, outer spaces and Unicode form don't count."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def is_blank(label: object) -> bool:
    return label is None or label != label or (isinstance(label, str) and not label.strip())


def _as_number(label: Any) -> float | None:
    if isinstance(label, str) and "_" in label:  # float() would read the label 1_2 as 12.
        return None
    try:
        number = float(re.sub(r",(?=\d\d?$)", ".", label) if isinstance(label, str) else label)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def as_code(label: object) -> int | None:
    """The whole number that 1, 1.0 and "1" all stand for; None for any other label."""
    number = _as_number(label)
    return int(number) if number is not None and number.is_integer() else None


@dataclass(frozen=True)
class Labels:
    """What users wrote beside their regions or samples, one entry each."""

    source: str
    """Where the labels stand, for messages: "the field 'cover'"."""
    values: Sequence[Hashable]
    names: Sequence[Hashable] | None = None
    colours: Sequence[str | None] | None = None
    parents: Labels | None = None

    def encode(self, progress: Progress, most: int = MAX_CLASSES) -> tuple[Legend, np.ndarray]:
        """The legend, and each entry's index in it, or −1 where the label is empty.

        Numbers are kept as codes. Text gets the codes 1…K in alphabetical order.
        """
        distinct = [value for value in Counter(self.values) if not is_blank(value)]
        code_of, names = self._codes_and_names(distinct, progress)
        if len(names) > most:
            raise UserError(
                f"There are {len(names):,} different values in {self.source}, and a map can have "
                f"at most {most} classes. Choose the field that holds the class."
            )
        if len(names) == len(self.values) > _FEW:
            progress.warn(
                f"Each of the {len(names)} values in {self.source} is different, and becomes a "
                "class. If they are ids or measurements, choose the field that holds the class."
            )
        codes = [code_of.get(value) for value in self.values]
        names.update(self._given_names(codes, progress))
        colours = {code: seen[0] for code, seen in _by_code(codes, self.colours).items()}
        legend = Legend.named(names, colours)
        index_of = {each.code: index for index, each in enumerate(legend)}
        indices = np.array([-1 if code is None else index_of[code] for code in codes], np.intp)
        if blank := int((indices < 0).sum()):
            progress.warn(f"Skipped {blank:,} of {len(indices):,}: {self.source} is empty there.")
        if self.parents is not None:
            legend = _with_parents(legend, indices, self.parents, progress)
        return legend, indices

    def _codes_and_names(
        self, distinct: list[Hashable], progress: Progress
    ) -> tuple[dict[Hashable, int], dict[int, str]]:
        codes = {value: code for value in distinct if (code := as_code(value)) is not None}
        if len(codes) == len(distinct):
            if huge := [code for code in codes.values() if abs(code) > MAX_CODE]:
                raise UserError(
                    f"The class code {huge[0]} in {self.source} is too large for a map. "
                    f"Use codes between -{MAX_CODE:,} and {MAX_CODE:,}."
                )
            return codes, {code: str(code) for code in codes.values()}
        # As text, 1.1 and 1.2 may name classes. Those recur, and measurements hardly do.
        are_many = len(distinct) > max(len(self.values) / 2, _FEW)
        numbers = (_as_number(v) for v in distinct if isinstance(v, float) or are_many)
        if fractions := [number for number in numbers if number is not None and number % 1]:
            raise UserError(
                f"The values in {self.source} look like measurements, not classes: one is "
                f"{fractions[0]:g}. Choose a field of whole numbers or of names."
            )

        if len(codes) > len(distinct) / 2:
            progress.warn(
                f"Most labels in {self.source} are numbers, but not "
                f"{quoted(v for v in distinct if v not in codes)}. So all count as names, and get "
                "new codes. To keep your codes, give every class a number."
            )

        spellings: dict[str, list[Hashable]] = {}
        for value in distinct:
            spellings.setdefault(name_key(str(value)), []).append(value)
        names = {}
        for code, key in enumerate(sorted(spellings), start=1):
            codes.update(dict.fromkeys(spellings[key], code))
            names[code] = str(spellings[key][0]).strip()
            if len(spellings[key]) > 1:
                progress.warn(
                    f"The labels {quoted(spellings[key])} in {self.source} differ only in letter "
                    f"case or spaces. They are one class, '{names[code]}'."
                )
        for pair in near_twins(names.values()) if len(names) <= MAX_CLASSES else ():
            progress.warn(
                f"The labels {quoted(pair)} in {self.source} are one typo apart, and count as two "
                "classes. If they are one, mend the spelling."
            )
        return codes, names

    def _given_names(self, codes: list[int | None], progress: Progress) -> dict[int, str]:
        names = {}
        for code, seen in _by_code(codes, self.names).items():
            names[code] = seen[0]
            if len({name_key(name) for name in seen}) > 1:
                progress.warn(
                    f"Class {code} has several names: {quoted(seen)}. It is called '{seen[0]}'. "
                    "If these are different classes, give each its own code."
                )
        return names


def _by_code(codes: list[int | None], texts: Sequence[Hashable] | None) -> dict[int, list[str]]:
    """The texts that stand beside each code, the commonest first."""
    found: dict[int, list[str]] = {}
    for (code, text), _ in Counter(zip(codes, texts or ())).most_common():
        if code is not None and not is_blank(text):
            found.setdefault(code, []).append(str(text).strip())
    return found


def _with_parents(
    legend: Legend, indices: np.ndarray, labels: Labels, progress: Progress
) -> Legend:
    parents, parent_indices = labels.encode(progress.quiet())
    classes = []
    for index, subclass in enumerate(legend):
        found = [parents[i] for i in np.unique(parent_indices[indices == index]) if i >= 0]
        if len(found) != 1:
            fault = f"the parents {quoted(each.name for each in found)}" if found else "no parent"
            raise UserError(
                f"In {labels.source}, {subclass} has {fault}. Give every subclass exactly one."
            )
        classes.append(replace(subclass, parent=found[0]))
    return Legend(tuple(classes))
