"""Running an algorithm through Processing in this process."""

import csv
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)


class Refused(Exception):
    """The algorithm stopped with a message for the user."""


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__(False)
        self.info, self.warnings, self.errors, self.steps = [], [], [], []
        self.progressChanged.connect(self.steps.append)

    def pushInfo(self, text):
        self.info.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)


def create(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"terrabayes:{name}")


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def new_context():
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


def run_algorithm(name, context=None, feedback=None, **parameters):
    algorithm, parameters = create(name), plain(parameters)
    context, feedback = context or new_context(), feedback or Feedback()
    accepted, complaint = algorithm.checkParameterValues(parameters, context)
    if not accepted:
        raise Refused(complaint)
    results, succeeded = algorithm.run(parameters, context, feedback)
    if not succeeded:
        message = "\n".join(feedback.errors)
        assert "Traceback" not in message, message
        raise Refused(message)
    return {"info": feedback.info, "warning": feedback.warnings} | results


def read_rows(path):
    """The rows of an output table, as dictionaries. A CSV's values are text."""
    if Path(path).suffix == ".csv":
        return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))
    layer = QgsVectorLayer(str(path))
    return [dict(zip(layer.fields().names(), each.attributes())) for each in layer.getFeatures()]
