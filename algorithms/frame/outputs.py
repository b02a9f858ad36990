"""Parameters that name where results go."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessing,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsProperty,
    QgsWkbTypes,
)

from ...core.feedback import checkpoint
from ...geoio.outputs import EXTENSIONS, check_extension
from ...geoio.tables import XY, Features, Table, as_text_cell
from .call import Call, Parameter
from .settings import Single
from .sinks import file_sink, save_options, store
from .versions import make_field

T = TypeVar("T", covariant=True)

_WITHOUT_GEOMETRY = (".csv", ".tsv", ".xlsx", ".ods")


@dataclass(frozen=True)
class Result(Parameter[None]):
    """A number or a text that the algorithm returns."""

    name: str
    label: str
    is_number: bool = True

    def definitions(self) -> Iterator[Any]:
        kind = QgsProcessingOutputNumber if self.is_number else QgsProcessingOutputString
        yield kind(self.name, self.label)

    def give(self, call: Call, value: float | str) -> None:
        # QGIS would pass numpy's numbers on as text, and JSON has no NaN.
        plain = float(value) if self.is_number else value
        call.results[self.name] = None if plain != plain else plain


@dataclass(frozen=True)
class Destination(Single[str]):
    """Reads as the path to write to, which is empty if the output is not wanted."""

    optional: bool = True
    by_default: bool = False
    """Whether the dialog proposes to make an optional output."""

    def _flags(self) -> dict[str, bool]:
        return {"optional": self.optional, "createByDefault": self.by_default or not self.optional}

    def _enter(self, call: Call, path: str) -> str:
        if path:
            call.results[self.name] = path
        return path

    def files(self, call: Call) -> list[str]:
        return [call[self]] if call[self] else []


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """Processing loads its results without the style that lies beside them."""

    # QGIS keeps no Python reference, and a collected post-processor is silently skipped.
    waiting: ClassVar[list[_Styler]] = []

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        layer.loadDefaultStyle()
        layer.triggerRepaint()
        if self in self.waiting:
            self.waiting.remove(self)


class _MaybeVirtual(QgsProcessingParameterRasterDestination):
    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return [*EXTENSIONS, "vrt"]

    def isSupportedOutputValue(self, value: Any, context: Any) -> tuple[bool, str]:
        return True, ""  # The job tells of a wrong ending.


@dataclass(frozen=True)
class RasterDestination(Destination):
    may_be_virtual: bool = False

    def define(self) -> QgsProcessingParameterDefinition:
        kind = _MaybeVirtual if self.may_be_virtual else QgsProcessingParameterRasterDestination
        return kind(self.name, self.label, **self._flags())

    def read(self, call: Call) -> str:
        if (path := call.evaluate("OutputLayer", self.name)) and not self.may_be_virtual:
            check_extension(path)
        if path and call.context.willLoadLayerOnCompletion(path):
            _Styler.waiting.append(styler := _Styler())
            call.context.layerToLoadOnCompletionDetails(path).setPostProcessor(styler)
        return self._enter(call, path)


@dataclass(frozen=True)
class FileDestination(Destination):
    kinds: str = "HTML files (*.html)"

    def define(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFileDestination(
            self.name, self.label, self.kinds, **self._flags()
        )

    def read(self, call: Call) -> str:
        return self._enter(call, call.evaluate("FileOutput", self.name))


@dataclass(frozen=True)
class TableDestination(Destination):
    """A table or a vector layer: in a file, or wherever else QGIS can put one."""

    kind: Any = QgsProcessing.SourceType.TypeVector

    def define(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFeatureSink(self.name, self.label, self.kind, **self._flags())

    def read(self, call: Call) -> str:
        """The path, if the output is a plain file."""
        value = call.values.get(self.name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value, _ = value.valueAsString(call.context.expressionContext())
        scheme, colon, _ = str(value).partition(":")
        is_provider = colon and len(scheme) > 1 and scheme.isalnum()  # "C:" is a drive.
        if not value or value == QgsProcessing.TEMPORARY_OUTPUT or is_provider:
            return ""
        if path := call.evaluate("OutputLayer", self.name):
            save_options(Path(path))  # It refuses an unknown format, before any work.
        return self._enter(call, path)

    def write(self, call: Call, table: Table, crs: str = "") -> None:
        """Write the rows, as points if the table has positions."""
        columns = list(zip(table.headers, table.columns))
        if table.positions is not None and Path(call[self]).suffix.lower() in _WITHOUT_GEOMETRY:
            columns += zip(XY, table.positions.T.tolist())
        fields = [field_for(*column) for column in columns]
        if table.positions is None:
            shape, geometries = QgsWkbTypes.Type.NoGeometry, [QgsGeometry()] * len(table)
        else:
            shape = QgsWkbTypes.Type.Point
            points = table.positions.tolist()
            geometries = [QgsGeometry.fromPointXY(QgsPointXY(x, y)) for x, y in points]
        rows = zip(geometries, zip(*(cells for _, cells in columns)))
        self.write_rows(call, fields, shape, QgsCoordinateReferenceSystem.fromWkt(crs), rows)

    def write_features(self, call: Call, features: Features) -> None:
        """Geometries of several kinds are saved under none."""
        table, geometries = features.table, list(map(geometry_of, features.shapes.geometries))
        for geometry in geometries:
            geometry.convertToMultiType()
        kinds = {geometry.wkbType() for geometry in geometries}
        shape = kinds.pop() if len(kinds) == 1 else QgsWkbTypes.Type.Unknown
        fields = [field_for(*column) for column in zip(table.headers, table.columns)]
        crs = QgsCoordinateReferenceSystem.fromWkt(features.shapes.crs)
        self.write_rows(call, fields, shape, crs, zip(geometries, zip(*table.columns)))

    def write_rows(
        self,
        call: Call,
        fields: list[QgsField],
        shape: Any,
        crs: QgsCoordinateReferenceSystem,
        rows: Iterable[tuple[QgsGeometry, Iterable[Any]]],
    ) -> None:
        suffix, schema = Path(call[self]).suffix.lower(), QgsFields()
        for field in fields:
            schema.append(field)

        def features() -> Iterator[QgsFeature]:
            for geometry, cells in rows:
                checkpoint()
                feature = QgsFeature(schema)
                feature.setGeometry(geometry)
                feature.setAttributes([_cell(cell, suffix) for cell in cells])
                yield feature

        if call[self]:
            with file_sink(call, call[self], schema, shape, crs) as add:
                for feature in features():
                    add(feature)
        elif self.is_wanted(call):
            made = list(features())
            call.last_steps.append(
                lambda: self._enter(call, store(call, self.name, schema, shape, crs, made))
            )

    def is_wanted(self, call: Call) -> bool:
        return bool(call.values.get(self.name)) or not self.optional


def geometry_of(wkb: bytes) -> QgsGeometry:
    (geometry := QgsGeometry()).fromWkb(wkb)
    return geometry


def field_for(header: str, cells: Iterable[Any]) -> QgsField:
    """A field of the narrowest type that holds the cells."""
    kinds = {type(cell) for cell in cells if cell is not None}
    return make_field(header, int if kinds == {int} else float if kinds - {int} == {float} else str)


def _cell(value: Any, suffix: str) -> Any:
    if isinstance(value, float) and value != value:
        return None
    return as_text_cell(value, suffix) if isinstance(value, str) else value
