"""Files beside a report that stand in for inputs which no command can name."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProcessingUtils

from ...geoio.files import staged
from ...geoio.rasters import PathInCrs, Raster
from .call import Call
from .groups import OUTPUT_REPORT
from .inputs import Layer, features_of
from .sinks import file_sink


def is_temporary(path: str) -> bool:
    """QGIS deletes that folder when it closes."""
    return Path(QgsProcessingUtils.tempFolder()) in Path(path).absolute().parents


def _beside_report(call: Call, ending: str) -> Path:
    report = Path(call[OUTPUT_REPORT]).absolute()
    return report.with_name(f"{report.stem}-{ending.lower()}")


def layer_stand_in(call: Call, parameter: Layer) -> str:
    """A copy of a selection, or of a layer that is temporary, edited or in an assigned CRS."""
    layer, value = parameter.layer(call), call.values.get(parameter.name)
    is_part = isinstance(value, QgsProcessingFeatureSourceDefinition) and (
        value.selectedFeaturesOnly
        or value.featureLimit >= 0
        or getattr(value, "filterExpression", "")
    )
    is_fleeting = layer.providerType() == "memory" or any(map(is_temporary, parameter.files(call)))
    if not (
        is_part or is_fleeting or layer.isModified() or layer.crs() != layer.dataProvider().crs()
    ):
        return ""
    source, path = parameter.source(call), _beside_report(call, f"{parameter.name}.gpkg")
    layout = source.fields(), source.wkbType(), source.sourceCrs()
    with file_sink(call, str(path), *layout, id_column="copied_id") as add:
        for feature in features_of(source):
            add(feature)
    return str(path)


def raster_stand_in(call: Call, name: str, path: str) -> str:
    """A copy of a temporary file, a virtual raster in an assigned CRS, or else `path` itself."""
    if is_temporary(path) and not is_temporary(call[OUTPUT_REPORT]) and Path(path).is_file():
        with staged(target := _beside_report(call, name + Path(path).suffix)) as new:
            shutil.copyfile(path, new)
        crs, path = getattr(path, "crs", ""), str(target)
        if crs:
            path = PathInCrs(path)
            path.crs = crs
    if not isinstance(path, PathInCrs):
        return path
    with staged(target := _beside_report(call, f"{name}.vrt")) as new:
        new.write_text(Raster.open(path).as_vrt(), encoding="utf-8")
    return str(target)
