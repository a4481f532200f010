"""The engine's view of the security master."""

from collections.abc import Collection
from decimal import Decimal
from pathlib import Path

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.security import Security
from twoway.domain.quotes.rows import Row
from twoway.domain.quotes.term_origins import completed, evaluated_reference
from twoway.engine.state.services import Services
from twoway.protocol.updates import Severity
from twoway.securities.master import SecurityMaster

_REMEMBERED = 2000


class KnownSecurities:
    """Owns the connection to the master, and the bonds that were lately asked for. It loads nothing else.

    What it remembers is as of `revision` or later, and is forgotten when `poll` finds a new one.
    """

    def __init__(self, services: Services, folder: Path) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._master = SecurityMaster(folder)
        self._found: dict[str, Security | None] = {}
        self._rows: dict[str, Row] = {}
        self._day = self._clock.today
        self._fault = ""
        """The last fault that the trader was told of."""
        self.revision = self._master.revision()

    def close(self) -> None:
        self._master.close()

    def find(self, security: str) -> Security | None:
        if not self.revision:
            return None
        if security not in self._found:
            if len(self._found) >= _REMEMBERED:
                self._found.clear()
            self._found[security] = self._master.find(security)
        return self._found[security]

    def row(self, security: str) -> Row:
        """A row that has nothing but what the master knows."""
        if (row := self._rows.get(security)) is None:
            if len(self._rows) >= _REMEMBERED:
                self._rows.clear()
            found = self.find(security)
            row = self._rows[security] = completed(Row(Bond(security)), found, self.reference(found))
        return row

    def find_all(self, ids: Collection[str], changed_since: int = 0) -> dict[str, Security]:
        """Those of the bonds that the master has added or changed since a revision. They are not remembered."""
        return self._master.changed_since(changed_since, ids) if self.revision and ids else {}

    @property
    def has_failed(self) -> bool:
        """Whether a look-up since the last `poll` has failed, so that a bond that was not found may yet be there."""
        return self._master.fault is not None

    def reference(self, security: Security | None) -> Decimal | None:
        """The bond's evaluated price, unless it is too old."""
        return evaluated_reference(security, self._clock.today)

    def poll(self) -> None:
        """Look for a new revision, and tell the trader of a master that cannot be read."""
        failed, self._master.fault = self._master.fault, None
        if (revision := self._master.revision()) != self.revision or self._day != self._clock.today or failed:
            if revision and revision != self.revision:
                # The master can be read, so its next fault is news.
                self._fault = ""
            self.revision, self._day = revision, self._clock.today
            self._found.clear()
            self._rows.clear()
        if (error := self._master.fault or failed) and str(error) != self._fault:
            self._fault = str(error)
            self._announcer.alert(Severity.WARNING, f"{error} Rows keep the terms that they have.")
