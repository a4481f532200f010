"""The status line's notice of a fill, and its optional sound."""

from collections.abc import Hashable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from twoway.domain.positions.executions import Kind, Trade
from twoway.domain.terms import Side
from twoway.protocol.updates import Update
from twoway_ui.common import words
from twoway_ui.common.panel import Bonds
from twoway_ui.common.widgets import Label, action

_NAME_DIGITS = 30
_SHOWN_SECONDS = 120


class FillNotice(Label):
    """The latest fill, for a while. It has its own place in the status line, so no other message pushes it out."""

    def __init__(self, bonds: Bonds, sound: bool) -> None:
        super().__init__()
        self.setAccessibleName("Latest fill")
        self.sound = action(self, "Sound on a fill", lambda: None)
        self.sound.setCheckable(True)
        self.sound.setChecked(sound)
        self._expiry = QTimer(self, singleShot=True, interval=_SHOWN_SECONDS * 1000)
        self._expiry.timeout.connect(lambda: self.say(""))
        self._bonds = bonds
        self._known: set[Hashable] | None = None

    def apply(self, update: Update) -> None:
        if self._known is None or update.new_day:
            # These trades come from the journal, and are not announced. The keys already known are kept, because
            # correcting a wrong clock can bring back an earlier day's trades.
            self._known = (self._known or set()) | {trade.key for trade in update.trades}
            self.say("")
            return
        fresh = [trade for trade in update.trades if trade.key not in self._known and trade.first.kind is Kind.FILL]
        if fresh:
            self._known.update(trade.key for trade in fresh)
            self._announce(max(reversed(fresh), key=lambda trade: trade.first.at), len(fresh) - 1)

    def _announce(self, trade: Trade, others: int) -> None:
        fill, bond = trade.current, self._bonds(trade.first.security)
        done = "bought" if fill.side is Side.BUY else "sold"
        terms = f"{fill.size:,} {words.cut(bond.name, _NAME_DIGITS)} at {words.price(fill.price, bond)}"
        more = f", and {others:,} more" if others else ""
        self.say(f"✓ {words.clock(fill.at.timestamp())} {done} {terms}{more}", words.SIDE_TONE[fill.side])
        self._expiry.start()
        if self.sound.isChecked():
            QApplication.beep()
