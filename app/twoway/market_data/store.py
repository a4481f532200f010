"""The venue's whole market, in a temporary SQLite database.

A million bonds would take over a gigabyte as Python objects. SQLite packs them into a fixed amount of memory, and
moves what does not fit to a file that is deleted when the process ends. So no price is dropped for lack of room.

The latest change to each best price waits in a dictionary, where the next change only replaces it. That is several
times quicker, and the oldest are moved into the database once there are many.
"""

import itertools
import sqlite3
import weakref

from twoway.domain.market.depth import Change, EntryType, OrderChanged, TopChanged, TopsMoved, TopsReplaced
from twoway.domain.terms import Feed
from twoway.fix.messages.market_data import read_move

MEMORY_KILOBYTES = 170_000
MOST_WAITING = 50_000
"""Of each kind of entry."""
_MOVED_AT_ONCE = 1000

# An ID is only ever compared, so its hash is stored in its place. A missing ID hashes to 0.
_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
PRAGMA temp_store = FILE;
CREATE TABLE tops (
    code TEXT PRIMARY KEY, had_snapshot INT, bid_id INT, bid TEXT, offer_id INT, offer TEXT, trade_id INT, trade TEXT
) WITHOUT ROWID;
CREATE TABLE orders (code TEXT, id INT, arrival INT, figures TEXT, PRIMARY KEY (code, id)) WITHOUT ROWID;
CREATE TABLE heard_on_ob (code TEXT PRIMARY KEY) WITHOUT ROWID;
"""
_FIRST_SNAPSHOT = """
INSERT INTO tops VALUES (?1, 1, ?2, ?3, ?4, ?5, ?6, ?7) ON CONFLICT (code) DO UPDATE
SET had_snapshot = 1, bid_id = ?2, bid = ?3, offer_id = ?4, offer = ?5, trade_id = ?6, trade = ?7
WHERE had_snapshot IS NULL
"""
_LATER_SNAPSHOT = "REPLACE INTO tops VALUES (?, 1, ?, ?, ?, ?, ?, ?)"
_SET_TOP = {
    entry: f"INSERT INTO tops (code, {entry.value}_id, {entry.value}) VALUES (?1, ?2, ?3) "
    f"ON CONFLICT (code) DO UPDATE SET {entry.value}_id = ?2, {entry.value} = ?3"
    for entry in EntryType
}
_DELETE_TOP = {
    entry: f"UPDATE tops SET {entry.value} = NULL WHERE code = ?1 AND (?2 = 0 OR {entry.value}_id IN (0, ?2))"
    for entry in EntryType
}
_SET_ORDER = "INSERT INTO orders VALUES (?1, ?2, ?3, ?4) ON CONFLICT (code, id) DO UPDATE SET figures = ?4"
_DELETE_ORDER = "DELETE FROM orders WHERE code = ? AND id = ?"
_NO_ENTRY = "", ""


class Store:
    """It is not thread-safe. A change to an unknown ID is taken as a new entry, and a delete of one is ignored."""

    def __init__(self) -> None:
        database = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        # The one transaction is never committed, so nothing is written to the file until the memory is full.
        database.executescript(f"{_SCHEMA} PRAGMA cache_size = -{MEMORY_KILOBYTES}; BEGIN;")
        self._run, self._run_many = database.cursor().execute, database.cursor().executemany
        self._waiting: dict[EntryType, dict[str, TopChanged | str]] = {entry: {} for entry in EntryType}
        """Each is a change, or the message that `read_move` will make one of."""
        weakref.finalize(self, database.close).atexit = False
        self._arrivals = itertools.count()
        self._last_heard_on_ob = ""

    def apply(self, changes: list[Change]) -> int:
        """Returns how many new bonds the feed's snapshot has reached with these changes."""
        waiting, new_bonds = self._waiting, 0
        for change in changes:
            if type(change) is TopsMoved:
                waiting[EntryType.BID].update(change.bids)
                waiting[EntryType.OFFER].update(change.offers)
            elif type(change) is TopChanged:
                if change.figures:
                    waiting[change.entry][change.security] = change
                else:
                    self._delete_top(change)
            elif isinstance(change, TopsReplaced):
                new_bonds += self._replace_tops(change)
            elif isinstance(change, OrderChanged):
                new_bonds += self._change_order(change)
        for entry, tops in waiting.items():
            if len(tops) > MOST_WAITING:
                self._write(entry, list(itertools.islice(tops, len(tops) - MOST_WAITING + _MOVED_AT_ONCE)))
        return new_bonds

    def _write(self, entry: EntryType, codes: list[str]) -> None:
        changes = map(_as_change, map(self._waiting[entry].pop, sorted(codes)))
        self._run_many(_SET_TOP[entry], [(change.security, hash(change.id), change.figures) for change in changes])

    def _replace_tops(self, change: TopsReplaced) -> bool:
        row: list[str | int] = [change.security]
        for entry, tops in self._waiting.items():
            entry_id, figures = change.entries.get(entry, _NO_ENTRY)
            row += hash(entry_id), figures
            if tops:
                tops.pop(change.security, None)
        if self._run(_FIRST_SNAPSHOT, row).rowcount:
            return True
        self._run(_LATER_SNAPSHOT, row)
        return False

    def _delete_top(self, change: TopChanged) -> None:
        if change.security in self._waiting[change.entry]:
            self._write(change.entry, [change.security])
        self._run(_DELETE_TOP[change.entry], (change.security, hash(change.id)))

    def _change_order(self, change: OrderChanged) -> bool:
        code = change.security
        if change.replaces:
            self._run(_DELETE_ORDER, (code, hash(change.replaces)))
        if not change.figures:
            self._run(_DELETE_ORDER, (code, hash(change.id)))
            return False
        self._run(_SET_ORDER, (code, hash(change.id), next(self._arrivals), change.figures))
        # An order of our own says nothing of what else rests in the bond.
        if change.ours or code == self._last_heard_on_ob:
            return False
        self._last_heard_on_ob = code
        return bool(self._run("INSERT OR IGNORE INTO heard_on_ob VALUES (?)", (code,)).rowcount)

    def tops(self, code: str) -> tuple[bool, str | None, str | None, str | None]:
        """Whether the bond's snapshot has come, and the figures of its bid, its offer and its last trade."""
        row = self._run("SELECT had_snapshot, bid, offer, trade FROM tops WHERE code = ?", (code,)).fetchone()
        had_snapshot, *stored = row or (False, None, None, None)
        latest = [tops.get(code) for tops in self._waiting.values()]
        bid, offer, trade = [_as_change(new).figures if new else old for new, old in zip(latest, stored, strict=True)]
        return bool(had_snapshot), bid, offer, trade

    def orders(self, code: str) -> list[str]:
        """The figures of the bond's resting orders, oldest first."""
        return [row[0] for row in self._run("SELECT figures FROM orders WHERE code = ? ORDER BY arrival", (code,))]

    def is_heard_on_ob(self, code: str) -> bool:
        return self._run("SELECT 1 FROM heard_on_ob WHERE code = ?", (code,)).fetchone() is not None

    def has_orders(self) -> bool:
        return self._run("SELECT 1 FROM orders LIMIT 1").fetchone() is not None

    def clear(self, feed: Feed) -> None:
        self._last_heard_on_ob = ""
        if feed is Feed.MD:
            self._waiting = {entry: {} for entry in EntryType}
        for table in ("tops",) if feed is Feed.MD else ("orders", "heard_on_ob"):
            self._run(f"DELETE FROM {table}")


def _as_change(waiting: TopChanged | str) -> TopChanged:
    return read_move(waiting) if isinstance(waiting, str) else waiting
