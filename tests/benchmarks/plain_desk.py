"""The usual design of an open trading screen: a QTableWidget with an item a cell, and a signal a message.

It is written to be quick within that design. It finds rows by a dictionary, sets only the cells that change,
lets Qt choose when to repaint, does not re-sort, and has no journal and no limits.
"""

import sys
import threading
import time

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication, QTableWidget, QTableWidgetItem

from benchmarks.bare import Bare, quote
from benchmarks.pacing import IN_VIEW, stream
from benchmarks.remote import serve
from benchmarks.sheets import cusip

COLUMNS = "Bond Pos Status Size Yield Bid Offer Yield Size Status Tier Tier Bid Offer Note".split()  # noqa: SIM905
_MARKET_BID = 12


class Events(QObject):
    sent = Signal(object)
    reported = Signal(object)


class PlainDesk(QTableWidget):
    def __init__(self, port, rows, market_port=None):
        super().__init__(rows, len(COLUMNS))
        self.setHorizontalHeaderLabels(COLUMNS)
        self.verticalHeader().setDefaultSectionSize(22)
        self._ids = [cusip(number) for number in range(rows)]
        self._cells, self._painted = {}, {}
        for row, security in enumerate(self._ids):
            texts = security, "0", "Live", "25", "5.100", "99", "101", "4.900", "25", "Live", "", "", "", "", ""
            cells = self._cells[security] = [QTableWidgetItem(text) for text in texts]
            for column, cell in enumerate(cells):
                self.setItem(row, column, cell)
        self._colours = QColor("green"), QColor("orange")
        self._events = Events()
        self._events.sent.connect(self._on_sent)
        self._events.reported.connect(self._on_report)
        self._unpainted = []
        self._in_view = set(self._ids[:IN_VIEW])
        self._link = Bare(port, self._events.reported.emit)
        self._market = market_port and Bare(market_port, self._events.reported.emit, "MD")

    def _on_sent(self, security):
        self._cells[security][2].setText("Amending")
        self._cells[security][2].setForeground(self._colours[1])

    def _on_report(self, report):
        if report["35"] == "AI":
            cells = self._cells[report["48"]]
            cells[2].setText("Live")
            cells[2].setForeground(self._colours[0])
            cells[3].setText(report["134"])
            cells[5].setText(report["132"])
            if report["48"] in self._in_view:
                self._unpainted.append((report["48"], report["132"]))
        elif report["35"] == "X" and (cells := self._cells.get(report["48"])):
            cells[_MARKET_BID + int(report["269"])].setText(report["270"])
            if report["48"] in self._in_view:
                self._unpainted.append((report["48"], report["270"]))

    def paintEvent(self, event):
        super().paintEvent(event)
        self._painted |= dict.fromkeys(self._unpainted, time.monotonic())
        self._unpainted = []

    def _amend(self, row, price):
        self._events.sent.emit(self._ids[row])
        self._link.send(quote(self._ids[row], 1, f"MJKD3Q1A-{row}", price, 25))

    def stream(self, rate, seconds):
        self._painted = {}
        return stream(rate, seconds, len(self._ids), self._amend)

    def watch_market(self):
        self._painted = {}

    def painted(self):
        return [(*key, at) for key, at in list(self._painted.items())]


if __name__ == "__main__":
    application = QApplication([])
    desk = PlainDesk(*map(int, sys.argv[1:]))
    desk.showMaximized()
    threading.Thread(target=serve, args=(desk,), daemon=True).start()
    application.exec()
