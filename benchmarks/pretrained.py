"""FEATURES=pretrained against the default, and its forward pass against PyTorch's.

python pretrained.py accuracy [SEEDS [WORD…]] runs the cases whose name has one of the words.
python pretrained.py speed PYTHON takes a Python that has torch and transformers.
Both need the folder TERRABAYES_SCENES.
"""

from __future__ import annotations

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from checkout import ROOT, QgisProcess
from osgeo import gdal
from scenes import write_labels
from splits import Case, cases, score


def mapped(case: Case, seed: int, features: str, qgis: QgisProcess, folder: Path) -> list[float]:
    """Accuracy, macro F1, the pretrained model's weight, and seconds."""
    (train, test), scene = case.labels(seed), case.scene
    labels, started = write_labels(folder / "train.tif", train, scene.files[0]), time.perf_counter()
    outputs = {"OUTPUT": folder / "map.tif", "OUTPUT_MODEL": folder / "model.json"}
    given = {"INPUT": scene.files, "BANDS": scene.bands, "TRAINING_RASTER": labels}
    qgis.run("maplandcover", **given, FEATURES=features, **outputs)
    seconds = time.perf_counter() - started
    weight = json.loads(outputs["OUTPUT_MODEL"].read_text()).get("pretrained", {}).get("weight", 0)
    return [*score(gdal.Open(str(outputs["OUTPUT"])).ReadAsArray(), test), weight, seconds]


def accuracy(
    every: list[Case], qgis: QgisProcess, folder: Path, seeds: str = "5", *words: str
) -> None:
    print("| Case | Default | Pretrained | Gain | F1's gain | Weight |")
    for case in (each for each in every if not words or any(word in each.name for word in words)):
        plain, more = (
            np.mean([mapped(case, seed, kind, qgis, folder) for seed in range(int(seeds))], axis=0)
            for kind in ("spatial", "pretrained")
        )
        gains = " | ".join(f"{gain:+.1f}" for gain in (more - plain)[:2])
        print(
            f"| {case.name} | {plain[0]:.1f} | {more[0]:.1f} | {gains} | {more[2]:.1f} |",
            flush=True,
        )


def speed(every: list[Case], qgis: QgisProcess, folder: Path, python: str) -> None:
    """Our time is all that the option adds to the command, its training included."""
    case = next(each for each in every if each.name == "Zurich, drawn")
    shape = case.scene.pixels[1].shape
    tiles = sum(math.prod(math.ceil(side / (252 * step)) for side in shape) for step in (1, 2))
    for _ in range(3):
        plain, more = (mapped(case, 0, kind, qgis, folder)[3] for kind in ("spatial", "pretrained"))
        command = [python, ROOT / "scripts" / "dinov2_oracle.py", str(tiles)]
        theirs = float(subprocess.run(command, capture_output=True, check=True).stdout)
        print(
            f"{tiles} tiles: {more - plain:.1f} s, PyTorch {theirs:.1f} s, "
            f"{(more - plain) / theirs:.2f}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        task = {"accuracy": accuracy, "speed": speed}[sys.argv[1]]
        all_cases = list(cases(Path(os.environ["TERRABAYES_SCENES"])))
        task(all_cases, QgisProcess(Path(name)), Path(name), *sys.argv[2:])
