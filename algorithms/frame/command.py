"""The `qgis_process` command that repeats a run, and the report that shows it."""

from __future__ import annotations

import os
import re
import shlex
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingUtils

from ...jobs.mapping import save_report
from ...report.page import Page
from .call import Call
from .groups import OUTPUT_REPORT, single_parameters
from .inputs import FileInput, Layer
from .outputs import Destination
from .settings import Choice, Fields, Single
from .stand_ins import is_temporary, layer_stand_in, raster_stand_in


def give_report(call: Call, page: Callable[[], Page]) -> None:
    """Make the page and write it, if `OUTPUT_REPORT` is wanted. Call it after the other outputs."""
    if call[OUTPUT_REPORT]:
        save_report(page(), call[OUTPUT_REPORT], warnings=call.warnings, command=command(call))


def command(call: Call, windows: bool = os.name == "nt") -> str:
    """The command for this system's shell, with every default spelt out and every path whole.

    What no command can name, such as a selection, is saved beside the report.
    """
    every = [p for p in single_parameters(call.algorithm.parameters) if isinstance(p, Single)]
    quote, onward = (_for_cmd, "^") if windows else (shlex.quote, "\\")
    pairs = [quote(f"{each.name}={value}") for each in every for value in _values(call, each)]
    return f" {onward}\n  ".join(
        [f"{quote(launcher())} run terrabayes:{call.algorithm.name()} --", *pairs]
    )


def launcher() -> str:
    """OSGeo4W has a batch file for each edition, and macOS keeps the program inside the app."""
    edition, root = Path(QgsApplication.prefixPath()).name, os.environ.get("OSGEO4W_ROOT", "")
    if root and (batch := Path(root, "bin", f"qgis_process-{edition}.bat")).is_file():
        return str(batch)
    home = Path(QgsApplication.applicationDirPath())
    own = filter(Path.is_file, (home / "qgis_process", home / "bin" / "qgis_process"))
    return "qgis_process" if shutil.which("qgis_process") else str(next(own, "qgis_process"))


def _values(call: Call, parameter: Single[Any]) -> list[str]:
    """What to give for a parameter. A list is its name repeated."""
    if isinstance(parameter, Layer):
        layer = parameter.layer(call)
        if layer is None:
            return list(map(_whole_path, parameter.files(call)))
        if copy := layer_stand_in(call, parameter):
            return [copy]
        if layer.providerType() == "ogr":
            return [_whole_path(layer.publicSource())]
        uri = QgsProcessingUtils.encodeProviderKeyAndUri(layer.providerType(), layer.publicSource())
        return [uri]
    if isinstance(parameter, Destination):
        if path := call[parameter]:
            return [Path(path).name if is_temporary(path) else str(Path(path).absolute())]
        # A table in memory would end with the command.
        return [f"{parameter.name.lower()}.gpkg"] if call.values.get(parameter.name) else []
    if isinstance(parameter, FileInput):
        paths = enumerate(parameter.files(call), start=1)
        return [_whole_path(raster_stand_in(call, f"{parameter.name}{n}", p)) for n, p in paths]
    if isinstance(parameter, Fields):
        return call[parameter]
    text = (
        call[parameter]
        if isinstance(parameter, Choice)
        else call.evaluate("String", parameter.name)
    )
    return [text] if text else []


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
