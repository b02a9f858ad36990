"""What all classifiers share: scikit-learn's conventions, scaling, priors and chunks of pixels."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numpy as np

from ..classes import Legend
from ..feedback import (
    LOGGED,
    Progress,
    Record,
    UserError,
    WrongType,
    check_option,
    check_settings,
    checkpoint,
)
from ..numerics import chunk_width, padded, single_threaded, softmax, winners
from ..samples import Samples, Scaling, near_borders

SelfClassifier = TypeVar("SelfClassifier", bound="Classifier")
Kernel = Callable[..., np.ndarray]

# A prior of 0 must beat any evidence, yet stay finite so that differences of scores are defined.
_LOG_OF_ZERO = -1e30


@dataclasses.dataclass(eq=False)
class Classifier(ABC):
    """Turns band values into class probabilities.

    A method is a dataclass of its settings that implements `_learn`, `_log_likelihoods`, `_state`
    and `_restore`. Those see standardised bands only. Tables (`fit`, `predict`) hold a sample a
    row, as in scikit-learn. Pixels (`probabilities`, `decisions`) hold a band a row, as rasters do.
    """

    method: ClassVar[str]
    trial_samples: ClassVar[int | None] = None
    """A limit on the samples of the many fits in a validation, for a method that trains slowly."""
    needs_few_features: ClassVar[bool] = False
    """Whether a hundred spatial features would drown the method, and must be narrowed down."""
    _estimator_type: ClassVar[str] = "classifier"

    # What a method implements

    def _check_settings(self) -> None:
        check_settings(self)

    @abstractmethod
    def _learn(self, samples: Samples, progress: Progress) -> None:
        """Fit to standardised samples, in which every class is present."""

    @abstractmethod
    def _log_likelihoods(self, pixels: np.ndarray) -> np.ndarray:
        """(classes, n) in float32: log p(pixel | class), up to a constant for each pixel."""

    def _scores(self, pixels: np.ndarray, log_priors: np.ndarray) -> np.ndarray:
        """(classes, n) in float32: the log posterior, up to a constant for each pixel."""
        scores = self._log_likelihoods(pixels)
        scores += log_priors
        return scores

    def _decisions(self, pixels: np.ndarray, log_priors: np.ndarray) -> np.ndarray:
        return winners(self._scores(pixels, log_priors))

    @property
    @abstractmethod
    def _floats_per_pixel(self) -> int:
        """The size of the largest array that scoring makes, which sets the size of a chunk."""

    @property
    def _chunks_at_once(self) -> int:
        """More than 1 for a method that cuts what it is given into chunks itself."""
        return 1

    @abstractmethod
    def _state(self) -> dict[str, Any]:
        """What was learned and the settings that matter, as JSON values and arrays."""

    @abstractmethod
    def _restore(self, record: Record) -> None:
        """Undo `_state`. `priors_` and `scaling_` are already in place."""

    @property
    def name(self) -> str:
        """For messages and reports."""
        return self.method

    @property
    def cost_per_pixel(self) -> float:
        """Roughly the nanoseconds that a pixel takes. It is not timed, so that choices repeat."""
        return 0.6 * self._floats_per_pixel

    # Samples and pixels

    def train(
        self: SelfClassifier, samples: Samples, progress: Progress = LOGGED
    ) -> SelfClassifier:
        """Fit to samples in which every class of the legend is present."""
        self._check_settings()
        samples.check_trainable()
        self._set_frame(samples.legend.codes, samples.priors, Scaling.fit(samples.values))
        with single_threaded():
            self._learn(self._prepared(samples), progress)
        return self

    def _prepared(self, samples: Samples) -> Samples:
        scaling: Scaling = self.scaling_
        names = tuple(name for name, used in zip(samples.bands, scaling.used) if used)
        if samples.backdrop is not None and len(samples.backdrop.exposures):
            samples = near_borders(samples, np.random.default_rng(0))
            if self.needs_few_features:
                self._set_frame(self.classes_, self.priors_, scaling := scaling.narrowed(samples))
                names = tuple(f"axis {n + 1}" for n in range(scaling.n_used))
        values = scaling.of_samples(samples.values)
        return dataclasses.replace(samples, values=values, bands=names, backdrop=None)

    def settled(self: SelfClassifier) -> SelfClassifier:
        """An untrained copy with the settings that training searched for, so refits are quick."""
        return dataclasses.replace(self)

    def _set_frame(self, classes: np.ndarray, priors: np.ndarray, scaling: Scaling) -> None:
        self.classes_, self.priors_ = classes, priors
        self.scaling_ = scaling
        self.n_features_in_ = len(scaling.centre)

    def log_likelihoods(self, pixels: np.ndarray) -> np.ndarray:
        """(classes, n): the evidence of each pixel, free of any priors."""
        return self._in_chunks(self._log_likelihoods, pixels)

    def probabilities(self, pixels: np.ndarray, priors: np.ndarray | None = None) -> np.ndarray:
        """(classes, n) in float32. `priors` is (classes,) or (classes, n), or as trained."""
        return self._in_chunks(
            lambda *chunk: softmax(self._scores(*chunk)), pixels, self._log_priors(priors)
        )

    def decisions(self, pixels: np.ndarray, priors: np.ndarray | None = None) -> np.ndarray:
        """(n,) the index of the largest probability, found without computing it."""
        return self._in_chunks(self._decisions, pixels, self._log_priors(priors))

    def _log_priors(self, priors: np.ndarray | None) -> np.ndarray:
        priors = np.asarray(self.priors_ if priors is None else priors)
        with np.errstate(divide="ignore"):
            logs = np.maximum(np.log(priors), _LOG_OF_ZERO).astype(np.float32)
        return logs[:, None] if logs.ndim == 1 else logs

    def _in_chunks(self, kernel: Kernel, pixels: np.ndarray, *extras: np.ndarray) -> np.ndarray:
        """Run `kernel(standardised pixels, *extras)`. An extra has one column, or one a pixel.

        The last chunk is padded to the width of the others. BLAS then rounds every pixel
        alike, wherever it falls, and no result depends on the size of a block.
        """
        unit, total = chunk_width(self._floats_per_pixel), pixels.shape[1]
        result, step = np.empty(0), unit * self._chunks_at_once
        for start in range(0, max(total, 1), step):
            checkpoint()
            columns, size = slice(start, start + step), min(step, total - start)
            width = max(math.ceil(size / unit), 1) * unit
            parts = [
                extra if extra.shape[1] == 1 else padded(extra[:, columns], width)
                for extra in extras
            ]
            chunk = kernel(self.scaling_.of_pixels(pixels[:, columns], width), *parts)
            if start == 0:
                result = np.empty((*chunk.shape[:-1], total), chunk.dtype)
            result[..., columns] = chunk[..., :size]
        return result

    # Storage

    def to_record(self) -> dict[str, Any]:
        scaling = {"centre": self.scaling_.centre, "spread": self.scaling_.spread}
        if self.scaling_.axes is not None:
            scaling["axes"] = self.scaling_.axes
        parameters = scaling | self._state()
        return {"method": self.method, "priors": self.priors_, "parameters": parameters}

    @classmethod
    def from_record(
        cls: type[SelfClassifier], record: Record, codes: np.ndarray, n_bands: int
    ) -> SelfClassifier:
        parameters = record.record("parameters")
        spread = parameters.array("spread", (n_bands,), low=0)
        if not spread.any() or spread[spread > 0].min() < 1e-30:
            parameters.refuse("spread", "above 1e-30 in the bands that vary")
        classifier = cls()
        scaling = Scaling(parameters.array("centre", (n_bands,)), spread)
        if parameters.has("axes") and cls.needs_few_features:
            axes = parameters.array(
                "axes", (parameters.length("axes", n_bands), scaling.n_used), -1e6, 1e6
            )
            scaling = dataclasses.replace(scaling, axes=axes)
        classifier._set_frame(codes, record.shares("priors", len(codes)), scaling)
        with single_threaded():  # On a busy machine, BLAS's threads stall on tiny matrices.
            classifier._restore(parameters)
        return classifier

    # scikit-learn's conventions

    def fit(
        self: SelfClassifier, X: Any, y: Any, sample_weight: Any = None, groups: Any = None
    ) -> SelfClassifier:
        """Learn from `X` (samples, bands) and `y`. Samples of one region share a `groups` value."""
        values = _as_table(X)
        size = len(values)
        weights = (
            np.ones(size) if sample_weight is None else _numbers("sample_weight", sample_weight)
        )
        regions = np.arange(size) if groups is None else np.unique(groups, return_inverse=True)[1]
        if not np.shape(y) == weights.shape == regions.shape == (size,):
            raise UserError(f"y, sample_weight and groups need one entry for each of {size} rows.")
        if not np.all((weights >= 0) & np.isfinite(weights)):
            raise UserError("sample_weight must be finite, and 0 or more.")
        kept = weights > 0
        classes, labels = np.unique(np.asarray(y)[kept], return_inverse=True)
        legend = Legend.named({index: str(name) for index, name in enumerate(classes)})
        bands = tuple(f"b{band + 1}" for band in range(values.shape[1]))
        self.train(Samples(values[kept], labels, weights[kept], regions[kept], legend, bands))
        self.classes_ = classes
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """(samples, classes), in the order of `classes_`."""
        probabilities = self.probabilities(self._as_pixels(X)).T.astype(np.float64)
        return probabilities / probabilities.sum(axis=1, keepdims=True)

    def predict(self, X: Any) -> np.ndarray:
        decisions = self.decisions(self._as_pixels(X))
        return self.classes_[decisions]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The share of samples that are classified right."""
        return float(np.average(self.predict(X) == np.asarray(y), weights=sample_weight))

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def set_params(self: SelfClassifier, **params: Any) -> SelfClassifier:
        for name, value in params.items():
            check_option("setting", name, self.get_params())
            setattr(self, name, value)
        return self

    def __sklearn_tags__(self) -> Any:
        # Only scikit-learn 1.6 and later call this.
        from sklearn.utils import ClassifierTags, Tags, TargetTags

        return Tags("classifier", TargetTags(required=True), classifier_tags=ClassifierTags())

    def _accepts(self, n_columns: int) -> bool:
        return n_columns == self.n_features_in_

    def _as_pixels(self, X: Any) -> np.ndarray:
        if not hasattr(self, "scaling_"):
            raise UserError("The classifier is not trained yet. Call fit first.")
        values = _as_table(X)
        if not self._accepts(values.shape[1]):
            raise UserError(
                f"X has {values.shape[1]} columns, but the classifier was trained on "
                f"{self.n_features_in_}. Give the same bands in the same order."
            )
        return values.T


def _numbers(name: str, given: Any) -> np.ndarray:
    try:
        return np.asarray(given, np.float64)
    except (TypeError, ValueError) as error:
        raise WrongType(
            f"`{name}` must hold numbers alone, in rows of one length: {error}"
        ) from None


def _as_table(X: Any) -> np.ndarray:
    values = _numbers("X", X)
    if values.ndim != 2:
        raise UserError(f"X must have the shape (samples, bands), not {values.shape}.")
    if not np.isfinite(values).all():
        raise UserError("X holds NaN or infinity. Leave those rows out.")
    return values
