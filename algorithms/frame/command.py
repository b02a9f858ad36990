"""The `qgis_process` command that repeats a run, and the report that shows it."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProcessingUtils

from ...jobs.mapping import save_report
from ...report.page import Page
from .call import Call
from .groups import OUTPUT_REPORT, single_parameters
from .inputs import FileInput, Layer
from .outputs import Destination
from .settings import Choice, Fields, Single


def give_report(call: Call, page: Callable[[], Page]) -> None:
    """Make the page and write it, if `OUTPUT_REPORT` is wanted. Call it after the other outputs."""
    if call[OUTPUT_REPORT]:
        save_report(page(), call[OUTPUT_REPORT], warnings=call.warnings, command=command(call))


def command(call: Call, windows: bool = os.name == "nt") -> str:
    """The command for this system's shell, with every default spelt out and every path whole.

    What no command can repeat, such as a selection, is told in comments above it.
    """
    every = [p for p in single_parameters(call.algorithm.parameters) if isinstance(p, Single)]
    quote, remark, onward = (_for_cmd, "rem", "^") if windows else (shlex.quote, "#", "\\")
    pairs = [quote(f"{each.name}={value}") for each in every for value in _values(call, each)]
    notes = [
        f"{remark} {each.name} {fault}. Save it as a file, and give that here.\n"
        for each in every
        if isinstance(each, Layer) and (fault := _unrepeatable(call, each))
    ]
    start = f"qgis_process run terrabayes:{call.algorithm.name()} --"
    return "".join(notes) + f" {onward}\n  ".join([start, *pairs])


def _values(call: Call, parameter: Single[Any]) -> list[str]:
    """What to give for a parameter. A list is its name repeated."""
    if isinstance(parameter, Layer):
        layer = parameter.layer(call)
        if layer is None:
            return []
        if layer.providerType() == "ogr":
            return [_whole_path(layer.publicSource())]
        uri = QgsProcessingUtils.encodeProviderKeyAndUri(layer.providerType(), layer.publicSource())
        return [layer.name() if layer.providerType() == "memory" else uri]
    if isinstance(parameter, Destination):
        if call[parameter]:
            return [str(Path(call[parameter]).absolute())]
        # A table in memory would end with the command.
        return [f"{parameter.name.lower()}.gpkg"] if call.results.get(parameter.name) else []
    if isinstance(parameter, FileInput):
        return [_whole_path(path) for path in parameter.files(call)]
    if isinstance(parameter, Fields):
        return call[parameter]
    text = (
        call[parameter]
        if isinstance(parameter, Choice)
        else call.evaluate("String", parameter.name)
    )
    return [text] if text else []


def _unrepeatable(call: Call, parameter: Layer) -> str:
    layer, value = parameter.layer(call), call.values.get(parameter.name)
    if layer is None:
        return ""
    if isinstance(value, QgsProcessingFeatureSourceDefinition) and (
        value.selectedFeaturesOnly
        or value.featureLimit >= 0
        or getattr(value, "filterExpression", "")
    ):
        return "was only a part of this layer"
    if layer.providerType() == "memory":
        return "was a temporary layer"
    return "had unsaved edits" if layer.isModified() else ""


def _whole_path(source: str) -> str:
    path, bar, options = source.partition("|")
    return f"{Path(path).absolute()}{bar}{options}" if os.path.lexists(path) else source


def _for_cmd(text: str) -> str:
    """Quoted for cmd.exe, which expands %NAME% even between quotes."""
    if re.fullmatch(r"[\w=.:/\\-]+", text):
        return text
    parts = (
        re.sub(r'(\\+)("|$)', r"\1\1\2", part) for part in " ".join(text.splitlines()).split("%")
    )
    return "^%".join('"' + part.replace('"', '""') + '"' for part in parts)
