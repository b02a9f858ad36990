import numpy as np
import pytest
from synthetic import as_samples

from terrabayes.core.samples.labelled import at_most, merge_equal


@pytest.mark.parametrize(
    ("total", "expected"),
    [
        (2000, [900, 10, 300]),
        (1210, [900, 10, 300]),
        (710, [400, 10, 300]),
        (110, [50, 10, 50]),
        (2, [1, 1, 1]),
    ],
)
def test_large_classes_give_way_first_and_the_priors_stay(total, expected):
    y = np.repeat([0, 1, 2], [900, 10, 300])
    samples = as_samples(y[:, None], y)
    few = at_most(total, samples, np.random.default_rng(0))
    assert few.counts.tolist() == expected
    assert few.priors == pytest.approx(samples.priors)


def test_equal_rows_pool_their_weights():
    X = np.array([[1, 2], [0, 5], [1, 2], [1, 2]])
    rows, votes = merge_equal(X, as_samples(X, [0, 0, 1, 1], weights=np.array([1.0, 2, 3, 5])))
    assert rows.tolist() == [[0, 5], [1, 2]]
    assert (8 * votes).tolist() == [[2, 0], [1, 8]]
