import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.neighbors import KNeighborsClassifier
from synthetic import as_samples, blobs

from terrabayes.core import NearestNeighbours, UserError
from terrabayes.core.classifiers.neighbours import MAX_REFERENCES, References, smallest
from terrabayes.core.feedback.progress import LOGGED
from terrabayes.core.models.model import Model


@given(st.integers(1, 12), st.integers(0, 30), st.integers(1, 9), st.integers(2, 1000))
def test_the_grouped_selection_equals_a_sort(count, spare, depth, levels):
    rng = np.random.default_rng(levels)
    distances = rng.integers(levels, size=(20, (count + spare) * depth)).astype(np.float32)
    found = np.take_along_axis(distances, smallest(distances, count, depth), axis=1)
    assert np.array_equal(np.sort(found), np.sort(distances)[:, :count])


@pytest.mark.parametrize("count", [1, 5, 40])
def test_the_votes_equal_a_plain_loop(count):
    X, y = blobs(per_class=167, separation=1)
    weights, pixels = np.random.default_rng(0).uniform(1, 5, len(y)), X[::2] + 0.3
    references = References.of(as_samples(X, y, weights=weights), count)
    (shares,) = references.shares(pixels.T.astype(np.float32), [count])
    for pixel, found in zip(pixels, shares.T):
        squares = np.sum((X - pixel) ** 2, axis=1)
        *near, edge = np.argsort(squares)[: count + 1]
        votes = np.bincount(y[near], weights[near] * (squares[edge] - squares[near]), 3)
        assert found == pytest.approx(votes / votes.sum(), abs=1e-3)


def test_one_neighbour_is_the_textbook_rule():
    X, y = blobs(separation=1)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    expected = KNeighborsClassifier(1).fit(X, y).predict(X + 0.4)
    assert np.array_equal(NearestNeighbours(1).fit(X, y).predict(X + 0.4), expected)


def test_equal_samples_all_vote():
    X, y = np.repeat([[0.0], [1.0]], 100, axis=0), np.repeat([0, 1, 0, 1], [30, 70, 70, 30])
    assert NearestNeighbours(1).fit(X, y).predict([[0.1], [0.9]]).tolist() == [1, 0]


def test_noisy_labels_get_more_neighbours_than_fine_detail():
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 8, (1500, 2))
    detail = NearestNeighbours().fit(X, np.floor(X).sum(axis=1) % 2)
    noisy = NearestNeighbours().fit(X, (X[:, 0] > 4) ^ (rng.random(1500) < 0.3))
    assert detail.neighbours_ <= 6 and noisy.neighbours_ >= 32
    assert noisy.settled().get_params() == {"neighbours": noisy.neighbours_, "seed": 0}


def test_more_neighbours_than_samples_means_all_of_them():
    assert NearestNeighbours(50).fit([[0], [1], [9]], [0, 0, 1]).predict([[8]]).tolist() == [1]


def test_a_large_set_is_thinned():
    X, y = blobs(per_class=5000)
    saved = NearestNeighbours(3).fit(X, y).to_record()["parameters"]
    assert MAX_REFERENCES - 3 < len(saved["references"]) <= MAX_REFERENCES


@pytest.mark.parametrize("neighbours", [0, 2.5, 201])
def test_an_impossible_number_is_refused(neighbours):
    with pytest.raises(UserError, match=f"cannot ask {neighbours} neighbours"):
        NearestNeighbours(neighbours).fit(*blobs())


@pytest.mark.parametrize(
    ("key", "edit"),
    [
        ("neighbours", lambda _: 0),
        ("doubt", lambda _: 0),
        ("references", lambda rows: rows * 200),
        ("votes", lambda rows: rows[1:]),
        ("votes", lambda rows: [[0, 0, 0], *rows[1:]]),
    ],
)
def test_an_edited_model_is_refused(key, edit):
    model = Model.train(NearestNeighbours(), as_samples(*blobs(per_class=20)), LOGGED)
    content = json.loads(model.to_json())
    content["parameters"][key] = edit(content["parameters"][key])
    with pytest.raises(UserError, match=f"'parameters.{key}' should be"):
        Model.from_json(json.dumps(content))
