"""Whole `qgis_process` commands against their peers, in turns. Prints docs/results.md's table.

python speed.py [ROUNDS [WORD…]] runs only the rows whose title has one of the words.
"""

from __future__ import annotations

import functools
import json
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import median

import numpy as np
from checkout import ROOT, QgisProcess
from large_scene import SIDE, hyperspectral, multispectral, scattered_labels, ten_times_larger
from osgeo import gdal
from other_gis import Grass, orfeo_command
from scenes import write_labels
from splits import cases

SCENES = ROOT / "build" / "large"
_SLOW = 90  # Seconds.

Run = Callable[[], tuple[float, float]]
"""Does the work once, and returns its seconds and its peak MiB."""


def measure(
    command: list[str], launcher: Sequence[str] = (), environment: Mapping[str, str] = os.environ
) -> tuple[float, float]:
    """Without the time and memory of the launcher."""
    with tempfile.NamedTemporaryFile("r") as note:
        timed = [*launcher, "/usr/bin/time", "--format", "%e %M", "--output", note.name, *command]
        subprocess.run(timed, env=environment, check=True, capture_output=True)
        seconds, kibibytes = note.read().split()
    return float(seconds), float(kibibytes) / 1024


def baseline(*arguments: object, times: float = 1) -> Run:
    command = [sys.executable, str(Path(__file__).with_name("baselines.py")), *map(str, arguments)]
    return lambda: (times * float(subprocess.check_output(command)), np.nan)


def less(whole: Run, part: Run) -> Run:
    return lambda: ((done := whole())[0] - part()[0], done[1])


