"""The edge and the mark-outs of each contra firm, book or rule, with the worst on the left.

The bars are in dollars a bond. As a sum, a mark-out that is known for fewer fills would look like lost edge.
"""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import Qt

from twoway.domain.history.totals import GroupTotal
from twoway.domain.history.worth import MEASURES
from twoway_ui.charts import ticks
from twoway_ui.charts.bar_plot import BarPlot
from twoway_ui.charts.legend import Marker, MarkerShape, colour
from twoway_ui.charts.steps import Steps
from twoway_ui.common import words
from twoway_ui.history.totals import group_name, signed_dollars

MARKERS = tuple(
    Marker(name, MarkerShape.SQUARE, shade)
    for name, shade in zip(MEASURES, ("faint", "bid", "offer", "text"), strict=True)
)
_BAR = 0.19
_LINES_A_GROUP = 4


class MarkOutBars(BarPlot):
    """`groups` are those that there was room to draw."""

    def __init__(self) -> None:
        super().__init__("Edge and mark-outs in dollars a bond", anchor_offset=0.3)
        self.groups: Sequence[GroupTotal] = ()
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
        self.drew(len(groups))

    def lines_for(self, place: int) -> Sequence[str]:
        group = self.groups[place]
        gains = [f"{name} {signed_dollars(group.gains[measure].per_bond, 2)}" for measure, name in enumerate(MEASURES)]
        title = f"{words.cut(group_name(group), 40)} · {words.count(group.fills, 'fill')}"
        return [title, "   ".join(gains[:2]), "   ".join(gains[2:])]
