"""Settings that users type for all classes at once, with exceptions, as in "24,water=2"."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TypeVar

from ..feedback import UserError, quoted
from .legend import Legend

T = TypeVar("T")


def setting_by_class(
    what: str, text: str, legend: Legend, read: Callable[[str], T], default: T
) -> list[T]:
    """A value for each class. Those without a name are one for all, or one for each in order."""
    items = [item.rpartition("=") for item in re.split("[,;]", text) if item.strip()]
    values = [read(value.strip()) for _, named, value in items if not named] or [default]
    if len(values) not in (1, len(legend)):
        raise UserError(
            f"The {what} '{text}' has {len(values)} values. Give one, or one for each of the "
            f"{len(legend)} classes {quoted(legend.names)}."
        )
    values *= len(legend) // len(values)
    for label, _, value in (item for item in items if item[1]):
        if (index := legend.find(label)) is None:
            raise UserError(
                f"The {what} names '{label.strip()}', which is none of "
                f"{quoted(legend.names)}. Give a class by its name or its code."
            )
        values[index] = read(value.strip())
    return values
