"""A trained classifier with all that is needed to apply it elsewhere, and its JSON form."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..classes import MAX_CLASSES, MAX_CODE, LandClass, Legend, is_colour
from ..classifiers import METHODS, Average, Blend, Classifier, Forest, Generative
from ..features import SpatialFeatures
from ..feedback import Progress, Record, UserError
from ..numerics import normalise, single_threaded, softmax, winners
from ..samples import Samples
from ..smoothing import SMOOTHERS, Smoother
from ..vision import Head
from .priors import held_power, unmeasured_power
from .scene_look import SceneLook

FORMAT = "terrabayes-model"
FORMAT_VERSION = 2
MAX_BANDS, MAX_NUMBERS = 2000, 30_000_000

_STORED_METHODS = METHODS | {Average.method: Average, Blend.method: Blend}


@dataclass(frozen=True)
class TrainedBand:
    """A band's name, and the range of its values in the samples."""

    name: str
    low: float
    high: float

    def is_far_from(self, values: np.ndarray) -> bool:
        """Whether nearly all of `values` lie so far from the samples' as to be in other units."""
        low, high = np.percentile(values, [10, 90])
        margin, size = 2 * (self.high - self.low), max(abs(self.low), abs(self.high))
        # 0–1 lies close to 0–10000 by any distance, and is told by its size.
        is_tiny = max(abs(low), abs(high)) * (10 if high < self.low else 500) < size
        return margin > 0 and (is_tiny or low > self.high + margin or high < self.low - margin)


def check_band_count(count: int, chooser: str) -> None:
    if count > MAX_BANDS:
        raise UserError(f"There are {count:,} bands. Pick at most {MAX_BANDS:,} with {chooser}.")


