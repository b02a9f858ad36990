import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import ExtraTreesClassifier
from synthetic import as_samples, blobs

from terrabayes.core import Forest, UserError
from terrabayes.core.classifiers.forest.trees import LEAF, Ballot, Trees
from terrabayes.core.feedback import LOGGED
from terrabayes.core.models import Model


def as_trees(oracle):
    """scikit-learn's trees in our order of nodes."""
    features, values, nodes = [], [], [(each.tree_, 0) for each in oracle.estimators_]
    while nodes:
        for tree, node in nodes:
            is_leaf = tree.children_left[node] < 0
            features.append(LEAF if is_leaf else tree.feature[node])
            values.append(tree.value[node].argmax() if is_leaf else int(tree.threshold[node]) + 1)
        splits = [(tree, node) for tree, node in nodes if tree.children_left[node] >= 0]
        nodes = [(tree, tree.children_right[node]) for tree, node in splits]
        nodes += [(tree, tree.children_left[node]) for tree, node in splits]
    return Trees(len(oracle.estimators_), np.array(features), np.array(values))


@given(st.integers(0, 1000), st.integers(5, 8), st.integers(2, 6))
def test_the_votes_are_those_of_scikit_learns_trees(seed, bits, n_classes):
    rng = np.random.default_rng(seed)
    X, pixels = (rng.integers(2**bits, size=(n, 7), dtype=np.uint8) for n in (90, 192))
    oracle = ExtraTreesClassifier(9, random_state=seed).fit(X, np.arange(90) % n_classes)
    votes = Ballot(as_trees(oracle), 7, bits, n_classes).votes(pixels.T.copy())
    assert np.array_equal(votes.T, np.round(9 * oracle.predict_proba(pixels)))


@pytest.mark.parametrize("n_bands", [2, 8, 150])
def test_it_learns_as_well_as_scikit_learn_and_finds_the_same_bands(n_bands):
    X, y = blobs(n_classes=4, n_bands=2, per_class=700, separation=2.0)
    X = np.hstack([X, np.random.default_rng(1).normal(size=(len(X), n_bands - 2))])
    ours = Forest().fit(X[::4], y[::4])
    oracle = ExtraTreesClassifier(60, random_state=0).fit(X[::4], y[::4])
    assert ours.score(X[1::2], y[1::2]) == pytest.approx(oracle.score(X[1::2], y[1::2]), abs=0.03)
    assert ours.feature_importances_ == pytest.approx(oracle.feature_importances_, abs=0.05)
    assert ours.score(X[::4], y[::4]) > 0.99


def test_the_nodes_are_bounded_and_the_best_splits_stay():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (30_000, 3))
    truth = (X[:, 0] > 0) ^ (X[:, 1] > 0)
    forest = Forest(trees=20, splits=100).fit(X, truth ^ (rng.random(len(X)) < 0.2))
    assert np.sum(forest.trees_.features != LEAF) == 20 * 100 and forest.trees_.is_whole
    assert forest.score(X, truth) > 0.93


def test_planes_give_what_a_table_gives():
    X, y = blobs(separation=1.0)
    X[:, 2] = 5
    forest = Forest().fit(X, y)
    planes = X.T.reshape(4, 24, 25).astype(np.float32)
    found = forest.probabilities_of_planes(iter(planes)).reshape(3, -1)
    assert np.mean(np.isclose(found, forest.probabilities(X.T), atol=1e-6)) > 0.99


@pytest.mark.parametrize(
    ("key", "edit", "cause"),
    [
        ("features", lambda nodes: nodes[:-1], "at most"),
        ("features", lambda nodes: [0] * len(nodes), "whole trees"),
        ("features", lambda nodes: [LEAF] * len(nodes), "whole trees"),
        ("features", lambda nodes: [0] * 10**5, "at most 6,003"),
        ("values", lambda values: [3] * len(values), "a class for each leaf"),
    ],
)
def test_a_damaged_forest_is_refused(key, edit, cause):
    content = json.loads(Model.train(Forest(3), as_samples(*blobs()), LOGGED).to_json())
    content["parameters"][key] = edit(content["parameters"][key])
    with pytest.raises(UserError, match=cause):
        Model.from_json(json.dumps(content))


@pytest.mark.parametrize("settings", [{"trees": 0}, {"trees": 501}, {"splits": 1001}])
def test_impossible_settings_are_refused(settings):
    with pytest.raises(UserError, match="Choose 1 to"):
        Forest(**settings).fit(*blobs())
