"""A made-up valley: a river and a lake, wooded hills, fields, and two towns on a road."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...core.numerics import box_sums

HEIGHT, WIDTH = 560, 720
NAMES = ("crop", "forest", "grass", "urban", "water")
_CROP, _FOREST, _GRASS, _URBAN, _WATER = range(5)
# Red, green, blue and near infrared, in percent.
_CROPS = np.array(
    [(21, 18, 11, 30), (15, 11, 8, 20), (7, 12, 5, 46), (24, 21, 14, 33), (11, 14, 6, 37)]
)
_ROOFS = np.array([(20, 11, 9, 22), (15, 15, 15, 17), (27, 26, 25, 28), (10, 10, 11, 12)])
_TREES, _MEADOW, _ROAD, _LAKE = (
    (2.8, 5.2, 2.8, 27),
    (7.5, 11, 5.5, 35),
    (17, 17, 17, 19),
    (3, 5.5, 8, 2),
)


def _hills(rng: np.random.Generator, size: float) -> np.ndarray:
    """Smooth noise of variance 1, whose bumps are about `size` pixels wide."""
    speeds = np.hypot(np.fft.fftfreq(HEIGHT, 1.0)[:, None], np.fft.rfftfreq(WIDTH, 1.0))
    waves = np.fft.rfft2(rng.normal(size=(HEIGHT, WIDTH))) / (1 + (speeds * 3 * size) ** 2) ** 1.6
    noise = np.fft.irfft2(waves)
    return (noise - noise.mean()) / noise.std()


def _parcels(rng: np.random.Generator, u: np.ndarray, v: np.ndarray, side: int) -> np.ndarray:
    """A random number for each plot, in strips whose plots are of unequal length."""
    strips = (u // side).astype(int) % 256
    along = (v + rng.random(256)[strips] * 100) // (side * rng.uniform(0.6, 2.2, 256)[strips])
    return rng.random((256, 256))[strips, along.astype(int) % 256]


def landscape() -> tuple[np.ndarray, np.ndarray]:
    """The four bands as reflectance × 10,000, and each pixel's index in `NAMES`."""
    rng = np.random.default_rng(3)
    y, x = np.indices((HEIGHT, WIDTH), float)
    relief, patches, grain, bends = (_hills(rng, size) for size in (70, 14, 1.1, 120))
    river = np.abs(y - 170 - 0.33 * x - 38 * np.sin(x / 55) - 12 * np.sin(x / 19) - 9 * bends)
    lake = np.hypot((x - 150) / 80, (y - 440) / 50) + 0.1 * patches + 0.15 * relief
    u, v = 0.94 * x + 0.34 * y + 9 * bends, 0.94 * y - 0.34 * x + 6 * relief
    plots = _parcels(rng, u, v, 26)
    towns = np.minimum(np.hypot(x - 470, y - 205) / 75, np.hypot(x - 330, y - 470) / 42)
    roads = np.minimum(np.abs(x - 578 + 0.53 * y), np.abs(y - 110 - 0.2 * x)) < 1.1

    truth = np.where((plots * 7 % 1 < 0.2) | (river + 9 * patches < 24), _GRASS, _CROP)
    truth[relief + 0.2 * patches + 0.5 * plots + river / 300 > 1.15] = _FOREST
    truth[towns + 0.12 * patches + 0.3 * plots < 1.1] = _URBAN
    truth[(river < 5 + patches) | (lake < 1)] = _WATER
    truth[roads & (lake >= 1)] = _URBAN

    def tinted(colour: ArrayLike, light: np.ndarray) -> np.ndarray:
        return np.multiply(colour, (1 + light)[..., None])

    houses = _parcels(rng, u, v, 3)
    town = np.where((houses < 0.3)[..., None], _MEADOW, _ROOFS[(houses * 40 % 4).astype(int)])
    town[roads | (u % 15 < 1.3) | (v % 21 < 1.3)] = _ROAD
    furrows = 0.025 * np.sin(np.where(plots < 0.5, u, v) * 1.9)
    covers = [
        tinted(
            _CROPS[(plots * 50 % 5).astype(int)], 0.3 * (plots - 0.5) + furrows + 0.04 * patches
        ),
        tinted(_TREES, 0.2 * grain + 0.1 * patches + 3 * np.gradient(relief, axis=1)),
        tinted(_MEADOW, 0.06 * grain + 0.09 * patches),
        tinted(town, 0.08 * grain),
        tinted(_LAKE, 0.05 * patches + 0.25 * np.minimum(lake, 1) ** 4),
    ]
    bands = np.moveaxis(np.choose(truth[..., None], covers), 2, 0)
    # A sensor blurs, and adds noise.
    sums = box_sums(np.vstack([bands, np.ones((1, HEIGHT, WIDTH))]), 1)
    seen = 0.55 * bands + 0.45 * sums[:-1] / sums[-1] + rng.normal(0, 0.25, bands.shape)
    return np.maximum(100 * seen, 1).astype(np.uint16), truth
