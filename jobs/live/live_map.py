"""The default map of one image, learned anew after every stroke."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from ...core.classifiers import Blend
from ...core.features import grown_region
from ...core.feedback import Progress, UserError
from ...core.numerics import box_sums, margin, winners
from ...geoio.blocks import DEFAULT_RUNNER, Runner
from ...geoio.grids import (
    Grid,
    PlacedShapes,
    Planes,
    Shapes,
    Window,
    outline,
    positions_under,
    spread_windows,
)
from ...geoio.imagery import Image, Stack, examined
from ...geoio.labels import PlacedLabels, Regions, place_labels, sample_image
from ...geoio.rasters import PathInCrs
from ...geoio.tables import Features, Table
from ...geoio.weights import fetch_weights
from ..features import Survey
from ..land_cover import PRETRAINED, Fitted, Request
from ..training import AUTO, MAX_PER_CLASS, mislabelled_regions
from ..vision import sight_of
from .suggestions import COUNT, Suggestions, suggestions
from .tiles import SPARE, ClassifiedTiles, Tiles

MEMORY = 768 * 2**20
NOTHING = 255
"""In a picture, where there is no map."""
_MOST_EXACT = 2_500_000  # Pixels of the image in view.
_DRAFT_SAMPLES, _DRAFT_TREES, _DRAFT_SPLITS = 300, 20, 120
_SAMPLER = Runner(1, 1024)  # Strokes are small, and threads would only queue.
_QUIET = Progress().quiet()


@dataclass(frozen=True)
class Stroke:
    id: int
    name: str
    wkb: bytes
    """In the image's CRS."""


@dataclass(frozen=True)
class View:
    """The pixels of a screen. An empty CRS is the image's."""

    width: int
    height: int
    transform: tuple[float, ...]
    crs: str = ""


@dataclass(frozen=True)
class Picture:
    """A byte for each pixel of a view, row by row."""

    view: View
    names: Sequence[str]
    classes: bytes
    """Indices into `names`."""
    doubts: bytes
    """From 0 where one class is certain to 254 where two are tied."""
    is_exact: bool


@dataclass(frozen=True, eq=False)
class Lesson:
    """What was learned from some strokes."""

    strokes: Sequence[Stroke] = ()
    pixels: dict[str, int] = field(default_factory=dict)
    """By the name of their class."""
    suspects: dict[int, str] = field(default_factory=dict)
    """The strokes that look mislabelled, with the class that each resembles."""
    warnings: Sequence[str] = ()
    labels: PlacedLabels | None = None
    fitted: Fitted | None = None
    is_draft: bool = False


