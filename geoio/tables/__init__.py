"""Spreadsheets and vector files as tables of plain values.

They are read as people really save them.
"""

from .class_tables import read_class_table
from .places import XY, as_places, coordinate_columns, point_wkb
from .spreadsheets import as_text_cell, from_text_cell, read_table
from .table import Table
from .vectors import (
    Features,
    count_features,
    decoded,
    layer_names,
    point_positions,
    read_features,
    read_shapes,
    warn_of_other_layers,
    with_legacy_text,
)
