"""What has happened today to the bond under the blotter's cursor."""

import contextlib
import time
from functools import partial
from operator import attrgetter
from pathlib import Path

from PySide6.QtCore import QTimer

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.days import trading_day
from twoway.domain.history.period import Period
from twoway.history.bond_events import MOST_EVENTS, BondEvent, BondEvents, Happening
from twoway.journal.reader import JournalReader
from twoway.profile import Profile
from twoway.protocol.updates import Update
from twoway_ui.common import words
from twoway_ui.common.footnoted import Footnoted
from twoway_ui.common.panel import Bonds, Panel
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import ElidedLine
from twoway_ui.common.worker import Worker
from twoway_ui.tables.columns import RIGHT, Column, figure
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table

_READ_MILLISECONDS = 300
_NO_BOND = "Select a bond in the blotter to see its prices, acks and fills."
_LOOKS = {
    Happening.SENT: ("→", Tone.PLAIN),
    Happening.PULLED: ("→", Tone.MUTED),
    Happening.ACCEPTED: ("●", Tone.GOOD),
    Happening.CANCELLED: ("–", Tone.MUTED),
    Happening.REJECTED: ("✕", Tone.BAD),
    Happening.BLOCKED: ("■", Tone.BAD),
    Happening.FILL: ("✓", Tone.WARNING),
    Happening.CORRECTION: ("▲", Tone.WARNING),
    Happening.BUST: ("✕", Tone.BAD),
}
_TRADES = (Happening.FILL, Happening.CORRECTION, Happening.BUST)


def _side(event: BondEvent) -> str:
    if event.side is None:
        return ""
    return event.side.past_tense if event.what in _TRADES else event.side.quote_name.title()


class BondHistoryPanel(Panel):
    """It reads the journal on a thread of its own, and only while it is in front."""

    def __init__(self, bonds: Bonds, profile: Profile, data_dir: Path) -> None:
        self._bond = Bond("")
        model = KeyedModel(self._columns(), attrgetter("number"), newest_first=True, limit=MOST_EVENTS)
        table = Table("bond_history", "History of the bond", model, _NO_BOND)
        super().__init__("bondHistory", "History", content := Footnoted(table, "note"), table)
        self.model, self.table, self.about = model, table, ElidedLine()
        self.about.setContentsMargins(8, 0, 8, 2)
        content.put_above(self.about)
        self._bonds, self._profile, self._data_dir = bonds, profile, data_dir
        self._events: BondEvents | None = None
        self._has_had_events = False
        self._is_reading = False
        self.worker = Worker(self, "bond history")
        self._timer = QTimer(self, interval=_READ_MILLISECONDS)
        self._timer.timeout.connect(self._read)

    def _columns(self) -> list[Column[BondEvent]]:
        def price(name: str) -> Column[BondEvent]:
            value = attrgetter(name)
            return Column(
                name, name.title(), 12, lambda event: words.price(value(event), self._bond), RIGHT, value,
                tip=lambda event: words.full_price(value(event), self._bond),
            )  # fmt: skip

        return [
            Column("time", "Time", 14, lambda e: words.clock(e.at, True), order=attrgetter("number"), tone=Tone.MUTED),
            Column(
                "what", "What", 13, lambda e: f"{_LOOKS[e.what][0]} {e.what.value}", tone=lambda e: _LOOKS[e.what][1]
            ),
            Column("side", "Side", 8, _side, tone=lambda e: words.SIDE_TONE[e.side] if e.side else Tone.PLAIN),
            figure("size", "Size", 8, attrgetter("size"), words.size),
            price("price"),
            price("tier"),
            Column("note", "Note", 20, attrgetter("note"), tone=Tone.MUTED, tip=attrgetter("note")),
        ]

    @property
    def is_empty(self) -> bool:
        """It follows the cursor, so once it has had something to show it keeps its height from bond to bond."""
        return not self._has_had_events

    def apply(self, update: Update) -> None:
        if update.new_day and self._events:
            self.show_bond(self._events.security)

    def show_bond(self, security: str | None) -> None:
        since = Period(trading_day(time.time())).seconds[0]
        self._events = BondEvents(self._profile, security, since) if security else None
        self._bond = self._bonds(security or "")
        if self.model.items:
            self.model.replace(())
        self.table.hint = "Reading this bond's day from the journal…" if security else _NO_BOND
        if self.in_front:
            self.came_to_front()

    def came_to_front(self) -> None:
        bond = self._bond
        self.about.say(" · ".join(dict.fromkeys((bond.name, bond.id))))
        self._timer.start()
        self._read()

    def _read(self) -> None:
        if not self.in_front:
            self._timer.stop()
        elif (events := self._events) and not self._is_reading:
            self._is_reading = True
            # The window asks, since what is read must not be dropped if this panel is closed meanwhile.
            asker = self.parentWidget() or self
            self.worker.run(asker, partial(self._from_journal, events), partial(self._take, events), self._fail)

    def _from_journal(self, events: BondEvents) -> list[BondEvent]:
        """This runs on the worker's thread."""
        with contextlib.closing(JournalReader(self._data_dir)) as reader:
            return events.read(reader)

    def _take(self, events: BondEvents, new: list[BondEvent]) -> None:
        self._is_reading = False
        if events is not self._events:
            self._read()
        elif new:
            self._has_had_events = True
            self.model.put(new)
        elif not self.model.items:
            self.table.hint = "Nothing has been sent or traded in this bond today."
            self.table.viewport().update()

    def _fail(self, cause: str) -> None:
        self._is_reading, self.table.hint = False, cause
        self.table.viewport().update()
