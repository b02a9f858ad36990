import numpy as np
import pytest

from terrabayes.core.accuracy.area_estimates import stratified_estimates
from terrabayes.core.accuracy.strata import StratifiedSample


def test_with_the_maps_classes_as_strata_the_estimates_are_olofssons():
    counts = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
    areas = np.array([18_000.0, 13_500, 288_000, 580_500])
    ours, theirs = (
        StratifiedSample.by_class(counts, areas).estimates(),
        stratified_estimates(counts, areas),
    )
    np.testing.assert_allclose(ours[0].matrix, theirs[0].matrix)
    for name, margin in vars(theirs[1]).items():
        np.testing.assert_allclose(getattr(ours[1], name), margin)


def test_stehmans_example_is_reproduced():
    """His table 2. He also corrects for the finite strata, which changes the fourth digit."""
    mapped = "AAAAAAABBB" "ABBBBBBBBB" "BBCCCCCCBB" "DDDDDDDDDD"  # fmt: skip
    true = "AAAAACBABC" "ABBBBBAABB" "CCCCCDDBBA" "DDDDDDDCCB"  # fmt: skip
    mapped, true = (np.array(["ABCD".index(c) for c in each]) for each in (mapped, true))
    areas = np.array([40_000.0, 30_000, 20_000, 10_000])
    confusion, margins = StratifiedSample(
        np.arange(40) // 10, mapped, true, np.ones(40), areas, 4
    ).estimates()
    assert confusion.matrix.sum(axis=0)[[0, 2]] == pytest.approx([35_000, 20_000])
    figures = confusion.overall, confusion.users[1], confusion.producers[1]
    assert figures == pytest.approx([0.63, 0.574, 0.794], abs=1e-3)
    errors = np.array([margins.areas[0] / 1e5, margins.overall, margins.users[1]]) / 1.96
    assert errors == pytest.approx([0.082, 0.085, 0.125], abs=1e-3)


@pytest.mark.parametrize("is_same_map", [True, False])
@pytest.mark.parametrize("hidden", [0.0005, 0.002, 0.01])
def test_the_bounds_stay_in_range_and_hold_their_level_for_a_rare_class(hidden, is_same_map):
    rng, areas, sizes = np.random.default_rng(0), np.array([0.005, 0.295, 0.7]), [50, 150, 300]
    truth = np.array([[0.97, 0.03, 0], [hidden, 0.9, 0.1 - hidden], [hidden, 0.05, 0.95 - hidden]])
    # The later map mends half of the first one's mistakes.
    mended = 0 if is_same_map else 0.5
    joint = truth[:, None] * ((1 - mended) * np.eye(3)[:, :, None] + mended * np.eye(3))
    matrix = np.tensordot(areas, joint, 1)
    right, held = np.diag(matrix), []
    wanted = [
        [right.sum()],
        right / matrix.sum(axis=1),
        right / matrix.sum(axis=0),
        matrix.sum(axis=0),
    ]
    for _ in range(400):
        counts = np.array([rng.multinomial(n, p.ravel()) for n, p in zip(sizes, joint)]).reshape(
            3, 3, 3
        )
        sample = StratifiedSample(*np.nonzero(counts), counts[counts > 0], areas, 3)
        low, high = np.column_stack(list(vars(sample.bounds()).values()))
        assert low.min() >= 0 and high.max() <= 1 and np.all(low < high)
        held.append((low <= np.concatenate(wanted)) & (np.concatenate(wanted) <= high))
    assert np.mean(held, axis=0).min() >= 0.9
    assert high[0] - low[0] < 0.07
