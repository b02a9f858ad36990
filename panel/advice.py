"""What to do next: in words, and as places to visit."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY
from qgis.PyQt.QtCore import QObject, pyqtSignal

from .session import Session


def status(session: Session) -> str:
    preview = session.preview
    lines = (
        [session.message or preview.problem]
        if session.message or preview.problem
        else _hints(session)
    )
    if suspects := preview.lesson.suspects:
        names = {stroke.id: stroke.name for stroke in preview.lesson.strokes}
        told = (f"{names[id_]} that looks like {like}" for id_, like in list(suspects.items())[:3])
        lines.append(
            f"Check what is ringed in red: {'; '.join(dict.fromkeys(told))}. If it is right, draw "
            "more like it."
        )
    return "\n".join(lines) or "Draw where the map is wrong. Hold V to look under it."


def _hints(session: Session) -> list[str]:
    preview, drawing = session.preview, session.training.drawing
    if session.layer("image") is None:
        return ["Add an image to the project, and choose it at the top."]
    if not drawing.colours:
        return ["Type the name of a class, and press Enter."]
    lines = [*(preview.live.warnings if preview.live else ()), *preview.lesson.warnings][:2]
    if len({region.name for region in drawing.regions}) < 2:
        lines.insert(0, "Draw on the image. The map appears once two classes have a region.")
    elif preview.picture is not None and not preview.picture.is_exact:
        lines.insert(0, "Approximate: this far out, only colours count. Zoom in for the true map.")
    elif preview.lesson.is_draft:
        lines.insert(0, "This is a draft. The true map follows in a moment.")
    return lines


class WhereNext(QObject):
    """Steps through the doubtful places. After a stroke it looks for them anew."""

    arrived = pyqtSignal(QgsGeometry)
    """With a point in the image's CRS."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._places: list[tuple[QgsGeometry, str]] = []
        self._found_for: object = None

    def step(self) -> None:
        basis = self._session.training.drawing.regions, self._session.preview.live
        if self._places and basis == self._found_for:
            self._visit()
        else:
            self._found_for, self._places = basis, []
            self._session.preview.suggest(self._found)

    def _found(self, found: Any) -> None:
        for (x, y), first, second in zip(found.positions, *found.pairs) if found else ():
            question = f"Is this {found.legend[first].name} or {found.legend[second].name}?"
            self._places.append((QgsGeometry.fromPointXY(QgsPointXY(x, y)), question))
        self._visit()

    def _visit(self) -> None:
        session = self._session
        with session.editing():
            if not self._places:
                session.message = "Draw regions of at least two classes first."
                return
            place, question = self._places.pop(0)
            session.resume_preview()
            session.message = f"{question} Draw its class there, or go on to the next place."
        self.arrived.emit(place)
