"""Spatial context: a pixel's probabilities, revised by those of its neighbours."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..feedback import Record, UserError
from ..numerics import box_sums, filtered, gaussian_taps, normalise, one_hot, winners

MAX_RADIUS = 50


class Smoother(ABC):
    """Probabilities in, probabilities out. Both are 0 where a pixel is not valid."""

    method: ClassVar[str]

    @property
    @abstractmethod
    def reach(self) -> tuple[int, int]:
        """The rows and the columns beyond which no pixel affects another."""

    @abstractmethod
    def apply(
        self, planes: np.ndarray, valid: np.ndarray, corner: tuple[int, int] = (0, 0)
    ) -> np.ndarray:
        """`planes` is (classes, height, width). `corner` is its place in the scene."""

    def decide(self, planes: np.ndarray, valid: np.ndarray, corner: tuple[int, int]) -> np.ndarray:
        """The index of the largest of the new probabilities. A smoother may know a quicker way."""
        return winners(self.apply(planes, valid, corner))

    def to_record(self) -> dict[str, Any]:
        return {"method": self.method} | vars(self)

    @classmethod
    @abstractmethod
    def from_record(cls, record: Record, n_classes: int) -> Smoother: ...

    def __str__(self) -> str:
        return self.method


def check_radius(radius: int, most: int = MAX_RADIUS) -> None:
    if not 1 <= radius <= most:
        raise UserError(f"The radius is {radius}. Choose one from 1 to {most} pixels.")


@dataclass(frozen=True)
class _Windowed(Smoother):
    radius: int = 3

    def __post_init__(self) -> None:
        check_radius(self.radius)

    @property
    def reach(self) -> tuple[int, int]:
        return self.radius, self.radius

    @abstractmethod
    def _weights(self, planes: np.ndarray, valid: np.ndarray) -> np.ndarray:
        """Numbers to which the new probabilities are proportional."""

    def apply(
        self, planes: np.ndarray, valid: np.ndarray, corner: tuple[int, int] = (0, 0)
    ) -> np.ndarray:
        weights = self._weights(planes, valid)
        return normalise(weights if valid.all() else weights * valid)

    @classmethod
    def from_record(cls, record: Record, n_classes: int) -> Smoother:
        return cls(record.integer("radius", 1, MAX_RADIUS))

    def __str__(self) -> str:
        return f"{self.method}, radius {self.radius}"


@dataclass(frozen=True)
class GaussianMean(_Windowed):
    """The Gaussian-weighted mean of the probabilities. The radius is 2σ."""

    method = "gaussian"

    radius: int = 4

    @property
    def reach(self) -> tuple[int, int]:
        reach = len(gaussian_taps(self.radius / 2)) - 1
        return reach, reach

    def _weights(self, planes: np.ndarray, valid: np.ndarray) -> np.ndarray:
        return filtered(planes, gaussian_taps(self.radius / 2))


@dataclass(frozen=True)
class NeighbourhoodPrior(_Windowed):
    """Kempeneers et al.: the window's mean probabilities are the pixel's prior."""

    method = "neighbourhood"

    def _weights(self, planes: np.ndarray, valid: np.ndarray) -> np.ndarray:
        return planes * box_sums(planes, self.radius)


@dataclass(frozen=True)
class Majority(_Windowed):
    """The share of the window that each class wins. The pixel's own probabilities break ties."""

    method = "majority"

    def _weights(self, planes: np.ndarray, valid: np.ndarray) -> np.ndarray:
        ballots = (one_hot(winners(planes), len(planes)) & valid).astype(np.uint16)
        return box_sums(ballots, self.radius) + planes / 2