class Bench:
    """The commands of the table. Each input is made when it is first needed."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.qgis, self.map = folder, QgisProcess(folder), folder / "map.tif"
        self.image, self.training = multispectral(SCENES)

    def ours(self, algorithm: str, **parameters: object) -> Run:
        command = self.qgis.command(algorithm, {"OUTPUT": self.map} | parameters)
        return lambda: measure(command, (), self.qgis.environment)

    def samples(self, image: Path) -> Path:
        path = self.folder / f"{image.parent.name}.gpkg"
        if not path.exists():
            labels = image.with_name("training.tif")
            self.qgis.run("sampleregions", INPUT=image, TRAINING_RASTER=labels, OUTPUT=path)
        return path

    def model(self, method: str, scene: Path | None = None) -> Path:
        path = self.folder / f"{method}.json"
        if not path.exists():
            self.qgis.run(
                "train", INPUT=self.samples(scene or self.image), METHOD=method, OUTPUT=path
            )
        return path

    def crop(self, side: int) -> Path:
        path = self.folder / f"crop-{side}.tif"
        gdal.Translate(
            str(path), str(self.image), srcWin=(0, 0, side, side), creationOptions=["TILED=YES"]
        )
        return path

    @functools.cached_property
    def probabilities(self) -> Path:
        path = self.folder / "probabilities.tif"
        self.ours("classify", **self.likelihood, OUTPUT_PROBABILITIES=path)()
        return path

    @property
    def likelihood(self) -> dict[str, object]:
        return {"INPUT": self.image, "MODEL": self.model("maximum-likelihood"), "PRIORS": "equal"}

    @functools.cached_property
    def grass(self) -> Grass:
        return Grass(self.image, self.training, self.folder / "grass")

    @functools.cached_property
    def maxlik(self) -> Run:
        return functools.partial(measure, shlex.split(Grass.MAXLIK), self.grass.launcher)

    @functools.cached_property
    def smap(self) -> Run:
        return functools.partial(measure, shlex.split(Grass.SMAP), self.grass.launcher)

    def without_start(self, **changes: object) -> Run:
        """Maximum likelihood, less the same command on a few pixels."""
        whole = self.ours("classify", **self.likelihood | changes)
        start = self.ours("classify", **self.likelihood | {"INPUT": self.crop(16)})
        return less(whole, start)

    @functools.cached_property
    def scattered(self) -> dict[str, Path]:
        return {"INPUT": self.image, "TRAINING_RASTER": scattered_labels(self.image)}

    def in_one_step(self, context: str) -> Run:
        inputs = {"INPUT": self.image, "TRAINING_RASTER": self.training}
        return self.ours("maplandcover", **inputs, METHOD="mixture", CONTEXT=context)

    def rows(self) -> dict[str, Callable[[], tuple[Run, Run]]]:
        def likelihood() -> Run:
            return self.ours("classify", **self.likelihood)

        def orfeo() -> Run:
            command = orfeo_command(self.image, self.samples(self.image), "bayes", self.folder)
            return functools.partial(measure, command)

        def smooth(method: str) -> tuple[Run, Run]:
            ours = self.ours("smooth", INPUT=self.probabilities, METHOD=method)
            return ours, baseline("copy", self.map, self.probabilities)

        def svm() -> tuple[Run, Run]:
            crop, model = self.crop(3000), self.model("svm")
            ours = self.ours("classify", INPUT=crop, MODEL=model)
            return ours, baseline("svm", crop, model, times=9)

        def mixtures() -> Run:
            """Scattered samples justify more components than the pixels of a few fields do."""
            samples, model = self.folder / "scattered.gpkg", self.folder / "mixture.json"
            self.qgis.run("sampleregions", **self.scattered, OUTPUT=samples)
            self.qgis.run("traingmm", INPUT=samples, MAX_COMPONENTS=6, OUTPUT=model)
            return self.ours("classify", INPUT=self.image, MODEL=model)

        def training() -> tuple[Run, Run]:
            model = self.folder / "trained.json"
            settings = {"METHOD": "mixture", "CONTEXT": "none", "MAX_PER_CLASS": 0}
            whole = self.ours("maplandcover", **self.scattered, **settings, OUTPUT_MODEL=model)
            ours = less(whole, self.ours("classify", INPUT=self.image, MODEL=model))
            return ours, baseline("mixtures", *self.scattered.values(), model)

        def larger() -> tuple[Run, Run]:
            return self.without_start(INPUT=ten_times_larger(SCENES)), self.without_start()

        def pairwise() -> tuple[Run, Run]:
            image, labels = hyperspectral(SCENES)
            ours = self.ours("classify", INPUT=image, MODEL=self.model("pairwise", image))
            return ours, baseline("pairwise", image, labels, times=4)

        def default(image: Path, labels: Path, **settings: object) -> Run:
            return self.ours("maplandcover", INPUT=image, TRAINING_RASTER=labels, **settings)

        def zurich() -> tuple[Run, Run]:
            case = next(cases(Path(os.environ["TERRABAYES_SCENES"])))
            image = case.scene.files[0]
            labels = write_labels(self.folder / "zurich.tif", case.labels(0)[0], image)
            plain = {"METHOD": "maximum-likelihood", "CONTEXT": "none"}
            return default(image, labels), default(image, labels, **plain)

        def finish() -> tuple[Run, Run]:
            rough, polygons = self.folder / "rough.tif", self.folder / "polygons.gpkg"
            default(self.image, self.training, OUTPUT=rough)()
            ours = self.ours("finishmap", INPUT=rough, MIN_HECTARES=0.9, OUTPUT_POLYGONS=polygons)
            return ours, baseline("finish", self.folder / "sieved.tif", rough, 10)

        return {
            "The default, with training | GRASS `i.maxlik`": lambda: (
                default(self.image, self.training),
                self.maxlik,
            ),
            "The default, with 5% of the pixels labelled | GRASS `i.maxlik`": lambda: (
                default(*self.scattered.values()),
                self.maxlik,
            ),
            "The default on Zurich, with training | Our maximum likelihood": zurich,
            "Ten times the pixels, the default | The same on the scene itself": lambda: (
                default(ten_times_larger(SCENES), self.training),
                default(self.image, self.training),
            ),
            "Maximum likelihood | GRASS `i.maxlik`": lambda: (likelihood(), self.maxlik),
            "Maximum likelihood, with probabilities | The map alone": lambda: (
                self.ours(
                    "classify", **self.likelihood, OUTPUT_PROBABILITIES=self.folder / "p.tif"
                ),
                likelihood(),
            ),
            "Maximum likelihood | Orfeo's Bayes": lambda: (likelihood(), orfeo()),
            "The same, less QGIS's start | Reading and writing": lambda: (
                self.without_start(),
                baseline("copy", self.map, self.image),
            ),
            "The same, less QGIS's start | The same on one thread": lambda: (
                self.without_start(),
                self.without_start(THREADS=1),
            ),
            "Mixtures | GRASS `i.maxlik`": lambda: (mixtures(), self.maxlik),
            "Mixtures and `gaussian`, with training | GRASS `i.smap`": lambda: (
                self.in_one_step("gaussian"),
                self.smap,
            ),
            "Mixtures and `neighbourhood`, with training | GRASS `i.smap`": lambda: (
                self.in_one_step("neighbourhood"),
                self.smap,
            ),
            "SVM, 9 million pixels | scikit-learn's `SVC`": svm,
            "Pairwise coupling, 200 bands | scikit-learn's one-against-one": pairwise,
            "`smooth`, `gaussian` | Reading and writing": lambda: smooth("gaussian"),
            "`smooth`, `icm` | Reading and writing": lambda: smooth("icm"),
            "`cascade`, two dates | Reading and writing": lambda: (
                self.ours("cascade", INPUT=[self.probabilities] * 2),
                baseline("copy", self.map, *[self.probabilities] * 2),
            ),
            "`finishmap`, with polygons | GDAL's sieve and polygonizer": finish,
            "Sampling and training, 1.7 million samples | scikit-learn's mixtures": training,
            "Ten times the pixels, less QGIS's start | The same on the scene itself": larger,
        }

    def agreement(self) -> float:
        """The share of pixels that equal textbook maximum likelihood in float64."""
        self.ours("classify", **self.likelihood)()
        parameters = json.loads(self.model("maximum-likelihood").read_text())["parameters"]
        pixels, mapped, same = gdal.Open(str(self.image)), gdal.Open(str(self.map)), 0
        for top in range(0, SIDE, 16):
            rows = (0, top, SIDE, min(16, SIDE - top))
            values = pixels.ReadAsArray(*rows).reshape(pixels.RasterCount, -1).T
            values = (values - parameters["centre"]) / parameters["spread"]
            costs = []
            for gaussian in parameters["mixtures"]:
                offsets, covariance = values - gaussian["means"][0], gaussian["covariances"][0]
                distances = np.einsum("ij,ij->i", offsets @ np.linalg.inv(covariance), offsets)
                costs.append(distances + np.linalg.slogdet(covariance)[1])
            same += np.sum(np.argmin(costs, axis=0) + 1 == mapped.ReadAsArray(*rows).ravel())
        return same / SIDE**2


def main(rounds: str = "5", *words: str) -> None:
    gdal.UseExceptions()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        wanted = [title for title in bench.rows() if any(word in title for word in words or [""])]
        pairs = {title: bench.rows()[title]() for title in wanted}
        # A peer that several rows share runs once a round, and a slow one only in the first.
        runs = list(dict.fromkeys(run for pair in pairs.values() for run in pair))
        os.sync()  # Or the disk is still busy with the inputs.
        results = [first := {run: run() for run in runs}]
        for _ in range(int(rounds) - 1):
            results.append({run: first[run] if first[run][0] > _SLOW else run() for run in runs})
        print("| Work | Peer | Ours, s | Peer, s | Peer ÷ ours | Our peak, MiB |")
        for title, (ours, peer) in pairs.items():
            own, other = (median(each[run][0] for each in results) for run in (ours, peer))
            ratio = median(each[peer][0] / each[ours][0] for each in results)
            peak = max(each[ours][1] for each in results)
            print(f"| {title} | {own:.1f} | {other:.1f} | {ratio:.2f} | {peak:.0f} |")
        for method, key in (("mixture", "mixtures"), ("svm", "vectors")):
            if (path := bench.folder / f"{method}.json").exists():
                parts = json.loads(path.read_text())["parameters"][key]
                count = len(parts) if method == "svm" else sum(len(m["weights"]) for m in parts)
                print(f"Gaussians or support vectors in the {method} model: {count}")
        if not words:
            print(f"Pixels equal to float64: {bench.agreement():.4%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
