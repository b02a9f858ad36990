"""Running an algorithm as its dialog would: in the background, and with a line in the history."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis import gui, processing
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..core.feedback import UserError


class _Feedback(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.told: list[str] = []

    def pushWarning(self, warning: str) -> None:
        self.told.append(warning)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.told.insert(0, error)


class Runs(QObject):
    """One at a time."""

    progressed = pyqtSignal(float)
    ended = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._running: Any = None

    @property
    def is_busy(self) -> bool:
        return self._running is not None

    def start(
        self, key: str, values: dict[str, Any], then: Callable[[dict[str, Any], list[str]], None]
    ) -> None:
        """`then` gets the results, which are empty after a failure, and the run's complaints."""
        if self.is_busy:
            raise UserError("Wait for the run that is under way, or cancel it.")
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"terrabayes:{key}")
        context, feedback = QgsProcessingContext(), _Feedback()
        context.setProject(QgsProject.instance())
        accepted, complaint = algorithm.checkParameterValues(values, context)
        if not accepted:
            raise UserError(complaint)
        _enter_in_history(algorithm, values, context)
        task = QgsProcessingAlgRunnerTask(algorithm, values, context, feedback)
        # The task owns none of these.
        self._running = task, algorithm, context, feedback, then
        feedback.progressChanged.connect(self.progressed)
        task.executed.connect(self._end)
        QgsApplication.taskManager().addTask(task)

    def _end(self, succeeded: bool, results: dict[str, Any]) -> None:
        *_, feedback, then = self._running
        self._finished, self._running = self._running, None
        then(results if succeeded else {}, feedback.told)
        self.ended.emit()

    def cancel(self) -> None:
        if self._running is not None:
            self._running[0].cancel()

    def stop(self) -> None:
        """Cancel, and return only when the run has let go of everything."""
        self.cancel()
        while self._running is not None:
            QgsApplication.processEvents()


def _enter_in_history(algorithm: Any, values: dict[str, Any], context: Any) -> None:
    command = algorithm.asPythonCommand(values, context)
    if hasattr(gui.QgsGui, "historyProviderRegistry"):
        details = {"python_command": command, "algorithm_id": algorithm.id()}
        details["parameters"] = algorithm.asMap(values, context)
        gui.QgsGui.historyProviderRegistry().addEntry("processing", details)
    elif hasattr(processing, "run"):  # QGIS 3.22 keeps it in the plugin Processing.
        log = __import__("processing.core.ProcessingLog", fromlist=["ProcessingLog"])
        log.ProcessingLog.addToLog(command)
