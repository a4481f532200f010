"""A plot of bars at whole-numbered places, one of which the pointer or the arrow keys can pick out."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from twoway_ui.charts.legend import colour, pen
from twoway_ui.charts.plot import Plot


class BarPlot(Plot):
    def __init__(self, title: str, anchor_offset: float = 0) -> None:
        super().__init__(title, zooms=False)
        self._anchor_offset = anchor_offset
        self._places = 0
        self._pointed_at: int | None = None

    def lines_for(self, place: int) -> Sequence[str]:
        raise NotImplementedError

    def drew(self, places: int) -> None:
        self._places = places
        self._show_read_out(self._pointed_at)

    def _show_read_out(self, place: int | None) -> None:
        self._pointed_at = None if place is None or not self._places else max(0, min(place, self._places - 1))
        self.say(() if self._pointed_at is None else self.lines_for(self._pointed_at))

    def point_at(self, pixel: QPointF | None) -> None:
        self._show_read_out(None if pixel is None else round(self.value(pixel).x()))

    def step(self, by: int) -> None:
        self._show_read_out(0 if self._pointed_at is None else self._pointed_at + by)

    def anchor(self) -> QPointF | None:
        if self._pointed_at is None:
            return None
        return QPointF(self.pixel(self._pointed_at + self._anchor_offset, 0).x(), self.area().center().y())

    def annotate(self, painter: QPainter) -> None:
        painter.setPen(pen("faint"))
        painter.drawLine(self.pixel(-0.5, 0), self.pixel(self._places - 0.5, 0))
        if self._pointed_at is not None:
            area, (left, right) = self.area(), (self.pixel(self._pointed_at + edge, 0).x() for edge in (-0.5, 0.5))
            painter.fillRect(QRectF(left, area.top(), right - left, area.height()), colour("text", 18))
