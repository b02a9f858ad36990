"""Probability rasters on disk: ours to write, and ours or any other tool's to read."""

from __future__ import annotations

import numpy as np

from ...core.classes import MAX_CLASSES, MAX_CODE, Legend, as_code
from ...core.feedback import Progress, UserError
from ...core.numerics import normalise
from ..files import PathLike
from ..grids import Grid, Layout, Planes, Window
from ..outputs import RasterOutput, probability_style
from ..rasters import Band, Raster, check_same_ground
from .sources import Probabilities, Source

_CODE, _COLOUR, _PRIOR = "CLASS_CODE", "CLASS_COLOUR", "CLASS_PRIOR"
_CONFIDENCE = ("top probability", "margin over the second", "entropy in bits")
_FULL_SCALES = np.array([1, 100, 250, 255, 1000, 10_000, 65_535])


def probabilities_output(path: PathLike, legend: Legend, priors: np.ndarray) -> RasterOutput:
    """A band a class, described by its name, with its code, colour and prior in the metadata."""
    metadata = [
        {_CODE: str(each.code), _COLOUR: each.colour, _PRIOR: repr(float(prior))}
        for each, prior in zip(legend, priors)
    ]
    return RasterOutput(
        path, np.dtype(np.float32), np.nan, legend.names, probability_style(), {}, metadata
    )


def confidence_output(path: PathLike) -> RasterOutput:
    return RasterOutput(path, np.dtype(np.float32), np.nan, _CONFIDENCE, probability_style())


def with_nodata(values: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Float planes as they are stored: NaN where there is no pixel."""
    return values if valid.all() else np.where(valid, values, np.float32(np.nan))


def some_rows(grid: Grid) -> list[Window]:
    rows = np.unique(np.linspace(0, grid.height - 1, 40).astype(int))
    return [Window(0, row, grid.width, 1) for row in rows.tolist()]


class ProbabilityRaster(Source):
    """A band a class, on any scale. Without metadata: codes 1…K and equal priors."""

    def __init__(self, path: PathLike, progress: Progress, grid: Grid | None = None) -> None:
        self.raster = raster = Raster.open(path)
        bands = raster.data_bands
        if not 2 <= len(bands) <= MAX_CLASSES:
            raise UserError(
                f"'{raster.name}' has {len(bands)} band(s), but probabilities need one for each of "
                f"2 to {MAX_CLASSES} classes. Choose a classifier's probabilities, not its map. "
                "Only the majority filter takes a map."
            )
        if tuple(band.description for band in bands) == _CONFIDENCE:
            raise UserError(
                f"'{raster.name}' tells the confidence of a map, and holds no probabilities of "
                "classes. Choose the classifier's OUTPUT_PROBABILITIES."
            )
        check_same_ground(raster, grid or raster.grid)
        self._bands, self.legend, self.priors = _classes_of(bands)
        self.layout = Layout(grid or raster.grid, raster.file_block, 14 * len(bands))
        is_ours = all(_CODE in band.metadata for band in bands)
        self._full_scale = np.inf if is_ours else self._find_full_scale(progress)

    def _find_full_scale(self, progress: Progress) -> float:
        """What the bands of a pixel add up to, judged by a few rows."""
        grid = self.raster.grid
        lines = (self._read(grid, row, np.inf) for row in some_rows(grid))
        sums = np.concatenate([line.packed.sum(axis=0) for line in lines])
        if sums.size == 0:
            return np.inf
        scale = _FULL_SCALES[np.argmin(np.abs(np.log(_FULL_SCALES / np.median(sums))))]
        if np.mean(np.abs(sums / scale - 1) < 0.1) < 0.5:
            low, high = np.percentile(sums, [5, 95])
            if high > 1.2 * low and high > len(self._bands):
                raise UserError(
                    f"The bands of '{self.raster.name}' add up to anything from {low:g} to "
                    f"{high:g}, so they are no probabilities. Choose a raster with a band for "
                    "each class, such as the probabilities of Classify."
                )
            progress.warn(
                f"The bands of '{self.raster.name}' add up to {low:g}–{high:g}, not to 1 or 100. "
                "Each pixel is rescaled to sum to 1."
            )
            return float(max(scale, high))
        return float(scale)

    def _read(self, grid: Grid, window: Window, full_scale: float) -> Planes:
        stored, missing = self.raster.read(self._bands, grid, window)
        with np.errstate(over="ignore"):
            values = stored.astype(np.float32, copy=False)
        valid = ~missing.all(axis=0)
        if missing.any():
            # Tools declare 0 or 255 as nodata and also use it as a probability. Such a value
            # means nodata only where every band has it.
            valid &= ~(missing & ~(values <= min(full_scale, 1e29))).any(axis=0)
        valid &= values.min(axis=0) >= 0
        if not valid.all():
            values = np.where(valid, values, np.float32(0))
        return Planes(values, valid & (values.max(axis=0) > 0))

    def probabilities(self, window: Window) -> Probabilities:
        planes = self._read(self.layout.grid, window, self._full_scale)
        return Probabilities(normalise(planes.values), planes.valid)


def _classes_of(bands: list[Band]) -> tuple[list[Band], Legend, np.ndarray]:
    """The bands in code order, with their legend and priors."""
    found = (as_code(band.metadata.get(_CODE)) for band in bands)
    by_code = {c: band for c, band in zip(found, bands) if c is not None and abs(c) <= MAX_CODE}
    if len(by_code) < len(bands):
        by_code = dict(enumerate(bands, start=1))
    legend = Legend.named(
        {code: band.description or str(code) for code, band in by_code.items()},
        {code: band.metadata.get(_COLOUR, "") for code, band in by_code.items()},
    )
    ordered = [by_code[each.code] for each in legend]
    try:
        priors = np.array([float(band.metadata[_PRIOR]) for band in ordered])
    except (KeyError, ValueError):
        priors = np.zeros(len(bands))
    usable = np.all((priors >= 0) & (priors <= 1)) and priors.any()
    return ordered, legend, normalise(priors if usable else np.ones(len(bands)))
