"""GRASS and Orfeo Toolbox, trained and ready to classify.

Both need one stack with one footprint and an EPSG code, or they do worse than they can.
"""

from __future__ import annotations

import shlex
import subprocess
from pathlib import Path

from osgeo import gdal


def call(command: list[str]) -> None:
    subprocess.run(command, check=True, capture_output=True)


class Grass:
    """A location that holds the image in GRASS's own format, and both kinds of signature."""

    MAXLIK = "i.maxlik --o group=all subgroup=all signaturefile=classes output=map"
    SMAP = "i.smap --o group=all subgroup=all signaturefile=mixtures output=map"

    def __init__(self, image: Path, training: Path, location: Path) -> None:
        call(["grass", "-c", str(image), str(location), "-e"])
        self.launcher = ["grass", str(location / "PERMANENT"), "--exec"]
        count = gdal.Open(str(image)).RasterCount
        bands = ",".join(f"image.{band + 1}" for band in range(count))
        self.run(f"r.in.gdal -k input={shlex.quote(str(image))} output=image")
        self.run(f"r.in.gdal -o input={shlex.quote(str(training))} output=training")
        self.run(f"i.group group=all subgroup=all input={bands}")
        self.run("i.gensig trainingmap=training group=all subgroup=all signaturefile=classes")

    def train_mixtures(self) -> None:
        self.run("i.gensigset trainingmap=training group=all subgroup=all signaturefile=mixtures")

    def run(self, step: str) -> None:
        call([*self.launcher, *shlex.split(step)])


def orfeo_command(image: Path, samples: Path, method: str, folder: Path) -> list[str]:
    """Train on a layer from `sampleregions`. Returns the command that maps to folder/orfeo.tif."""
    model, count = str(folder / f"orfeo-{method}.txt"), gdal.Open(str(image)).RasterCount
    features = [f"b{band + 1}" for band in range(count)]
    training = ["-io.vd", str(samples), "-io.out", model, "-cfield", "class", "-feat", *features]
    call(["otbcli_TrainVectorClassifier", *training, "-classifier", method])
    output = f"{folder / 'orfeo.tif'}?&gdal:co:TILED=YES"
    return ["otbcli_ImageClassifier", "-in", str(image), "-model", model, "-out", output, "uint8"]
