"""The base of the algorithms that train a model from samples."""

from __future__ import annotations

from dataclasses import replace

from ...core.classifier import Classifier
from ...core.generative import MAX_COMPONENTS as MOST_COMPONENTS
from ...jobs import save_model, train
from .algorithm import Algorithm
from .call import Call
from .groups import OUTPUT_MODEL, SAMPLES, Group
from .settings import Integer

MAX_COMPONENTS = Integer(
    "MAX_COMPONENTS",
    "Most Gaussians a class",
    "An upper limit. Each class gets as many as its samples justify.",
    default=10,
    low=1,
    high=MOST_COMPONENTS,
)


class _TrainingOutputs(Group[None]):
    def __init__(self) -> None:
        self.model = replace(OUTPUT_MODEL, name="OUTPUT", optional=False)


TRAINED = _TrainingOutputs()


class Trainer(Algorithm):
    """A subclass lists `SAMPLES`, its settings and `TRAINED`, and sets up its classifier."""

    section = "train"

    def classifier(self, call: Call) -> Classifier:
        raise NotImplementedError

    def perform(self, call: Call) -> None:
        model = train(call[SAMPLES], self.classifier(call), progress=call.progress)
        save_model(model, call[TRAINED.model])
