"""The rows whose levels came from a followed file, or the live link, that can no longer vouch for them."""

from collections.abc import Iterable, Set
from typing import NamedTuple

from twoway.domain.bonds.levels import Level
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import Side


class _Fault(NamedTuple):
    cause: str
    levels: dict[Side, Level | None]

    def stands_on(self, row: Row) -> bool:
        return all(row.quote(side).level == level for side, level in self.levels.items())


class FileFaults:
    """Owns each such row's causes, by file. One stands for as long as the row has the levels that its file left.

    So a trader who retypes the row may send it, whatever has become of the file.
    """

    def __init__(self) -> None:
        self._faults: dict[str, dict[str, _Fault]] = {}

    def __contains__(self, security: str) -> bool:
        return security in self._faults

    def of(self, row: Row) -> str:
        if faults := self._faults.get(row.bond.id):
            for fault in faults.values():
                if fault.stands_on(row):
                    return fault.cause
        return ""

    def stands(self, path: str, row: Row) -> bool:
        """Whether the row has a fault from this file, and still the levels that it left."""
        fault = self._faults.get(row.bond.id, {}).get(path)
        return fault is not None and fault.stands_on(row)

    def put(self, path: str, rows: Iterable[Row], sides: Set[Side], cause: str) -> None:
        """`sides` are those that the file prices. If it prices neither, a new level on either ends the fault."""
        for row in rows:
            levels = {side: row.quote(side).level for side in sides or Side}
            self._faults.setdefault(row.id, {})[path] = _Fault(cause, levels)

    def held_by(self, path: str) -> list[str]:
        return [security for security, faults in self._faults.items() if path in faults]

    def release(self, path: str, ids: Iterable[str]) -> None:
        for security in ids:
            if (faults := self._faults.get(security)) and faults.pop(path, None) and not faults:
                del self._faults[security]

    def narrow(self, security: str, sides: Set[Side]) -> None:
        """A program has given levels on these sides. No one has looked at the other side, so its faults stay."""
        for path, (cause, levels) in list(self._faults.get(security, {}).items()):
            if left := {side: level for side, level in levels.items() if side not in sides}:
                self._faults[security][path] = _Fault(cause, left)
            else:
                self.release(path, [security])

    def clear(self, ids: Iterable[str], sides: Set[Side] = frozenset(Side)) -> None:
        """These rows have been given levels on these sides from elsewhere, or have left the blotter."""
        for security in self._faults.keys() & ids if self._faults else ():
            for path, fault in list(self._faults[security].items()):
                if not sides.isdisjoint(fault.levels):
                    self.release(path, [security])
