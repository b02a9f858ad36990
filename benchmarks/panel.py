"""The panel in the real desktop: how soon the map follows a stroke, and how long the window waits.

python panel.py [THEME] uses Zurich from TERRABAYES_SCENES, and leaves screenshots in build/panel.
"""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path

import numpy as np
from checkout import ROOT
from desktop import tour
from osgeo import gdal
from scipy import ndimage
from splits import cases


def main(theme: str = "default") -> None:
    case = next(
        c for c in cases(Path(os.environ["TERRABAYES_SCENES"])) if c.name == "Zurich, drawn"
    )
    shutil.rmtree(folder := ROOT / "build" / "panel", ignore_errors=True)
    folder.mkdir(parents=True)
    image = shutil.copy(case.scene.files[0], folder)
    grid = gdal.Open(image).GetGeoTransform(can_return_null=True) or (0, 1, 0, 0, 0, -1)
    train, strokes = case.labels(0)[0], []
    for code in np.unique(train[train > 0]):
        for rows, columns in ndimage.find_objects(ndimage.label(train == code)[0])[:4]:
            ends = [
                gdal.ApplyGeoTransform(grid, x, rows.start + 5)
                for x in (columns.start, columns.stop)
            ]
            strokes.append((f"class {'abcdefghij'[code]}", ends))
    seen = tour(
        "panel", folder, theme, image=image, strokes=strokes, crs="", timed=9, apart=40 * grid[1]
    )
    print(*seen["errors"], f"{len(strokes)} strokes on {train.size / 1e6:.1f} million pixels")
    titles = {
        "seconds": "From a stroke to a new map",
        "settled": "To the true map",
        "blocked": "The window's wait",
    }
    for key, title in titles.items():
        print(f"{title}: median {np.median(seen[key]):.2f} s, at most {max(seen[key]):.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
