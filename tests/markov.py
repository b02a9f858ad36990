"""Slow and obvious answers about Markov chains, and chains whose truth is known."""

import itertools

import numpy as np


def enumerate_paths(posteriors, priors, matrices):
    """The posterior of every sequence of labels: an axis for each date, and last the pixels."""
    sizes = [len(each) for each in priors]
    joint = np.empty((*sizes, posteriors[0].shape[1]))
    for path in itertools.product(*map(range, sizes)):
        joint[path] = posteriors[0][path[0]]
        for date in range(1, len(path)):
            likelihood = posteriors[date][path[date]].astype(float) / priors[date][path[date]]
            joint[path] *= matrices[date - 1][path[date - 1], path[date]] * likelihood
    return joint / joint.sum(axis=tuple(range(len(sizes))))


def marginal(joint, *dates):
    return joint.sum(axis=tuple(set(range(joint.ndim - 1)) - set(dates)))


def random_posteriors(rng, n_classes, n_pixels):
    return rng.dirichlet(np.ones(n_classes), n_pixels).T.astype(np.float32)


def staying(n_classes, stay):
    return np.where(np.eye(n_classes, dtype=bool), stay, (1 - stay) / (n_classes - 1))


def simulate(rng, matrix, n_dates, n_pixels, separation=2.0):
    """True labels, and the exact posteriors of a noisy look at them under equal priors."""
    size = len(matrix)
    labels = [rng.integers(size, size=n_pixels)]
    for _ in range(n_dates - 1):
        labels.append((rng.random((n_pixels, 1)) > matrix[labels[-1]].cumsum(axis=1)).sum(axis=1))
    posteriors = []
    for truth in labels:
        look = separation * np.eye(size)[:, truth] + rng.normal(size=(size, n_pixels))
        weights = np.exp(separation * look)
        posteriors.append((weights / weights.sum(axis=0)).astype(np.float32))
    return np.array(labels), posteriors
