"""Checks of what callers pass in."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from decimal import Decimal

from .errors import UserError


def quoted(values: Iterable[object], most: int = 12) -> str:
    """'a', 'b', 'c' for a message, cut short if there are many."""
    shown = [f"'{value}'" for value in values]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def check_option(name: str, value: object, options: Collection[str]) -> None:
    if value not in options:
        raise UserError(f"The {name} '{value}' is not known. Choose one of {quoted(options)}.")


def rounded(number: float, figures: int = 3) -> str:
    """For people: 2640 and not 2.64e+03."""
    exact = Decimal(f"{number:.{figures}g}")
    return f"{exact:f}" if exact.is_finite() and abs(exact.adjusted()) < 12 else str(float(exact))
