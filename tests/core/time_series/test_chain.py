import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markov import enumerate_paths, marginal, random_posteriors, simulate, staying

from terrabayes.core.feedback.errors import Cancelled
from terrabayes.core.feedback.progress import LOGGED, cancellable
from terrabayes.core.time_series.chain import Chain

SEEDS = st.integers(0, 2**16)
SIZES = st.lists(st.integers(2, 4), min_size=2, max_size=5)


def random_case(seed, sizes, n_pixels=40):
    rng = np.random.default_rng(seed)
    priors = [rng.dirichlet(np.full(size, 3.0)) for size in sizes]
    matrices = [rng.dirichlet(np.ones(after), before) for before, after in zip(sizes, sizes[1:])]
    return Chain(priors, matrices), [random_posteriors(rng, size, n_pixels) for size in sizes]


def even_chain(matrix, n_dates):
    return Chain([np.full(len(matrix), 1 / len(matrix))] * n_dates, [matrix] * (n_dates - 1))


@given(SEEDS, SIZES)
def test_every_result_equals_enumeration_of_all_label_sequences(seed, sizes):
    chain, posteriors = random_case(seed, sizes)
    joint, last = enumerate_paths(posteriors, chain.priors, chain.matrices), len(sizes) - 1
    hindsight = chain.hindsight(posteriors.__getitem__, with_change=True)
    assert hindsight.last == pytest.approx(marginal(joint, last), rel=1e-5)
    assert np.array_equal(hindsight.last, chain.last(posteriors.__getitem__))
    for date, labels in enumerate(hindsight.series):
        assert np.array_equal(labels, marginal(joint, date).argmax(axis=0))
    assert np.array_equal(hindsight.change, marginal(joint, 0, last).reshape(-1, 40).argmax(axis=0))


def test_uniform_transitions_give_the_last_date_alone():
    _, posteriors = random_case(0, [4] * 3)
    result = even_chain(np.full((4, 4), 0.25), 3).last(posteriors.__getitem__)
    assert result == pytest.approx(posteriors[-1], rel=1e-5)


@pytest.mark.parametrize("n_dates", [2, 100])
def test_the_identity_matrix_gives_the_product(n_dates):
    _, posteriors = random_case(1, [4] * n_dates)
    logs = np.log(np.array(posteriors, float)).sum(axis=0)
    product = np.exp(logs - logs.max(axis=0))
    result = even_chain(np.eye(4), n_dates).last(posteriors.__getitem__)
    assert result == pytest.approx(product / product.sum(axis=0), abs=1e-6)


@given(SEEDS, SIZES.filter(lambda sizes: len(sizes) > 2))
def test_a_continued_cascade_equals_one_over_all_dates(seed, sizes):
    chain, posteriors = random_case(seed, sizes)
    earlier = Chain(chain.priors[:-1], chain.matrices[:-1])
    continued = Chain([earlier.last_priors, chain.priors[-1]], chain.matrices[-1:])
    inputs = [earlier.last(posteriors.__getitem__), posteriors[-1]]
    whole = chain.last(posteriors.__getitem__)
    assert continued.last(inputs.__getitem__) == pytest.approx(whole, rel=1e-5)
    assert continued.last_priors == pytest.approx(chain.last_priors)


def test_sure_dates_that_disagree_outvote_each_other():
    first, second = np.eye(2, dtype=np.float32)[:, :, None]
    tie = even_chain(np.eye(2), 2).last([first, second].__getitem__)
    assert tie.ravel() == pytest.approx([0.5, 0.5])
    posteriors = [first] * 49 + [second] * 51
    hindsight = even_chain(np.eye(2), 100).hindsight(posteriors.__getitem__, with_change=True)
    assert hindsight.last.ravel() == pytest.approx([0, 1])
    assert np.all(hindsight.series == 1) and hindsight.change.tolist() == [3]


def test_a_class_that_no_transition_leads_to_never_appears():
    matrices = [np.array([[1.0, 0], [1, 0]])] + [np.eye(2)] * 30
    posteriors = [np.array([[0], [1]], np.float32)] * 32
    chain = Chain([np.full(2, 0.5)] * 32, matrices)
    assert chain.hindsight(posteriors.__getitem__, False).series.ravel().tolist() == [1] + [0] * 31


def test_a_class_with_a_prior_of_zero_is_impossible_on_that_date():
    chain = Chain([np.full(2, 0.5), np.array([1.0, 0])], [staying(2, 0.8)])
    posteriors = [np.array([[0], [1]], np.float32), np.array([[1], [0]], np.float32)]
    assert chain.last(posteriors.__getitem__).ravel() == pytest.approx([1, 0])


def test_a_long_series_is_smoothed_as_by_the_textbook_reading_no_date_thrice():
    matrix, n_dates, reads = staying(12, 0.9), 103, []
    _, posteriors = simulate(np.random.default_rng(2), matrix, n_dates, 50)

    def observe(date):
        reads.append(date)
        return posteriors[date]

    alphas, betas = [posteriors[0].astype(float)], [np.ones((12, 50))]
    for date in range(1, n_dates):
        alphas.append(matrix.T @ alphas[-1] * posteriors[date])
        betas.insert(0, matrix @ (betas[0] * posteriors[-date]))
    series = even_chain(matrix, n_dates).hindsight(observe, with_change=False).series
    assert np.array_equal(series, (np.array(alphas) * betas).argmax(axis=1))
    assert np.bincount(reads).max() == 2


def test_a_pixel_is_rounded_alike_wherever_it_falls():
    chain, posteriors = random_case(3, [7, 5, 9], n_pixels=20_000)
    whole = chain.last(posteriors.__getitem__)
    for part in (slice(3, 4), slice(77, 12_001)):
        assert np.array_equal(
            chain.last(lambda date, p=part: posteriors[date][:, p]), whole[:, part]
        )


PLANTED = np.array([[0.9, 0.1, 0.0], [0.05, 0.7, 0.25], [0.2, 0.2, 0.6]])


def test_baum_welch_recovers_a_planted_matrix_and_keeps_its_zeros():
    _, posteriors = simulate(np.random.default_rng(4), PLANTED, 4, 8000, separation=1.5)
    start = np.array([[0.5, 0.5, 0], [0.1, 0.8, 0.1], [0.1, 0.1, 0.8]])
    learned = even_chain(start, 4).learned(posteriors, [0, 0, 0], LOGGED)
    assert learned.matrices[2] == pytest.approx(PLANTED, abs=0.025)
    assert learned.matrices[0][0, 2] == 0


def test_a_class_that_the_sample_lacks_keeps_its_row():
    posteriors = [np.tile(np.array([[1], [0]], np.float32), 99)] * 2
    learned = even_chain(staying(2, 0.8), 2).learned(posteriors, [0], LOGGED)
    assert learned.matrices[0] == pytest.approx(np.array([[0.998, 0.002], [0.2, 0.8]]))


def test_the_recursions_can_be_cancelled():
    chain, posteriors = random_case(5, [2, 2])
    with cancellable(lambda: True), pytest.raises(Cancelled):
        chain.hindsight(posteriors.__getitem__, with_change=True)