@dataclass(frozen=True, eq=False)
class Model:
    """Gives probabilities for the classes of `legend`, with subclasses summed into parents."""

    classifier: Classifier
    classes: Legend
    """The classes that the classifier tells apart, which may be subclasses."""
    bands: tuple[TrainedBand, ...]
    smoother: Smoother | None = None
    """The spatial context that goes with the model, so that `classify` repeats its map."""
    features: SpatialFeatures | None = None
    """With these, the classifier's columns are the bands and then the spatial features."""
    smooths_within_edges: bool = False
    prior_power: float = 1.0
    """The power of the classifier's priors that its probabilities really hold."""
    scene: SceneLook | None = None
    """What its scene, or else its samples, looked like. The earliest models do not say."""
    head: Head | None = None
    """With it, a pretrained network has a say in the map."""

    @classmethod
    def train(cls, classifier: Classifier, samples: Samples, progress: Progress) -> Model:
        samples = samples.without_empty_classes()
        classifier.train(samples, progress)
        lows, highs = samples.values.min(axis=0).tolist(), samples.values.max(axis=0).tolist()
        bands = tuple(map(TrainedBand, samples.bands, lows, highs))
        with single_threaded():
            return cls(
                classifier, samples.legend, bands, prior_power=held_power(classifier, samples)
            )

    def seeing(self, features: SpatialFeatures, smooths_within_edges: bool) -> Model:
        """This model, which was trained on the bands and on `features` of them."""
        bands = self.bands[: len(features.spectrum.centre)]
        return replace(
            self, bands=bands, features=features, smooths_within_edges=smooths_within_edges
        )

    @property
    def _format_version(self) -> int:
        """The earliest that can hold this model, so that colleagues need not update."""
        members = getattr(self.classifier, "members", [self.classifier])
        return 2 if self.features or any(isinstance(m, (Blend, Forest)) for m in members) else 1

    @property
    def legend(self) -> Legend:
        return self.classes.mapped

    @property
    def _trained_priors(self) -> np.ndarray:
        return np.bincount(self.classes.mapped_index, self.classifier.priors_)

    @property
    def priors(self) -> np.ndarray:
        """Those that the probabilities hold, for each class of `legend`."""
        trained = self._trained_priors
        return trained if self.prior_power == 1 else normalise(trained**self.prior_power)

    def priors_like(self, other: Model, priors: np.ndarray) -> np.ndarray:
        """Those that put this model where `priors` put `other`, which has the same classes."""
        return priors * other._trained_priors / other.priors * self.priors / self._trained_priors

    @property
    def _has_subclasses(self) -> bool:
        return any(each.parent is not None for each in self.classes)

    @property
    def _shares(self) -> np.ndarray:
        """Each subclass's share of its parent, which stays as in training under any priors."""
        return self.classifier.priors_ / self.priors[self.classes.mapped_index]

    def class_priors(self, priors: np.ndarray | None) -> np.ndarray | None:
        """What the classifier must be given, for its probabilities to hold `priors`."""
        if priors is None or not (self._has_subclasses or self.prior_power < 1):
            return priors
        changes = (priors.T / self.priors).T[self.classes.mapped_index]
        return (changes.T * self.classifier.priors_).T

    def _summed(self, parts: np.ndarray) -> np.ndarray:
        return normalise(self.classes.summed(parts))

    def probabilities(self, pixels: np.ndarray, priors: np.ndarray | None = None) -> np.ndarray:
        """(classes, n) for `pixels` (bands, n), under `priors` (classes,) or (classes, n)."""
        parts = self.classifier.probabilities(pixels, self.class_priors(priors))
        return self._summed(parts) if self._has_subclasses else parts

    def likelihoods(self, pixels: np.ndarray) -> np.ndarray:
        """(classes, n): each pixel's evidence without any priors, scaled to sum to 1."""
        if not isinstance(self.classifier, Generative):
            return self.probabilities(pixels, np.ones(len(self.legend)))
        return self._summed(
            softmax(self.classifier.log_likelihoods(pixels)) * self._shares[:, None]
        )

    def decisions(self, pixels: np.ndarray, priors: np.ndarray | None = None) -> np.ndarray:
        """(n,) the index in `legend` of the largest probability."""
        if self._has_subclasses:
            return winners(self.probabilities(pixels, priors))
        return self.classifier.decisions(pixels, self.class_priors(priors))

    def to_json(self) -> str:
        content = {
            "format": FORMAT,
            "format_version": self._format_version,
            "method": self.classifier.method,
            "classes": [_class_to_record(each) for each in self.classes],
            "bands": [vars(band) for band in self.bands],
        } | self.classifier.to_record()
        if unmeasured_power(self.classifier) < 1:
            content["prior_power"] = self.prior_power
        if self.scene is not None:
            content["scene"] = self.scene.to_record()
        if self.smoother is not None:
            content["smoother"] = self.smoother.to_record()
        if self.features is not None:
            content["features"] = self.features.to_record() | {
                "smooths": int(self.smooths_within_edges)
            }
        if self.head is not None:
            content["pretrained"] = self.head.to_record()
        # One line a key keeps the head of the file readable and the arrays compact.
        lines = (f" {json.dumps(key)}: {_compact(value)}" for key, value in content.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> Model:
        """Raises a `UserError` whose message is the cause alone, for the caller to build on."""
        if (text.count(b",") if isinstance(text, bytes) else text.count(",")) > MAX_NUMBERS:
            raise UserError(f"it holds more numbers than any model ({MAX_NUMBERS:,})")
        try:
            record = Record(json.loads(text))
        except (ValueError, RecursionError) as error:
            raise UserError(f"it is cut short, or is not JSON ({error})") from None
        if not record.has("format") or record.content["format"] != FORMAT:
            raise UserError("it is not a TerraBayes model")
        if (version := record.integer("format_version", 1)) > FORMAT_VERSION:
            raise UserError(
                f"its format version is {version}, and this TerraBayes reads up to "
                f"{FORMAT_VERSION}, so it needs a newer TerraBayes"
            )
        classes = _legend_from_record(record)
        stored_bands = record.records("bands", record.length("bands", MAX_BANDS))
        bands = tuple(map(_band_from_record, stored_bands))
        method = _STORED_METHODS[record.text("method", _STORED_METHODS)]
        features, smooths, smoother, n_columns = None, False, None, len(bands)
        if record.has("features"):
            features = SpatialFeatures.from_record(record.record("features"), len(bands))
            smooths = record.record("features").integer("smooths", 0, 1) == 1
            n_columns += len(features.describe([band.name for band in bands]))
        classifier = method.from_record(record, classes.codes, n_columns)
        if isinstance(classifier, Blend) and classifier.n_bands != len(bands):
            record.refuse("bands", f"the {classifier.n_bands} that the pixel expert knows")
        if record.has("smoother"):
            stored = record.record("smoother")
            kind = SMOOTHERS[stored.text("method", SMOOTHERS)]
            smoother = kind.from_record(stored, len(classes.mapped))
        power = unmeasured_power(classifier)
        if record.has("prior_power"):
            power = record.number("prior_power", 0, 1)
        scene = head = None
        if features is not None and record.has("pretrained"):
            head = Head.from_record(record.record("pretrained"), len(bands), len(classes.mapped))
        if record.has("scene"):
            scene = SceneLook.from_record(record.record("scene"), len(bands))
        return cls(classifier, classes, bands, smoother, features, smooths, power, scene, head)


def _compact(value: Any) -> str:
    return json.dumps(value, default=lambda x: x.tolist(), ensure_ascii=False, allow_nan=False)


def _band_from_record(record: Record) -> TrainedBand:
    low = record.number("low")
    return TrainedBand(record.text("name"), low, record.number("high", low))


def _class_to_record(land_class: LandClass) -> dict[str, Any]:
    record = {"code": land_class.code, "name": land_class.name, "colour": land_class.colour}
    parent = land_class.parent
    return record if parent is None else record | {"parent": _class_to_record(parent)}


def _class_from_record(record: Record, may_have_parent: bool = True) -> LandClass:
    if not is_colour(colour := record.text("colour")):
        record.refuse("colour", "a colour such as #1d6b35")
    has_parent = may_have_parent and record.has("parent")
    parent = _class_from_record(record.record("parent"), False) if has_parent else None
    code = record.integer("code", -MAX_CODE, MAX_CODE)
    return LandClass(code, record.text("name"), colour, parent)


def _legend_from_record(record: Record) -> Legend:
    record.length("classes", MAX_CLASSES)
    legend = Legend(tuple(_class_from_record(each) for each in record.records("classes")))
    for each in (legend, legend.mapped):
        if not 2 <= len(each) <= MAX_CLASSES or np.diff(each.codes).min() <= 0:
            record.refuse("classes", f"2 to {MAX_CLASSES} classes with rising codes")
    return legend