class LiveMap:
    """For one thread at a time, except that any may call `grown`."""

    def __init__(
        self,
        path: str,
        crs: str = "",
        pretrained: bool = False,
        proxy: str = "",
        memory: int = MEMORY,
        progress: Progress = _QUIET,
    ) -> None:
        source, self.warnings = PathInCrs(path), list[str]()
        source.crs = crs
        told = replace(_QUIET, warn=self.warnings.append)
        self._stack = examined(Stack(Image(source if crs else path)), DEFAULT_RUNNER, told, True)
        self._survey = Survey(self._stack, 0, DEFAULT_RUNNER)
        self.tiles = Tiles(self._stack, self._survey.features, memory)
        self.lesson, self._sight, self._progress = Lesson(), None, progress
        if pretrained:
            weights = fetch_weights(proxy, progress)
            self._sight = sight_of(
                self._stack, self._survey.features, weights, DEFAULT_RUNNER, _QUIET
            )

    def learn(self, strokes: Sequence[Stroke], draft: bool = False) -> Lesson:
        """Train as Map land cover does, if the strokes have changed and show two classes.

        A `draft` has a small forest, and takes about as long however much is drawn.
        """
        if strokes != self.lesson.strokes or (self.lesson.is_draft and not draft):
            self.lesson = self._learned(strokes, draft) if strokes else Lesson(strokes)
        return self.lesson

    def _learned(self, strokes: Sequence[Stroke], draft: bool) -> Lesson:
        warnings: list[str] = []
        stack, told = self._stack, replace(self._progress, warn=warnings.append)
        table = Table("training", ["class"], [[each.name for each in strokes]])
        features = Features(self._shapes(strokes), [each.id for each in strokes], table)
        try:
            labels = place_labels(Regions(features, "class"), stack.grid, told)
            samples = sample_image(stack, labels, MAX_PER_CLASS, 0, _SAMPLER, told)
            weights = np.bincount(samples.labels, samples.weights, samples.n_classes)
            pixels = dict(zip(samples.legend.names, np.rint(weights).astype(int).tolist()))
            if np.count_nonzero(weights) < 2:
                return Lesson(strokes, pixels, warnings=warnings)
            request = Request(
                AUTO,
                PRETRAINED if self._sight and not draft else "spatial",
                AUTO,
                "training",
                False,
                0,
                DEFAULT_RUNNER,
            )
            if draft:
                last = (
                    self.lesson.fitted and cast(Blend, self.lesson.fitted.model.classifier).weight_
                )
                request = replace(
                    request, method=Blend(0, _DRAFT_TREES, _DRAFT_SPLITS, last or 0.7)
                )
                samples = samples.thinned(_DRAFT_SAMPLES, np.random.default_rng(0))
            fitted = request.fit(stack, samples, told, self._survey, self._sight)
        except UserError as error:
            return Lesson(strokes, warnings=[str(error)])
        suspects = {} if draft else mislabelled_regions(fitted.samples)
        return Lesson(strokes, pixels, suspects, warnings, labels, fitted, draft)

    def _shapes(self, strokes: Sequence[Stroke]) -> Shapes:
        return Shapes([each.wkb for each in strokes], self._stack.grid.crs)

    def picture(self, view: View) -> Picture | None:
        """The map in `view`. Before there is one, this gets the features ready."""
        grid, fitted = self._stack.grid, self.lesson.fitted
        screen = Grid(view.width, view.height, view.transform, view.crs or grid.crs)
        y, x = positions_under(screen, screen.window, grid)
        inside = grid.window.holds(y, x)
        if not inside.any():
            return None
        rows, columns = (np.broadcast_to(e, inside.shape)[inside].astype(np.int32) for e in (y, x))
        size = Window.around(rows, columns).size
        step = 1 if size <= _MOST_EXACT else 2 ** math.ceil(math.log2(size / _MOST_EXACT) / 2)
        rows, columns = rows // step, columns // step
        window = Window.around(rows, columns)
        parts = self.tiles.parts(window)
        if fitted is None:
            ready = self.tiles.around if step == 1 else functools.partial(self.tiles.thinned, step)
            list(DEFAULT_RUNNER.map(ready, parts, _QUIET))
            return None

        planes = np.empty((2, *window.shape), np.uint8)
        source = self._source(fitted, parts if step == 1 else [])
        decide = functools.partial(self._decided, fitted, source, step)
        for found, part in zip(DEFAULT_RUNNER.map(decide, parts, _QUIET), parts):
            planes[part.within(window)] = found
        shown = np.full((2, *inside.shape), NOTHING, np.uint8)
        cells = (rows - window.row) * window.width + columns - window.column
        # The map leaves the regions free, so that their own layer shows.
        drawn = PlacedShapes(self._shapes(self.lesson.strokes), screen).mask(screen.window)
        drawn = box_sums(drawn[None].astype(np.uint8), 1)[0] > 0
        for target, plane in zip(shown, planes):
            target[inside] = plane.take(cells)
            target[drawn] = NOTHING
        return Picture(
            view, fitted.model.legend.names, shown[0].tobytes(), shown[1].tobytes(), step == 1
        )

    def _source(self, fitted: Fitted, windows: Sequence[Window]) -> ClassifiedTiles:
        return ClassifiedTiles(self.tiles, fitted, fitted.opinions(windows, self._progress, True))

    def _decided(
        self, fitted: Fitted, source: ClassifiedTiles, step: int, part: Window
    ) -> np.ndarray:
        block: Planes
        if step == 1:
            block = source.probabilities(part)
        else:  # Thinned pixels have no texture, so the pixel expert answers alone.
            image = self.tiles.thinned(step, part)
            expert = cast(Blend, fitted.model.classifier).expert_
            block = Planes.spread(expert.probabilities(image.packed), image.valid)
        doubts = (254 * (1 - margin(block.values))).astype(np.uint8)
        return np.where(block.valid, np.stack([winners(block.values), doubts]), np.uint8(NOTHING))

    def suggestions(self) -> Suggestions | None:
        """From the whole image, or from tiles all over a large one."""
        if (fitted := self.lesson.fitted) is None:
            return None
        side = self.tiles.side
        windows = list(itertools.islice(spread_windows(self._stack.extent, side, 12), 12))
        source = self._source(fitted, [each.grown(SPARE) & self._stack.extent for each in windows])
        return suggestions(source, windows, self.lesson.labels, COUNT, DEFAULT_RUNNER, _QUIET)

    def grown(self, x: float, y: float, radius: int) -> bytes:
        """The WKB of the pixels that are like the one at a point, within `radius` pixels of it."""
        grid = self._stack.grid
        column, row = map(math.floor, grid.to_pixels(x, y))
        if not grid.window.holds(np.array(row), np.array(column)):
            return b""
        window = Window(column, row, 1, 1).grown(radius + 1) & grid.window
        block, seed = self._stack.read(window), (row - window.row, column - window.column)
        region = grown_region(self._survey.features, block.values, block.valid, seed, radius)
        return outline(region, grid.part(window)) if region.any() else b""
