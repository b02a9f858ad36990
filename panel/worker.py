"""Work in the background, of which only the newest counts."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ..core.feedback import Cancelled, UserError, cancellable, checkpoint


class Worker(QObject):
    failed = pyqtSignal(str)
    _ended = pyqtSignal(object, object, object)

    def __init__(self, pool: ThreadPoolExecutor) -> None:
        super().__init__()
        self._pool = pool
        self._wanted: object = None
        self._ended.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def is_busy(self) -> bool:
        return self._wanted is not None

    def start(self, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        """Drop what is under way, and call `then` on this thread with what `work` returns."""
        self._wanted = ticket = object()

        def run() -> Any:
            with cancellable(lambda: self._wanted is not ticket):
                checkpoint()
                return work()

        self._pool.submit(run).add_done_callback(lambda done: self._ended.emit(ticket, done, then))

    def cancel(self) -> None:
        self._wanted = None

    def _deliver(self, ticket: object, done: Future[Any], then: Callable[[Any], None]) -> None:
        if ticket is not self._wanted:
            return
        self._wanted = None
        try:
            then(done.result())
        except Cancelled:
            pass
        except UserError as error:
            self.failed.emit(str(error))
