"""The figures in docs/results.md, on the fixed splits."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

from checkout import QgisProcess

CONTEXTS = ("none", "majority", "neighbourhood", "gaussian", "icm", "learned")


def main() -> None:
    scenes = Path(os.environ["TERRABAYES_SCENES"])
    carolina, pines = scenes / "north_carolina", scenes / "indian_pines"
    bands = sorted(carolina.glob("lsat7*.tif"))
    polygons = {"TRAINING": carolina / "landsat96_polygons.shp", "CLASS_FIELD": "id"}
    trials = {
        "North Carolina": (
            bands,
            {"TRAINING_RASTER": carolina / "train_5pct.tif"},
            carolina / "test_95pct.tif",
        ),
        "Its polygons": (bands, polygons, carolina / "test_95pct.tif"),
        "Indian Pines": (
            pines / "cube.tif",
            {"TRAINING_RASTER": pines / "train.tif"},
            pines / "test.tif",
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        qgis = QgisProcess(Path(folder))
        outputs = {"OUTPUT": f"{folder}/map.tif", "OUTPUT_PROBABILITIES": f"{folder}/p.tif"}

        def score(trial: str, algorithm: str = "maplandcover", **settings: object) -> str:
            image, training, test = trials[trial]
            made = qgis.run(algorithm, **{"INPUT": image} | training | outputs | settings)
            scored = qgis.run("assess", INPUT=made["OUTPUT"], REFERENCE_RASTER=test)
            return f"{100 * scored['OVERALL_ACCURACY']:.1f}"

        for method in ("maximum-likelihood", "mixture", "optimal-bayes"):
            for priors in ("equal", "training", "scene"):
                scores = (score(t, METHOD=method, PRIORS=priors, CONTEXT="none") for t in trials)
                print(f"| `{method}` | `{priors}` | {' | '.join(scores)} |", flush=True)
        for trial, method in (("North Carolina", "mixture"), ("Indian Pines", "svm")):
            for context in reversed(CONTEXTS):
                print(
                    trial, method, context, score(trial, METHOD=method, CONTEXT=context), flush=True
                )
            alone = {"INPUT": outputs["OUTPUT_PROBABILITIES"], "OUTPUT_PROBABILITIES": ""}
            print(trial, "smooth, learned", score(trial, "smooth", METHOD="learned", **alone))


if __name__ == "__main__":
    main()
