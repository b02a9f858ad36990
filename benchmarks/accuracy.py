"""The figures in docs/choosing.md: the defaults against two peers, far from the training data."""

from __future__ import annotations

import itertools
import os
import tempfile
from pathlib import Path

import numpy as np
from checkout import QgisProcess
from osgeo import gdal
from peers import accuracy, peer_maps
from splits import checkerboards, half_the_polygons


def main() -> None:
    gdal.UseExceptions()
    scenes, results = Path(os.environ["TERRABAYES_SCENES"]), {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        qgis = QgisProcess(folder)
        splits = (
            checkerboards(scenes, folder, range(2)),
            half_the_polygons(scenes, folder, range(8)),
        )
        for split in itertools.chain(*splits):
            inputs = {"INPUT": split.image, "BANDS": split.bands} | split.training
            made = qgis.run("maplandcover", **inputs, OUTPUT=folder / "map.tif")
            maps = [gdal.Open(made["OUTPUT"]).ReadAsArray(), *peer_maps(split).values()]
            results.setdefault(split.scene, []).append([accuracy(each, split) for each in maps])
            choices = [line.split(":")[0] for line in made["info"] if line.startswith("Chose")]
            print(
                split.scene, split.name, np.round(results[split.scene][-1], 1), choices, flush=True
            )
    print("\n| Scene | Splits | TerraBayes | Forest + majority | SVM + majority |")
    for scene, rows in results.items():
        print(
            f"| {scene} | {len(rows)} | {' | '.join(f'{x:.1f}' for x in np.mean(rows, axis=0))} |"
        )


if __name__ == "__main__":
    main()
