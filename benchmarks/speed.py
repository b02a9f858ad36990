"""The whole `classify` command against GRASS `i.maxlik` alone, in turns, on the large scene."""

from __future__ import annotations

import json
import os
import shlex
import statistics
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from checkout import ROOT, QgisProcess
from large_scene import SIDE, make_large_scene
from osgeo import gdal

RUNS = 5
TIMER = ["/usr/bin/time", "--format", "%e %M", "--output"]


def measure(
    command: list[str], note: Path, launcher: list[str], environment: Mapping[str, str]
) -> tuple[float, float]:
    """The seconds and peak MiB of `command`, without those of the launcher."""
    timed = [*launcher, *TIMER, str(note), *command]
    subprocess.run(timed, env=environment, check=True, capture_output=True)
    seconds, kibibytes = note.read_text().split()
    return float(seconds), float(kibibytes) / 1024


def prepare_grass(image: Path, training: Path, location: Path) -> list[str]:
    """Import the scene into GRASS's own format and train. Returns what starts a command there."""
    subprocess.run(["grass", "-c", image, location, "-e"], check=True, capture_output=True)
    launcher = ["grass", str(location / "PERMANENT"), "--exec"]
    bands = ",".join(f"image.{band}" for band in range(1, 13))
    for step in (
        f"r.in.gdal -k input={shlex.quote(str(image))} output=image",
        f"r.in.gdal input={shlex.quote(str(training))} output=training",
        f"i.group group=all subgroup=all input={bands}",
        "i.gensig trainingmap=training group=all subgroup=all signaturefile=classes",
    ):
        subprocess.run([*launcher, *shlex.split(step)], check=True, capture_output=True)
    return launcher


def agreement(image: Path, model: Path, class_map: Path) -> float:
    """The share of pixels that equal the textbook formula in float64, with equal priors."""
    parameters = json.loads(model.read_text())["parameters"]
    pixels, mapped, same = gdal.Open(str(image)), gdal.Open(str(class_map)), 0
    for top in range(0, SIDE, 64):
        rows = (0, top, SIDE, min(64, SIDE - top))
        values = pixels.ReadAsArray(*rows).reshape(pixels.RasterCount, -1).T
        values = (values - parameters["centre"]) / parameters["spread"]
        costs = []
        for gaussian in parameters["mixtures"]:
            offsets, covariance = values - gaussian["means"][0], gaussian["covariances"][0]
            distances = np.einsum("ij,ij->i", offsets @ np.linalg.inv(covariance), offsets)
            costs.append(distances + np.linalg.slogdet(covariance)[1])
        same += np.sum(np.argmin(costs, axis=0) + 1 == mapped.ReadAsArray(*rows).ravel())
    return same / SIDE**2


def main() -> None:
    gdal.UseExceptions()
    image, training = make_large_scene(ROOT / "build" / "large_scene")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        qgis, model, class_map = QgisProcess(folder), folder / "model.json", folder / "map.tif"
        qgis.run("sampleregions", INPUT=image, TRAINING_RASTER=training, OUTPUT=folder / "s.gpkg")
        qgis.run("trainml", INPUT=folder / "s.gpkg", OUTPUT=model)
        settings = {"INPUT": image, "MODEL": model, "PRIORS": "equal", "OUTPUT": class_map}
        ours = qgis.command("classify", settings)
        launcher = prepare_grass(image, training, folder / "grass")
        theirs = shlex.split("i.maxlik --o group=all subgroup=all signaturefile=classes output=map")

        note = folder / "time.txt"
        pairs = [
            (measure(ours, note, [], qgis.environment), measure(theirs, note, launcher, os.environ))
            for _ in range(RUNS)
        ]
        for label, runs in zip(("classify, whole command", "i.maxlik alone"), zip(*pairs)):
            seconds, peaks = zip(*runs)
            print(f"{label:24} {statistics.median(seconds):6.2f} s {max(peaks):6.0f} MiB")
        ratios = [peer[0] / own[0] for own, peer in pairs]
        spread = f"{min(ratios):.1f} to {max(ratios):.1f}"
        print(f"Speed-up: {statistics.median(ratios):.1f} × (median of {RUNS} pairs, {spread})")
        print(f"Pixels equal to float64: {agreement(image, model, class_map):.5%}")


if __name__ == "__main__":
    main()
