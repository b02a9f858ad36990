"""Parameters that name layers and files, read into paths and plain values."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional, TypeVar

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
)
from qgis.PyQt.QtCore import QVariant

from ...core.feedback import UserError, checkpoint
from ...geoio.grids import Shapes
from ...geoio.labels import OWN_FORMATS, read_training
from ...geoio.products import open_raster
from ...geoio.rasters import PathInCrs
from ...geoio.tables import Features, Table, from_text_cell, warn_of_other_layers, with_legacy_text
from .call import Call
from .settings import Single

T = TypeVar("T", covariant=True)

TABLE_FILES = "Tables (*.csv *.tsv *.txt *.xlsx *.ods *.gpkg);;All files (*.*)"


@dataclass(frozen=True)
class FileInput(Single[T]):
    optional: bool = False

    def files(self, call: Call) -> list[str]:
        """The files that no output may replace."""
        raise NotImplementedError

    def _remedy(self) -> str:
        return "Check the path, and that the file is whole and of the kind that is asked for."


def _loaded_raster(name: str, context: Any) -> Any:
    kind = QgsProcessingUtils.LayerHint.Raster
    return QgsProcessingUtils.mapLayerFromString(name, context, False, kind)


def _raster_paths(value: Any, call: Call) -> list[str]:
    """QGIS's own reader would silently drop a layer that does not load, and shift the bands."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value, _ = value.value(call.context.expressionContext(), None)
    if isinstance(value, (list, tuple)):
        return [path for item in value for path in _raster_paths(item, call)]
    if isinstance(value, str) and value:
        value = _loaded_raster(value, call.context) or value
    if not isinstance(value, QgsMapLayer):
        return [str(value)] if value else []
    if value.providerType() != "gdal":
        raise UserError(
            f"The layer '{value.name()}' is not a raster file. Export it as a GeoTIFF first."
        )
    if not value.crs().isValid() or value.crs() == value.dataProvider().crs():
        return [value.source()]
    path = PathInCrs(value.source())
    path.crs = _wkt(value.crs())
    return [path]


def _wkt(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)


@dataclass(frozen=True)
class _RasterInput(FileInput[T]):
    def files(self, call: Call) -> list[str]:
        return _raster_paths(call.values.get(self.name), call)

    def check(self, definition: Any, value: Any, context: Any) -> str:
        """GDAL is asked about paths. QGIS 3.22 refuses subdatasets and zipped files, and QGIS 3.40
        opens a file for writing, which fills a netCDF that is cut short with zeros."""
        items = value if isinstance(value, list) else [value]
        if not value or not all(isinstance(item, (str, QgsMapLayer)) for item in items):
            return super().check(definition, value, context)
        try:
            for item in items:
                if isinstance(item, str) and not _loaded_raster(item, context):
                    open_raster(item)
        except UserError as error:
            return f"{self.name}: {error}"
        return ""


@dataclass(frozen=True)
class RasterLayers(_RasterInput[list[str]]):
    def define(self) -> QgsProcessingParameterDefinition:
        kind = QgsProcessing.SourceType.TypeRaster
        return QgsProcessingParameterMultipleLayers(
            self.name, self.label, kind, None, self.optional
        )

    def read(self, call: Call) -> list[str]:
        return self.files(call)


