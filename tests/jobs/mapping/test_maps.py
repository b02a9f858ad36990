import numpy as np
import pytest
from synthetic import read_raster

from terrabayes import jobs
from terrabayes.core import UserError

JOBS = {
    "map_land_cover": lambda image, labels, maps: jobs.map_land_cover(image, labels, maps),
    "classify": lambda image, labels, maps: jobs.classify(
        image, jobs.train(jobs.sample_regions(image, labels), "maximum-likelihood"), maps
    ),
    "smooth": lambda image, labels, maps: jobs.smooth(image.paths, maps),
    "cascade": lambda image, labels, maps: jobs.cascade([image.paths], maps),
    "map_time_series": lambda image, labels, maps: jobs.map_time_series(image, labels, maps),
    "fuse_resolutions": lambda image, labels, maps: jobs.fuse_resolutions(
        image, image, labels, maps
    ),
}


@pytest.mark.parametrize("job", JOBS)
def test_no_job_replaces_its_image(scene, job):
    maps = jobs.Maps(scene.folder / "map.tif", confidence=scene.image)
    with pytest.raises(UserError, match="also an input"):
        JOBS[job](jobs.Image(scene.image), jobs.LabelRaster(scene.labels), maps)
    assert np.array_equal(read_raster(scene.image), scene.values)
