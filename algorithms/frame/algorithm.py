"""The base of every algorithm."""

from __future__ import annotations

import html
import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from qgis import utils
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ...core.feedback import Cancelled, UserError, cancellable, checkpoint
from ...core.numerics import has_fast_blas
from ...geoio.files import all_or_none, check_outputs
from .call import Call, Parameter
from .groups import single_parameters
from .inputs import FileInput
from .outputs import Destination
from .settings import Single

# The toolbox sorts groups by name, so the numbers keep them in the order of work.
GROUPS = {
    "map": "1. Map in one step",
    "sample": "2. Prepare and sample",
    "train": "3. Train",
    "classify": "4. Classify",
    "refine": "5. Refine",
    "assess": "6. Assess",
}
_SLOW_BLAS = (
    "No fast matrix library was found beside numpy, so this may take several times as long. "
    "Installing scipy, or OpenBLAS on Linux, usually brings one."
)


def icon_path(name: str) -> str:
    """Icons are loaded by path, because Qt 6 has no resource compiler for Python."""
    return str(Path(__file__).parents[2] / "icons" / f"{name}.svg")


def help_url(page: str) -> str:
    """`qgis_process` asks on every run, and has no browser to show it in."""
    if utils.iface is None:
        return ""
    from ..desktop.manual import manual_url

    return manual_url(f"docs/{page}")


class Algorithm(QgsProcessingAlgorithm):
    """A subclass lists its parameters and calls one job in `perform`. Its docstring is its help."""

    key: ClassVar[str]
    title: ClassVar[str]
    section: ClassVar[str]
    """A key of `GROUPS`, which also names the icon."""
    page: ClassVar[str]
    """The page of the manual that Help opens."""
    keywords: ClassVar[str] = ""
    parameters: ClassVar[Sequence[Parameter[Any]]]
    is_in_dialog = False

    def perform(self, call: Call) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return self.title

    def groupId(self) -> str:
        return self.section

    def group(self) -> str:
        return GROUPS[self.section]

    def tags(self) -> list[str]:
        return ["classification", "land cover", *filter(None, self.keywords.split(", "))]

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(self.section)

    def _paragraphs(self) -> list[str]:
        text = inspect.cleandoc(type(self).__doc__ or "")
        return [html.escape(" ".join(part.split()), quote=False) for part in text.split("\n\n")]

    def shortDescription(self) -> str:
        return self._paragraphs()[0]

    def shortHelpString(self) -> str:
        return "".join(f"<p>{paragraph}</p>" for paragraph in self._paragraphs())

    def helpUrl(self) -> str:
        return help_url(self.page)

    def createInstance(self) -> Algorithm:
        instance = type(self)()
        instance.is_in_dialog = self.is_in_dialog
        return instance

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        """Processing asks the copy too, which leaves the making of the dialog to it."""
        if self.is_in_dialog:
            return None
        from ..desktop.dialogs import dialog_for

        copy = self.create()
        copy.is_in_dialog = True
        return dialog_for(copy)

    def worded(self, message: str) -> str:
        """A dialog shows the parameters' labels, and a script their names."""
        if not self.is_in_dialog:
            return message
        from ..desktop.dialogs import by_label

        return by_label(message, {d.name(): d.description() for d in self.parameterDefinitions()})

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        for parameter in self.parameters:
            for definition in parameter.definitions():
                if isinstance(definition, QgsProcessingOutputDefinition):
                    self.addOutput(definition)
                else:
                    self.addParameter(definition)

    def checkParameterValues(
        self, values: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """QGIS says no more than "Incorrect parameter value"."""
        for parameter in single_parameters(self.parameters):
            if isinstance(parameter, Single):
                definition = self.parameterDefinition(parameter.name)
                if complaint := parameter.check(definition, values.get(parameter.name), context):
                    return False, self.worded(complaint)
        return True, ""

    def prepareAlgorithm(
        self, values: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._prepared: dict[str, Any] = {}
        call = Call(self, values, context, feedback or QgsProcessingFeedback(), self._prepared)
        for parameter in self.parameters:
            parameter.prepare(call)
        return True

    def processAlgorithm(
        self, values: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        feedback = feedback or QgsProcessingFeedback()
        try:
            return self._results(Call(self, values, context, feedback, self._prepared), feedback)
        except UserError as error:
            message = self.worded(str(error))
        # QGIS never frees this exception. Raised in the handler, it would keep the failed run's
        # arrays until QGIS closes.
        raise QgsProcessingException(message)

    def _results(self, call: Call, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        try:
            with cancellable(feedback.isCanceled), all_or_none():
                self._check_files(call)
                if not has_fast_blas():
                    feedback.pushInfo(_SLOW_BLAS)
                self.perform(call)
                checkpoint()
                for store in call.last_steps:
                    store()
                call.progress.show(1.0)
        except Cancelled:
            feedback.pushInfo("Cancelled. No output file was written or changed.")
            return {}
        return call.results

    def _check_files(self, call: Call) -> None:
        every = list(single_parameters(self.parameters))
        check_outputs(
            [file for each in every if isinstance(each, Destination) for file in each.files(call)],
            [file for each in every if isinstance(each, FileInput) for file in each.files(call)],
        )
