"""TerraBayes: land-cover maps from images and training regions, as a QGIS Processing plugin."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. The import waits until here, so that `core` works without QGIS."""
    from .plugin import Plugin

    return Plugin()
