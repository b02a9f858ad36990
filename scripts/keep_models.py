"""Write a small model of every kind, with its map, for all later releases to repeat.

Run it once for each new format version: `.venv/bin/python scripts/keep_models.py`.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
from checkout import ROOT, import_plugin


def main() -> None:
    import_plugin()
    sys.path.append(str(ROOT / "tests"))
    from synthetic import Scene, read_raster, write_raster, write_vector

    from terrabayes.core.average import Average
    from terrabayes.core.methods import METHODS, make_classifier
    from terrabayes.core.model import FORMAT_VERSION
    from terrabayes.core.smoothers import SMOOTHERS
    from terrabayes.jobs import Image, Maps, Regions, classify, map_land_cover, save_model

    classifiers = {method: make_classifier(method) for method in METHODS} | {
        "svm-bayes": make_classifier("svm", confidence="bayes"),
        "svm": make_classifier("svm", confidence="softmax"),
        "pairwise-codewords": make_classifier("pairwise", combiner="codewords"),
        "average": Average([make_classifier("mixture"), make_classifier("nearest-neighbours")]),
    }
    folder = ROOT / "tests" / "models" / f"format-{FORMAT_VERSION}"
    folder.mkdir(parents=True)  # It fails if they exist: kept models are never written again.
    with tempfile.TemporaryDirectory() as scratch:
        scene = Scene(Path(scratch), noise=400)
        small = Image(write_raster(folder / "image.tif", scene.values[:, :12, 20:70]))
        parts = [(wkt, {"part": n} | cells) for n, (wkt, cells) in enumerate(scene.features, 11)]
        path = write_vector(scene.folder / "parts.gpkg", parts)
        whole, split = Regions(path, "code", "cover"), Regions(path, "part", parent_field="cover")
        kinds = {name: (whole, method, "none") for name, method in classifiers.items()}
        kinds |= {f"subclasses-{name}": (split, "maximum-likelihood", name) for name in SMOOTHERS}
        maps = Maps(scene.folder / "map.tif", confidence=scene.folder / "confidence.tif")
        for name, (regions, method, context) in kinds.items():
            model = map_land_cover(
                Image(scene.image), regions, maps, method=method, context=context, max_per_class=20
            ).model
            save_model(model, folder / f"{name}.json")
            classify(small, model, maps)
            # The class of each pixel, and its probability.
            planes = np.stack([read_raster(maps.map), read_raster(maps.confidence)[0]])
            write_raster(folder / f"{name}.tif", planes, options=["COMPRESS=DEFLATE"])
            print(f"{name}: the least margin is {read_raster(maps.confidence)[1].min():.1e}")


if __name__ == "__main__":
    main()
