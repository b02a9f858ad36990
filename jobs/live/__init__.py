"""Drawing, looking and correcting in one loop: the default map of a view, and where to label next.

It keeps what a stroke does not change, so that the next map takes a moment.
"""

from .live_map import Lesson, LiveMap, Picture, Stroke, View
from .picking_up import classes_in, download_question, path_for
from .suggestions import COUNT, MAX_COUNT, suggest_regions
