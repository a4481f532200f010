"""Which rows rest on the live link, and what it last gave for each."""

from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from typing import NamedTuple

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
    sizes: tuple[tuple[str, Side, int | str], ...] = ()
    """The link's last sizes, where the trader has typed others since."""


class KeptLinks(NamedTuple):
    """Some rows' prices from the link as they stood before a change, for an undo. `held` are the stale ones."""

    silences: int
    columns: dict[str, frozenset[str]]
    held: dict[str, frozenset[str]]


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
        self.last_levels: dict[tuple[str, Side], Level] = {}
        self.last_tiers: dict[tuple[str, Side], Decimal] = {}
        self.last_sizes: dict[tuple[str, Side], int | str] = {}
        self._overruled: set[tuple[str, Side]] = set()
        """The sides whose sizes the trader has typed over the link's."""
        self.silences = 0
        """How many times the link has gone stale."""
        self._unsaved = False
        if (found := reader.state(_KEY, _Format, _Format(0)).format) > _FORMAT:
            text = "A later version of Twoway stored which rows the live link priced. Check them before you send."
            services.announcer.alert(Severity.WARNING, text)
        elif found:
            stored = reader.state(_KEY, _Stored, _Stored(_FORMAT))
            self._columns = {security: columns for security, columns in stored.columns.items() if security in rows}
            self.last_sizes = {(security, side): size for security, side, size in stored.sizes if security in rows}
            self._overruled = set(self.last_sizes)
            self.hold(self._columns, "The live link priced this row before the desk last closed")

    def __contains__(self, security: str) -> bool:
        return security in self._columns

    @property
    def current(self) -> list[str]:
        """The rows that have a price from the link that is not held."""
        held = self._held
        return [each for each, columns in self._columns.items() if each not in held or held[each][0] != columns]

    @property
    def held(self) -> list[str]:
        return list(self._held)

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
        row = self._rows[security]
        # A tier moves with its level, so a new level makes it current too.
        given = {*(_LEVELS[side] for side in levels), *(_TIERS[side] for side in (*levels, *tiers))}
        quoted = {_LEVELS[side] for side in levels if row.quote(side).level}
        quoted |= {_TIERS[side] for side in tiers if side not in levels and row.quote(side).tier}
        self._faults.narrow(security, levels)
        self._renew(security, given, quoted)

    def note_replaced(self, security: str, sides: Set[Side]) -> None:
        """A followed file is changing these sides' levels. No one has looked at the other side, so it may stay held."""
        self._forget_prices(security, sides)
        self._renew(security, {each[side] for side in sides for each in (_LEVELS, _TIERS)}, _NONE)

    def _renew(self, security: str, given: Set[str], linked: Set[str]) -> None:
        """The `given` prices are current, and those of them that are `linked` rest on the link."""
        before = self._columns.get(security, _NONE)
        if (columns := (before - given) | linked) != before:
            self._set(security, columns)
        if held := self._held.pop(security, None):
            self._faults.release(SOURCE, [security])
            if left := held[0] - given:
                self._hold(security, left, held[1])

    def note_size(self, key: tuple[str, Side], size: int | str) -> None:
        if self.last_sizes.get(key) != size:
            self.last_sizes[key] = size
            self._unsaved |= key in self._overruled
            self._overruled.discard(key)

    def note_resized(self, sides: Iterable[tuple[str, Side]]) -> None:
        """The trader has typed these sides' sizes. Not even after a restart does the link's last size replace one."""
        if typed := self.last_sizes.keys() & sides:
            self._overruled |= typed
            self._unsaved = True

    def _forget_prices(self, security: str, sides: Iterable[Side]) -> None:
        for side in sides:
            self.last_levels.pop((security, side), None)
            self.last_tiers.pop((security, side), None)

    def release(self, ids: Iterable[str], sides: Set[Side] = frozenset(Side), *, sizes: bool = False) -> None:
        """These sides have been given levels from elsewhere, and perhaps `sizes`, or their rows have gone."""
        if not (self._columns or self.last_sizes):
            return
        names = {name for side in sides for name in (_LEVELS[side], _TIERS[side])}
        for security in ids:
            self._forget_prices(security, sides)
            for side in Side if sizes else ():
                self.last_sizes.pop(key := (security, side), None)
                self._unsaved |= key in self._overruled
                self._overruled.discard(key)
            if security in self._held and not names.isdisjoint(self._held[security][0]):
                self._let_go(security)
            elif not names.isdisjoint(columns := self._columns.get(security, _NONE)):
                self._set(security, columns - names)

    def note_changed(self, ids: Iterable[str]) -> None:
        """Let go of those held rows that the trader has repriced."""
        for security in self._held.keys() & ids if self._held else ():
            if not self._faults.stands(SOURCE, self._rows[security]):
                self._let_go(security)

    def keep_held(self, ids: Iterable[str]) -> None:
        """These rows have changed in a way that says nothing of their prices, as by a lean, or by widening many."""
        for security in self._held.keys() & ids if self._held else ():
            self._hold(security, *self._held[security])

    def _let_go(self, security: str) -> None:
        """What the link has given again since the row was held still rests on it."""
        self._set(security, self._columns[security] - self._held.pop(security)[0])
        self._faults.release(SOURCE, [security])
        self._forget_prices(security, Side)

    def kept(self, ids: Iterable[str]) -> KeptLinks | None:
        if not self._columns:
            return None
        columns = {each: self._columns[each] for each in ids if each in self._columns}
        return KeptLinks(self.silences, columns, {each: self._held[each][0] for each in columns if each in self._held})

    def note_undone(self, before: Row, kept: KeptLinks | None) -> None:
        """An undo has taken a row back towards how it was `before`. What was then the link's is the link's again."""
        security, row = before.id, self._rows[before.id]
        stale, cause = self._held.get(security, (_NONE, f"An undo brought back a stale level. {_REMEDY}"))
        if kept and security in kept.columns:
            sides = [side for side in Side if row.quote(side).level == before.quote(side).level]
            names, columns = {each[side] for side in sides for each in (_LEVELS, _TIERS)}, self._columns.get(security)
            if back := (kept.columns[security] & names) - (columns or _NONE):
                self._set(security, (columns or _NONE) | back)
                stale |= back if kept.silences != self.silences else back & kept.held.get(security, _NONE)
        if stale:
            self._hold(security, stale, cause)

    def _set(self, security: str, columns: frozenset[str]) -> None:
        if columns:
            self._columns[security] = columns
        else:
            del self._columns[security]
        self._unsaved = True

    def save(self) -> None:
        if self._unsaved:
            self._unsaved = False
            sizes = tuple((*key, self.last_sizes[key]) for key in self._overruled)
            self._journal.put("state", _KEY, _Stored(_FORMAT, dict(self._columns), sizes))
