"""The network against `transformers`, and its tiles' seams."""

from pathlib import Path

import numpy as np
import pytest

from terrabayes.core.numerics import softmax
from terrabayes.core.vision import TILE, Axis, Lens, Tile, best_weight
from terrabayes.geoio.weights import load_network


def test_it_agrees_with_transformers(weights, progress):
    """scripts/dinov2_oracle.py made the reference."""
    picture = np.sin(np.arange(3 * 336 * 280).reshape(3, 336, 280) ** 0.8 / 9)
    tokens = load_network(weights, progress).tokens(picture)[:, ::11, ::9]
    np.testing.assert_allclose(
        tokens, np.load(Path(__file__).with_name("transformers.npy")), atol=3e-3
    )


@pytest.mark.parametrize("pixels", [5, 252, 253, 266, 300, 1000])
def test_the_tiles_shares_add_up_to_one_and_interpolate_a_ramp(pixels):
    axis, every = Axis(pixels, 1), np.arange(pixels)
    total, ramp = np.zeros((2, pixels))
    for pixel in every:
        first, second, _ = axis.between(np.array([pixel]))
        for tile in axis.tiles(first[0], second[0]):
            parts = axis.spread(tile, np.array([pixel]))[:, 0]
            total[pixel] += parts.sum()
            ramp[pixel] += parts @ (Tile(1, tile, 0).corner[0] + np.arange(TILE))
    np.testing.assert_allclose(total, 1, atol=1e-6)
    np.testing.assert_allclose(
        ramp, np.clip((every + 0.5) / 14 - 0.5, 0, axis.patches - 1), atol=1e-4
    )


def test_any_image_gets_three_channels_and_a_fine_one_wider_steps():
    named = Lens.of(5, {"red": 2, "green": 1, "blue": 0}, 0.5)
    assert (named.mixing.argmax(axis=1).tolist(), named.steps) == ([2, 1, 0], (1, 2))
    for count in (1, 2, 3, 4, 6, 200):
        lens = Lens.of(count, {}, 0.05)
        assert lens.mixing.shape == (3, count) and lens.steps == (2, 8)
        np.testing.assert_allclose(lens.mixing.sum(axis=1), 1)


def test_a_head_counts_only_where_it_helps():
    rng = np.random.default_rng(0)
    labels, regions = rng.integers(3, size=600), np.arange(600)
    vague, sharp, noise = (rng.normal(size=(3, 600)) + n * np.eye(3)[labels].T for n in (1, 3, 0))
    assert best_weight(softmax(vague), sharp, labels, regions, 0.5) == 1
    assert best_weight(softmax(vague), sharp, labels, regions, 30) == 0.13
    assert best_weight(softmax(vague), noise, labels, regions, 0.5) == 0


def test_a_gain_in_one_region_of_many_earns_no_weight():
    labels, default = np.arange(600) % 2, np.full((2, 600), 0.5)
    scores = 3.0 * np.eye(2)[labels].T * (np.arange(600) < 60)
    assert best_weight(default, scores, labels, np.arange(600) // 60, 0.5) == 0
    assert best_weight(default, scores, labels, np.arange(600) // 2, 0.5) > 0
