"""The interface that scripts and saved models rely on, as plain values, and what a change broke."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from typing import Any

_METHODS = ("fit", "predict", "predict_proba", "score", "get_params", "set_params")


def _parameter(definition: Any) -> dict[str, Any]:
    default = definition.defaultValue()
    default = default if isinstance(default, (str, int, float)) else None
    is_optional = bool(definition.flags() & definition.Flag.FlagOptional)
    described = {"type": definition.type(), "required": not is_optional and default is None}
    if definition.type() == "enum":
        return described | {"options": definition.options()}
    return described | {"default": default or None}


def _signature(function: Any) -> list[list[Any]]:
    """For each argument its name, whether it goes by position too, and whether it must be given."""
    return [
        [each.name, each.kind is each.POSITIONAL_OR_KEYWORD, each.default is each.empty]
        for each in inspect.signature(function).parameters.values()
    ]


def _python(package: Any) -> Iterator[tuple[str, list[list[Any]]]]:
    for name in package.__all__:
        member, title = getattr(package, name), f"{package.__name__}.{name}"
        is_error = isinstance(member, type) and issubclass(member, Exception)
        yield title, _signature(member) if callable(member) and not is_error else []
        if isinstance(member, dict):
            yield from ((f"{title}[{key}]", _signature(each)) for key, each in member.items())
        for method in _METHODS:
            if hasattr(member, method):
                yield f"{title}.{method}", _signature(getattr(member, method))


def describe(provider: Any) -> dict[str, Any]:
    """The loaded plugin's algorithms and public Python names."""
    from terrabayes import core, jobs

    algorithms = {
        each.name(): {
            "parameters": {p.name(): _parameter(p) for p in each.parameterDefinitions()},
            "outputs": {output.name(): output.type() for output in each.outputDefinitions()},
        }
        for each in sorted(provider.algorithms(), key=lambda each: each.name())
    }
    return {"algorithms": algorithms, "python": dict([*_python(core), *_python(jobs)])}


def breaks(then: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    """Each way in which something written against `then` would fail `now`."""
    for part, compare in (("algorithms", _algorithm_breaks), ("python", _signature_breaks)):
        for name, old in then[part].items():
            new = now[part].get(name)
            faults = ["is gone"] if new is None else compare(old, new)
            yield from (f"{name}: {fault}" for fault in faults)


def _algorithm_breaks(then: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    for name, old in then["parameters"].items():
        new = now["parameters"].get(name, {})
        if (new.get("type"), new.get("default")) != (old["type"], old.get("default")):
            yield f"{name} is gone, or has another type or default"
        elif "options" in old and new["options"][: len(old["options"])] != old["options"]:
            yield f"{name} lost an option, or their order"
    for name, new in now["parameters"].items():
        if new["required"] and not then["parameters"].get(name, {}).get("required"):
            yield f"{name} is now required"
    for name, kind in then["outputs"].items():
        if now["outputs"].get(name) != kind:
            yield f"the output {name} is gone, or has another type"


def _signature_breaks(then: list[list[Any]], now: list[list[Any]]) -> Iterator[str]:
    old, new = ([name for name, by_position, _ in each if by_position] for each in (then, now))
    if new[: len(old)] != old:
        yield "its arguments changed places"
    was_required, is_required = ({each[0]: each[2] for each in side} for side in (then, now))
    yield from (f"{name} is gone" for name in was_required if name not in is_required)
    for name, required in is_required.items():
        if required and not was_required.get(name):
            yield f"{name} is now required"
