import numpy as np
import pytest
from scipy.special import softmax
from sklearn.linear_model import LogisticRegression
from synthetic import blobs

from terrabayes.core.numerics.logistic import fit_logistic


def test_it_matches_scikit_learn():
    X, y = blobs(separation=0.7)
    weights = np.random.default_rng(0).uniform(0.5, 1.5, len(y))
    weights /= weights.mean()
    ours = fit_logistic(X.T, y, weights, np.zeros((3, 5)), penalty=10)
    theirs = LogisticRegression(C=0.1, tol=1e-10, max_iter=1000).fit(X, y, weights)
    assert ours[:, :-1] == pytest.approx(theirs.coef_, abs=1e-3)
    probabilities = softmax(X @ ours[:, :-1].T + ours[:, -1], axis=1)
    assert probabilities == pytest.approx(theirs.predict_proba(X), abs=1e-3)


def test_a_stiff_penalty_keeps_the_base():
    X, y = blobs()
    base = np.arange(15.0).reshape(3, 5)
    fitted = fit_logistic(X.T, y, np.ones(len(y)), base, penalty=1e12)
    assert fitted == pytest.approx(base, abs=1e-4)
