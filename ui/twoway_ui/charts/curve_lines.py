"""The named curves, as they are drawn over the chart of yields."""

from collections.abc import Iterator, Sequence

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter, QPolygonF

from twoway.protocol.curves import CurveView
from twoway_ui.charts.legend import Marker, MarkerShape, colour, pen
from twoway_ui.charts.plot import Plot
from twoway_ui.charts.thinning import Floats
from twoway_ui.common import words

_OPENING = Marker("Open", MarkerShape.LINE, "muted", solid=False)
_NEAR_PIXELS = 8


class CurveLine:
    """The points of a curve that have a yield. The `chosen` curve also shows them as the day began."""

    def __init__(self, view: CurveView, chosen: bool) -> None:
        self.name, self.chosen = view.name, chosen
        self.points = sorted((point for point in view.points if point.percent is not None), key=lambda p: p.years)
        self.years: Floats = np.array([point.years for point in self.points], float)
        self.yields: Floats = np.array([point.percent for point in self.points], float)
        self.opening: Floats = self.yields - np.array([point.change or 0 for point in self.points], float) / 100
        self._colour = "bad" if view.trouble else "good" if chosen else "faint"
        self._has_moved = chosen and bool((self.opening != self.yields).any())

    @property
    def markers(self) -> Iterator[Marker]:
        if self.chosen:
            yield Marker(words.cut(self.name, 10), MarkerShape.LINE, self._colour, solid=False)
        if self._has_moved:
            yield _OPENING

    def paint(self, plot: Plot, painter: QPainter) -> None:
        painter.save()
        painter.setClipRect(plot.area())
        if self._has_moved:
            dashed = pen(_OPENING.colour)
            dashed.setStyle(Qt.PenStyle.DashLine)
            painter.setPen(dashed)
            painter.drawPolyline(QPolygonF(self._spots(plot, self.opening)))
        spots = self._spots(plot, self.yields)
        painter.setPen(pen(self._colour, 2 if self.chosen else 1))
        painter.drawPolyline(QPolygonF(spots))
        if self.chosen:
            painter.setBrush(colour("base"))
            painter.setPen(pen(self._colour))
            for spot in spots:
                painter.drawEllipse(spot, plot.unit * 0.16, plot.unit * 0.16)
        painter.setPen(colour(self._colour if self.chosen else "muted"))
        end = spots[-1]
        left = max(end.x() - plot.fontMetrics().horizontalAdvance(self.name), plot.area().left())
        start = QPointF(left, min(end.y() + plot.unit, plot.area().bottom() - 2))
        # Where two curves end together, the later name covers the earlier, so that one of them can be read.
        painter.fillRect(plot.fontMetrics().tightBoundingRect(self.name).translated(start.toPoint()), colour("base"))
        painter.drawText(start, self.name)
        painter.restore()

    def _spots(self, plot: Plot, yields: Floats) -> list[QPointF]:
        return [QPointF(x, y) for x, y in zip(*plot.pixels(self.years, yields), strict=True)]

    def read_out(self, plot: Plot, pixel: QPointF) -> Sequence[str]:
        """The point under the pointer, if there is one."""
        x, y = plot.pixels(self.years, self.yields)
        apart = np.hypot(x - pixel.x(), y - pixel.y())
        if apart.min() > _NEAR_PIXELS:
            return ()
        point = self.points[int(apart.argmin())]
        change = "" if point.change is None else f", {words.spread(point.change)} bp on the day"
        return (f"{self.name} {point.label}", f"{words.percent(point.percent)}%{change}")
