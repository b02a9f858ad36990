"""The map of what is in view, kept up to date in the background."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core.feedback import Progress
from ..jobs.live import Lesson, LiveMap, Picture, Stroke, View
from .worker import Worker

_PATIENCE = 0.8  # Seconds. Where the true map takes longer, a draft comes first.


class Preview(QObject):
    changed = pyqtSignal()
    progressed = pyqtSignal(float)
    """In percent, where the work is long enough to tell."""

    def __init__(self) -> None:
        super().__init__()
        # One thread takes turns, and a stroke cancels an update without cancelling the opening.
        self._pool = ThreadPoolExecutor(1, "terrabayes-panel")
        self._opener, self._updater = Worker(self._pool), Worker(self._pool)
        for worker in (self._opener, self._updater):
            worker.failed.connect(self._fail)
        self._strokes: Sequence[Stroke] = ()
        self._view: View | None = None
        self._is_slow = False
        self.open("", "")

    @property
    def is_busy(self) -> bool:
        return self._opener.is_busy or self._updater.is_busy

    def open(self, path: str, crs: str, pretrained: bool = False, proxy: str = "") -> None:
        """An image, or nothing. `crs` replaces the file's own."""
        self.live: LiveMap | None = None
        self.picture: Picture | None = None
        self.lesson, self.problem = Lesson(), ""
        self._opener.cancel()
        self._updater.cancel()
        if path:
            told = Progress(
                lambda done: self.progressed.emit(100 * done) if pretrained else None
            ).quiet()
            self._is_slow = pretrained
            self._opener.start(
                lambda: LiveMap(path, crs, pretrained, proxy, progress=told), self._opened
            )
        self.changed.emit()

    def _opened(self, live: LiveMap) -> None:
        self.live = live
        self._update()

    def learn(self, strokes: Sequence[Stroke]) -> None:
        if strokes != self._strokes:
            self._strokes = strokes
            self._update()

    def look(self, view: View | None) -> None:
        """None pauses the map."""
        if view != self._view:
            self._view = view
            self._update()

    def suggest(self, then: Callable[[Any], None]) -> None:
        self._update(then)

    def _update(self, suggested: Callable[[Any], None] | None = None) -> None:
        live, strokes, view = self.live, self._strokes, self._view
        if live is None or view is None:
            self._updater.cancel()
            self.changed.emit()
            return

        draft = self._is_slow and strokes != self.lesson.strokes and not suggested
        started = time.monotonic()

        def work() -> tuple[Lesson, Picture | None, Any]:
            return live.learn(strokes, draft), live.picture(view), suggested and live.suggestions()

        def show(result: tuple[Lesson, Picture | None, Any]) -> None:
            if result[0] is not self.lesson and result[0].fitted and not draft:
                self._is_slow = time.monotonic() - started > _PATIENCE
            (self.lesson, self.picture, found), self.problem = result, ""
            if suggested:
                suggested(found)
            if self.lesson.is_draft:
                self._update()
            self.changed.emit()

        self._updater.start(work, show)
        self.changed.emit()

    def _fail(self, problem: str) -> None:
        self.problem, self.picture = problem, None
        self.changed.emit()

    def close(self) -> None:
        self.open("", "")
        self._pool.shutdown()
