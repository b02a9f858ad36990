"""The base of the algorithms that train a model from samples."""

from __future__ import annotations

from dataclasses import replace

from ...core.classifiers import Classifier
from ...core.gaussians import MAX_COMPONENTS as MOST_COMPONENTS
from ...core.validation import FOLDS, Validation
from ...jobs.training import fit, save_model
from .algorithm import Algorithm
from .call import Call
from .command import give_report
from .groups import OUTPUT_MODEL, OUTPUT_REPORT, SAMPLES, SEED, Group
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
        self.report = OUTPUT_REPORT


TRAINED = _TrainingOutputs()


class Trainer(Algorithm):
    """A subclass lists `SAMPLES`, its settings and `TRAINED`, and sets up its classifier."""

    section = "train"

    def classifier(self, call: Call) -> Classifier | str:
        """A classifier that has been set up, or a method's name."""
        raise NotImplementedError

    def perform(self, call: Call) -> None:
        samples, seed, validation = call[SAMPLES], 0, None
        if SEED in self.parameters:
            seed = call[SEED]
        if call[OUTPUT_REPORT]:
            validation = Validation.plan(samples, FOLDS, seed, call.progress)
        trained = fit(samples, self.classifier(call), validation, seed, call.progress)
        save_model(trained.model, call[TRAINED.model])
        give_report(call, trained.report)
