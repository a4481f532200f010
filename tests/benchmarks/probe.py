"""The real program, with a stopwatch on its Qt thread and its paints."""

import concurrent.futures
import sys
import threading
import time
from decimal import Decimal
from pathlib import Path

from PySide6.QtCore import QObject, QPoint, Qt, QTimer, Signal

from benchmarks.pacing import IN_VIEW, stream
from benchmarks.remote import serve
from twoway.domain.bonds.levels import plain
from twoway.domain.market.curve_names import parse_tenor
from twoway.domain.market.curves import CurvePoint, CurveTable
from twoway.protocol.commands import EditCells, LoadSheet
from twoway.protocol.curves import SetCurve, ShiftCurve
from twoway.protocol.live_link import ArmLiveLink
from twoway.protocol.rules import SetRules
from twoway.sheets.reader import read_sheet
from twoway.sheets.rules import read_rules
from twoway_ui import cli
from twoway_ui.blotter.table import QuoteTable
from twoway_ui.importing.preview import Preview
from twoway_ui.launch import desk

_TICK_MS = 4


class Probe(QObject):
    _called = Signal(object)

    def __init__(self, window):
        super().__init__()
        self.window, self.table, self.model = window, window.blotter.table, window.blotter.model
        self._summary, self._painted, self._watching = None, {}, None
        self._longest, self._last = 0.0, time.monotonic()
        self._timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer, timeout=self._tick)
        self._timer.start(_TICK_MS)
        self._called.connect(self._run, Qt.ConnectionType.QueuedConnection)

    def _run(self, job):
        job()

    def _on_qt(self, job):
        done = concurrent.futures.Future()
        self._called.emit(lambda: done.set_result(job()))
        return done.result(120)

    def _tick(self):
        now = time.monotonic()
        self._longest, self._last = max(self._longest, now - self._last), now

    def note_update(self, update):
        self._summary = update.summary

    def note_paint(self, region):
        if self._watching:
            now = time.monotonic()
            rows = [row for row in range(IN_VIEW) if region.contains(QPoint(1, self.table.rowViewportPosition(row)))]
            for view in map(self.model.item_at, rows):
                if shown := self._watching(view):
                    self._painted.setdefault((view.row.id, plain(shown.price)), now)

    def stall(self):
        """The longest time between two ticks of a 4 ms timer, since the last call."""
        self._on_qt(self._tick)
        longest, self._longest = self._longest, 0.0
        return longest

    def state(self):
        summary = self._summary
        up = bool(summary) and all(link.up for link in summary.links) and self.window.isVisible()
        return {
            "up": up,
            "rows": len(self.model.keys),
            "live": summary and summary.live,
            "armed": summary and summary.armed,
        }

    def select(self, text):
        self._on_qt(lambda: self.window.blotter.filter.setText(text))
        self._settle()
        self._on_qt(lambda: (self.table.selectAll(), self.table.setFocus()))

    def sort(self, name):
        self._on_qt(
            lambda: self.table.headings.setSortIndicator(self.model.column_named(name), Qt.SortOrder.DescendingOrder)
        )
        self._settle()

    def _settle(self):
        while self._on_qt(lambda: self.model.arranging):
            time.sleep(0.02)

    def load(self, path):
        self.window.submit(LoadSheet(read_sheet(Path(path)), confirmed=True))

    def preview(self, path):
        """Open a sheet as Ctrl+O does, and wait until Enter would load it."""
        self._on_qt(lambda: self.window.files.open_sheet(Path(path)))
        while not self._on_qt(lambda: self.window.findChild(Preview).confirm.isEnabled()):
            time.sleep(0.05)

    def arm_link(self):
        self.window.submit(ArmLiveLink(confirmed=True))

    def set_rules(self, path):
        self.window.submit(SetRules(read_rules(path)))

    def set_curve(self, name, yields):
        points = tuple(CurvePoint(parse_tenor(tenor), Decimal(percent)) for tenor, percent in yields.items())
        self.window.submit(SetCurve(name, CurveTable(points), confirmed=True))

    def shift_curve(self, name, basis_points):
        """Gives the time at which the window began to submit the command."""
        command = ShiftCurve(name, Decimal(basis_points))
        return self._on_qt(lambda: (time.monotonic(), self.window.submit(command))[0])

    def stream(self, rate, seconds):
        ids, submit = list(self.model.items), self.window.submit
        self._painted, self._watching = {}, lambda view: view.bid.live
        return stream(rate, seconds, len(ids), lambda row, price: submit(EditCells((ids[row],), "bid", price)))

    def watch_market(self):
        assert not self._on_qt(lambda: self.table.isColumnHidden(self.model.column_named("market_bid")))
        self._painted, self._watching = {}, lambda view: view.market and view.market.bid.best

    def painted(self):
        self._watching = None
        return [(*key, at) for key, at in list(self._painted.items())]


class ProbedWindow(desk.DeskWindow):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.probe = Probe(self)
        threading.Thread(target=serve, args=(self.probe,), daemon=True).start()

    def apply(self, update):
        super().apply(update)
        self.probe.note_update(update)


def _paint(table, event, paint=QuoteTable.paintEvent):
    paint(table, event)
    table.window().probe.note_paint(event.region())


if __name__ == "__main__":
    desk.DeskWindow, QuoteTable.paintEvent = ProbedWindow, _paint
    sys.exit(cli.main(sys.argv[1:]))
