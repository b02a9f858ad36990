"""The pages on a trained model, on a comparison of methods, and on a map made in one step."""

from __future__ import annotations

from ..core.classifiers import Average
from ..core.models import Model
from ..core.samples import Samples
from ..core.validation import ContextSelection, Selection
from .classifiers import description_length_section, loss_section
from .importance import importance_section
from .markup import Content
from .next_steps import advice_section, mix_ups_section
from .page import Page, key_figures
from .signatures import signatures_section
from .validation import (
    contexts_section,
    estimate_figures,
    estimate_note,
    held_out_sections,
    methods_section,
)


def _learned_sections(model: Model, samples: Samples) -> Content:
    classifier = model.classifier
    members = classifier.members if isinstance(classifier, Average) else [classifier]
    curves = (description_length_section(each, model.classes) for each in members)
    return [
        importance_section(model),
        signatures_section(samples),
        next(filter(None, curves), None),  # Mixtures and optimal Bayes share theirs.
        [loss_section(each, model.classes) for each in members],
    ]


def _summary(selection: Selection, samples: Samples) -> Content:
    figures = {
        "Classifier": selection.chosen.name,
        **estimate_figures(selection.chosen.held_out),
        "Samples": f"{len(samples):,}",
    }
    return [key_figures(figures), estimate_note()]


def training_page(model: Model, samples: Samples, selection: Selection) -> Page:
    sections = [
        mix_ups_section(selection.chosen.held_out.confusion, model.legend),
        methods_section(selection),
        held_out_sections(selection.chosen.held_out, model.legend),
        _learned_sections(model, samples),
    ]
    return Page("Trained model", _summary(selection, samples), sections)


def comparison_page(samples: Samples, selection: Selection) -> Page:
    classes = samples.without_empty_classes().legend.mapped
    sections = [methods_section(selection), held_out_sections(selection.chosen.held_out, classes)]
    return Page("Comparison of methods", _summary(selection, samples), sections)


def land_cover_page(
    model: Model,
    samples: Samples,
    selection: Selection,
    contexts: ContextSelection,
    picture: Content,
    areas: Content,
) -> Page:
    figures = {
        **estimate_figures(contexts.chosen.held_out),
        "Classifier": selection.chosen.name
        + " + pretrained model" * bool(model.head and model.head.weight),
        "Smoothing": contexts.chosen.name,
    }
    confusion = contexts.chosen.held_out.confusion
    publish = "For a figure to publish, label the points of Design sample and run Assess accuracy."
    sections = [
        mix_ups_section(confusion, model.legend),
        advice_section(confusion, model.legend, publish),
        areas,
        methods_section(selection),
        contexts_section(contexts),
        held_out_sections(contexts.chosen.held_out, model.legend),
        _learned_sections(model, samples),
    ]
    return Page("Land-cover map", [picture, key_figures(figures), estimate_note()], sections)
