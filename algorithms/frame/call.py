"""One run of an algorithm, and what every parameter must be able to do in it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from ...core.feedback import Progress

T = TypeVar("T", covariant=True)


class Parameter(Generic[T]):
    """Declares one Processing parameter or a group of them, and reads it as a plain value."""

    def definitions(self) -> Iterator[Any]:
        raise NotImplementedError

    def read(self, call: Call) -> T:
        raise NotImplementedError

    def prepare(self, call: Call) -> None:
        """Put into `call.prepared` what only the main thread may look at."""


class Call:
    """`call[PARAMETER]` is that parameter's value. It is read once."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        values: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        prepared: dict[str, Any],
    ) -> None:
        self.algorithm, self.values, self.context = algorithm, values, context
        self.prepared = prepared
        self.results: dict[str, Any] = {}
        """The algorithm's outputs. Those that are files enter themselves."""
        self.last_steps: list[Callable[[], object]] = []
        """What cannot be taken back, and so waits until all else has succeeded."""
        self.warnings: list[str] = []
        self._feedback = feedback
        self._read: dict[int, Any] = {}
        self.progress = Progress(
            lambda fraction: feedback.setProgress(100 * fraction), feedback.pushInfo, self._warn
        )

    def __getitem__(self, parameter: Parameter[T]) -> T:
        if id(parameter) not in self._read:
            self._read[id(parameter)] = parameter.read(self)
        return self._read[id(parameter)]

    def _warn(self, message: str) -> None:
        if message not in self.warnings:  # Each date of a series may meet the same fault.
            self.warnings.append(message)
            self._feedback.pushWarning(self.algorithm.worded(message))

    def evaluate(self, kind: str, name: str) -> Any:
        """QGIS's own `parameterAs<kind>`, which also resolves expressions and model inputs."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.values, name, self.context)
