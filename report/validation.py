"""Sections on cross-validation: what was compared, what was chosen, and how it did."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.classes import Legend
from ..core.validation import ContextSelection, HeldOut, Selection
from .accuracy import class_accuracy_table, confusion_section, reliability_section
from .charts import bar
from .markup import Content, Markup, tag
from .page import number, paragraph, percent, section, table

ESTIMATE = "Accuracy, estimated from the training regions"


def estimate_figures(held_out: HeldOut) -> dict[str, str]:
    low, high = held_out.interval
    return {ESTIMATE: percent(held_out.accuracy), "Its 95% interval": f"{low:.0%} to {high:.0%}"}


def estimate_note() -> Markup:
    return paragraph(
        "The accuracy is an estimate from the training regions, each tested by a model that had "
        "not seen it. Regions tend to be drawn where a class is clear, and the best of several "
        "trials is partly luck, so the map will usually score lower, often by ten points."
    )


def _named(name: str, is_chosen: bool) -> Content:
    return tag("strong", f"{name} (chosen)") if is_chosen else name


def methods_section(selection: Selection) -> Markup | None:
    """None if there was only one method."""
    if len(selection.trials) == 1:
        return None
    rows = [
        [
            _named(trial.name, trial is selection.chosen),
            percent(trial.held_out.accuracy, trial.held_out.spread("accuracy")),
            percent(trial.held_out.macro_f1, trial.held_out.spread("macro_f1")),
            number(trial.held_out.log_loss, 2, trial.held_out.spread("log_loss")),
            number(trial.seconds, 1),
            bar(trial.held_out.accuracy),
        ]
        for trial in selection.ranked
    ]
    return section(
        "Classifiers compared",
        paragraph(selection.reason),
        table(["Method", "Accuracy", "Macro F1", "Log loss", "Seconds", ""], rows),
        paragraph(
            "These are for single pixels, before any smoothing, and ± is the standard deviation "
            "over the folds. Macro F1 counts every class alike, however rare. Log loss is lower "
            "where the probabilities are better. The seconds are those of the validation."
        ),
    )


def contexts_section(selection: ContextSelection) -> Markup | None:
    if len(selection.trials) == 1:
        return None
    rows = [
        [
            _named(trial.name, trial is selection.chosen),
            percent(trial.held_out.accuracy, trial.held_out.spread("accuracy")),
            bar(trial.held_out.accuracy),
        ]
        for trial in selection.trials
    ]
    headers = ["Smoothing", "Accuracy", ""]
    return section("Smoothing compared", paragraph(selection.reason), table(headers, rows))


def held_out_sections(held_out: HeldOut, classes: Legend) -> Sequence[Markup]:
    confusion = held_out.confusion
    return [
        section("Accuracy by class, on held-out regions", class_accuracy_table(confusion, classes)),
        confusion_section(confusion, classes),
        reliability_section(held_out.probabilities, held_out.labels, held_out.weights),
    ]
