"""Reading stored JSON with every shape and number checked, since people edit and mail models."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from .arguments import quoted
from .errors import UserError

_LARGEST = 1e30  # Still finite as a float32.


@dataclass(frozen=True)
class Record:
    """A JSON object, with the path that leads to it for messages."""

    content: Any
    path: str = ""

    def refuse(self, key: str, expected: str) -> NoReturn:
        raise UserError(f"'{self.path}{key}' should be {expected}")

    def has(self, key: str) -> bool:
        return isinstance(self.content, dict) and self.content.get(key) is not None

    def _get(self, key: str) -> Any:
        if not self.has(key):
            raise UserError(f"'{self.path}{key}' is missing")
        return self.content[key]

    def text(self, key: str, options: Collection[str] | None = None) -> str:
        value = self._get(key)
        if not isinstance(value, str) or _has_surrogate(value):
            self.refuse(key, "text")
        if options is not None and value not in options:
            self.refuse(key, f"one of {quoted(options)}, not '{value}'")
        return value

    def integer(self, key: str, low: float = -np.inf, high: float = np.inf) -> int:
        value = self._get(key)
        if type(value) is not int or not low <= value <= high:
            self.refuse(key, f"a whole number from {low} to {high}")
        return value

    def number(self, key: str, low: float = -_LARGEST, high: float = _LARGEST) -> float:
        return float(self.array(key, (), low, high))

    def array(
        self, key: str, shape: Sequence[int | None], low: float = -_LARGEST, high: float = _LARGEST
    ) -> np.ndarray:
        """A float64 array. `None` in `shape` allows any length from 1."""
        content = self._get(key)
        try:
            array = np.array(content, dtype=object)
        except ValueError:
            self.refuse(key, "a regular array")
        if array.ndim != len(shape) or not all(
            length > 0 and wanted in (None, length) for length, wanted in zip(array.shape, shape)
        ):
            lengths = " × ".join("n" if length is None else str(length) for length in shape)
            self.refuse(key, f"{lengths} numbers" if shape else "a number")
        if not all(type(value) in (int, float) and low <= value <= high for value in array.flat):
            self.refuse(key, f"made of numbers from {low:g} to {high:g}")
        return array.astype(np.float64)

    def length(self, key: str, most: int) -> int:
        """Of a list, which is refused past `most` before anything is made of it."""
        items = self._get(key)
        if not isinstance(items, list) or not 0 < len(items) <= most:
            self.refuse(key, f"a list of at least one and at most {most:,}")
        return len(items)

    def integers(self, key: str, most: int, low: int, high: int) -> np.ndarray:
        self.length(key, most)
        items = self._get(key)
        if set(map(type, items)) != {int} or min(items) < low or max(items) > high:
            self.refuse(key, f"made of whole numbers from {low} to {high}")
        return np.array(items, np.intp)

    def shares(self, key: str, length: int | None) -> np.ndarray:
        """Positive numbers that sum to 1."""
        shares = self.array(key, (length,), 1 / _LARGEST, 1.0)
        if abs(shares.sum() - 1) > 1e-6:
            self.refuse(key, "numbers that sum to 1")
        return shares

    def record(self, key: str) -> Record:
        return Record(self._get(key), f"{self.path}{key}.")

    def records(self, key: str, length: int | None = None) -> list[Record]:
        items = self._get(key)
        if not isinstance(items, list) or not items or length not in (None, len(items)):
            self.refuse(key, "a list" if length is None else f"a list of {length}")
        return [Record(item, f"{self.path}{key}[{index}].") for index, item in enumerate(items)]


def _has_surrogate(text: str) -> bool:
    """JSON can spell half a character, which no file or window can then hold."""
    return any("\ud800" <= character <= "\udfff" for character in text)
