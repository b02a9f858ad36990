"""What every method in the table must hold to."""

import dataclasses
import functools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from synthetic import as_samples, blobs

from terrabayes.core import METHODS, Cancelled, MaximumLikelihood, UserError
from terrabayes.core.classes.legend import Labels
from terrabayes.core.classifiers import Blend
from terrabayes.core.classifiers.average import Average
from terrabayes.core.feedback.progress import LOGGED, cancellable
from terrabayes.core.models.model import Model

MAKERS = METHODS | {
    "blend": Blend,
    "average": lambda: Average([METHODS["mixture"](), METHODS["pairwise"]()]),
}
X, Y = blobs(per_class=60, separation=1.2)
X = np.round(100 * X)
PIXELS = np.round(100 * blobs(per_class=5000, separation=1.2)[0]).T

every_method = pytest.mark.parametrize("method", MAKERS)


@functools.cache
def trained(method):
    return Model.train(MAKERS[method](), as_samples(X, Y), LOGGED)


@every_method
def test_decisions_are_the_largest_of_proper_probabilities(method):
    wild = np.array([[1e29, -1e29, 0, 3e4]] * 4)
    pixels = np.hstack([PIXELS, wild])
    probabilities, decisions = (
        trained(method).probabilities(pixels),
        trained(method).decisions(pixels),
    )
    assert probabilities.dtype == np.float32 and probabilities.min() >= 0
    assert probabilities.sum(axis=0) == pytest.approx(1, abs=1e-5)
    assert np.array_equal(np.choose(decisions, probabilities), probabilities.max(axis=0))
    assert np.mean(trained(method).decisions(X.T) == Y) > 0.8


@every_method
@settings(max_examples=3)
@given(
    st.lists(st.sampled_from([1e-4, 2.75e-5, 3.0, 1e4]), min_size=4, max_size=4), st.floats(-50, 50)
)
def test_the_units_of_the_bands_do_not_matter(method, scales, offset):
    scales = np.array(scales)
    rescaled = MAKERS[method]().fit((X + offset) * scales, Y)
    decisions = rescaled.decisions((PIXELS + offset) * scales[:, None])
    assert np.mean(decisions == trained(method).decisions(PIXELS)) > 0.9995


@every_method
@settings(max_examples=5)
@given(st.integers(0, 14_000), st.integers(0, 1000))
def test_a_pixel_does_not_depend_on_its_company(method, start, size):
    part = slice(start, start + size)
    whole = trained(method).probabilities(PIXELS)
    assert np.array_equal(trained(method).probabilities(PIXELS[:, part]), whole[:, part])


@every_method
def test_training_is_repeatable_and_a_saved_model_is_the_same(method):
    text = trained(method).to_json()
    assert Model.train(MAKERS[method](), as_samples(X, Y), LOGGED).to_json() == text
    loaded = Model.from_json(text)
    assert json.loads(loaded.to_json()) == json.loads(text)
    assert np.array_equal(loaded.probabilities(PIXELS), trained(method).probabilities(PIXELS))


@every_method
def test_a_class_with_no_prior_is_never_mapped(method):
    assert set(trained(method).decisions(PIXELS, np.array([0.5, 0, 0.5]))) == {0, 2}


AWKWARD = {
    "fewer samples than bands": lambda: blobs(n_bands=40, per_class=8),
    "constant and duplicate bands": lambda: (np.column_stack([X, X[:, :2], 0 * Y]), Y),
    "classes of one and two samples": lambda: (part[59:122] for part in blobs(per_class=60)),
    "one sample a class": lambda: blobs(per_class=1),
    "two classes in one band": lambda: blobs(3, n_classes=2, n_bands=1, per_class=20),
    "no spread within classes": lambda: (np.column_stack([Y, Y**2]), Y),
}


@every_method
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_samples_train(method, case):
    values, labels = AWKWARD[case]()
    classifier = MAKERS[method]().fit(values, labels, groups=labels)
    assert np.isfinite(classifier.predict_proba(values)).all()
    assert classifier.score(values, labels) > 0.8


@every_method
def test_subclasses_are_summed_into_their_parents(method):
    parents = Labels("parents", np.array(["wet", "dry", "wet"])[Y].tolist())
    legend, _ = Labels("classes", Y.tolist(), parents=parents).encode(LOGGED)
    samples = dataclasses.replace(as_samples(X, Y), legend=legend)
    model = Model.from_json(Model.train(MAKERS[method](), samples, LOGGED).to_json())
    assert model.legend.names == ["dry", "wet"]
    for priors, shared in ((None, None), (np.array([0.8, 0.2]), np.array([0.1, 0.8, 0.1]))):
        parts = trained(method).probabilities(PIXELS, shared)
        expected = np.stack([parts[1], parts[0] + parts[2]])
        np.testing.assert_allclose(model.probabilities(PIXELS, priors), expected, atol=1e-5)


@every_method
def test_classifying_can_be_cancelled(method):
    model = trained(method)
    with cancellable(lambda: True), pytest.raises(Cancelled):
        model.probabilities(PIXELS)


@pytest.mark.parametrize("method", METHODS)
def test_it_works_in_a_scikit_learn_pipeline(method):
    names = np.array(["crop", "forest", "water"])[Y]
    pipeline = make_pipeline(StandardScaler(), METHODS[method]())
    search = GridSearchCV(pipeline, {"standardscaler__with_mean": [True]}, cv=2).fit(X, names)
    assert search.best_score_ > 0.75
    assert set(search.predict(X)) == {"crop", "forest", "water"}


def test_weights_set_the_priors():
    assert MaximumLikelihood().fit(X, Y, 1 + Y).priors_ == pytest.approx([1 / 6, 2 / 6, 3 / 6])


@pytest.mark.parametrize(
    ("values", "labels", "complaint"),
    [(X, 0 * Y, "at least two classes"), (0 * X, Y, "one value"), (X * np.nan, Y, "NaN")],
)
def test_hopeless_samples_are_refused(values, labels, complaint):
    with pytest.raises(UserError, match=complaint):
        MaximumLikelihood().fit(values, labels)
