from __future__ import annotations

from ..jobs.time_series import cascade
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.cascade_groups import HISTORY, TRANSITIONS
from .frame.groups import MAPS, RUNNER, SEED
from .frame.inputs import RasterLayers

INPUT = RasterLayers(
    "INPUT",
    "Probabilities (one raster for each date, oldest first)",
    "From any classifier and sensor. The outputs have the first one's grid.",
)


class Cascade(Algorithm):
    """Makes a better map of the latest date by also using the earlier ones.

    Classify each date, save its probabilities, and choose those here with the oldest first. Most
    land keeps its class, so a date that is sure helps one that is doubtful, and a pixel under cloud
    is mapped from the other dates. Classes are matched by name, or by code if they have none.

    Transitions say how likely a class is to become another by the next date. Give one probability
    of staying, add a table for single changes (0 forbids one), or let them be learned.

    When a new image comes, there is no need to start again: choose the probabilities that this run
    saved, and then the new date's. The change map shows what each pixel was on the first date and
    is on the last. It has fewer false changes than two separate maps would give.
    """

    key = "cascade"
    title = "Cascade over dates"
    page = "guides/change"
    section = "refine"
    keywords = "multitemporal, time series, change detection, hidden markov, transitions, clouds"
    parameters = (INPUT, TRANSITIONS, SEED, RUNNER, MAPS, HISTORY)

    def perform(self, call: Call) -> None:
        summary = cascade(
            call[INPUT],
            call[MAPS],
            call[HISTORY],
            transitions=call[TRANSITIONS],
            seed=call[SEED],
            runner=call[RUNNER],
            progress=call.progress,
        )
        HISTORY.write_table(call, summary)