@dataclass(frozen=True)
class RasterLayer(_RasterInput[str]):
    """Empty when left out."""

    def define(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterRasterLayer(self.name, self.label, None, self.optional)

    def read(self, call: Call) -> str:
        return next(iter(self.files(call)), "")


@dataclass(frozen=True)
class File(FileInput[str]):
    """Empty when left out."""

    kinds: str = TABLE_FILES
    may_be_folder: bool = False

    def check(self, definition: Any, value: Any, context: Any) -> str:
        is_folder = self.may_be_folder and isinstance(value, str) and value and Path(value).is_dir()
        return "" if is_folder else super().check(definition, value, context)

    def define(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFile(
            self.name, self.label, optional=self.optional, fileFilter=self.kinds
        )

    def read(self, call: Call) -> str:
        return call.evaluate("File", self.name)

    def files(self, call: Call) -> list[str]:
        return [call[self]] if call[self] else []


@dataclass(frozen=True)
class Layer(FileInput[Optional[Features]]):
    """A vector layer as QGIS shows it: with its filter, its selection and its unsaved edits."""

    kind: Any = QgsProcessing.SourceType.TypeVectorAnyGeometry

    def define(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFeatureSource(
            self.name, self.label, [self.kind], None, self.optional
        )

    def source(self, call: Call) -> QgsProcessingFeatureSource:
        """None if the parameter is optional, and was left out."""
        source = call.evaluate("Source", self.name)
        if source is None and (given := call.values.get(self.name)):
            raise UserError(f"Cannot open '{given}' as the layer {self.name}. Check the path.")
        return source

    def layer(self, call: Call) -> Any:
        """The whole layer, also where only its selection is used. None if it was left out."""
        value = call.values.get(self.name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            source, _ = value.source.valueAsString(call.context.expressionContext())
            return QgsProcessingUtils.mapLayerFromString(source, call.context)
        return call.evaluate("VectorLayer", self.name)

    def read(self, call: Call) -> Features | None:
        source = self.source(call)
        if source is None:
            return None
        features = plain_features(source, features_of(source))
        layer = self.layer(call)
        is_ogr = layer is not None and layer.providerType() == "ogr"
        path = layer.source().partition("|")[0] if is_ogr else ""
        if path and "|layer" not in layer.source():
            warn_of_other_layers(path, call.progress)
        return with_legacy_text(features, path, call.progress)

    def files(self, call: Call) -> list[str]:
        layer = self.layer(call)
        if layer is None:
            return []
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        return [parts["path"]] if parts.get("path") else []

    def colours(self, call: Call) -> dict[str, dict[object, str]]:
        """The colours of a categorised style, by field and value. For the main thread only."""
        layer = self.layer(call)
        if layer is None:
            return {}
        is_categorised = isinstance(layer.renderer(), QgsCategorizedSymbolRenderer)
        if not is_categorised and call.context.temporaryLayerStore().mapLayer(layer.id()):
            layer.loadDefaultStyle()  # Processing opens a path without its saved style.
        renderer = layer.renderer()
        if not isinstance(renderer, QgsCategorizedSymbolRenderer):
            return {}
        colours = {}
        for category in renderer.categories():
            values = category.value()
            for value in values if isinstance(values, list) else [values]:
                colours[plain_cell(value)] = category.symbol().color().name()
        return {renderer.classAttribute().strip('"'): colours}


@dataclass(frozen=True)
class LabelsLayer(Layer):
    """A layer, or files that we read ourselves: several at once, or of another tool."""

    def own_files(self, value: Any, context: Any) -> list[str]:
        if isinstance(value, list) and all(isinstance(item, str) for item in value):
            return value
        if not isinstance(value, str) or QgsProcessingUtils.mapLayerFromString(
            value, context, False
        ):
            return []
        path = Path(value.partition("|layername=")[0])
        is_folder = bool(value) and os.path.isdir(path) and not path.suffix  # noqa: PTH112
        return [value] if is_folder or path.suffix.lower() in OWN_FORMATS else []

    def _own(self, call: Call) -> list[str]:
        if self.name + "|files" not in call.prepared:  # Before QGIS opens it as a layer.
            call.prepared[self.name + "|files"] = self.own_files(
                call.values.get(self.name), call.context
            )
        return call.prepared[self.name + "|files"]

    def check(self, definition: Any, value: Any, context: Any) -> str:
        return "" if self.own_files(value, context) else super().check(definition, value, context)

    def layer(self, call: Call) -> Any:
        return None if self._own(call) else super().layer(call)

    def read(self, call: Call) -> Features | None:
        own = self._own(call)
        return read_training(own, call.progress) if own else super().read(call)

    def files(self, call: Call) -> list[str]:
        return self._own(call) or super().files(call)


def features_of(source: QgsProcessingFeatureSource) -> list[QgsFeature]:
    # A self-crossing polygon still tells which pixels were meant.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    features = []
    for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
        checkpoint()
        features.append(feature)
    return features


def plain_features(source: QgsProcessingFeatureSource, features: list[QgsFeature]) -> Features:
    rows = [[plain_cell(value) for value in feature.attributes()] for feature in features]
    table = Table.of_rows(Path(source.sourceName()).name, source.fields().names(), rows)
    geometries = [bytes(feature.geometry().asWkb()) for feature in features]
    crs = _wkt(source.sourceCrs())
    return Features(Shapes(geometries, crs), [feature.id() for feature in features], table)


def plain_cell(value: Any) -> Any:
    if isinstance(value, str):
        return from_text_cell(value)
    if value is None or isinstance(value, (int, float)):
        return value
    return None if isinstance(value, QVariant) else str(value)
