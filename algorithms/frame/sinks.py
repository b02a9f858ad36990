"""Writing features to a file or a database: all of them, or none."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ...core.feedback import UserError
from ...geoio.files import staged
from ...geoio.tables import count_features
from .call import Call

_FAST = QgsFeatureSink.Flag.FastInsert


def save_options(path: Path, shape: Any = None) -> Any:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    needs_shapes = path.suffix.lower() == ".shp" and shape == QgsWkbTypes.Type.NoGeometry
    if not options.driverName or needs_shapes:
        raise UserError(f"This table cannot be saved as '{path.name}'. Use .gpkg or .csv.")
    options.fileEncoding = "UTF-8"
    return options


def _failure(target: str, reason: str) -> UserError:
    return UserError(
        f"Cannot write '{target}': {reason or 'not every row was stored'}. "
        "Check that the disk has room, or choose a GeoPackage."
    )


@contextmanager
def file_sink(
    call: Call, target: str, schema: QgsFields, shape: Any, crs: Any, id_column: str = ""
) -> Iterator[Callable[[QgsFeature], None]]:
    """Yield a function that adds a feature. `id_column` keeps a field `fid` an ordinary one."""
    sink, added = None, 0

    def require(succeeded: bool) -> None:
        if not succeeded:
            raise _failure(target, sink.lastError() if sink else "")

    def add(feature: QgsFeature) -> None:
        nonlocal added
        added += 1
        require(bool(sink and sink.addFeature(feature, _FAST)))

    with staged(target) as path:
        options, context = save_options(path, shape), call.context.transformContext()
        if id_column:
            options.layerOptions = [f"FID={id_column}"]
        sink = QgsVectorFileWriter.create(str(path), schema, shape, crs, context, options)
        try:
            require(sink.hasError() == QgsVectorFileWriter.WriterError.NoError)
            yield add
            require(sink.flushBuffer())
        finally:
            sink = None  # This closes the file.
        # Some formats say nothing when the disk is full.
        require(count_features(path) >= added)


def store(
    call: Call, name: str, schema: QgsFields, shape: Any, crs: Any, features: Sequence[QgsFeature]
) -> str:
    """Put features wherever else QGIS can, and return the layer's name. A failure leaves no row."""
    sink, identifier = call.algorithm.parameterAsSink(
        call.values, name, call.context, schema, shape, crs
    )
    if sink is None or (sink.addFeatures(features, _FAST) and sink.flushBuffer()):
        return identifier
    reason, sink = sink.lastError(), None
    if layer := QgsProcessingUtils.mapLayerFromString(identifier, call.context):
        layer.dataProvider().truncate()
    raise _failure(name, reason)
