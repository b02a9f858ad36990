from __future__ import annotations

from qgis.core import QgsProcessing

from ..jobs import load_model
from ..jobs.mapping import predict_rows
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.groups import MODEL, PRIORS
from .frame.inputs import Layer, features_of, plain_features
from .frame.outputs import TableDestination, field_for
from .frame.settings import Fields

INPUT = Layer(
    "INPUT",
    "Table",
    "A layer or table with the model's bands as columns.",
    kind=QgsProcessing.SourceType.TypeVector,
)
FEATURE_FIELDS = Fields(
    "FEATURE_FIELDS",
    "Band fields",
    "In the order of training. By default the columns of the same names, else b1, b2, …",
    advanced=True,
    of="INPUT",
)
OUTPUT = TableDestination(
    "OUTPUT", "Classified table", "The table with each row's class.", optional=False
)


class ClassifyTable(Algorithm):
    """Gives each row of a table its most probable class.

    Use it for field spectra, for segments with their mean band values, or to test a model on
    samples that it has not seen. The table needs the columns on which the model was trained.

    The result is a copy with three more fields: predicted is the class code, predicted_name its
    name, and probability tells how sure the model is. A row with an empty band gets no class.
    """

    key = "classifytable"
    title = "Classify table"
    page = "methods/classifiers"
    section = "classify"
    keywords = "predict, vector, attributes, csv"
    parameters = (INPUT, MODEL, PRIORS, FEATURE_FIELDS, OUTPUT)

    def perform(self, call: Call) -> None:
        model, source = load_model(call[MODEL]), INPUT.source(call)
        features = features_of(source)
        table = plain_features(source, features).table
        added = predict_rows(table, model, call[PRIORS], call[FEATURE_FIELDS], call.progress)
        # The columns of an earlier run give way to the new ones.
        kept = [index for index, header in enumerate(table.headers) if not added.has(header)]
        fields = [source.fields()[index] for index in kept]
        fields += map(field_for, added.headers, added.columns)
        rows = (
            (feature.geometry(), [*(feature[index] for index in kept), *cells])
            for feature, cells in zip(features, zip(*added.columns))
        )
        OUTPUT.write_rows(call, fields, source.wkbType(), source.sourceCrs(), rows)
