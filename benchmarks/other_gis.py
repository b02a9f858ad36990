"""GRASS and Orfeo Toolbox, trained and ready to classify.

Both need one stack with one footprint and an EPSG code, or they do worse than they can.
"""

from __future__ import annotations

import shlex
import subprocess
from pathlib import Path

import numpy as np
from osgeo import gdal

# Orfeo's default trees are 5 deep, and it stops adding them early.
_FOREST = {"max": 25, "min": 2, "nbtrees": 200, "acc": 0}


def call(command: list[str]) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


class Grass:
    """A location that holds the image in GRASS's own format, and both kinds of signature."""

    MAXLIK = "i.maxlik --o group=all subgroup=all signaturefile=classes output=map"
    SMAP = "i.smap --o group=all subgroup=all signaturefile=mixtures output=map"

    def __init__(self, image: Path, training: Path, location: Path) -> None:
        call(["grass", "-c", str(image), str(location), "-e"])
        self._location = location
        self.launcher = ["grass", str(location / "PERMANENT"), "--exec"]
        count = gdal.Open(str(image)).RasterCount
        bands = ",".join(f"image.{band + 1}" for band in range(count))
        self.run(f"r.in.gdal -k input={shlex.quote(str(image))} output=image")
        self.run(f"r.in.gdal -o input={shlex.quote(str(training))} output=training")
        codes = np.unique(gdal.Open(str(training)).ReadAsArray())[1:]
        (location / "labels").write_text("".join(f"{code}:{code}\n" for code in codes))
        self.run(f"r.category map=training separator=: rules={location / 'labels'}")
        self.run(f"i.group group=all subgroup=all input={bands}")
        self.run("i.gensig trainingmap=training group=all subgroup=all signaturefile=classes")
        self.run("i.gensigset trainingmap=training group=all subgroup=all signaturefile=mixtures")

    def run(self, step: str) -> None:
        call([*self.launcher, *shlex.split(step)])

    def map(self, step: str) -> np.ndarray:
        """GRASS numbers the classes from 1, so the codes are taken from their labels."""
        path = self._location / "map.tif"
        self.run(step)
        self.run(f"r.out.gdal --o -c -f type=Byte nodata=0 input=map output={path}")
        codes = np.zeros(256, np.uint8)
        for line in call([*self.launcher, "r.category", "map"]).splitlines():
            number, _, label = line.partition("\t")
            codes[int(number)] = int(label or 0)
        return codes[gdal.Open(str(path)).ReadAsArray()]


def orfeo_command(image: Path, samples: Path, method: str, folder: Path) -> list[str]:
    """Train on a layer from `sampleregions`. Returns the command that maps to folder/orfeo.tif."""
    model, count = str(folder / f"orfeo-{method}.txt"), gdal.Open(str(image)).RasterCount
    features = [f"b{band + 1}" for band in range(count)]
    training = ["-io.vd", str(samples), "-io.out", model, "-cfield", "class", "-feat", *features]
    for key, value in _FOREST.items() if method == "rf" else ():
        training += [f"-classifier.rf.{key}", str(value)]
    call(["otbcli_TrainVectorClassifier", *training, "-classifier", method])
    output = f"{folder / 'orfeo.tif'}?&gdal:co:TILED=YES"
    return ["otbcli_ImageClassifier", "-in", str(image), "-model", model, "-out", output, "uint8"]
