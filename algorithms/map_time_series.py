from __future__ import annotations

from dataclasses import replace

from ..jobs.time_series import map_time_series
from .frame.algorithm import Algorithm
from .frame.call import Call
from .frame.cascade_groups import HISTORY, TRANSITIONS
from .frame.command import give_report
from .frame.groups import (
    FEATURES,
    MAPS,
    MAX_PER_CLASS,
    METHOD,
    OUTPUT_REPORT,
    PRIORS,
    RUNNER,
    SEED,
    TRAINING,
    ImageGroup,
)
from .frame.settings import Fields
from .frame.weights import WEIGHTS

IMAGES = ImageGroup(
    "Images (one file for each date, oldest first)",
    "The bands to use and the mask band are those of each file. The outputs have the first's grid.",
)
CLASS_FIELDS = Fields(
    "CLASS_FIELDS",
    "Class fields (one for each date), instead",
    "Where training regions change class: a field for each date, in the order of the images.",
    advanced=True,
    of="TRAINING",
)


class MapTimeSeries(Algorithm):
    """Makes land-cover maps and a change map from images of several dates, in one step.

    Choose one file for each date, with the oldest first, and training regions with their class
    field. If some regions change class, give a class field for each date under Advanced. Each date
    gets a classifier of its own, so the sensors and seasons may differ. The dates are then combined
    as in Cascade over dates.

    Mask the clouds: an unmasked cloud is taken for evidence, and spoils the other dates too. If the
    files have a cloud band, give its number as the mask band, and the values that mean cloud, in
    the advanced parameters. Masked pixels don't train, and are mapped from the other dates.

    The land-cover map is that of the last date. The map of each date, the change map and the table
    of transitions tell what happened on the way.
    """

    key = "maptimeseries"
    title = "Map time series"
    page = "guides/change"
    section = "map"
    keywords = "multitemporal, cascade, change detection, dates, clouds, supervised"
    parameters = (
        IMAGES,
        TRAINING,
        CLASS_FIELDS,
        METHOD,
        FEATURES,
        replace(PRIORS, advanced=True),
        TRANSITIONS,
        MAX_PER_CLASS,
        WEIGHTS,
        SEED,
        RUNNER,
        MAPS,
        HISTORY,
        OUTPUT_REPORT,
    )

    def perform(self, call: Call) -> None:
        history = call[HISTORY]
        result = map_time_series(
            call[IMAGES],
            call[TRAINING],
            call[MAPS],
            replace(history, areas=True) if call[OUTPUT_REPORT] else history,
            method=call[METHOD],
            features=call[FEATURES],
            class_fields=call[CLASS_FIELDS],
            priors=call[PRIORS],
            transitions=call[TRANSITIONS],
            max_per_class=call[MAX_PER_CLASS],
            seed=call[SEED],
            weights=WEIGHTS.fetched(call, call[FEATURES] == "pretrained"),
            runner=call[RUNNER],
            progress=call.progress,
        )
        HISTORY.write_table(call, result.summary)
        give_report(call, result.report)
