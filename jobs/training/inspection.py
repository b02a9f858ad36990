"""Looking for trouble in training samples, before any classifier is trained."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.feedback import LOGGED, Progress, checked, quoted
from ...core.inspection import (
    Separability,
    Suspects,
    discriminant_scores,
    rank_regions,
)
from ...core.numerics import single_threaded
from ...core.samples import Samples, Scaling
from ...geoio.tables import Table
from ...report.inspection import inspection_page
from ...report.page import Page

_CLEARLY = 0.75


@dataclass(frozen=True, eq=False)
class Inspection:
    samples: Samples
    suspects: Suspects
    separability: Separability
    scores: np.ndarray
    """(2, n): the samples on the first two discriminant axes."""

    def region_table(self) -> Table:
        suspects, legend = self.suspects, self.samples.legend
        names = np.array(legend.names)
        columns = {
            "region": suspects.regions,
            "class": legend.codes[suspects.labels],
            "name": names[suspects.labels],
            "samples": suspects.sizes,
            "suspicion": suspects.suspicion,
            "strays": suspects.strays,
            "resembles": names[suspects.resembles],
            "verdict": np.array(suspects.verdicts),
        }
        return Table("regions", list(columns), [column.tolist() for column in columns.values()])

    def pair_table(self) -> Table:
        legend, apart = self.samples.legend, self.separability
        measures = apart.jeffries_matusita, apart.transformed_divergence
        rows = [
            [legend[i].code, legend[i].name, legend[j].code, legend[j].name]
            + [float(measure[i, j]) for measure in measures]
            for i, j in apart.pairs()
        ]
        headers = ["class_a", "name_a", "class_b", "name_b"]
        return Table.of_rows(
            "pairs", [*headers, "jeffries_matusita", "transformed_divergence"], rows
        )

    def report(self) -> Page:
        return inspection_page(self.samples, self.suspects, self.separability, self.scores)


@checked
def inspect_samples(samples: Samples, *, seed: int = 0, progress: Progress = LOGGED) -> Inspection:
    """Rank the regions by how wrong their labels look, and measure how distinct the classes are."""
    samples.check_trainable()
    samples = samples.without_empty_classes()
    standardised = _standardised(samples)
    with single_threaded():
        suspects = rank_regions(standardised, np.random.default_rng(seed), progress.part(0, 0.8))
        separability, scores = Separability.of(standardised), discriminant_scores(standardised)
    legend = samples.legend
    if lone := suspects.labels[np.isnan(suspects.suspicion)].tolist():
        progress.warn(
            f"There is only one region of {quoted(legend.subset(lone).names)}, so its label cannot "
            "be checked against another. Draw several regions for each class, in different places."
        )
    if worst := suspects.regions[suspects.suspicion > 0.5].tolist():
        progress.info(
            f"Regions that lie nearer to another class, the worst first: {quoted(worst)}."
        )
    if separability.n_components:
        progress.info(
            "The classes have too few samples for so many bands, so their separability is "
            f"measured on {separability.n_components} principal components."
        )
    i, j = separability.pairs()[0]
    progress.info(
        f"The most alike are {legend[i]} and {legend[j]}, at a Jeffries–Matusita distance of "
        f"{separability.jeffries_matusita[i, j]:.2f} out of 2."
    )
    return Inspection(samples, suspects, separability, scores)


def _standardised(samples: Samples) -> Samples:
    return replace(samples, values=Scaling.fit(samples.values).of_samples(samples.values))


def mislabelled_regions(samples: Samples) -> dict[int, str]:
    """The regions that clearly look so, with the name of the class that each resembles.

    A correction shows a new look of its class, and so is always somewhat suspect.
    """
    samples = samples.without_empty_classes()
    with single_threaded():
        found = rank_regions(_standardised(samples), np.random.default_rng(0), LOGGED)
    rows = zip(found.regions.tolist(), found.resembles, found.suspicion)
    return {
        id_: samples.legend[like].name for id_, like, suspicion in rows if suspicion >= _CLEARLY
    }
