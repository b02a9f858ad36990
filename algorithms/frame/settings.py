"""Parameters that hold a plain value: text, a number, a choice, a field's name."""

from __future__ import annotations

import html
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Optional, TypeVar

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProperty,
)

from ...core.classes import as_code
from ...core.feedback import UserError, check_option, quoted
from .call import Call, Parameter
from .versions import FIELD_LIST

T = TypeVar("T", covariant=True)


@dataclass(frozen=True)
class Single(Parameter[T]):
    """One Processing parameter. `help` is its tooltip."""

    name: str
    label: str
    help: str
    advanced: bool = False

    def define(self) -> QgsProcessingParameterDefinition:
        raise NotImplementedError

    def check(self, definition: Any, value: Any, context: Any) -> str:
        """Why the value is of no use. Empty if it is of use."""
        return "" if definition.checkValueIsAcceptable(value, context) else self.refusal(value)

    def refusal(self, value: Any) -> str:
        if value is None or value in ("", []):
            return f"{self.name} is not set. Choose it under '{self.label}'."
        return f"{self.name} cannot be '{value}'. {self._remedy()}"

    def _remedy(self) -> str:
        return self.help

    def definitions(self) -> Iterator[Any]:
        definition = self.define()
        definition.setHelp(html.escape(self.help, quote=False))
        if self.advanced:
            flag = QgsProcessingParameterDefinition.Flag.FlagAdvanced
            definition.setFlags(definition.flags() | flag)
        yield definition


@dataclass(frozen=True)
class Text(Single[str]):
    """Empty when left out."""

    def define(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterString(self.name, self.label, optional=True)

    def read(self, call: Call) -> str:
        return call.evaluate("String", self.name).strip()


@dataclass(frozen=True)
class NumberText(Single[Optional[float]]):
    """A number typed as text, since number widgets turn −3.4e38 into unset and 1e-8 into 0."""

    def define(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterString(self.name, self.label, optional=True)

    def read(self, call: Call) -> float | None:
        text = call.evaluate("String", self.name).strip()
        try:
            return float(text.replace(",", ".").replace("−", "-")) if text else None
        except ValueError:
            raise UserError(
                f"{self.name} is '{text}'. Give one number, or leave it empty."
            ) from None


@dataclass(frozen=True)
class _Number(Single[T]):
    default: float | None = None
    low: float = 0
    high: float = 2**31 - 1

    def _define(self, kind: Any) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterNumber(
            self.name, self.label, kind, self.default, self.default is None, self.low, self.high
        )

    def _read(self, call: Call) -> float | None:
        if not call.evaluate("String", self.name):
            return self.default
        # QGIS checks no value that comes from an expression, and lets NaN through.
        if not self.low <= (number := call.evaluate("Double", self.name)) <= self.high:
            raise UserError(self.refusal(number))
        return number

    def _remedy(self) -> str:
        return f"Give a number from {self.low:.10g} to {self.high:.10g}."


@dataclass(frozen=True)
class Integer(_Number[int]):
    default: int = 0

    def define(self) -> QgsProcessingParameterDefinition:
        return self._define(QgsProcessingParameterNumber.Type.Integer)

    def read(self, call: Call) -> int:
        return round(self._read(call) or 0)


@dataclass(frozen=True)
class OptionalInteger(_Number[Optional[int]]):
    def define(self) -> QgsProcessingParameterDefinition:
        return self._define(QgsProcessingParameterNumber.Type.Integer)

    def read(self, call: Call) -> int | None:
        value = self._read(call)
        return None if value is None else round(value)


@dataclass(frozen=True)
class Real(_Number[float]):
    default: float = 0.0

    def define(self) -> QgsProcessingParameterDefinition:
        return self._define(QgsProcessingParameterNumber.Type.Double)

    def read(self, call: Call) -> float:
        return self._read(call) or 0.0


@dataclass(frozen=True)
class OptionalReal(_Number[Optional[float]]):
    def define(self) -> QgsProcessingParameterDefinition:
        return self._define(QgsProcessingParameterNumber.Type.Double)

    def read(self, call: Call) -> float | None:
        return self._read(call)


@dataclass(frozen=True)
class Switch(Single[bool]):
    default: bool = False

    def define(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterBoolean(self.name, self.label, self.default)

    def read(self, call: Call) -> bool:
        """QGIS takes the text "no" for true."""
        text = call.evaluate("String", self.name).strip().lower() or str(self.default).lower()
        check_option(self.name, text, ("yes", "no", "true", "false", "1", "0"))
        return text in ("yes", "true", "1")


class _NamedEnum(QgsProcessingParameterEnum):
    """QGIS's enum takes either names or indices. Scripts want names, and models pass indices."""

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        # Text is checked when it is read, where the message can list the options.
        return isinstance(value, str) or super().checkValueIsAcceptable(value, context)

    def valueAsPythonString(self, value: Any, context: Any) -> str:
        if isinstance(value, int) and 0 <= value < len(self.options()):
            value = self.options()[value]
        return (
            repr(value) if isinstance(value, str) else super().valueAsPythonString(value, context)
        )


@dataclass(frozen=True)
class Choice(Single[str]):
    """One of `options`, by name or by index. New ones go last."""

    options: tuple[str, ...] = ()
    default: int = 0

    def define(self) -> QgsProcessingParameterDefinition:
        return _NamedEnum(self.name, self.label, list(self.options), defaultValue=self.default)

    def _remedy(self) -> str:
        return f"Choose one of {quoted(self.options)}."

    def read(self, call: Call) -> str:
        value = call.values.get(self.name)
        if isinstance(value, QgsProperty):
            value, _ = value.value(call.context.expressionContext(), self.default)
        index = as_code(0 if value == 0 else value or self.default)
        if index is not None and 0 <= index < len(self.options):
            return self.options[index]
        name = str(value).strip().lower()
        check_option(self.name, name, self.options)
        return name


@dataclass(frozen=True)
class Field(Single[str]):
    """The name of a field of the layer parameter `of`. Empty when left out."""

    of: str = ""
    default: str | None = None

    def define(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterField(
            self.name, self.label, self.default, self.of, optional=True
        )

    def read(self, call: Call) -> str:
        return call.evaluate("String", self.name) or self.default or ""


@dataclass(frozen=True)
class Fields(Single[list[str]]):
    """Several names, in the order given."""

    of: str = ""

    def define(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterField(
            self.name, self.label, None, self.of, allowMultiple=True, optional=True
        )

    def read(self, call: Call) -> list[str]:
        names = [name for name in call.evaluate(FIELD_LIST, self.name) if name]
        if len(names) == 1 and "," in names[0]:  # QGIS itself splits at semicolons only.
            source = call.evaluate("Source", self.of)
            if source is None or names[0] not in source.fields().names():
                return [name.strip() for name in names[0].split(",") if name.strip()]
        return names
