import itertools
import json
import math

import numpy as np
import pytest
from synthetic import as_samples, blobs

from terrabayes.core import MaximumLikelihood, PairwiseDiscriminants, UserError
from terrabayes.core.classifiers.pairwise.combiners import COMBINERS, couple
from terrabayes.core.classifiers.pairwise.discriminants import Duels, Projections, pairs
from terrabayes.core.feedback.progress import LOGGED
from terrabayes.core.models.model import Model
from terrabayes.core.numerics.probabilities import normalise


def hastie_tibshirani(log_odds, sizes):
    """The published iteration for one pixel."""
    n = np.add.outer(sizes, sizes) * (1 - np.eye(len(sizes)))
    r, p = np.zeros(n.shape), np.ones(len(sizes))
    for odds, (i, j) in zip(log_odds, itertools.combinations(range(len(sizes)), 2)):
        r[i, j], r[j, i] = 1 / (1 + math.exp(-odds)), 1 / (1 + math.exp(odds))
    for i in itertools.islice(itertools.cycle(range(len(sizes))), 2000):
        p[i] *= n[i] @ r[i] / (n[i] @ (p[i] / (p[i] + p)))
    return p / p.sum()


@pytest.mark.parametrize("n_classes", [2, 3, 16])
def test_coupling_recovers_planted_probabilities(n_classes):
    rng = np.random.default_rng(n_classes)
    planted = normalise(np.exp(rng.uniform(-10, 0, (n_classes, 50))))
    first, second = np.log(planted)[pairs(n_classes)]
    coupled = couple((first - second).astype(np.float32), rng.integers(1, 500, n_classes))
    assert normalise(coupled) == pytest.approx(planted, rel=1e-3)


def test_coupling_reaches_hastie_and_tibshiranis_answer_where_the_pairs_disagree():
    rng = np.random.default_rng(0)
    first, second = rng.normal(0, 1.5, (6, 15))[pairs(6)]
    log_odds = (first - second + rng.normal(size=first.shape)).astype(np.float32)
    sizes = rng.integers(10, 500, 6)
    expected = np.column_stack([hastie_tibshirani(each, sizes) for each in log_odds.T])
    assert normalise(couple(log_odds, sizes, steps=100)) == pytest.approx(expected, abs=1e-4)
    assert normalise(couple(log_odds, sizes)) == pytest.approx(expected, abs=0.01)


def test_coupling_stays_finite_when_every_pair_is_certain():
    log_odds = np.random.default_rng(0).choice([-1e30, 1e30], (780, 20)).astype(np.float32)
    log_odds[:, 0] = 1e30
    coupled = couple(log_odds, np.geomspace(1, 1e9, 40))
    assert np.isfinite(np.log(coupled)).all() and coupled[:, 0].argmax() == 0


@pytest.mark.parametrize("per_class", [4, 100])
def test_the_pseudo_inverse_gives_the_papers_discriminant(per_class):
    X, y = blobs(n_bands=10, per_class=per_class)
    projected = Projections.fit(as_samples(X, y), "pseudo-inverse")(X.T.astype(np.float32))
    for row, (i, j) in zip(projected, itertools.combinations(range(3), 2)):
        one, other = X[y == i], X[y == j]
        inverse = np.linalg.pinv(np.cov(one.T) + np.cov(other.T), 1e-10)
        beta = inverse @ (one.mean(axis=0) - other.mean(axis=0))
        expected = (X - (one.mean(axis=0) + other.mean(axis=0)) / 2) @ beta
        assert row == pytest.approx(expected / expected[y == i].mean(), abs=1e-3)


def test_shrinkage_fades_with_ample_samples_and_helps_with_few():
    samples = as_samples(*blobs(per_class=20_000))
    shrunk, plain = (Projections.fit(samples, way) for way in ("shrinkage", "pseudo-inverse"))
    assert shrunk.matrix == pytest.approx(plain.matrix, abs=5e-3)

    rng = np.random.default_rng(0)
    y = np.arange(2000) % 4
    X = rng.normal(rng.normal(0, 0.5, (4, 40))[y])
    shrunk, plain = (
        PairwiseDiscriminants(regularisation=way).fit(X[:80], y[:80]).score(X[80:], y[80:])
        for way in ("shrinkage", "pseudo-inverse")
    )
    assert shrunk > plain + 0.2


