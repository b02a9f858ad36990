"""For the tests of awkward input, which compare each run with a clean one."""

import numpy as np
from osgeo import gdal
from synthetic import read_raster

PLAIN = {"METHOD": "maximum-likelihood", "CONTEXT": "none"}


def mapping(scene, **changes):
    """The parameters of a quick `maplandcover`. A change to None leaves one out."""
    parameters = PLAIN | {
        "INPUT": [scene.image],
        "TRAINING": scene.regions,
        "CLASS_FIELD": "code",
        "OUTPUT": scene.folder / "map.tif",
    }
    return {key: value for key, value in (parameters | changes).items() if value is not None}


def probabilities(run, scene, **changes):
    """What `maplandcover` gives, and its warnings as one text."""
    path = scene.folder / "probabilities.tif"
    result = run("maplandcover", **mapping(scene, OUTPUT_PROBABILITIES=path, **changes))
    return read_raster(path), "\n".join(result["warning"])


def assert_alike(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-4)


def translated(scene, name, **options):
    gdal.Translate(str(scene.folder / name), str(scene.image), **options)
    return scene.folder / name


def contents(folder):
    """Everything in a folder, hidden or not, with the bytes of each file."""
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}
