"""Classifiers that model each class's density: one Gaussian, or a mixture of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Progress, Record, UserError, check_option
from ..gaussians import (
    MAX_COMPONENTS,
    Cloud,
    Densities,
    Mixture,
    class_covariance,
    class_means,
    n_terms,
    pooled_covariance,
    quantisation_noise,
    search_order,
)
from ..samples import Samples
from .base import Classifier

COVARIANCES = ("per-class", "shared")

# EM holds this many float64 terms at most, which is 128 MiB. Larger classes are thinned.
_MAX_TERMS = 2**24


def class_gaussians(
    samples: Samples, shared: bool = False, textbook: bool = False
) -> list[Mixture]:
    """One Gaussian for each class of standardised samples."""
    noise = quantisation_noise(samples.values)
    pooled = pooled_covariance(samples, noise)
    return [
        Mixture.single(
            mean, pooled if shared else class_covariance(members, pooled, noise, textbook)
        )
        for mean, members in zip(class_means(samples), samples.by_class())
    ]


def class_clouds(samples: Samples, rng: np.random.Generator) -> Iterator[tuple[Cloud, np.ndarray]]:
    """For each class in turn, its samples made ready for EM, and their regions."""
    noise = quantisation_noise(samples.values)
    samples = samples.thinned(max(_MAX_TERMS // n_terms(len(noise)), 1), rng)
    for index in range(samples.n_classes):
        members = samples.take(samples.labels == index)
        yield Cloud.of(members.values, members.weights, noise), members.regions


@dataclass(eq=False)
class Generative(Classifier):
    """Bayes's rule on a Gaussian mixture for each class, kept in `mixtures_`."""

    needs_few_features = True

    def _set_mixtures(self, mixtures: list[Mixture]) -> None:
        self.mixtures_ = mixtures
        self._densities = Densities(mixtures)

    def _log_likelihoods(self, pixels: np.ndarray) -> np.ndarray:
        return self._densities(pixels)

    @property
    def _floats_per_pixel(self) -> int:
        return self._densities.floats_per_pixel

    @property
    def _chunks_at_once(self) -> int:
        return self._densities.chunks_at_once

    def _state(self) -> dict[str, Any]:
        return {"mixtures": [mixture.to_record() for mixture in self.mixtures_]}

    def _restore(self, record: Record) -> None:
        records = record.records("mixtures", len(self.priors_))
        self._set_mixtures([Mixture.from_record(each, self.scaling_.n_used) for each in records])


@dataclass(eq=False)
class MaximumLikelihood(Generative):
    """One Gaussian a class.

    Parameters
    ----------
    covariance
        "per-class" for curved boundaries, or "shared" for the linear discriminant.
    """

    method = "maximum-likelihood"

    covariance: str = "per-class"

    def _learn(self, samples: Samples, progress: Progress) -> None:
        check_option("covariance", self.covariance, COVARIANCES)
        self._set_mixtures(class_gaussians(samples, self.covariance == "shared", textbook=True))

    def _state(self) -> dict[str, Any]:
        return {"covariance": self.covariance} | super()._state()

    def _restore(self, record: Record) -> None:
        self.covariance = record.text("covariance", COVARIANCES)
        super()._restore(record)


@dataclass(eq=False)
class GaussianMixtures(Generative):
    """A mixture a class, with as many components as its description length justifies.

    Parameters
    ----------
    max_components
        The most Gaussians that one class may get.
    seed
        Fixes the k-means starts.
    """

    method = "mixture"

    max_components: int = 10
    seed: int = 0

    def _learn(self, samples: Samples, progress: Progress) -> None:
        if not 1 <= self.max_components <= MAX_COMPONENTS:
            raise UserError(
                f"A class cannot have at most {self.max_components} components. "
                f"Choose a number from 1 to {MAX_COMPONENTS}."
            )
        rng = np.random.default_rng(self.seed)
        mixtures = class_gaussians(samples)
        self.description_lengths_ = []
        for index, (cloud, regions) in enumerate(class_clouds(samples, rng)):
            search = search_order(cloud, regions, self.max_components, rng)
            self.description_lengths_.append(search.description_lengths)
            if len(search.mixture) > 1:
                mixtures[index] = search.mixture
            progress.advance((index + 1) / samples.n_classes)
        self._set_mixtures(mixtures)
        orders = (f"{name}: {len(m)}" for name, m in zip(samples.legend.names, mixtures))
        progress.info(f"Gaussians by class. {'; '.join(orders)}.")

    def _decisions(self, pixels: np.ndarray, log_priors: np.ndarray) -> np.ndarray:
        return self._densities.likeliest(pixels, log_priors)

    def _state(self) -> dict[str, Any]:
        return {"max_components": self.max_components, "seed": self.seed} | super()._state()

    def _restore(self, record: Record) -> None:
        self.max_components = record.integer("max_components", 1, MAX_COMPONENTS)
        self.seed = record.integer("seed", 0)
        super()._restore(record)
