"""Comparing classifiers by cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...core.classifiers import METHODS, make_classifier
from ...core.feedback import LOGGED, MissingPackage, Progress, check_option, checked, rounded
from ...core.samples import Samples
from ...core.validation import FOLDS, Selection, Trial, Validation
from ...geoio.tables import Table
from ...report.page import Page
from ...report.training import comparison_page


def run_trials(
    validation: Validation, methods: Sequence[str], seed: int, progress: Progress
) -> list[Trial]:
    """Without `methods`, all that can be trained here."""
    for method in methods:
        check_option("method", method, METHODS)
    kept = "regions"
    if validation.block_side:
        kept = (
            f"blocks of {rounded(validation.block_side)} map units, to match the map's distances,"
        )
    progress.info(f"Validating in {len(validation.fold_masks)} folds, with {kept} kept whole.")
    trials = []
    for method, part in progress.each(list(dict.fromkeys(methods or METHODS))):
        try:
            trials.append(validation.run(make_classifier(method, seed), part))
        except MissingPackage:
            if methods:
                raise
            progress.info(f"Skipped {method}, which needs scikit-learn to train.")
        else:
            progress.info(f"{method}: {trials[-1].held_out.accuracy:.1%} right when held out.")
    return trials


def choose_classifier(validation: Validation, seed: int, progress: Progress) -> Selection:
    """What "best-validated" does: averages of the best few compete too."""
    return Selection.with_averages(run_trials(validation, (), seed, progress))


@dataclass(frozen=True, eq=False)
class Comparison:
    _samples: Samples
    _selection: Selection

    @property
    def best_method(self) -> str:
        """The fastest of the methods that are within noise of the top."""
        return self._selection.chosen.name

    def table(self) -> Table:
        """A row a method. Each `…_sd` is the standard deviation over the folds."""
        trials = self._selection.ranked
        columns: dict[str, list[Any]] = {"method": [trial.name for trial in trials]}
        for figure in ("accuracy", "macro_f1", "log_loss"):
            columns[figure] = [getattr(trial.held_out, figure) for trial in trials]
            columns[f"{figure}_sd"] = [trial.held_out.spread(figure) for trial in trials]
        columns["seconds"] = [round(trial.seconds, 3) for trial in trials]
        return Table("methods", list(columns), list(columns.values()))

    def report(self) -> Page:
        return comparison_page(self._samples, self._selection)


@checked
def compare_methods(
    samples: Samples,
    *,
    methods: Sequence[str] = (),
    folds: int = FOLDS,
    seed: int = 0,
    progress: Progress = LOGGED,
) -> Comparison:
    """Cross-validate methods, by default all, on the same folds."""
    validation = Validation.plan(samples, folds, seed, progress)
    selection = Selection.among(run_trials(validation, methods, seed, progress))
    progress.info(selection.reason)
    return Comparison(samples, selection)
