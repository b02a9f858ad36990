"""Small tables that give a number for a class, or for a pair of classes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.classes import Legend, is_blank, name_key
from ...core.feedback import Progress, UserError, quoted
from ..files import PathLike
from .spreadsheets import read_table
from .table import Table


def read_class_table(
    path: PathLike, headers: Sequence[str], legend: Legend, progress: Progress
) -> np.ndarray:
    """An array with an axis for each class column, and NaN where the table says nothing.

    `headers` names the class columns, and last the column of numbers, which are 0 or more.
    Classes are given by code or by name.
    """
    table = read_table(path, progress)
    *class_headers, number_header = _matching_headers(table, headers)
    entries = np.full((len(legend),) * len(class_headers), np.nan)
    rows = zip(table.numbers(number_header), *map(table.column, class_headers))
    for row, (number, *labels) in enumerate(rows, start=1):
        place = f"Row {row} of '{table.name}'"
        if not number >= 0 or any(map(is_blank, labels)):
            raise UserError(
                f"{place} has an empty cell or a negative number: {quoted([*labels, number])}. "
                f"Give it a class and a {headers[-1]} of 0 or more, or delete it."
            )
        index = tuple(_index_of(label, legend, place) for label in labels)
        if not np.isnan(entries[index]) and entries[index] != number:
            raise UserError(f"{place} contradicts an earlier row on {quoted(labels)}. Keep one.")
        entries[index] = number
    return entries


def _matching_headers(table: Table, wanted: Sequence[str]) -> list[str]:
    """The columns whose names hold the wanted words or, if it has just those, all in order."""
    found = [
        [word] if table.has(word) else [h for h in table.headers if word in name_key(h)]
        for word in wanted
    ]
    named = [matches[0] for matches in found if len(matches) == 1]
    if len(set(named)) == len(wanted):
        return named
    has_header = any(character.isalpha() for character in table.headers[-1])
    in_order = all(matches in ([], [header]) for matches, header in zip(found, table.headers))
    if len(table.headers) == len(wanted) and has_header and in_order:
        return list(table.headers)
    raise UserError(
        f"'{table.name}' starts with {quoted(table.headers)}. "
        f"It needs a header row with the columns {quoted(wanted)}."
    )


def _index_of(label: object, legend: Legend, place: str) -> int:
    if (index := legend.find(label)) is None:
        raise UserError(
            f"{place} has the class '{label}', which is none of {quoted(legend.names)}. "
            "Give a class by its name or its code, or delete the row."
        )
    return index
