"""The mean of several classifiers' probabilities. Their mistakes differ, and partly cancel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Progress, Record
from ..numerics import safe_log
from ..samples import Samples
from .base import Classifier
from .methods import METHODS


@dataclass(eq=False)
class Average(Classifier):
    method = "average"

    members: Sequence[Classifier] = ()

    @property
    def name(self) -> str:
        return "average of " + " + ".join(member.name for member in self.members)

    @property
    def cost_per_pixel(self) -> float:
        return sum(member.cost_per_pixel for member in self.members)

    def _learn(self, samples: Samples, progress: Progress) -> None:
        for member, part in progress.each(self.members):
            member.train(samples, part)

    def settled(self) -> Average:
        return Average([member.settled() for member in self.members])

    def _log_likelihoods(self, pixels: np.ndarray) -> np.ndarray:
        total = np.sum([member.probabilities(pixels) for member in self.members], axis=0)
        return safe_log(total) - self._log_priors(None)

    @property
    def _floats_per_pixel(self) -> int:
        return 1  # The members cut their own chunks.

    def _state(self) -> dict[str, Any]:
        return {"members": [member.to_record() for member in self.members]}

    def _restore(self, record: Record) -> None:
        self.members = [
            METHODS[each.text("method", METHODS)].from_record(
                each, self.classes_, self.scaling_.n_used
            )
            for each in record.records("members", record.length("members", len(METHODS)))
        ]
