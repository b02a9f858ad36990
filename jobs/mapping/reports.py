"""Reports on disk. A job's result makes its `Page`, and `save_report` writes any page."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.classes import Legend
from ...core.feedback import LOGGED, checked
from ...geoio.blocks import DEFAULT_RUNNER
from ...geoio.files import PathLike, write_text
from ...geoio.maps import ClassMap, overview, take_census
from ...report.areas import areas_section
from ...report.markup import Markup
from ...report.page import Page
from ...report.picture import map_picture


@checked
def save_report(
    page: Page, path: PathLike, *, warnings: Sequence[str] = (), command: str = ""
) -> None:
    """Write one HTML file, with the run's warnings and the command that repeats it."""
    write_text(path, page.html(warnings, command))


def picture_of(class_map: PathLike, legend: Legend | None = None, caption: str = "") -> Markup:
    """A figure of a class map on disk, with the map's own legend unless one is given."""
    return map_picture(*overview(ClassMap(class_map), legend), caption)


def areas_of(class_map: PathLike) -> Markup:
    census = take_census(ClassMap(class_map), DEFAULT_RUNNER, LOGGED)
    return areas_section(census.legend, census.areas, census.measure.unit, census.measure.note)
