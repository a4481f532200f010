"""The base of the chart panels, which load late, draw in short slices, and do no work while hidden."""

import time
from collections.abc import Generator
from typing import NamedTuple

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QStackedLayout, QWidget

from twoway_ui.charts import library
from twoway_ui.charts.legend import Legend, Marker, colour
from twoway_ui.charts.steps import Steps
from twoway_ui.common.panel import Panel
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import ElidedLine, stack

Building = Generator[bool, None, QWidget]

_SLICE_SECONDS = 0.003
_CAPTION_DIGITS = 42
_BETWEEN_SLICES_MS = 3
_REST_MS = 300
_REST_PER_WORK = 4
"""The pause between redraws is this many times the work, so a chart takes at most a fifth of the Qt thread."""


class Surround(NamedTuple):
    """The caption and legend around a chart. With a `hint`, there is nothing to draw and the hint is shown instead."""

    caption: str = ""
    tone: Tone = Tone.PLAIN
    markers: tuple[Marker, ...] = ()
    hint: str = ""


class _Hint(QWidget):
    """The text shown in place of a chart.

    It is painted, because a label that wraps would set the dock's minimum height.
    """

    text = ""

    def say(self, text: str) -> None:
        if text != self.text:
            self.text = text
            self.setAccessibleName(text)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colour("base"))
            painter.setPen(colour("muted"))
            flags = Qt.AlignmentFlag.AlignCenter.value | Qt.TextFlag.TextWordWrap.value
            painter.drawText(self.rect().adjusted(20, 0, -20, 0), flags, self.text)


class ChartPanel(Panel):
    def __init__(self, name: str, title: str, *controls: QWidget) -> None:
        content, bar, body = QWidget(), QWidget(), QWidget()
        super().__init__(name, title, content)
        self.content = content
        """The chart with its controls. A subclass may put it beside other things."""
        self.caption, self.legend, self.hint = ElidedLine(), Legend(), _Hint()
        self._chart: QWidget | None = None
        self._steps: Steps | None = None
        self._stale = self._urgent = False
        self._worked = 0.0
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._work)
        self._row = row = QHBoxLayout(bar)
        row.setContentsMargins(6, 0, 6, 2)
        for part in (*controls, self.caption, self.legend):
            row.addWidget(part)
        row.setStretchFactor(self.caption, 1)
        bar.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._pages = QStackedLayout(body)
        self._pages.addWidget(self.hint)
        self.hint.say("Loading the chart…")
        self._column = stack(content, bar, body)
        self._column.setStretch(1, 1)
        self._controls = controls
        content.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    @property
    def is_empty(self) -> bool:
        """A chart that comes and goes with the cursor or a filter keeps its height."""
        return False

    @property
    def settled(self) -> bool:
        """Whether the chart is up to date with every update that it has received."""
        return self._steps is None and not self._stale

    def build(self) -> Building:
        """Make the chart. pyqtgraph is loaded by now."""
        raise NotImplementedError

    def draw(self) -> Steps:
        """Bring the chart up to date, ending with `present`."""
        raise NotImplementedError

    def present(self, surround: Surround) -> None:
        self.caption.say(surround.caption, surround.tone)
        self.legend.explain(surround.markers)
        self._place_legend()
        self.hint.say(surround.hint)
        self._pages.setCurrentWidget(self.hint if surround.hint else self.page() or self.hint)

    def add_page(self, page: QWidget) -> None:
        """Add something that `page` may show in place of the chart."""
        self._pages.addWidget(page)

    def page(self) -> QWidget | None:
        """What to show when there is something to draw."""
        return self._chart

    @property
    def shown_page(self) -> QWidget | None:
        return self._pages.currentWidget()

    def _place_legend(self) -> None:
        """Put the legend beside the caption if there is room, to save height, and otherwise underneath."""
        taken = sum(part.sizeHint().width() for part in (*self._controls, self.legend))
        roomy = self.content.width() - taken > self.fontMetrics().horizontalAdvance("0") * _CAPTION_DIGITS
        if (home := self._row if roomy else self._column).indexOf(self.legend) < 0:
            (self._column if roomy else self._row).removeWidget(self.legend)
            home.addWidget(self.legend)

    def redraw_soon(self) -> None:
        self._stale = True
        if self.in_front and not self._timer.isActive():
            self._timer.start(0)

    def redraw_now(self) -> None:
        """Redraw without waiting for the pause between redraws. This is for changes that the trader asked for."""
        self._stale = self._urgent = True
        if self.in_front and self._steps is None:
            self._timer.start(0)

    def came_to_front(self) -> None:
        self._stale = self._urgent = True
        self._timer.start(0)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        restyled = event.type() in (QEvent.Type.FontChange, QEvent.Type.StyleChange, QEvent.Type.PaletteChange)
        # Qt sends these during construction too.
        if restyled and getattr(self, "_chart", None) is not None:
            self.redraw_now()

    def _refresh(self) -> Steps:
        if self._chart is None:
            try:
                yield from library.load()
            except Exception as error:
                self.hint.say(f"The charts cannot be loaded: {error}. Trading is not affected.")
                return
            self._chart = self._focus = yield from self.build()
            yield True
            self._pages.addWidget(self._chart)
            if self.content.hasFocus():
                self._chart.setFocus()
            self.content.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            yield True
        yield from self.draw()

    def _work(self) -> None:
        if not self.in_front or self.settled:
            return
        steps, self._steps = self._steps, None
        if steps is None:
            steps, self._stale, self._urgent, self._worked = self._refresh(), False, False, 0.0
        began = time.perf_counter()
        for pause in steps:
            if pause or time.perf_counter() - began > _SLICE_SECONDS:
                self._steps = steps
                break
        self._worked += time.perf_counter() - began
        if self._steps is not None or self._urgent:
            self._timer.start(_BETWEEN_SLICES_MS)
        else:
            self._timer.start(max(_REST_MS, round(self._worked * 1000 * _REST_PER_WORK)))
