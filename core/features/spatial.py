"""The surroundings of each cell: plain means, means that stop at edges, extremes and texture."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..feedback import Record
from ..numerics import mix_planes
from .cells import pooled, slopes
from .ladder import PLAIN_RUNGS, Ladder, reach, squared_steps
from .spectrum import Spectrum

REACH = reach(PLAIN_RUNGS)

_MEANS, _TEXTURED, _GUIDES = 12, 4, 3  # How many components each part takes.
_MOST_BANDS = 72  # More are averaged in runs.
_PLAIN_STOPS, _EDGE_STOPS, _TEXTURE_STOPS = (1, 3, 5), (2, 4), (1, 3)  # In rungs of a ladder.
_EDGE = 4.0  # In squared steps between neighbours, whose median is 1.
_STRIP = 2**20  # Values at a time. With fewer, threads queue between the calls to numpy.


@dataclass(frozen=True, eq=False)
class Feature:
    name: str
    span: int
    """The side of the square of pixels that it sees."""
    exposure: float
    """From 0 to 1: how much of it may come from beyond the patch of land in which the cell lies."""
    bands: np.ndarray
    """Each band's share in it."""


@dataclass(frozen=True, eq=False)
class SpatialFeatures:
    """What was measured on a scene, so that any part of it gives the same features."""

    spectrum: Spectrum
    step: float
    """The median squared difference of neighbouring cells."""
    energies: np.ndarray
    """The mean squared slope of the first component, and of the next ones together."""
    metres: float
    """The side of a pixel, or 0 if it is not known."""
    wholeness: float = 1.0
    """The share of the bands that a pixel of the scene has, on average."""

    @classmethod
    def fit(cls, tiles: Sequence[tuple[np.ndarray, np.ndarray]], metres: float) -> SpatialFeatures:
        """From some parts of a scene: their bands, and where those are valid."""
        thinning = math.ceil(sum(int(valid.sum()) for _, valid in tiles) / 20_000)
        pixels = np.hstack([values[:, valid][:, ::thinning] for values, valid in tiles])
        wholeness = 1 - float(np.isnan(pixels).mean())
        rough = cls(Spectrum.fit(pixels), 1.0, np.ones(2), metres, wholeness)
        seen = [Surroundings(rough, rough.filled(*tile), tile[1]) for tile in tiles]
        steps = np.concatenate([squared_steps(each.guide, each.valid) for each in seen])
        energies = np.hstack([each.tensor[:2, each.is_full] for each in seen])
        return replace(
            rough,
            step=max(float(np.median(steps[steps > 0])), 1e-6) if steps.any() else 1.0,
            energies=np.maximum(
                energies.sum(axis=1, dtype=float) / max(energies.shape[1], 1), 1e-6
            ),
        )

    def filled(self, values: np.ndarray, valid: np.ndarray) -> np.ndarray:
        """A block (bands, height, width) in which every valid pixel has all bands."""
        if values.dtype.kind != "f" or not np.any(np.isnan(values).any(axis=0) & valid):
            return values
        return self.spectrum.filled(values.reshape(len(values), -1)).reshape(values.shape)

    def trust(self, values: np.ndarray) -> np.ndarray:
        """(height, width): 1, and less where a pixel has fewer bands than the scene's had."""
        shares = 1 - np.isnan(values).mean(axis=0, dtype=np.float32)
        return np.sqrt(np.clip(shares / np.float32(self.wholeness), 0.04, 1))

    @functools.cached_property
    def runs(self) -> np.ndarray:
        """(runs, bands): each band's share in each run. Mostly a run is one band."""
        bands = np.arange(len(self.spectrum.centre))
        members = np.equal.outer(
            np.unique(run := bands // math.ceil(len(bands) / _MOST_BANDS)), run
        )
        return members / members.sum(axis=1, keepdims=True)

    def describe(self, bands: Sequence[str]) -> list[Feature]:
        """The planes of `Surroundings.planes`, in order."""
        loadings = (
            self.spectrum.axes**2 / np.maximum(np.sum(self.spectrum.axes**2, 1), 1e-30)[:, None]
        )
        components = [(f"component {n}", row) for n, row in enumerate(loadings, start=1)]
        runs = [
            (" to ".join(dict.fromkeys(np.compress(row > 0, bands)[[0, -1]])), row)
            for row in self.runs
        ]
        first, others = (
            components[0],
            (
                "later components",
                loadings[1:_TEXTURED].mean(axis=0) if len(loadings) > 1 else loadings[0],
            ),
        )

        def each(
            what: str, sources: Sequence[Any], stops: Sequence[int], leak: float = 1 / 4
        ) -> list[Feature]:
            spans = [2 * reach(stop) + 2 for stop in stops]
            return [
                Feature(f"{name}: {what}, {span} px", span, min(stop * leak, 1), row)
                for name, row in sources
                for stop, span in zip(stops, spans)
            ]

        texture = [("slope", first), ("slope", others), ("variance", first), ("coherence", first)]
        return [
            *each("mean", components + runs, [0]),
            *each("mean", components[:_MEANS], _PLAIN_STOPS),
            *each("mean within edges", components[:_MEANS], _EDGE_STOPS, 1 / 8),
            *each("mean within edges", runs, _EDGE_STOPS[:1], 1 / 8),
            *each("maximum", components[:_GUIDES], (1, 2)),
            *each("minimum", components[:_GUIDES], (1, 2)),
            *(
                f
                for stop in _TEXTURE_STOPS
                for what, of in texture
                for f in each(what, [of], [stop])
            ),
            *each("slope within edges", [first, others], _EDGE_STOPS, 1 / 8),
            *each("mottling", [first, others], [3]),
        ]

    def to_record(self) -> dict[str, Any]:
        own = {"step": self.step, "energies": self.energies, "metres": self.metres}
        own["wholeness"] = self.wholeness
        return {"kind": "spatial", **own, "spectrum": self.spectrum.to_record()}

    @classmethod
    def from_record(cls, record: Record, n_bands: int) -> SpatialFeatures:
        record.text("kind", ["spatial"])
        return cls(
            Spectrum.from_record(record.record("spectrum"), n_bands),
            record.number("step", 1e-6),
            record.array("energies", (2,), 1e-6),
            record.number("metres", 0),
            record.number("wholeness", 1e-4, 1),
        )


class Surroundings:
    """The cells of one block, whose corner lies on an even row and column of the scene."""

    def __init__(self, features: SpatialFeatures, values: np.ndarray, valid: np.ndarray) -> None:
        self._features, spectrum = features, features.spectrum
        self.counts = pooled(valid.astype(np.float32))
        self.valid, self.is_full = self.counts > 0, self.counts == 4
        length = math.ceil(len(values) / _MOST_BANDS)
        textured = spectrum.axes[:_TEXTURED] * spectrum.strengths[:_TEXTURED, None]
        self._components, self._runs = (
            np.zeros((len(each), *self.counts.shape), np.float32)
            for each in (spectrum.axes, features.runs)
        )
        self.tensor = np.zeros((4, *self.counts.shape), np.float32)
        """The squared slopes of the first and the later components, and the first's direction."""
        height = max(_STRIP // (values.size // values.shape[1]) // 2, 2)
        for top in range(0, len(self.counts), height):
            rows, cells = slice(2 * top, 2 * (top + height)), slice(top, top + height)
            part = values[:, rows]
            bands = spectrum.standardised(part.reshape(len(part), -1)).reshape(part.shape)
            if not valid[rows].all():
                bands *= valid[rows]
            means = pooled(bands) / np.maximum(self.counts[cells], 1)
            self._components[:, cells] = mix_planes(spectrum.axes, means)
            for start in range(length):
                self._runs[: len(means[start::length]), cells] += means[start::length]
            across, down = slopes(mix_planes(textured, bands))
            squares = across**2 + down**2
            self.tensor[:, cells] = (
                squares[0],
                squares[1:].sum(axis=0),
                across[0] ** 2 - down[0] ** 2,
                2 * across[0] * down[0],
            )
        self.tensor *= self.is_full
        self._weighted = self._components[:_TEXTURED] * spectrum.strengths[
            :_TEXTURED, None, None
        ].astype(np.float32)
        self.guide = self._weighted[:_GUIDES]

    @functools.cached_property
    def edges(self) -> Ladder:
        return Ladder.stopping_at_edges(self.guide, self.valid, _EDGE * self._features.step)

    def planes(self) -> Iterator[np.ndarray]:
        """Each feature (cell rows, cell columns). Use it at once: the next may overwrite it."""
        plain = Ladder.plain(self.valid)
        yield from self._components
        yield from self._runs
        for steps, stops in ((plain, _PLAIN_STOPS), (self.edges, _EDGE_STOPS)):
            for component in self._components[:_MEANS]:
                yield from steps.climb(component, stops)
        # Components mix the bands, and so hide a clear date among cloudy ones.
        for run in self._runs:
            yield self.edges.mean(run, _EDGE_STOPS[0])
        for extreme, worst in ((np.maximum, -1e30), (np.minimum, 1e30)):
            for component in self._components[:_GUIDES]:
                yield from _extremes(np.where(self.valid, component, np.float32(worst)), extreme)
        yield from self._texture(plain)

    def _texture(self, plain: Ladder) -> Iterator[np.ndarray]:
        floors = (0.01 * self._features.energies).astype(np.float32)  # Or flat land is all noise.
        first, finest = self._components[0], list[np.ndarray]()
        sources = (*self.tensor, self.is_full.astype(np.float32), first, first**2)
        for *tensor, share, mean, square in zip(*(plain.climb(s, _TEXTURE_STOPS) for s in sources)):
            # A cell that lacks a pixel has no slope, and must not pass for a flat one.
            main, later, stretch, shear = (each / np.maximum(share, 1e-3) for each in tensor)
            logs = [np.log(np.abs(main) + floors[0]), np.log(np.abs(later) + floors[1])]
            finest = finest or logs
            yield from logs
            yield np.log(np.abs(square - mean**2 + main / 4) + floors[0])
            yield np.sqrt(stretch**2 + shear**2) / (np.abs(main) + floors[0])
        for plane in finest:
            yield from self.edges.climb(plane, _EDGE_STOPS)
        details = []
        for component in self._weighted:
            means = plain.climb(component, (1, 2))
            details.append(np.square(next(means).copy() - next(means)))
        for detail, floor in zip((details[0], sum(details[1:], 0 * details[0])), floors):
            yield np.log(np.abs(plain.mean(detail, 3)) + floor / 4)


class KeptSurroundings(Surroundings):
    """For a block that is classified again and again."""

    def __init__(self, features: SpatialFeatures, values: np.ndarray, valid: np.ndarray) -> None:
        super().__init__(features, values, valid)
        self._planes = [plane.copy() for plane in super().planes()]
        held = len(self._planes) + len(self._components) + len(self._runs) + 20
        self.nbytes = held * self.counts.nbytes

    def planes(self) -> Iterator[np.ndarray]:
        return iter(self._planes)


def _extremes(plane: np.ndarray, extreme: np.ufunc) -> Iterator[np.ndarray]:
    """Over 3 × 3 cells, and then over 7 × 7."""
    for step in (1, 2):
        for ahead, behind in ((np.s_[:, step:], np.s_[:, :-step]), (np.s_[step:], np.s_[:-step])):
            wider = plane.copy()
            extreme(plane[behind], plane[ahead], out=wider[behind])
            extreme(wider[ahead], plane[behind], out=wider[ahead])
            plane = wider
        yield plane
