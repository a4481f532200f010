"""Position and DV01 by maturity."""

from collections.abc import Iterable, Sequence

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QWidget

from twoway.domain.risk.valuation import BUCKET_ENDS, LongShort, PlacedRisk, RiskBucket, RiskByMaturity
from twoway_ui.charts import ticks
from twoway_ui.charts.bar_plot import BarPlot
from twoway_ui.charts.buckets import BUCKET_NAMES
from twoway_ui.charts.legend import Marker, MarkerShape, colour
from twoway_ui.charts.steps import Steps
from twoway_ui.common import words
from twoway_ui.common.widgets import stack

LONG = Marker("Long", MarkerShape.SQUARE, "bid")
SHORT = Marker("Short", MarkerShape.SQUARE, "offer")
NET = Marker("Net", MarkerShape.LINE, "text", solid=False)

_AXES = (
    BUCKET_NAMES,
    ("0–1", "1–3", "3–5", "5–7", "7–10", "10–20", "20+", "n/a"),
    (*(f"≤{end}" for end in BUCKET_ENDS), ">20", "?"),
)
"""Sets of names for the buckets, longest first. The axis uses the first set that fits."""
_BAR = 0.56


def _read_out(name: str, bucket: RiskBucket) -> list[str]:
    lines = [name]
    for title, sums in (("Bonds", bucket.bonds), ("DV01 $", bucket.dv01)):
        lines.append(f"{title} {whole(sums.net)}   long {sums.long:,.0f}, short {abs(sums.short):,.0f}")
    return [*lines, f"DV01 unknown on {words.count(bucket.unknown, 'bond')}"] if bucket.unknown else lines


def whole(figure: float) -> str:
    return words.signed(round(figure))


class Bars(BarPlot):
    """Longs rise and shorts fall from the same line, so a bucket that nets to nothing still shows its size."""

    def __init__(self, title: str) -> None:
        super().__init__(f"{title} by maturity")
        self._title = title
        self._buckets: Sequence[RiskBucket] = ()
        self._sums: Sequence[LongShort] = ()
        self._bars = {marker: self.add(pg.BarGraphItem(x=[0], height=[0], width=_BAR)) for marker in (LONG, SHORT)}

    def draw(self, buckets: Sequence[RiskBucket], sums: Sequence[LongShort]) -> Steps:
        longs, shorts = [each.long for each in sums], [each.short for each in sums]
        for marker, heights in ((LONG, longs), (SHORT, shorts)):
            brush = colour(marker.colour, 190)
            self._bars[marker].setOpts(x=list(range(len(sums))), height=heights, pen=pg.mkPen(None), brush=brush)
        low, high = min(shorts), max(*longs, min(shorts) + 4)
        # Room for the title, and for a figure beyond the end of each bar.
        line = (high - low) * self.unit / max(self.height() - self.unit * 4.8, self.unit)
        up = low - line * (1.1 if low else 0.2), high + line * 2.1
        room = (self.width() - self.unit * 4) / len(sums)
        widths = self.fontMetrics().horizontalAdvance
        fitting = next((names for names in _AXES if max(map(widths, names[: len(sums)])) + 6 < room), _AXES[-1])
        names = [(float(x), name) for x, name in enumerate(fitting[: len(sums)])]
        left = [tick for tick in ticks.decimals(up, self.room()[1]) if tick[0] <= high + line * 0.8]
        yield from self.frame((-0.5, len(sums) - 0.5), up, names, left)
        self._buckets, self._sums = buckets, sums
        self.drew(len(buckets))

    def lines_for(self, place: int) -> Sequence[str]:
        return _read_out(BUCKET_NAMES[place], self._buckets[place])

    def annotate(self, painter: QPainter) -> None:
        super().annotate(painter)
        area, unit = self.area(), self.unit
        painter.setPen(colour("muted"))
        painter.drawText(area.adjusted(6, -3, 0, 0), Qt.AlignmentFlag.AlignTop, self._title)
        painter.setPen(NET.pen())
        written: list[QRectF] = []
        # Where two labels would overlap, only the larger figure is written. The read-out still shows the other.
        for x, sums in sorted(enumerate(self._sums), key=lambda each: -abs(each[1].net)):
            bucket = self._buckets[x]
            if sums.long or sums.short:
                painter.drawLine(self.pixel(x - _BAR * 0.6, sums.net), self.pixel(x + _BAR * 0.6, sums.net))
            # A total that leaves some bonds out gets a question mark, so that it is not taken as complete.
            doubt = "?" if bucket.unknown and sums is bucket.dv01 else ""
            if text := (whole(sums.net) if sums.long or sums.short else "") + doubt:
                end = self.pixel(x, sums.short if sums.net < 0 else sums.long)
                width = self.fontMetrics().horizontalAdvance(text) + 2
                label = QRectF(end.x() - width / 2, end.y() + (1 if sums.net < 0 else -unit - 1), width, unit)
                if not any(label.intersects(other) for other in written):
                    written.append(label.adjusted(0, unit / 4, 0, -unit / 4))
                    painter.drawText(label, Qt.AlignmentFlag.AlignCenter, text)


class RiskChart(QWidget):
    def __init__(self, bonds: Bars, dv01: Bars) -> None:
        super().__init__()
        self.risk = RiskByMaturity()
        self.bonds, self.dv01 = bonds, dv01
        self._layout = stack(self, self.bonds, self.dv01)
        self.setFocusProxy(self.bonds)

    def draw(self, positions: Iterable[PlacedRisk]) -> Steps:
        risk = RiskByMaturity()
        for position in positions:
            risk.add(position)
            yield False
        self.risk, buckets = risk, risk.buckets
        yield True
        yield from self.bonds.draw(buckets, [bucket.bonds for bucket in buckets])
        yield True
        yield from self.dv01.draw(buckets, [bucket.dv01 for bucket in buckets])

    def resizeEvent(self, event: QResizeEvent) -> None:
        wide = self.width() > self.height() * 1.8
        self._layout.setDirection(QBoxLayout.Direction.LeftToRight if wide else QBoxLayout.Direction.TopToBottom)
