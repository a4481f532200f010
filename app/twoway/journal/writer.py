"""The one thread that writes the journal. Other threads queue their entries, and need not wait."""

import itertools
import json
import logging
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import msgspec

from twoway.domain.positions.executions import Execution
from twoway.journal.reader import KeyedTable
from twoway.journal.schema import FILE_NAME, open_for_writing

_FLUSH_SECONDS = 0.05
# sqlite3 gives up the interpreter lock for every statement and must then queue for it again, so
# each statement inserts many rows.
_ROWS_PER_STATEMENT = 200
_BATCH_OF_MESSAGES = 32
_BACKLOG_PER_WRITE = 2000
_MANY_ROWS = 250
_ROWS_SECONDS = 0.5
"""How long rows wait after a write of more than `_MANY_ROWS`, since each such write rewrites most of the table."""
_MAY_BE_OVERTAKEN = frozenset({"postings", "orders", "commit"})
_COMMITS = ("commit", "commit ahead")


class JournalWriter:
    """Entries reach the disk in the order given. If a write fails, it is kept and tried again.

    There is one exception, so that a fill never waits for a long sheet: rows, postings and orders go a few thousand
    at a time, in order with each other and with ordinary commits, and everything else may overtake them.
    While rows keep changing by the hundred, only the latest of each is written, twice a second. A posting, an order
    or an ordinary commit ends that wait.
    """

    def __init__(self, folder: Path, run: int, user: str, version: str) -> None:
        self.run = run
        self.user = user
        self._unwritten_run: list[tuple[object, ...]] = [(run, user, version)]
        self.failure = ""
        self._queue: deque[tuple[Any, ...]] = deque()
        self._backlog: deque[tuple[Any, ...]] = deque()
        self._rows: dict[str, tuple[Any, ...]] = {}
        """The latest entry for each row that has yet to join the backlog."""
        self._rows_due = 0.0
        self._batch: list[tuple[Any, ...]] = []
        self._wake = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name="journal", daemon=True)
        self._db = open_for_writing(folder / FILE_NAME)

    def log(self, at: float, kind: str, detail: bytes) -> None:
        self._queue.append(("trail", at, kind, (detail,)))

    def log_all(self, at: float, kind: str, details: Iterable[bytes]) -> None:
        self._queue.append(("trail", at, kind, tuple(details)))

    def log_later(self, at: float, kind: str, value: object) -> None:
        """Log an immutable value's repr, leaving the work of making it to the writer's thread."""
        self._queue.append(("described", at, kind, value))

    def add(self, execution: Execution) -> None:
        self._queue.append(("executions", execution))

    def put(self, table: KeyedTable, key: str, value: object) -> None:
        """Store an immutable value under a key. A value of None removes the key."""
        self._queue.append((table, key, value))

    def commit(self, then: Callable[[], object] | None = None, *, sync: bool = False, ahead: bool = False) -> None:
        """Write what is queued without delay. `sync` makes it, and all before it, outlast a power cut too.

        With `ahead`, `then` is called without waiting for rows, postings and orders.
        """
        self._queue.append(("commit ahead" if ahead else "commit", then, sync))
        self._wake.set()

    def commit_and_wait(self, seconds: float, *, sync: bool = False, ahead: bool = False) -> bool:
        done = threading.Event()
        self.commit(done.set, sync=sync, ahead=ahead)
        return not self.failure and done.wait(seconds)

    @property
    def behind(self) -> bool:
        """Whether a write has failed or is still under way."""
        return bool(self.failure or self._batch)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """A writer that was never started writes nothing, so a journal refused while loading is untouched."""
        # The commit must be queued before `_closing` is set, or the thread could end without it.
        self.commit(sync=True)
        self._closing = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(10)
        if not self._thread.is_alive():
            self._db.close()

    def _serve(self) -> None:
        while not self._closing:
            self._wake.wait(_FLUSH_SECONDS)
            self._wake.clear()
            self._flush()
        self._flush()

    def _flush(self) -> None:
        while self._write_some() and self._backlog:
            pass

    def _write_some(self) -> bool:
        """One transaction. Returns whether it was written."""
        for _ in range(len(self._queue)):
            entry = self._queue.popleft()
            if entry[0] == "rows":
                self._rows[entry[1]] = entry
            elif entry[0] in _MAY_BE_OVERTAKEN:
                self._release_rows()
                self._backlog.append(entry)
            else:
                self._batch.append(entry)
        if time.monotonic() >= self._rows_due:
            self._release_rows()
        self._batch.extend(self._backlog.popleft() for _ in range(min(len(self._backlog), _BACKLOG_PER_WRITE)))
        if not self._batch:
            return False
        commits = [entry for entry in self._batch if entry[0] in _COMMITS]
        try:
            self._write(sync=any(sync for _, _, sync in commits))
        except Exception as error:
            if not self.failure:
                logging.getLogger(__name__).exception("The journal cannot be written")
            self.failure = str(error) or type(error).__name__
            return False
        self._batch, self.failure = [], ""
        for _, then, _ in commits:
            if then is not None:
                then()
        return True

    def _release_rows(self) -> None:
        if rows := self._rows:
            # In the order of their keys, the rows of one transaction share few pages.
            self._backlog.extend(map(rows.__getitem__, sorted(rows)))
            self._rows, self._rows_due = {}, time.monotonic() + _ROWS_SECONDS if len(rows) > _MANY_ROWS else 0

    def _write(self, sync: bool) -> None:
        trail: list[tuple[Any, ...]] = []
        executions = []
        keyed: dict[str, dict[str, object]] = defaultdict(dict)
        for entry in self._batch:
            if (table := entry[0]) == "trail":
                trail.append(entry)
            elif table == "described":
                trail.append((table, entry[1], entry[2], (repr(entry[3]).encode(errors="replace"),)))
            elif table == "executions":
                executions.append((entry[1].day.isoformat(), entry[1].security, _encoded(entry[1])))
            elif table not in _COMMITS:
                keyed[table][entry[1]] = entry[2]
        db = self._db
        db.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
        db.execute("BEGIN IMMEDIATE")
        try:
            self._execute_many("INSERT INTO runs VALUES {}", self._unwritten_run)
            self._write_trail(trail)
            self._execute_many("INSERT INTO executions (day, security, body) VALUES {}", executions)
            for table, values in keyed.items():
                kept = [(key, _encoded(value)) for key, value in values.items() if value is not None]
                self._execute_many(f"INSERT OR REPLACE INTO {table} VALUES {{}}", kept)
                gone = [(key,) for key, value in values.items() if value is None]
                self._execute_many(f"DELETE FROM {table} WHERE key IN ({{}})", gone)
            if sync and not (trail or executions):
                # SQLite syncs only a transaction that changes a page, and the entries to be synced may have gone in
                # an earlier one. Setting the version, even to what it is, always counts as a change.
                (version,) = db.execute("PRAGMA user_version").fetchone()
                db.execute(f"PRAGMA user_version = {version}")
            db.execute("COMMIT")
            self._unwritten_run = []
        finally:
            if db.in_transaction:
                db.execute("ROLLBACK")

    def _write_trail(self, entries: list[tuple[Any, ...]]) -> None:
        """The messages of a batch share their time and kind, which are then given once for a whole statement."""
        insert = "INSERT INTO trail (run, at, kind, detail) "
        for are_batches, run in itertools.groupby(entries, lambda entry: len(entry[3]) >= _BATCH_OF_MESSAGES):
            if not are_batches:
                rows = [(self.run, at, kind, detail) for _, at, kind, details in run for detail in details]
                self._execute_many(insert + "VALUES {}", rows)
                continue
            for _, at, kind, details in run:
                for start in range(0, len(details), _ROWS_PER_STATEMENT):
                    some = details[start : start + _ROWS_PER_STATEMENT]
                    select = f"SELECT ?, ?, ?, column1 FROM (VALUES {','.join(['(?)'] * len(some))})"
                    self._db.execute(insert + select, (self.run, at, kind, *some))

    def _execute_many(self, statement: str, rows: Sequence[tuple[object, ...]]) -> None:
        for start in range(0, len(rows), _ROWS_PER_STATEMENT):
            some = rows[start : start + _ROWS_PER_STATEMENT]
            marks = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
            self._db.execute(statement.format(marks), list(itertools.chain.from_iterable(some)))


def _encoded(value: object) -> bytes:
    try:
        return msgspec.json.encode(value)
    except UnicodeEncodeError:
        # Text that is not valid Unicode, such as some file names, must not hold up the whole journal.
        return json.dumps(msgspec.to_builtins(value), ensure_ascii=False).encode(errors="replace")
