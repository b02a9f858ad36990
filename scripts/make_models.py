"""Write algorithms/models/*.model3 from `pipelines.py`. Run it when a step's parameters change."""

from __future__ import annotations

import html
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from checkout import ROOT, loaded_provider
from pipelines import PIPELINES, From, Input, Pipeline, Step
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsXmlUtils,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QPointF, QSizeF
from qgis.PyQt.QtXml import QDomDocument

OPTIONAL = QgsProcessingParameterDefinition.Flag.FlagOptional
GROUP = "7. Models from the papers"
BOX = QSizeF(200, 38)
LINE = 50
"""The distance between the boxes of a list of inputs or outputs."""


def places(pipeline: Pipeline) -> dict[str, QPointF]:
    """The steps go down the middle, and each input lies to the left of the first that takes it."""
    found, top = {}, 40
    for step in pipeline.steps:
        takes = [each.name for each in step.takes.values() if isinstance(each, Input)]
        new = [name for name in takes if name not in found]
        found |= {name: QPointF(130, top + LINE * index) for index, name in enumerate(new)}
        top += LINE * len(new) // 2
        found[step.key] = QPointF(720 if step.aside else 480, top + LINE // 2)
        top += max(115, LINE * (len(new) + 1) // 2, LINE * len(step.gives))
    return found


def sources(value: Input | From | list[From] | str, parameter: Any) -> list[Source]:
    if isinstance(value, Input):
        return [Source.fromModelParameter(value.name)]
    if isinstance(value, str):
        # The designer's dialog would show the first option in place of a name, and save that.
        return [Source.fromStaticValue(parameter.options().index(value))]
    outputs = value if isinstance(value, list) else [value]
    return [Source.fromChildOutput(each.step, each.output) for each in outputs]


def child(step: Step, place: QPointF) -> QgsProcessingModelChildAlgorithm:
    made = QgsProcessingModelChildAlgorithm(f"terrabayes:{step.algorithm}")
    made.setChildId(step.key)
    made.setDescription(step.title)
    made.setPosition(place)
    made.setSize(BOX)
    for parameter in made.algorithm().parameterDefinitions():
        # The designer calls a step invalid unless it spells out every default that is not optional.
        if not parameter.isDestination() and not parameter.flags() & OPTIONAL:
            default = Source.fromStaticValue(parameter.defaultValue())
            made.addParameterSources(parameter.name(), [default])
    for name, value in step.takes.items():
        made.addParameterSources(name, sources(value, made.algorithm().parameterDefinition(name)))
    outputs = {}
    for index, (name, label) in enumerate(step.gives.items()):
        outputs[name] = output = QgsProcessingModelOutput(name, label)
        output.setChildId(step.key)
        output.setChildOutputName(name)
        output.setPosition(place + QPointF(280, LINE * (index + 1)))
    made.setModelOutputs(outputs)
    return made


def definition(wanted: Input, pipeline: Pipeline) -> QgsProcessingParameterDefinition:
    """A copy of the step's own, since a model passes on no default when an input is left out."""
    registry = QgsApplication.processingRegistry()
    made = next(
        registry.algorithmById(f"terrabayes:{step.algorithm}").parameterDefinition(name).clone()
        for step in pipeline.steps
        for name, value in step.takes.items()
        if value == wanted
    )
    made.setName(wanted.name)
    made.setDescription(wanted.label or made.description())
    made.setHelp(wanted.help or made.help())
    if wanted.required:
        made.setFlags(made.flags() & ~OPTIONAL)
    if isinstance(made, QgsProcessingParameterEnum):
        made.setUsesStaticStrings(True)  # Scripts give options by name.
        made.setDefaultValue(made.options()[0])
    return made


def with_scheduler(pipeline: Pipeline) -> Pipeline:
    """Every step that works on blocks takes the model's own SCHEDULER."""
    registry, given = QgsApplication.processingRegistry(), Input("SCHEDULER")
    steps = tuple(
        replace(step, takes={**step.takes, given.name: given})
        if registry.algorithmById(f"terrabayes:{step.algorithm}").parameterDefinition(given.name)
        else step
        for step in pipeline.steps
    )
    return replace(pipeline, inputs=(*pipeline.inputs, given), steps=steps)


def build(pipeline: Pipeline) -> QgsProcessingModelAlgorithm:
    model = QgsProcessingModelAlgorithm()
    # Loading marks it as of the first format, whose outputs have the same names in every QGIS.
    model.loadVariant({"model_name": pipeline.title, "model_group": GROUP})
    place_of = places(pipeline)
    for each in pipeline.inputs:
        box = QgsProcessingModelParameter(each.name)
        box.setPosition(place_of[each.name])
        box.setSize(BOX)
        model.addModelParameter(definition(each, pipeline), box)
    model.setParameterOrder([each.name for each in pipeline.inputs])
    for step in pipeline.steps:
        model.addChildAlgorithm(child(step, place_of[step.key]))
    # QGIS 3.22 takes the tooltips from here, and not from the parameters.
    tooltips = {each.name(): each.help() for each in model.parameterDefinitions()}
    about = "".join(f"<p>{html.escape(part, quote=False)}</p>" for part in pipeline.help)
    model.setHelpContent(tooltips | {"ALG_DESC": about, "SHORT_DESCRIPTION": pipeline.help[0]})
    return model


def as_text(model: QgsProcessingModelAlgorithm) -> str:
    """What `toFile` writes, but with the attributes sorted: Qt shuffles them on every run."""
    document = QDomDocument()
    document.appendChild(QgsXmlUtils.writeVariant(model.toVariant(), document))
    root = ElementTree.fromstring(ElementTree.canonicalize(document.toString()))
    ElementTree.indent(root)
    return f"<!DOCTYPE model>\n{ElementTree.tostring(root, encoding='us-ascii').decode()}\n"


def main() -> None:
    with loaded_provider(ROOT / "build" / "profile"):
        for key, pipeline in PIPELINES.items():
            path = ROOT / "algorithms" / "models" / f"{key}.model3"
            path.write_bytes(as_text(build(with_scheduler(pipeline))).encode())


if __name__ == "__main__":
    main()
