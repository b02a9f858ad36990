"""Holding the public API's arguments to their annotations, so that a wrong one is named."""

from __future__ import annotations

import ast
import dataclasses
import functools
import inspect
import numbers
import os
import reprlib
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from .errors import WrongType

Checked = TypeVar("Checked", bound=Callable[..., Any])

# A name in an annotation: what it is called in a message, and what passes for it.
_PLAIN: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "None": ("None", lambda value: value is None),
    "bool": ("True or False", lambda value: True),
    "int": ("a whole number", lambda value: isinstance(value, numbers.Real) and value % 1 == 0),
    "float": ("a number", lambda value: isinstance(value, numbers.Real)),
    "str": ("text", lambda value: isinstance(value, str)),
    "PathLike": ("a path", lambda value: isinstance(value, (str, os.PathLike))),
    "Callable": ("a function", callable),
    "Mapping": ("a dictionary", lambda value: isinstance(value, Mapping)),
}


@functools.cache
def _kinds(annotation: str) -> list[tuple[str, str]]:
    """Each alternative's name, with what its brackets hold. Python 3.9 cannot evaluate `A | B`."""
    node = ast.parse(annotation, mode="eval").body
    if isinstance(node, ast.BinOp):
        return _kinds(ast.unparse(node.left)) + _kinds(ast.unparse(node.right))
    if isinstance(node, ast.Subscript):
        return [(ast.unparse(node.value), ast.unparse(node.slice))]
    return [(annotation, "")]


def _fits(value: Any, annotation: str, names: Mapping[str, Any]) -> bool:
    def fits(name: str, inner: str) -> bool:
        if name in _PLAIN:
            return _PLAIN[name][1](value)
        if name != "Sequence":
            return isinstance(value, names[name])
        if isinstance(value, (list, tuple)):
            return all(_fits(item, inner, names) for item in value)
        return isinstance(value, Iterable) and not isinstance(value, (str, bytes))

    return any(fits(*kind) for kind in _kinds(annotation))


def _in_words(annotation: str) -> str:
    def named(name: str, inner: str) -> str:
        if name == "Sequence":
            return f"a list, with {_in_words(inner)} in each place"
        return _PLAIN[name][0] if name in _PLAIN else f"an instance of {name}"

    return " or ".join(named(*kind) for kind in _kinds(annotation))


def _check(owner: Any, name: str, value: Any, annotation: str, module: str) -> None:
    if not _fits(value, annotation, vars(sys.modules[module])):
        raise WrongType(
            f"{owner.__name__}: `{name}` is {reprlib.repr(value)}, of the type "
            f"{type(value).__name__}. Give {_in_words(annotation)}."
        )


def checked(target: Checked) -> Checked:
    """Check each call of a function or a dataclass. None stands for an argument's default."""
    function = vars(target)["__init__"] if isinstance(target, type) else target
    signature, annotations = inspect.signature(function), target.__annotations__

    @functools.wraps(function)
    def checking(*arguments: Any, **keywords: Any) -> Any:
        bound = signature.bind(*arguments, **keywords)
        for name, value in bound.arguments.items():
            default = signature.parameters[name].default
            if value is None and default is not inspect.Parameter.empty:
                bound.arguments[name] = default
            elif name in annotations:
                _check(target, name, value, annotations[name], target.__module__)
        return function(*bound.args, **bound.kwargs)

    if isinstance(target, type):
        target.__init__ = checking  # type: ignore[misc]
        return target  # type: ignore[return-value]
    return checking  # type: ignore[return-value]


def check_settings(estimator: Any) -> None:
    """The fields of a dataclass. By scikit-learn's convention, they are not checked when set."""
    kind = type(estimator)
    for field in dataclasses.fields(estimator):
        _check(kind, field.name, getattr(estimator, field.name), str(field.type), kind.__module__)
