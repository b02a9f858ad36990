"""The parameters that Cascade and Map time series share."""

from __future__ import annotations

from ...jobs.time_series import STAY, CascadeSummary, History, Transitions
from ...jobs.time_series import TRANSITIONS as TRANSITION_OPTIONS
from .call import Call
from .groups import Group
from .inputs import File
from .outputs import RasterDestination, TableDestination
from .settings import Choice, Real


class TransitionsGroup(Group[Transitions]):
    def __init__(self) -> None:
        self.kind = Choice(
            "TRANSITIONS",
            "Transitions between dates",
            "stay: one probability for all classes. table: the same, but for the entries of the "
            "transition table. learned: estimated from the images.",
            options=TRANSITION_OPTIONS,
        )
        self.stay = Real(
            "STAY",
            "Probability of staying",
            "How likely a pixel is to keep its class from one date to the next. Raise it for dates "
            "that lie close together.",
            default=STAY,
            high=1,
        )
        self.table = File(
            "TRANSITION_TABLE",
            "Transition table",
            "The columns from, to and probability, with classes by name or code. 0 forbids a "
            "change, also when transitions are learned. What is not listed shares the rest.",
            optional=True,
        )

    def read(self, call: Call) -> Transitions:
        return Transitions(call[self.kind], call[self.stay], call[self.table] or None)


class HistoryGroup(Group[History]):
    def __init__(self) -> None:
        self.series = RasterDestination(
            "OUTPUT_SERIES", "Map of each date", "A band for each date, each made from all dates."
        )
        self.change = RasterDestination(
            "OUTPUT_CHANGE", "Change map", "The class on the first date and that on the last."
        )
        self.table = TableDestination(
            "OUTPUT_TRANSITIONS",
            "Transitions and areas",
            "For each pair of classes, its probability in one step and its hectares of change.",
        )

    def read(self, call: Call) -> History:
        wants_table = bool(call.values.get(self.table.name))
        return History(call[self.series] or None, call[self.change] or None, wants_table)

    def write_table(self, call: Call, summary: CascadeSummary) -> None:
        if call[self].areas:
            self.table.write(call, summary.transitions_table())


TRANSITIONS = TransitionsGroup()
HISTORY = HistoryGroup()
