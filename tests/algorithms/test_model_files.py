"""Models of earlier releases map as they did, and a damaged one is refused with the cause."""

import contextlib
import json
import pickle

import numpy as np
import pytest
from awkward import assert_alike
from checkout import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from processing_runs import Refused
from synthetic import read_raster, write_raster

from terrabayes.core.classifiers.methods import METHODS
from terrabayes.core.feedback.errors import UserError
from terrabayes.core.models import spatial_probabilities
from terrabayes.core.models.model import FORMAT_VERSION, Model
from terrabayes.core.smoothing.methods import SMOOTHERS

KEPT = sorted((ROOT / "tests" / "releases").glob("*/models/*.json"))
FIRST = ROOT / "tests" / "releases" / "format-1" / "models"
PLAIN = (FIRST / "maximum-likelihood.json").read_bytes()
each_model = pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)


@pytest.fixture
def classify(run, tmp_path):
    """The class of each pixel, and its probability."""

    def classified(content, image=FIRST / "image.tif"):
        model, classes, confidence = (tmp_path / name for name in ("m.json", "m.tif", "c.tif"))
        model.write_bytes(content)
        run("classify", INPUT=[image], MODEL=model, OUTPUT=classes, OUTPUT_CONFIDENCE=confidence)
        return read_raster(classes), read_raster(confidence)[0]

    return classified


@each_model
def test_a_kept_model_maps_as_it_did(classify, path):
    classes, top = classify(path.read_bytes(), path.with_name("image.tif"))
    expected = read_raster(path.with_suffix(".tif"))
    assert np.array_equal(classes, expected[0]) and len(np.unique(classes)) == 3
    assert_alike(top, expected[1])


def test_every_method_and_smoother_is_kept_and_so_is_the_present_format():
    stored = [json.loads(path.read_bytes()) for path in KEPT]
    assert {each["format_version"] for each in stored} == set(range(1, FORMAT_VERSION + 1))
    assert {each["method"] for each in stored} == {*METHODS, "average", "blend"}
    assert {each["smoother"]["method"] for each in stored if "smoother" in each} == {*SMOOTHERS}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_survives_a_text_editor(classify, encoding):
    saved = PLAIN.decode().replace("\n", "\r\n").encode(encoding)
    assert np.array_equal(classify(saved), classify(PLAIN))


def with_value(content, place, value):
    if not place:
        return value
    copy = content.copy()
    copy[place[0]] = with_value(content[place[0]], place[1:], value)
    return copy


def edited(*place, to):
    return json.dumps(with_value(json.loads(PLAIN), place, to)).encode()


MIXTURE = ("parameters", "mixtures", 0)
DAMAGED = {
    "cut": (PLAIN[:900], "cut short"),
    "empty": (b"", "cut short, or is not JSON"),
    "pickle": (pickle.dumps({"classes": [1, 2]}), "not JSON"),
    "nested": (b"[" * 100_000, "not JSON"),
    "geojson": (b'{"type": "FeatureCollection"}', "not a TerraBayes model"),
    "another tool's": (b'{"format_version": 7}', "not a TerraBayes model"),
    "newer": (edited("format_version", to=99), "version is 99.*newer TerraBayes"),
    "method": (edited("method", to="jungle"), "'method' should be one of.*not 'jungle'"),
    "twin codes": (edited("classes", 1, "code", to=1), "'classes' should be.*rising codes"),
    "colour": (edited("classes", 0, "colour", to='"><b>'), r"classes\[0\].colour"),
    "range": (edited("bands", 1, "high", to=-1e9), r"bands\[1\].high"),
    "priors": (edited("priors", to=[0.5, 0.5, 0.5]), "'priors' should be numbers that sum to 1"),
    "shape": (edited(*MIXTURE, "means", to=[[0, 0]]), "means' should be 1 × 4 numbers"),
    "nan": (edited(*MIXTURE, "means", 0, 0, to=float("nan")), "means' should be made of numbers"),
    "beyond float32": (edited("parameters", "centre", 0, to=1e39), "centre' should be made of"),
    "components": (edited(*MIXTURE, "weights", to=[1 / 51] * 51), "weights.*at most 50"),
    "numbers": (b"[" + b"0," * 30_000_001, "more numbers than any model"),
    "covariance": (edited(*MIXTURE, "covariances", 0, 0, 0, to=-1), "positive definite"),
}


@pytest.mark.parametrize("case", DAMAGED)
def test_a_damaged_model_is_refused_with_the_cause(classify, case):
    content, cause = DAMAGED[case]
    with pytest.raises(Refused, match=f"Cannot use the model '.*m.json': .*{cause}"):
        classify(content)


def test_a_file_larger_than_any_model_is_refused_unread(run, tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(2**29 + 1)
    files = {"MODEL": tmp_path / "huge.json", "OUTPUT": tmp_path / "map.tif"}
    with pytest.raises(Refused, match="larger than any model"):
        run("classify", INPUT=[FIRST / "image.tif"], **files)


def test_a_tiny_spread_does_not_overflow_on_whole_numbers(classify, tmp_path):
    content = edited("parameters", "spread", 0, to=1e-29)
    floats = write_raster(tmp_path / "floats.tif", read_raster(FIRST / "image.tif").astype("f4"))
    found = classify(content)
    assert np.isfinite(found).all() and np.array_equal(found, classify(content, floats))


def places(content, place=()):
    """The way to every value, but into a list of numbers by its first entry only."""
    yield place
    if isinstance(content, (dict, list)):
        keys = content if isinstance(content, dict) else range(min(len(content), 1))
        for key in keys:
            yield from places(content[key], (*place, key))


def check_refused_or_sound(content):
    with contextlib.suppress(UserError):
        model = Model.from_json(content)
        pixels = read_raster(FIRST / "image.tif").reshape(4, -1)[:, :36].astype(np.int32)
        pixels[:, :2] = [-(2**31), 2**31 - 1]
        if model.features is None:
            found = model.probabilities(pixels)
        else:
            block, whole = pixels.reshape(4, 6, 6), (slice(0, 6), slice(0, 6))
            priors = model.priors[:, None, None]
            found = spatial_probabilities(model, block, np.ones((6, 6), bool), whole, priors)
        assert found.min() >= 0
        assert_alike(found.sum(axis=0), 1)


EXTREMES = [sign * 10.0**power for sign in (1, -1) for power in (-300, -29, -6, 4, 6, 8, 12, 29)]
JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=6,
)


@each_model
@settings(max_examples=60)
@given(data=st.data())
def test_any_edit_is_refused_or_gives_probabilities(path, data):
    content = json.loads(path.read_bytes())
    place = data.draw(st.sampled_from(list(places(content))))
    value = data.draw(st.sampled_from([0, 10**400, *EXTREMES]) | JSON_VALUES)
    check_refused_or_sound(json.dumps(with_value(content, place, value)))


@settings(max_examples=150)
@given(st.integers(0, len(PLAIN)), st.integers(0, 20), st.binary(max_size=3))
def test_any_damage_to_the_bytes_is_refused_or_gives_probabilities(start, length, inserted):
    check_refused_or_sound(PLAIN[:start] + inserted + PLAIN[start + length :])
