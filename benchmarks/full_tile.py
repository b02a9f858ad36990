"""From the zip of a made-up Sentinel-2 tile to a map: the time and the peak memory.

python full_tile.py [SIDE…] in pixels of 10 m. A whole tile has 10980, and needs 4 GB of disk.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from checkout import ROOT, QgisProcess, import_plugin


def main(*sides: str) -> None:
    import_plugin()
    sys.path.append(str(ROOT / "tests"))
    from downloads import sentinel2
    from synthetic import box, write_vector

    for side in map(int, sides or ("3660", "10980")):
        rng = np.random.default_rng(0)
        fields = rng.integers(5, size=(side // 60,) * 2).astype(np.uint8)
        truth, means = (
            fields.repeat(60, 0).repeat(60, 1),
            rng.integers(500, 3000, (13, 5), np.int16),
        )

        def band(index: int, step: int) -> np.ndarray:
            classes = truth[::step, ::step]  # noqa: B023
            return means[index][classes] + rng.integers(-200, 200, classes.shape, np.int16)  # noqa: B023

        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            product = sentinel2(folder, band, truth == 4)
            with zipfile.ZipFile(folder / "tile.zip", "w") as archive:
                for file in product.rglob("*.*"):
                    archive.write(file, file.relative_to(folder))
            places = [
                p for p in rng.integers(side // 60, size=(40, 2)).tolist() if fields[tuple(p)] < 4
            ]
            regions = [
                (
                    box(60 * c + 20, 60 * r + 20, 60 * c + 35, 60 * r + 35),
                    {"class": int(fields[r, c]) + 1},
                )
                for r, c in places
            ]
            training = write_vector(folder / "regions.gpkg", regions)
            qgis = QgisProcess(folder)
            given = {
                "INPUT": folder / "tile.zip",
                "TRAINING": training,
                "OUTPUT": folder / "map.tif",
            }
            command = ["/usr/bin/time", "--format=%e %M", *qgis.command("maplandcover", given)]
            done = subprocess.run(command, env=qgis.environment, capture_output=True, check=True)
            seconds, peak = map(float, done.stderr.split()[-2:])
            print(f"{side} × {side}: {seconds:.0f} s, {peak / 1024:.0f} MiB")


if __name__ == "__main__":
    main(*sys.argv[1:])
