"""What flawed inputs cost: clouds as nodata, and a polygon with the wrong label."""

from __future__ import annotations

import logging
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from checkout import QgisProcess, import_plugin
from osgeo import gdal
from scenes import write_labels
from splits import cases, score

import_plugin()

from terrabayes import jobs  # noqa: E402


def gaps(scenes: Path, folder: Path) -> None:
    case = next(each for each in cases(scenes) if each.name == "Slovenia, drawn")
    cloudy, holed, qgis = case.scene.files[0], folder / "holed.tif", QgisProcess(folder)
    clouds = gdal.Open(str(cloudy.with_name("clouds.tif"))).ReadAsArray() == 1
    copy = gdal.Translate(str(holed), str(cloudy), noData=-9999)
    copy.WriteArray(np.where(clouds, -9999, copy.ReadAsArray()))
    del copy
    for title, image in (("left in", cloudy), ("as nodata", holed)):
        accuracies, blank = [], 0
        for train, test in map(case.labels, range(5)):
            labels = write_labels(folder / "train.tif", train, cloudy)
            made = qgis.run(
                "maplandcover", INPUT=image, TRAINING_RASTER=labels, OUTPUT=folder / "map.tif"
            )
            codes = gdal.Open(made["OUTPUT"]).ReadAsArray()
            accuracies.append(score(codes, test)[0])
            blank += np.sum(codes == 0)
        print(f"Clouds {title}: {np.mean(accuracies):.1f}%, {blank} pixels without a class")


def swaps(title: str, image: jobs.Image, regions: jobs.Regions) -> None:
    """Give each polygon each other label in turn, and see where it ranks among the suspects."""
    samples, ranks = jobs.sample_regions(image, regions), []
    for region in np.unique(samples.regions):
        inside = samples.regions == region
        right = samples.labels[inside][0]
        if np.all(inside[samples.labels == right]):  # Its class would vanish.
            continue
        for wrong in set(range(samples.n_classes)) - {right}:
            swapped = replace(samples, labels=np.where(inside, wrong, samples.labels))
            ranks.append(list(jobs.inspect_samples(swapped).suspects.regions).index(region))
    first, near = (sum(rank < top for rank in ranks) for top in (1, 3))
    print(f"{title}: of {len(ranks)} swaps, {first} rank first and {near} in the top three")


def main() -> None:
    gdal.UseExceptions()
    logging.disable(logging.WARNING)  # Every swap would warn.
    scenes = Path(os.environ["TERRABAYES_SCENES"])
    with tempfile.TemporaryDirectory() as folder:
        gaps(scenes, Path(folder))
    mexico, carolina = scenes / "path22_row49", scenes / "north_carolina"
    image = jobs.Image(mexico / "LE70220491999322EDC01_stack.gtif", bands="1-6")
    swaps("Mexico", image, jobs.Regions(mexico / "training_data.shp", "class"))
    image = jobs.Image(sorted(carolina.glob("lsat7*.tif")))
    swaps("North Carolina", image, jobs.Regions(carolina / "landsat96_polygons.shp", "id"))


if __name__ == "__main__":
    main()
