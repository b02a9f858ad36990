"""A wrong type given to the public API gets an error that names the argument."""

import inspect

import numpy as np
import pytest
from synthetic import Scene, blobs, read_raster

from terrabayes import core, jobs

CALLABLES = [name for name in jobs.__all__ if name != "cancellable"]


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    """A value of the right type for every argument that must be given."""
    scene = Scene(tmp_path_factory.mktemp("scene"))
    image, regions = jobs.Image(scene.image), jobs.Regions(scene.regions, "code")
    samples = jobs.sample_regions(image, regions)
    paths = dict.fromkeys(
        ["map", "folder", "path", "source", "class_map", "probabilities"], "a.tif"
    )
    return paths | {
        **dict.fromkeys(["image", "coarse", "fine"], image),
        **dict.fromkeys(["training", "reference"], regions),
        "paths": ["a.tif"],
        "class_field": "code",
        "maps": jobs.Maps("a.tif"),
        "samples": samples,
        "model": jobs.train(samples, "maximum-likelihood"),
        "page": jobs.inspect_samples(samples).report(),
    }


@pytest.mark.parametrize("name", CALLABLES)
def test_every_argument_is_named(name, right):
    function = getattr(jobs, name)
    parameters = inspect.signature(function).parameters.values()
    needed = {each.name: right[each.name] for each in parameters if each.default is each.empty}
    for each in parameters:
        if not isinstance(each.default, bool):
            with pytest.raises(core.UserError, match=f"{name}: `{each.name}` is <object"):
                function(**needed | {each.name: object()})


def test_the_usual_slips_say_what_to_give(right):
    with pytest.raises(TypeError, match="`image` is 'a.tif'.*Give an instance of Image"):
        jobs.sample_regions("a.tif", right["training"])
    with pytest.raises(TypeError, match=r"`bands` is \[1, 2\], of the type list. Give text"):
        jobs.Image("a.tif", bands=[1, 2])
    with pytest.raises(TypeError, match="`paths` is 'a.tif'.*Give a list, with a path in each"):
        jobs.cascade("a.tif", right["maps"])
    with pytest.raises(TypeError, match="`stop_requested`"), jobs.cancellable(True):
        pass


def test_numpy_numbers_and_none_pass(right, tmp_path):
    maps = jobs.Maps(tmp_path / "map.tif", min_probability=np.float32(0))
    jobs.classify(right["image"], right["model"], maps, seed=np.int64(3), reject_fraction=None)
    assert set(np.unique(read_raster(maps.map))) == {1, 2, 3}


@pytest.mark.parametrize("method", core.METHODS)
def test_a_classifiers_setting_is_named_when_it_trains(method):
    X, y = blobs(per_class=10)
    for name in core.METHODS[method]().get_params():
        classifier = core.METHODS[method](**{name: [1]})
        with pytest.raises(TypeError, match=f"`{name}` is"):
            classifier.fit(X, y)


@pytest.mark.parametrize("name", ["X", "sample_weight"])
def test_a_table_of_text_is_named(name):
    X, y = blobs(per_class=10)
    with pytest.raises(TypeError, match=f"`{name}` must hold numbers"):
        core.MaximumLikelihood().fit(**{"X": X, "y": y, name: "samples.csv"})
