"""A table of plain values, whose numbers may be written as people write them."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.classes import is_blank, name_key
from ...core.feedback import UserError, quoted
from ..files import BEYOND_ANY_MEASUREMENT

_NOT_AVAILABLE = {"na", "n/a", "#n/a", "nan", "null", "none", "-"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_GROUPED_BY_POINTS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]*,\d+([eE][-+]?\d+)?%?")
_DECIMAL_POINT = re.compile(r"[-+]?[\d,]*\.\d+([eE][-+]?\d+)?%?")
_SPACING = str.maketrans({"−": "-", "－": "-", "．": "."} | dict.fromkeys(" '’\u00a0\u202f"))


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text, numbers and None. Their names match in any letter case."""

    name: str
    headers: Sequence[str]
    columns: Sequence[Sequence[Any]]
    decimal_mark: str = ""
    """What the kind of file suggests, for when the numbers themselves don't tell."""
    positions: np.ndarray | None = None
    """(rows, 2) map coordinates, if the rows are points."""

    @classmethod
    def of_rows(
        cls, name: str, headers: Sequence[str], rows: Sequence[Sequence[Any]], mark: str = ""
    ) -> Table:
        return cls(name, headers, list(zip(*rows)) if rows else [() for _ in headers], mark)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def plus(self, header: str, cells: Sequence[Any]) -> Table:
        """With one more column, unless it has one of that name."""
        if self.has(header):
            return self
        return replace(self, headers=[*self.headers, header], columns=[*self.columns, cells])

    def has(self, header: str) -> bool:
        return name_key(header) in map(name_key, self.headers)

    def column(self, header: str) -> Sequence[Any]:
        found = [i for i, each in enumerate(self.headers) if each == header] or [
            i for i, each in enumerate(self.headers) if name_key(each) == name_key(header)
        ]
        if not found:
            raise UserError(
                f"'{self.name}' has no column '{header}'. Its columns are {quoted(self.headers)}."
            )
        if len(found) > 1:
            raise UserError(f"'{self.name}' has several columns '{header}'. Rename all but one.")
        return self.columns[found[0]]

    def numbers(self, header: str) -> np.ndarray:
        """A column in float64, with NaN for empty cells and for fills such as −3.4e38."""
        cells = self.column(header)
        numbers = [self._number(cell) for cell in cells]
        if None in numbers:
            row = numbers.index(None)
            raise UserError(
                f"Row {row + 1} of '{self.name}' has '{cells[row]}' in the column '{header}', "
                "which is not clearly a number. Write it like 1234.5, or leave it empty."
            )
        array = np.array(numbers, np.float64)
        return np.where(np.abs(array) < BEYOND_ANY_MEASUREMENT, array, np.nan)

    def is_numeric(self, header: str) -> bool:
        """Whether most filled cells are numbers. One slip then stops a run, not drops a column."""
        filled = [cell for cell in self.column(header) if not is_blank(cell)][:1000]
        return 2 * sum(self._number(cell, guess=True) is not None for cell in filled) > len(filled)

    def doubtful_number(self) -> str:
        """A cell such as 1.500, if nothing in the table tells what its point means."""
        cells = () if self._mark else (cell for column in self.columns for cell in column)
        return next((str(cell) for cell in cells if _GROUPED_BY_POINTS.fullmatch(str(cell))), "")

    @functools.cached_property
    def _mark(self) -> str:
        """The decimal mark, from a number that can be read in one way only."""
        for column in self.columns:
            for cell in column[:2000]:
                if isinstance(cell, str) and (text := cell.strip().translate(_SPACING)):
                    if _DECIMAL_COMMA.fullmatch(text) and not _GROUPED.fullmatch(text):
                        return ","
                    if _DECIMAL_POINT.fullmatch(text) and not _GROUPED_BY_POINTS.fullmatch(text):
                        return "."
        return self.decimal_mark

    def _number(self, cell: Any, guess: bool = False) -> float | None:
        if not isinstance(cell, str):
            return np.nan if cell is None else float(cell)
        text = cell.strip().translate(_SPACING)
        if not text or text.lower() in _NOT_AVAILABLE:
            return np.nan
        if self._mark == ",":
            text = text.replace(".", "") if _GROUPED_BY_POINTS.fullmatch(text) else text
            text = text.replace(",", ".")
        elif "," in text and (self._mark == "." or guess) and _GROUPED.fullmatch(text):
            text = text.replace(",", "")
        try:
            return float(text[:-1]) / 100 if text.endswith("%") else float(text.replace("_", "?"))
        except ValueError:
            return None
