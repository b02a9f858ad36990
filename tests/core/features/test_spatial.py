import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from sklearn.decomposition import PCA

from terrabayes.core.features import REACH, SpatialFeatures, Spectrum, Surroundings
from terrabayes.core.features.cells import interpolated, pooled
from terrabayes.core.features.ladder import Ladder
from terrabayes.core.numerics import single_threaded


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def planes_of(features, values, valid):
    with single_threaded():
        return np.stack([plane.copy() for plane in Surroundings(features, values, valid).planes()])


@pytest.mark.parametrize("rungs", [1, 2, 4])
def test_the_plain_ladder_is_a_triangular_kernel(rungs):
    plane, taps = noise(50, 60), np.bartlett(2 ** (rungs + 1) + 1) / 2**rungs
    expected = ndimage.convolve(plane.astype(float), np.outer(taps, taps))
    found = Ladder.plain(np.ones(plane.shape, bool)).mean(plane, rungs)
    np.testing.assert_allclose(found[15:-15, 15:-15], expected[15:-15, 15:-15], atol=1e-6)


@given(st.integers(0, 1000), st.integers(1, 40), st.integers(1, 40), st.booleans())
def test_a_mean_keeps_the_sum_and_the_range_and_ignores_gaps(seed, height, width, at_edges):
    plane, guide = noise(2, height, width, seed=seed)
    valid = np.random.default_rng(seed).random(plane.shape) < 0.8
    valid[0, 0] = True
    ladder = Ladder.stopping_at_edges(guide[None], valid, 2) if at_edges else Ladder.plain(valid)
    mean = ladder.mean(plane, 4)[valid]
    assert mean.sum() == pytest.approx(plane[valid].sum(), abs=1e-3)
    assert plane[valid].min() - 1e-6 <= mean.min() <= mean.max() <= plane[valid].max() + 1e-6
    assert np.array_equal(ladder.mean(np.where(valid, plane, np.float32(1e6)), 4)[valid], mean)


def test_a_mean_within_edges_calms_a_field_and_keeps_its_border():
    truth = np.repeat([[0.0, 20.0]], 30, axis=1).repeat(40, axis=0).astype(np.float32)
    plane, valid = truth + noise(40, 60), np.ones(truth.shape, bool)
    within = Ladder.stopping_at_edges(plane[None], valid, 8).mean(plane, 4)
    assert np.abs(within - truth).max() < 1 and np.std(within - truth) < 0.2
    assert np.abs(Ladder.plain(valid).mean(plane, 4) - truth).max() > 8


def test_cells_are_summed_and_interpolated_linearly():
    assert pooled(np.arange(9.0).reshape(3, 3)).tolist() == [[8, 7], [13, 8]]
    cells = noise(2, 7, 9)
    expected = ndimage.zoom(cells, (1, 2, 2), order=1, grid_mode=True, mode="nearest")
    np.testing.assert_allclose(interpolated(cells) / 16, expected[:, 2:-2, 2:-2], atol=1e-6)


def test_the_components_are_scikit_learns_and_only_skewed_bands_are_logged():
    values = noise(4, 4, seed=1) @ noise(4, 5000)
    spectrum = Spectrum.fit(np.vstack([values[:3], np.exp(values[3])]))
    assert spectrum.logged.tolist() == [False, False, False, True]
    standardised = spectrum.standardised(np.vstack([values[:3], np.exp(values[3])]))
    assert np.corrcoef(standardised[3], values[3])[0, 1] > 0.995
    expected = PCA(whiten=True).fit_transform(standardised.T.astype(float)).T
    np.testing.assert_allclose(np.abs(spectrum.axes @ standardised), np.abs(expected), atol=5e-3)


@pytest.mark.parametrize("n_bands", [1, 3, 13, 250])
def test_a_part_with_its_halo_has_the_features_of_the_whole(n_bands):
    values, valid = noise(n_bands, 91, 183), noise(91, 183, seed=1) < 1.5
    values[:, ~valid] = np.nan
    features = SpatialFeatures.fit([(values, valid)], 0)
    whole = planes_of(features, values, valid)
    assert len(whole) == len(features.describe(list(map(str, range(n_bands)))))
    assert np.isfinite(whole).all()
    part = planes_of(features, values[:, 4:, 10:160], valid[4:, 10:160])
    rim = REACH // 2
    assert np.array_equal(part[:, rim:, rim:-rim], whole[:, 2 + rim :, 5 + rim : 80 - rim])


def test_gaps_and_the_scenes_edge_leave_no_seam():
    """On even land no feature may tell the cells beside a gap from those far from one."""
    values, valid = 100 + noise(3, 600, 200), np.ones((600, 200), bool)
    valid[:, 61:99] = False
    values[:, ~valid] = -9999
    features = SpatialFeatures.fit([(values, valid)], 0)
    planes, described = planes_of(features, values, valid), features.describe(list("abc"))
    for feature, plane in zip(described, planes):
        far = plane[:, 68:82]
        if "imum" not in feature.name:  # An extreme of fewer cells is less extreme.
            for column in (0, 29, 50, 99):
                assert abs(plane[:, column].mean() - far.mean()) < 0.05 + 1.3 * far.std(), feature


def test_the_units_of_the_bands_do_not_matter():
    values, valid = noise(3, 40, 40), np.ones((40, 40), bool)
    other = values.astype(float) * [[[1e-4]], [[3.0]], [[1e4]]] + [[[0]], [[1e9]], [[-7]]]
    first, second = (
        planes_of(SpatialFeatures.fit([(v, valid)], 0), v, valid) for v in (values, other)
    )
    np.testing.assert_allclose(first, second, atol=1e-2)


def test_a_missing_band_gets_its_conditional_mean():
    rng = np.random.default_rng(0)
    covariance = 0.7 ** np.abs(np.subtract.outer(*[np.arange(5)] * 2))
    pixels = rng.multivariate_normal(np.zeros(5), covariance, 20_000).T
    pixels[rng.random(pixels.shape) < 0.15] = np.nan
    spectrum = Spectrum.fit(pixels)
    filled = spectrum.filled(pixels[:, :200])
    for seen, found in zip(pixels.T[:200], filled.T):
        gaps = np.isnan(seen)
        weights = np.linalg.solve(covariance[np.ix_(~gaps, ~gaps)], seen[~gaps])
        np.testing.assert_allclose(found[gaps], covariance[np.ix_(gaps, ~gaps)] @ weights, atol=0.3)
        assert np.array_equal(found[~gaps], seen[~gaps])
