"""Lights a price for a moment when it changes, and a row when it trades."""

import time
from collections.abc import Hashable, Iterator
from decimal import Decimal

from PySide6.QtCore import QObject, QTimer

from twoway.protocol.updates import RowView, Update
from twoway_ui.blotter.table import QuoteTable
from twoway_ui.common.theme import Tone
from twoway_ui.tables.painter import WHOLE_ROW

PRICE_SECONDS = 0.5
FILL_SECONDS = 2
_CHECK_MILLISECONDS = 100
_PRICES = ("bid", "offer", "tier_bid", "tier_offer", "market_bid", "market_offer", "last")


def _prices(view: RowView) -> Iterator[Decimal | None]:
    """The figures under `_PRICES`."""
    bid, offer = view.bid.quoted or view.row.bid, view.offer.quoted or view.row.offer
    yield from (bid.price, offer.price, bid.tier, offer.tier)
    if market := view.market:
        yield from (top.price if top else None for top in (market.bid.best, market.offer.best, market.last))


class Flasher(QObject):
    """Green is up and red is down. Only the rows on screen are looked at, however many change."""

    def __init__(self, table: QuoteTable) -> None:
        super().__init__(table)
        self._table = table
        self._lit: dict[Hashable, dict[str, Tone]] = {}
        self._ends: dict[tuple[Hashable, str], float] = {}
        self._timer = QTimer(self, interval=_CHECK_MILLISECONDS)
        self._timer.timeout.connect(self._put_out)
        table.flashes = self._lit

    def note(self, update: Update) -> None:
        """Call this before the update's rows are in the model."""
        model = self._table.source
        if not (update.rows and model.keys):
            return
        rows, traded = self._table.rows_on_screen(), {trade.first.security for trade in update.trades}
        on_screen = set(model.keys[rows.start : rows.stop])
        for new in update.rows:
            if (key := new.row.bond.id) in on_screen and (old := model.items.get(key)):
                for name, before, after in zip(_PRICES, _prices(old), _prices(new), strict=False):
                    if before and after and before != after:
                        self._light(key, name, Tone.GOOD if after > before else Tone.BAD, PRICE_SECONDS)
                if key in traded and new.position != old.position:
                    self._light(key, WHOLE_ROW, Tone.WARNING, FILL_SECONDS)

    def _light(self, key: Hashable, column: str, tone: Tone, seconds: float) -> None:
        self._lit.setdefault(key, {})[column] = tone
        self._ends[key, column] = time.monotonic() + seconds
        if not self._timer.isActive():
            self._timer.start()

    def _put_out(self) -> None:
        now = time.monotonic()
        over = [cell for cell, end in self._ends.items() if end <= now]
        for key, column in over:
            del self._ends[key, column], self._lit[key][column]
            if not self._lit[key]:
                del self._lit[key]
        if over:
            self._table.repaint_rows({key for key, _ in over})
        if not self._ends:
            self._timer.stop()
