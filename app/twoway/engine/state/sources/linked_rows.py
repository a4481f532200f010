"""Which rows rest on the live link, and what it last gave for each."""

from collections.abc import Iterable, Mapping, Set
from decimal import Decimal

from msgspec import Struct

from twoway.domain.bonds.levels import Level
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import Side
from twoway.engine.state.services import Services
from twoway.engine.state.sources.file_faults import FileFaults
from twoway.journal.reader import JournalReader
from twoway.protocol.updates import Severity

SOURCE = "the live link"
"""Its name among the sources of rows and of curves. The journal stores it with each of its curves."""
_KEY = "live_link"
_FORMAT = 1
_REMEDY = "Send its levels over the link again, or retype them"
_LEVELS = {side: side.quote_name for side in Side}
_TIERS = {side: f"tier_{side.quote_name}" for side in Side}
_NONE: frozenset[str] = frozenset()


class _Format(Struct, frozen=True):
    format: int


class _Stored(Struct, frozen=True):
    format: int
    columns: dict[str, frozenset[str]] = {}


class LinkedRows:
    """Owns the list of the prices that came from the live link. It outlives a restart, which holds them all.

    A held row cannot be sent until the link has given each of those prices again, or the trader has repriced it. A side
    leaves the list when it is typed or loaded. A nudge or a fill only moves what is still the link's price.
    """

    def __init__(self, services: Services, rows: Mapping[str, Row], faults: FileFaults, reader: JournalReader) -> None:
        self._journal = services.journal
        self._rows = rows
        self._faults = faults
        self._columns: dict[str, frozenset[str]] = {}
        """For each row, the levels and tiers that the link gave."""
        self._held: dict[str, tuple[frozenset[str], str]] = {}
        """Of those, the ones that it must give again, and why."""
        self.last_prices: dict[tuple[str, Side], tuple[Level | None, Decimal | None]] = {}
        self.last_sizes: dict[tuple[str, Side], int | str] = {}
        self._unsaved = False
        if (found := reader.state(_KEY, _Format, _Format(0)).format) > _FORMAT:
            text = "A later version of Twoway stored which rows the live link priced. Check them before you send."
            services.announcer.alert(Severity.WARNING, text)
        elif found:
            stored = reader.state(_KEY, _Stored, _Stored(_FORMAT)).columns
            self._columns = {security: columns for security, columns in stored.items() if security in rows}
            self.hold(self._columns, "The live link priced this row before the desk last closed")

    def __contains__(self, security: str) -> bool:
        return security in self._columns

    @property
    def current(self) -> list[str]:
        """The rows that have a price from the link that is not held."""
        held = self._held
        return [each for each, columns in self._columns.items() if each not in held or held[each][0] != columns]

    @property
    def counts(self) -> tuple[int, int]:
        """How many rows are current, and how many are held."""
        return len(self._columns) - len(self._held), len(self._held)

    def hold(self, ids: Iterable[str], cause: str) -> None:
        for security in ids:
            self._hold(security, self._columns[security], f"{cause.rstrip('.')}. {_REMEDY}")

    def _hold(self, security: str, columns: frozenset[str], cause: str) -> None:
        self._held[security] = columns, cause
        sides = {side for side in Side if _LEVELS[side] in columns or _TIERS[side] in columns}
        self._faults.put(SOURCE, [self._rows[security]], sides, cause)

    def note_given(self, security: str, levels: Set[Side], tiers: Set[Side]) -> None:
        """The link has given these sides' levels and tiers, and the blotter has them."""
        row, before = self._rows[security], self._columns.get(security, _NONE)
        # A tier moves with its level, so a new level makes it current too.
        given = {*(_LEVELS[side] for side in levels), *(_TIERS[side] for side in (*levels, *tiers))}
        quoted = {_LEVELS[side] for side in levels if row.quote(side).level}
        quoted |= {_TIERS[side] for side in tiers if side not in levels and row.quote(side).tier}
        if (columns := (before - given) | quoted) != before:
            self._set(security, columns)
        self._faults.clear([security], levels)
        if held := self._held.pop(security, None):
            self._faults.release(SOURCE, [security])
            if left := held[0] - given:
                self._hold(security, left, held[1])

    def release(self, ids: Iterable[str], sides: Set[Side] = frozenset(Side), *, sizes: bool = False) -> None:
        """These sides have been given levels from elsewhere, and perhaps `sizes`, or their rows have gone."""
        if not (self._columns or self.last_sizes):
            return
        names = {name for side in sides for name in (_LEVELS[side], _TIERS[side])}
        for security in ids:
            for side in sides:
                self.last_prices.pop((security, side), None)
            for side in Side if sizes else ():
                self.last_sizes.pop((security, side), None)
            if security in self._held and not names.isdisjoint(self._held[security][0]):
                self._let_go(security)
            elif not names.isdisjoint(columns := self._columns.get(security, _NONE)):
                self._set(security, columns - names)

    def note_typed(self, row: Row, sides: Set[Side]) -> None:
        """The trader has typed these sides' levels, which makes them good even if they are the same again."""
        self.release([row.id], sides)
        if sides and row.id not in self._held and self._faults.stands(SOURCE, row):
            self._faults.release(SOURCE, [row.id])

    def note_changed(self, ids: Iterable[str]) -> None:
        """Let go of those held rows that the trader has repriced."""
        for security in self._held.keys() & ids if self._held else ():
            if not self._faults.stands(SOURCE, self._rows[security]):
                self._let_go(security)

    def _let_go(self, security: str) -> None:
        """What the link has given again since the row was held still rests on it.

        The fault is left in place, where it stands again if an undo brings the stale levels back.
        """
        self._set(security, self._columns[security] - self._held.pop(security)[0])
        for side in Side:
            self.last_prices.pop((security, side), None)

    def _set(self, security: str, columns: frozenset[str]) -> None:
        if columns:
            self._columns[security] = columns
        else:
            del self._columns[security]
        self._unsaved = True

    def save(self) -> None:
        if self._unsaved:
            self._unsaved = False
            self._journal.put("state", _KEY, _Stored(_FORMAT, dict(self._columns)))