def test_log_odds_and_bayes_errors_follow_from_the_two_gaussians():
    variances, priors = np.array([[0.3], [1.5]]), np.array([[0.1], [0.3]])
    places = np.linspace(-10, 10, 20_001)
    densities = np.exp(-((places - [[1], [-1]]) ** 2) / (2 * variances))
    densities *= priors / 0.4 / np.sqrt(2 * np.pi * variances)
    duels = Duels(variances, priors)
    log_odds = duels.log_odds(places[None].astype(np.float32))[0]
    assert log_odds == pytest.approx(np.log(densities[0] / densities[1]), abs=1e-3)
    assert np.exp(duels.log_bayes_errors()) == pytest.approx(
        densities.min(axis=0).sum() / 1000, rel=0.01
    )


def verdicts(classifier, X):
    """For each sample, the class that wins each pair."""
    pixels = classifier.scaling_.of_pixels(X.T, len(X))
    first, second = pairs(len(classifier.classes_))
    return np.where(
        classifier.duels_.log_odds(classifier.projections_(pixels)).T > 0, first, second
    )


def allowed_by_voting(classifier, won, *_):
    votes = np.bincount(won)
    return np.flatnonzero(votes == votes.max())


def allowed_by_tree(classifier, won, *_):
    left = set(classifier.classes_)
    for index in np.argsort(classifier.duels_.log_bayes_errors()):
        pair = set(pairs(len(classifier.classes_))[:, index])
        if pair <= left:
            left -= pair - {won[index]}
    return left


def allowed_by_codewords(classifier, won, trained, y):
    distances = np.sum(trained != won, axis=1)
    return allowed_by_voting(classifier, y[distances == distances.min()])


@pytest.mark.parametrize(
    ("combiner", "allowed"),
    [("voting", allowed_by_voting), ("tree", allowed_by_tree), ("codewords", allowed_by_codewords)],
)
def test_the_largest_probability_is_the_combiners_own_decision(combiner, allowed):
    X, y = blobs(n_classes=6, per_class=60, separation=0.7)
    classifier = PairwiseDiscriminants(combiner).fit(X, y)
    unseen, trained = np.random.default_rng(1).normal(0, 1.5, (500, 4)), verdicts(classifier, X)
    decisions = classifier.predict_proba(unseen).argmax(axis=1)
    for decision, won in zip(decisions, verdicts(classifier, unseen)):
        assert decision in allowed(classifier, won, trained, y)
    assert np.any(decisions != PairwiseDiscriminants().fit(X, y).predict(unseen))


def test_pairs_beat_one_discriminant_where_classes_differ_in_shape():
    rng = np.random.default_rng(0)
    y = np.arange(4000) % 4
    slant = np.where(y < 2, 1, -1)
    along, across = rng.normal(0, 3, len(y)), rng.normal(y % 2, 0.1)
    X = np.column_stack([along + 30 * (y < 2) + across, slant * along + 3 * across * (y < 2)])
    assert PairwiseDiscriminants().fit(X, y).score(X, y) > 0.99
    assert MaximumLikelihood("shared").fit(X, y).score(X, y) < 0.8


@pytest.mark.parametrize(
    ("key", "edit"),
    [
        ("combiner", lambda _: "majority"),
        ("sizes", lambda sizes: [0, *sizes[1:]]),
        ("variances", lambda rows: [[0.0] * len(row) for row in rows]),
        ("projections", lambda rows: rows[1:]),
        ("codewords", lambda rows: [[0.5] * len(row) for row in rows]),
        ("votes", lambda rows: rows[1:]),
    ],
)
def test_an_edited_model_is_refused(key, edit):
    model = Model.train(PairwiseDiscriminants("codewords"), as_samples(*blobs()), LOGGED)
    content = json.loads(model.to_json())
    content["parameters"][key] = edit(content["parameters"][key])
    with pytest.raises(UserError, match=f"'parameters.{key}' should be"):
        Model.from_json(json.dumps(content))


@pytest.mark.parametrize("combiner", COMBINERS)
def test_each_combiner_is_saved_whole(combiner):
    X, y = blobs(n_classes=5, separation=1)
    model = Model.train(PairwiseDiscriminants(combiner), as_samples(X, y), LOGGED)
    loaded = Model.from_json(model.to_json())
    assert np.array_equal(loaded.probabilities(X.T[:, 7:]), model.probabilities(X.T)[:, 7:])
