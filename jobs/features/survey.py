"""Fitting spatial features to a scene, and measuring them at chosen pixels."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np

from ...core.features import REACH, SpatialFeatures, Surroundings
from ...core.feedback import Progress
from ...core.samples import Backdrop, Samples
from ...geoio.blocks import Runner, spread_tiles
from ...geoio.grids import Layout, Window, pixel_metres
from ...geoio.imagery import Stack

FEATURES = ("auto", "pixel", "spatial", "pretrained")

_SCENE_PIXELS = 3000
_TILE = 64
_MANY_REGIONS, _FEW_TILES, _ENOUGH_A_CLASS = 10_000, 40, 500


def spatial_layout(stack: Stack, halo: int, bytes_per_pixel: int) -> Layout:
    return stack.layout.plus(
        bytes_per_pixel + 80 + 2 * min(len(stack.band_names), 72), (halo, halo)
    )


def in_whole_cells(window: Window, halo: int, scene: Window) -> Window:
    """What to read for `window`: its cells, and an even `halo` around them."""
    near, far = (window.column, window.row), (window.right + 1, window.bottom + 1)
    return Window.between(*(edge // 2 * 2 for edge in (*near, *far))).grown(halo) & scene


@dataclass(frozen=True, eq=False)
class _Places:
    members: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    @property
    def window(self) -> Window:
        return Window.around(self.rows, self.columns)

    @property
    def size(self) -> int:
        """What they cost, as pixels. A block has a fixed cost too."""
        return self.window.grown(REACH).size + 20_000

    def by_tile(self, width: int, height: int) -> list[_Places]:
        tiles = self.rows // height * 2**32 + self.columns // width
        order = np.argsort(tiles, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1)
        return [_Places(self.members[p], self.rows[p], self.columns[p]) for p in parts]


def _measure(stack: Stack, features: SpatialFeatures, places: _Places) -> np.ndarray:
    padded = in_whole_cells(places.window, REACH, stack.grid.window)
    block, rows, columns = (
        stack.read(padded),
        places.rows - padded.row,
        places.columns - padded.column,
    )
    values = features.filled(block.values, block.valid)
    seen = Surroundings(features, values, block.valid)
    cells = rows // 2 * seen.valid.shape[1] + columns // 2
    return np.vstack([values[:, rows, columns], *(p.take(cells) for p in seen.planes())])


def _features_at(
    stack: Stack, features: SpatialFeatures, pixels: np.ndarray, runner: Runner, progress: Progress
) -> np.ndarray:
    """(bands + features, n) at `pixels`, which are rows and columns (2, n)."""
    parts, every = [], _Places(np.arange(pixels.shape[1]), *pixels)
    for block in every.by_tile(*runner.block_shape(spatial_layout(stack, REACH, 0))):
        tiles = block.by_tile(2 * _TILE, 2 * _TILE)
        parts += tiles if sum(each.size for each in tiles) < block.size else [block]
    measured = np.hstack(
        list(runner.map(functools.partial(_measure, stack, features), parts, progress))
    )
    return measured[:, np.argsort(np.concatenate([each.members for each in parts]))]


def _look(
    stack: Stack, seed: int
) -> tuple[list[tuple[np.ndarray, np.ndarray]], np.ndarray, np.ndarray]:
    """Tiles from all over the scene, and random pixels of them: their places and their bands."""
    tiles = spread_tiles(stack.read, stack.extent, _TILE)
    places = np.hstack([np.add(np.nonzero(b.valid), [[t.row], [t.column]]) for t, b in tiles])
    chosen = np.random.default_rng(seed).permutation(places.shape[1])[:_SCENE_PIXELS]
    pixels = np.hstack([block.packed for _, block in tiles])[:, chosen]
    return [(block.values, block.valid) for _, block in tiles], places[:, chosen], pixels


def fit_features(stack: Stack) -> SpatialFeatures:
    return SpatialFeatures.fit(_look(stack, 0)[0], pixel_metres(stack.grid))


def scene_sample(
    stack: Stack, features: SpatialFeatures, seed: int, runner: Runner, progress: Progress
) -> np.ndarray:
    """(bands + features, n) at random pixels."""
    return _features_at(stack, features, _look(stack, seed)[1], runner, progress)


def pixels_of(samples: Samples, stack: Stack) -> np.ndarray:
    return np.array(stack.grid.to_pixels(*np.asarray(samples.positions).T)[::-1], np.int64)


def _in_fewer_tiles(samples: Samples, pixels: np.ndarray, seed: int, progress: Progress) -> Samples:
    """Labels all over a large scene would have it filtered twice, for needless samples."""
    tiles = _Places(np.arange(len(samples)), *pixels).by_tile(4 * _TILE, 4 * _TILE)
    if len(tiles) <= _FEW_TILES or len(np.unique(samples.regions)) < _MANY_REGIONS:
        return samples
    kept, counts = list[np.ndarray](), np.zeros(samples.n_classes)
    for index in np.random.default_rng(seed).permutation(len(tiles)):
        found = np.bincount(samples.labels[tiles[index].members], minlength=len(counts))
        if len(kept) < _FEW_TILES or found[counts < _ENOUGH_A_CLASS].any():
            kept.append(tiles[index].members)
            counts += found
    few = samples.take(np.sort(np.concatenate(kept)))
    progress.info(
        f"Training on {len(few):,} samples from {len(kept)} of {len(tiles):,} labelled tiles."
    )
    shortfall = samples.priors[few.labels] / few.priors[few.labels]
    return replace(few, weights=few.weights * shortfall * samples.weights.sum() / few.weights.sum())


def with_backdrop(stack: Stack, samples: Samples, seed: int) -> Samples:
    """For a classifier on single pixels."""
    samples.check_trainable()
    return replace(samples, backdrop=Backdrop(_look(stack, seed)[2], np.empty(0)))


class Survey:
    """Spatial features that are fitted to a scene. Pixels that it was last asked about cost
    nothing."""

    def __init__(self, stack: Stack, seed: int, runner: Runner) -> None:
        self._stack, self._seed, self._runner = stack, seed, runner
        tiles, self.places, _ = _look(stack, seed)
        self.features = SpatialFeatures.fit(tiles, pixel_metres(stack.grid))
        self._known = np.empty(0, np.int64), np.empty(0)

    def at(self, pixels: np.ndarray, progress: Progress) -> np.ndarray:
        """(bands + features, n) at `pixels`, which are rows and columns (2, n)."""
        width, (known, values) = self._stack.grid.width, self._known
        cells, repeats = np.unique(pixels[0] * width + pixels[1], return_inverse=True)
        is_known = np.isin(cells, known)
        parts = [values[:, np.searchsorted(known, cells[is_known])]] if is_known.any() else []
        if not is_known.all():
            new = np.array(np.divmod(cells[~is_known], width))
            parts.append(_features_at(self._stack, self.features, new, self._runner, progress))
        order = np.argsort(np.concatenate([cells[is_known], cells[~is_known]]))
        found = np.hstack(parts)[:, order]
        if 2 * len(cells) > len(known):  # A draft asks about few, and the rest are needed next.
            self._known = cells, found
        return found[:, repeats]

    def of(self, samples: Samples, progress: Progress) -> Samples:
        """The samples with their features and their backdrop."""
        samples.check_trainable()
        samples = _in_fewer_tiles(samples, pixels_of(samples, self._stack), self._seed, progress)
        pixels = np.hstack([pixels_of(samples, self._stack), self.places])
        own, scene = np.hsplit(self.at(pixels, progress), [len(samples)])
        described = self.features.describe(samples.bands)
        return replace(
            samples,
            values=np.ascontiguousarray(own.T, np.float64),
            bands=(*samples.bands, *(each.name for each in described)),
            backdrop=Backdrop(scene, np.array([each.exposure for each in described])),
        )
