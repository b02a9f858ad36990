"""How a long step tells where it is, and learns that it should stop."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TypeVar

from .errors import Cancelled, UserError
from .type_checks import checked

T = TypeVar("T")

_log = logging.getLogger("terrabayes")
_stop_requested: ContextVar[Callable[[], bool]] = ContextVar("stop", default=lambda: False)


@contextmanager
@checked
def cancellable(stop_requested: Callable[[], bool]) -> Iterator[None]:
    """Make the steps inside raise `Cancelled` soon after `stop_requested()` turns true."""
    token = _stop_requested.set(stop_requested)
    try:
        yield
    finally:
        _stop_requested.reset(token)


def checkpoint() -> None:
    """Raise `Cancelled` if the user asked to stop. Every long loop calls this."""
    if _stop_requested.get()():
        raise Cancelled


def _ignore(_: object) -> None:
    pass


@checked
@dataclass(frozen=True)
class Progress:
    """Where a step sends its messages, and the share of its work that is done."""

    show: Callable[[float], None] = _ignore
    info: Callable[[str], None] = _log.info
    warn: Callable[[str], None] = _log.warning

    def advance(self, fraction: float) -> None:
        """Report that `fraction` of this step is done."""
        checkpoint()
        self.show(fraction)

    def part(self, start: float, end: float) -> Progress:
        """The progress of a sub-step that fills the bar from `start` to `end`."""
        return replace(self, show=lambda fraction: self.show(start + fraction * (end - start)))

    def each(self, items: Sequence[T]) -> Iterator[tuple[T, Progress]]:
        """Yield every item with an equal part of the bar."""
        for done, item in enumerate(items):
            self.advance(done / len(items))
            yield item, self.part(done / len(items), (done + 1) / len(items))
        self.advance(1.0)

    @contextmanager
    def about(self, subject: str) -> Iterator[Progress]:
        """Put `subject` before every message and error, where a step has several images."""
        try:
            yield replace(
                self,
                info=lambda message: self.info(f"{subject}: {message}"),
                warn=lambda message: self.warn(f"{subject}: {message}"),
            )
        except UserError as error:
            raise type(error)(f"{subject}: {error}") from None

    def quiet(self) -> Progress:
        """The same bar without messages, for trial fits that the user need not hear about."""
        return replace(self, info=_ignore, warn=_ignore)


LOGGED = Progress()
"""The default: no bar, and messages to the `terrabayes` logger."""
