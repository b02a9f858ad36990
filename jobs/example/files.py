"""The example on the disk."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from ...core.feedback import checked
from ...core.numerics import box_sums
from ...geoio.files import PathLike, write_text
from ...geoio.grids import Grid, wkt_of
from ...geoio.outputs import RasterOutput, picture_style, writing
from .landscape import HEIGHT, NAMES, WIDTH, landscape

_EPSG, _TRANSFORM = 32627, (400_000.0, 10.0, 0.0, 4_900_000.0, 0.0, -10.0)  # In the open Atlantic.
_REGIONS_A_CLASS, _RADIUS = 3, 3


@checked
def write_example(folder: PathLike) -> tuple[str, str]:
    """Save a synthetic image and three training regions a class, and return the two paths."""
    image, training = Path(folder, "example.tif"), Path(folder, "regions.geojson")
    (bands, truth), grid = landscape(), Grid(WIDTH, HEIGHT, _TRANSFORM, wkt_of(f"EPSG:{_EPSG}"))
    colours, about = ("red", "green", "blue", ""), {"TIFFTAG_IMAGEDESCRIPTION": "Synthetic"}
    names, style = (*colours[:3], "nir"), picture_style(colours, 2600)
    output = RasterOutput(image, bands.dtype, 0, names, style, about, colours=colours)
    with writing([output], grid, (WIDTH, HEIGHT), 1) as put:
        put(grid.window, [bands])

    rng, features = np.random.default_rng(0), []
    corners = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) * (_RADIUS + 0.5) + 0.5
    for index, name in enumerate(NAMES):
        inside = box_sums((truth == index)[None].astype(np.uint8), _RADIUS + 1)[0]
        for row, column in rng.choice(np.argwhere(inside == inside.max()), _REGIONS_A_CLASS):
            ring = np.transpose(grid.to_map(column + corners[0], row + corners[1])).tolist()
            shape = {"type": "Polygon", "coordinates": [ring]}
            features.append({"type": "Feature", "properties": {"class": name}, "geometry": shape})
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{_EPSG}"}}
    write_text(
        training, json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
    )
    return str(image), str(training)
