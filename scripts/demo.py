"""Map the North Carolina Landsat scene through `qgis_process`, and score the map."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
from checkout import ROOT, QgisProcess
from osgeo import gdal
from scenes import north_carolina, write_labels

NAMES = ["developed", "agriculture", "herbaceous", "shrubland", "forest", "water", "sediment"]


def main() -> None:
    gdal.UseExceptions()
    scene, out = north_carolina(), ROOT / "build" / "demo"
    out.mkdir(parents=True, exist_ok=True)
    strata = scene / "strata.tif"
    truth = np.maximum(gdal.Open(str(strata)).ReadAsArray(), 0)
    reference = write_labels(out / "reference.tif", truth, strata, NAMES)
    with tempfile.TemporaryDirectory() as profile:
        qgis = QgisProcess(Path(profile))
        mapped = qgis.run(
            "maplandcover",
            INPUT=sorted(scene.glob("lsat7_2000_*.tif")),
            TRAINING=scene / "landsat96_polygons.shp",
            CLASS_FIELD="id",
            NAME_FIELD="label",
            OUTPUT=out / "map.tif",
        )
        scored = qgis.run("assess", INPUT=mapped["OUTPUT"], REFERENCE_RASTER=reference)
    gdal.Translate(str(out / "map.png"), mapped["OUTPUT"], rgbExpand="rgba")

    print(*mapped["info"], *mapped["warning"], sep="\n")
    print("\nTrained on the scene's 34 polygons, and scored on the 1996 land-cover map.")
    print(f"Overall accuracy: {scored['OVERALL_ACCURACY']:.1%} (kappa {scored['KAPPA']:.3f})")
    print(f"Map:     {out / 'map.tif'}\nPicture: {out / 'map.png'}")


if __name__ == "__main__":
    main()
