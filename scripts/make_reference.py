"""Write the reference of algorithms from the provider, when a parameter or a help text changes."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from typing import Any

from checkout import ROOT, loaded_provider

PAGE = ROOT / "docs" / "reference" / "algorithms.md"
_INTRODUCTION = """\
# Algorithms

<!-- Written by scripts/make_reference.py. Change the algorithms, not this page. -->

Run one as `qgis_process run terrabayes:ID -- NAME=VALUE …`. A name in **bold** must be given, and
one with † is under Advanced in the dialog. A choice takes an option's name or its index, and the
first is the default. A guide lists the five [shipped models](../guides/batch.md#in-the-modeler).
"""
_KINDS = {
    "multilayer": "rasters",
    "source": "vector layer",
    "string": "text",
    "sink": "new table or layer",
    "rasterDestination": "new raster",
    "fileDestination": "new file",
}


def _markdown(markup: str) -> str:
    return re.sub(r"([|*<])", r"\\\1", html.unescape(markup))


def _kind(parameter: Any) -> str:
    if parameter.type() == "enum":
        return ", ".join(f"`{option}`" for option in parameter.options())
    kind, default = _KINDS.get(parameter.type(), parameter.type()), parameter.defaultValue()
    if kind == "field" and parameter.allowMultiple():
        return "fields"
    return kind if default in (None, "") else f"{kind}, by default `{default}`"


def _section(algorithm: Any) -> Iterator[str]:
    yield f"\n### {algorithm.name()}\n\n**{algorithm.displayName()}**"
    for paragraph in re.findall("<p>(.*?)</p>", algorithm.shortHelpString()):
        yield f"\n{_markdown(paragraph)}"
    yield "\n| Name | Takes | Meaning |\n|---|---|---|"
    for each in algorithm.parameterDefinitions():
        name = f"`{each.name()}`"
        if not each.flags() & each.Flag.FlagOptional and each.defaultValue() is None:
            name = f"**{name}**"
        if each.flags() & each.Flag.FlagAdvanced:
            name += " †"
        yield f"| {name} | {_kind(each)} | {each.description()}. {_markdown(each.help())} |"
    for each in algorithm.outputDefinitions():
        if algorithm.parameterDefinition(each.name()) is None:
            yield f"| `{each.name()}` | a result | {each.description()}. |"


def reference(provider: Any) -> str:
    algorithms = [each for each in provider.algorithms() if each.groupId() != "models"]
    groups: dict[str, list[Any]] = {}
    for each in sorted(algorithms, key=lambda each: (each.group(), each.name())):
        groups.setdefault(each.group(), []).append(each)
    lines = [_INTRODUCTION, "| Group | Algorithms |\n|---|---|"]
    for group, members in groups.items():
        links = (f"[`{each.name()}`](#{each.name()})" for each in members)
        lines.append(f"| {group} | {', '.join(links)} |")
    for group, members in groups.items():
        lines += [f"\n## {group}", *(line for each in members for line in _section(each))]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    with loaded_provider(ROOT / "build" / "profile") as provider:
        PAGE.write_text(reference(provider), encoding="utf-8")
