"""The edge and the mark-outs of each contra firm, book or rule, with the worst on the left.

The bars are in dollars a bond. As a sum, a mark-out that is known for fewer fills would look like lost edge.
"""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from twoway.domain.history.totals import GroupTotal
from twoway.domain.history.worth import MEASURES
from twoway_ui.charts import ticks
from twoway_ui.charts.legend import Marker, MarkerShape, colour, pen
from twoway_ui.charts.plot import Plot
from twoway_ui.charts.steps import Steps
from twoway_ui.common import words
from twoway_ui.history.totals import group_name, signed_dollars

MARKERS = tuple(
    Marker(name, MarkerShape.SQUARE, shade)
    for name, shade in zip(MEASURES, ("faint", "bid", "offer", "text"), strict=True)
)
_BAR = 0.19
_LINES_A_GROUP = 4


class MarkOutBars(Plot):
    """`groups` are those that there was room to draw."""

    def __init__(self) -> None:
        super().__init__("Edge and mark-outs in dollars a bond", zooms=False)
        self.groups: Sequence[GroupTotal] = ()
        self._pointed_at: int | None = None
        self._bars = [self.add(pg.BarGraphItem(x=[0], height=[0], width=_BAR)) for _ in MARKERS]

    def draw(self, worst_first: Sequence[GroupTotal]) -> Steps:
        room = self.width() - self.unit * 4
        groups = worst_first[: max(room // (self.unit * _LINES_A_GROUP), 1)]
        extremes = [0.0]
        for measure, (marker, bars) in enumerate(zip(MARKERS, self._bars, strict=True)):
            heights = [float(group.gains[measure].per_bond or 0) for group in groups]
            places = [place + (measure - (len(MARKERS) - 1) / 2) * _BAR for place in range(len(groups))]
            bars.setOpts(x=places, height=heights, pen=pg.mkPen(None), brush=colour(marker.colour))
            extremes += heights
        up = ticks.padded(min(extremes), max(extremes), 4)
        widest, elided = max(room // len(groups) - 6, 0), self.fontMetrics().elidedText
        names = [
            (float(place), elided(group_name(group), Qt.TextElideMode.ElideRight, widest))
            for place, group in enumerate(groups)
        ]
        yield from self.frame((-0.5, len(groups) - 0.5), up, names, ticks.decimals(up, self.room()[1]))
        self.groups = groups
        self._show_read_out(self._pointed_at)

    def _show_read_out(self, place: int | None) -> None:
        self._pointed_at = None if place is None or not self.groups else max(0, min(place, len(self.groups) - 1))
        if self._pointed_at is None:
            return self.say(())
        group = self.groups[self._pointed_at]
        gains = [f"{name} {signed_dollars(group.gains[measure].per_bond, 2)}" for measure, name in enumerate(MEASURES)]
        title = f"{words.cut(group_name(group), 40)} · {words.count(group.fills, 'fill')}"
        return self.say([title, "   ".join(gains[:2]), "   ".join(gains[2:])])

    def point_at(self, pixel: QPointF | None) -> None:
        self._show_read_out(None if pixel is None else round(self.value(pixel).x()))

    def step(self, by: int) -> None:
        self._show_read_out(0 if self._pointed_at is None else self._pointed_at + by)

    def anchor(self) -> QPointF | None:
        if self._pointed_at is None:
            return None
        return QPointF(self.pixel(self._pointed_at + 0.3, 0).x(), self.area().center().y())

    def annotate(self, painter: QPainter) -> None:
        painter.setPen(pen("faint"))
        painter.drawLine(self.pixel(-0.5, 0), self.pixel(len(self.groups) - 0.5, 0))
        if self._pointed_at is not None:
            area, (left, right) = self.area(), (self.pixel(self._pointed_at + edge, 0).x() for edge in (-0.5, 0.5))
            painter.fillRect(QRectF(left, area.top(), right - left, area.height()), colour("text", 18))
