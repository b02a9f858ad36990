"""The names that differ between QGIS 3.22 and QGIS 4."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.core import Qgis, QgsField
from qgis.PyQt import QtCore

if Qgis.QGIS_VERSION_INT >= 33800:
    _TYPES = QtCore.QMetaType.Type
    _FIELD_TYPES = {int: _TYPES.LongLong, float: _TYPES.Double, str: _TYPES.QString}
else:
    _TYPES = QtCore.QVariant
    _FIELD_TYPES = {int: _TYPES.LongLong, float: _TYPES.Double, str: _TYPES.String}

FIELD_LIST = "Strings" if Qgis.QGIS_VERSION_INT >= 33200 else "Fields"
"""How `parameterAs…` is called for several field names."""


def make_field(name: str, kind: type) -> QgsField:
    """A field for values of the type int, float or str."""
    return QgsField(name, _FIELD_TYPES[kind])


def format_pair(driver: str, extension: str) -> Any:
    """QGIS 4.0 takes a tuple, and later versions a class of their own."""
    pair = getattr(core, "QgsProcessingFormatExtensionPair", None)
    return (driver, extension) if pair is None else pair(driver, extension)
