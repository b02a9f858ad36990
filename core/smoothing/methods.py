"""The table of smoothers, and making one from the settings that users type."""

from __future__ import annotations

from ..classes import Legend, as_code, setting_by_class
from ..feedback import UserError, check_option
from .icm import DEFAULT_RADIUS, Icm, default_strength, n_neighbours
from .learned import LearnedSmoother
from .windows import GaussianMean, Majority, NeighbourhoodPrior, Smoother, check_radius

_SMOOTHERS: tuple[type[Smoother], ...] = (
    GaussianMean,
    NeighbourhoodPrior,
    Icm,
    LearnedSmoother,
    Majority,
)

SMOOTHERS = {smoother.method: smoother for smoother in _SMOOTHERS}
_WINDOWED = {each.method: each for each in (GaussianMean, NeighbourhoodPrior, Majority)}


def make_smoother(
    method: str,
    legend: Legend,
    radius: int | None = None,
    strength: float | None = None,
    thresholds: str = "",
) -> Smoother:
    """Any smoother but the learned one. A setting that is left out takes the method's default."""
    check_option("smoothing method", method, [*_WINDOWED, Icm.method])
    if method in _WINDOWED:
        return _WINDOWED[method]() if radius is None else _WINDOWED[method](radius)
    check_radius(radius := DEFAULT_RADIUS if radius is None else radius)
    strength = default_strength(radius) if strength is None else strength
    return Icm(radius, strength, parse_thresholds(thresholds, legend, n_neighbours(radius)))


def parse_thresholds(text: str, legend: Legend, default: int) -> tuple[int, ...]:
    """A threshold for each class, from text such as "24,water=2"."""

    def read(number: str) -> int:
        if (threshold := as_code(number)) is None:
            raise UserError(
                f"Cannot read '{number}' in the thresholds '{text}'. Write whole numbers, "
                "like 24 or 24,water=2. A class with a comma in its name goes by its code."
            )
        return threshold

    return tuple(setting_by_class("list of thresholds", text, legend, read, default))
