"""The window's view of the security master, for bonds that are not on the blotter."""

import time
from datetime import date
from decimal import Decimal
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.days import trading_day
from twoway.domain.quotes.rows import Row
from twoway.domain.quotes.term_origins import completed, evaluated_reference
from twoway.protocol.updates import RowView
from twoway.securities.master import SecurityMaster

_REMEMBERED = 5000
_POLL_MILLISECONDS = 250


class MasterLookup(QObject):
    """Owns a connection for the Qt thread. It asks only for one bond at a time, which never waits for an import."""

    changed = Signal()

    def __init__(self, parent: QObject, folder: Path, places: int) -> None:
        super().__init__(parent)
        self.folder = folder
        self.master = SecurityMaster(folder)
        self._places = places
        self._revision = self.master.revision()
        self._views: dict[tuple[str, date], RowView | None] = {}
        self._ratios: tuple[tuple[str, Decimal], ...] = ()
        self._polling = QTimer(self, interval=_POLL_MILLISECONDS)
        self._polling.timeout.connect(self.poll)
        self._polling.start()

    @property
    def has_master(self) -> bool:
        return bool(self._revision)

    def close(self) -> None:
        self._polling.stop()
        self._revision = 0
        self.master.close()

    def poll(self) -> None:
        if (revision := self.master.revision()) != self._revision:
            self._revision = revision
            self._views.clear()
            self.changed.emit()

    def take_ratios(self, ratios: tuple[tuple[str, Decimal], ...]) -> None:
        """The engine's index ratios, without which a TIPS has no value in dollars."""
        if ratios != self._ratios:
            self._ratios = ratios
            self._views.clear()
            self.changed.emit()

    def view(self, security: str, settlement: date) -> RowView | None:
        """A row with no levels, or None if the master does not know the bond."""
        if not self._revision:
            return None
        if (key := (security, settlement)) not in self._views:
            if len(self._views) >= _REMEMBERED:
                self._views.clear()
            found = self.master.find(security)
            row = completed(Row(Bond(security)), found, evaluated_reference(found, trading_day(time.time())))
            ratio = dict(self._ratios).get(security) if row.bond.is_tips else None
            view = RowView(row, settlement=settlement, places=self._places, index_ratio=ratio)
            self._views[key] = view if found else None
        return self._views[key]
