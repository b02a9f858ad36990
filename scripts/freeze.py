"""Keep what a commit stored and offered in tests/releases, made by that commit's own code.

python scripts/freeze.py NAME…   remakes those entries of RELEASES
"""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from checkout import ROOT, loaded_provider
from interface import describe

RELEASES = {
    "format-1": "4211adf216bf0010875728176f6e44d1b1f4ce6b",
    "format-2": "f93e00ca87a2c20d4a908ecba55e3692f28ea3d1",
}
FOLDER = ROOT / "tests" / "releases"


def freeze(name: str) -> None:
    """This script runs again inside a copy of the commit, where `ROOT` is that copy."""
    shutil.rmtree(FOLDER / name, ignore_errors=True)
    (FOLDER / name / "models").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as copy:
        files = subprocess.check_output(["git", "archive", RELEASES[name]], cwd=ROOT)
        subprocess.run(["tar", "--extract", "--directory", copy], input=files, check=True)
        for script in ("freeze.py", "interface.py"):
            shutil.copy(ROOT / "scripts" / script, Path(copy, "scripts"))
        command = [sys.executable, Path(copy, "scripts", "freeze.py"), "--into", FOLDER / name]
        subprocess.run(command, check=True)
    for pattern in ("*.qml", "*.aux.xml"):  # The files must open without their sidecars.
        for path in (FOLDER / name).rglob(pattern):
            path.unlink()


def _kinds_of_model(provider: Any) -> Iterator[tuple[str, bool, dict[str, Any]]]:
    """A name, whether it has subclasses, and the arguments of `map_land_cover`."""
    from terrabayes import core

    def options(algorithm: str, parameter: str) -> list[str]:
        definition = provider.algorithm(algorithm).parameterDefinition(parameter)
        return definition.options() if definition else []

    # An average has no public name, and its module differs between releases.
    base = core.NearestNeighbours.__base__
    (average,) = (each for each in base.__subclasses__() if each.__name__ == "Average")
    classifiers = {name: method() for name, method in core.METHODS.items()} | {
        "svm-bayes": core.SupportVectorMachines(confidence="bayes"),
        "svm": core.SupportVectorMachines(confidence="softmax"),
        "pairwise-codewords": core.PairwiseDiscriminants(combiner="codewords"),
        "average": average([core.GaussianMixtures(), core.NearestNeighbours()]),
    }
    for name, classifier in classifiers.items():
        yield name, False, {"method": classifier, "context": "none"}
    if "spatial" in options("maplandcover", "FEATURES"):
        yield "default", False, {}
        yield "default-pixel", True, {"features": "pixel"}
        yield "spatial-mixture", True, {"method": "mixture", "features": "spatial"}
    for name in options("smooth", "METHOD"):
        yield f"subclasses-{name}", True, {"method": "maximum-likelihood", "context": name}


def _keep_models(provider: Any, scene: Any, folder: Path) -> None:
    """Each model, and beside it the class and the top probability that it gave each pixel."""
    from synthetic import read_raster, write_raster, write_vector

    from terrabayes.jobs import Image, Maps, Regions, classify, map_land_cover, save_model

    small = Image(write_raster(folder / "image.tif", scene.values[:, :12, 20:70]))
    parts = [(wkt, {"part": n} | cells) for n, (wkt, cells) in enumerate(scene.features, 11)]
    path = write_vector(scene.folder / "parts.gpkg", parts)
    whole, split = Regions(path, "code", "cover"), Regions(path, "part", parent_field="cover")
    maps = Maps(scene.folder / "map.tif", confidence=scene.folder / "confidence.tif")
    for name, has_subclasses, settings in _kinds_of_model(provider):
        regions = split if has_subclasses else whole
        made = map_land_cover(Image(scene.image), regions, maps, max_per_class=20, **settings)
        if f"format-{json.loads(made.model.to_json())['format_version']}" != folder.parent.name:
            continue  # An earlier format holds this kind, and keeps it.
        save_model(made.model, folder / f"{name}.json")
        classify(small, made.model, maps)
        planes = np.stack([read_raster(maps.map), read_raster(maps.confidence)[0]])
        write_raster(folder / f"{name}.tif", planes, options=["COMPRESS=DEFLATE"])
        print(f"{name}: the least margin is {read_raster(maps.confidence)[1].min():.1e}")


def _keep_files(scene: Any, folder: Path) -> None:
    """Samples with the model that they train, and probabilities with what later steps make."""
    from processing_runs import run_algorithm as run

    training = {"TRAINING": scene.folder / "parts.gpkg", "CLASS_FIELD": "part"}
    training |= {"INPUT": [scene.image], "PARENT_FIELD": "cover", "MAX_PER_CLASS": 12}
    for name in ("samples.gpkg", "samples.csv"):
        run("sampleregions", **training, OUTPUT=folder / name)
    model, kept = folder / "trained.json", folder / "probabilities.tif"
    run("trainml", INPUT=folder / "samples.gpkg", OUTPUT=model)
    (priors := scene.folder / "priors.csv").write_text("class,prior\ncrop,5\nforest,3\nwater,2\n")
    inputs = {"INPUT": [folder / "models" / "image.tif"], "MODEL": model, "PRIOR_TABLE": priors}
    run("classify", **inputs, OUTPUT=folder / "map.tif", OUTPUT_PROBABILITIES=kept)
    unused = {"OUTPUT": scene.folder / "map.tif"}
    run("smooth", INPUT=kept, **unused, OUTPUT_PROBABILITIES=folder / "smoothed.tif")
    cascaded = folder / "cascaded.tif"
    run("cascade", INPUT=[kept, kept], STAY=1, **unused, OUTPUT_PROBABILITIES=cascaded)


def _keep(folder: Path) -> None:
    sys.path.append(str(ROOT / "tests"))
    with tempfile.TemporaryDirectory() as scratch, loaded_provider(Path(scratch)) as provider:
        from synthetic import Scene

        scene = Scene(Path(scratch), noise=400)
        _keep_models(provider, scene, folder / "models")
        _keep_files(scene, folder)
        lines = (
            f'"{part}": {{\n'
            + ",\n".join(f" {json.dumps(key)}: {json.dumps(each)}" for key, each in items.items())
            + "\n}"
            for part, items in describe(provider).items()
        )
        (folder / "interface.json").write_text("{" + ",\n".join(lines) + "}\n", encoding="utf-8")
    for path in (ROOT / "algorithms" / "models").glob("*.model3"):
        shutil.copy(path, folder)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--into"]:
        _keep(Path(sys.argv[2]))
    else:
        for each in sys.argv[1:] or sys.exit(__doc__):
            freeze(each)
