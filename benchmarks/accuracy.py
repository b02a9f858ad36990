"""The accuracy table in docs/benchmarks.md: the defaults against other tools, on seeded splits.

The rows for polygons need the folder TERRABAYES_SCENES, and are left out without it.
"""

from __future__ import annotations

import os
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from checkout import QgisProcess
from osgeo import gdal
from peers import PEERS, majority_filter, peer_maps
from splits import Split, half_the_polygons, pixel_splits


def accuracy(codes: np.ndarray, split: Split, valid: np.ndarray) -> float:
    return 100 * float(np.mean((codes == split.test)[(split.test > 0) & valid]))


def every_split(folder: Path) -> Iterator[Split]:
    yield from pixel_splits(folder)
    if scenes := os.environ.get("TERRABAYES_SCENES"):
        yield from half_the_polygons(Path(scenes), folder, range(6))


def main() -> None:
    gdal.UseExceptions()
    scores = defaultdict(lambda: defaultdict(list))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        qgis = QgisProcess(folder)
        for split in every_split(folder):
            inputs = {"INPUT": split.image, "BANDS": split.bands} | split.training
            made = qgis.run("maplandcover", **inputs, OUTPUT=folder / "map.tif")
            ours, valid = gdal.Open(made["OUTPUT"]).ReadAsArray(), split.pixels()[1]
            row = {"TerraBayes": accuracy(ours, split, valid)}
            for peer, tries in peer_maps(split, qgis).items():
                filtered = [majority_filter(each * valid) for each in tries]
                for title, maps in ((peer, tries), (f"{peer} + majority", filtered)):
                    row[title] = [accuracy(each, split, valid) for each in maps]
            for title, score in row.items():
                scores[title][split.scene].append(np.atleast_1d(score))
            choices = [line.split(":")[0] for line in made["info"] if line.startswith("Chose")]
            bests = np.round([np.max(score) for score in row.values()], 1)
            print(split.scene, split.name, bests, choices, file=sys.stderr, flush=True)

    def cells(title: str) -> list[str]:
        """A peer gets its best way of reading the bands, as told by the test pixels."""
        return [f"{np.mean(rows, axis=0).max():.1f}" for rows in scores[title].values()]

    print(f"| | {' | '.join(scores['TerraBayes'])} |")
    print(f"| TerraBayes | {' | '.join(cells('TerraBayes'))} |")
    for peer in PEERS:
        pairs = map(" / ".join, zip(cells(peer), cells(f"{peer} + majority")))
        print(f"| {peer} | {' | '.join(pairs)} |")


if __name__ == "__main__":
    main()
