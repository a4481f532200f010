"""Writing to the security master. One transaction holds all of an import, or one bond's typed terms."""

import json
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.security import CALL_FIELDS, Security, differing_fields, with_fields
from twoway.securities.schema import (
    FAILURES,
    FILE_NAME,
    MasterError,
    StoredBond,
    connect,
    create_tables,
    encode,
    has_tables,
    unusable,
)
from twoway.securities.words import words_of
from twoway.system.files import is_on_network, make_private

_CACHE_KILOBYTES = 64_000
"""Enough for the index of two million identifiers, which a file may give in any order."""
_PATIENCE_SECONDS = 0.2


class MasterWriter:
    """Adds and changes bonds within one transaction. Each write belongs to the revision that was last begun."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self.revision = 0
        self.count: int = db.execute("SELECT coalesce(max(number), 0) FROM securities").fetchone()[0]

    def begin_revision(self, file: str) -> None:
        name = file.encode(errors="replace").decode()
        query = "INSERT INTO revisions (file, at) VALUES (?, ?)"
        self.revision = self._db.execute(query, (name, time.time())).lastrowid or 0

    def typed_revisions(self) -> set[int]:
        return {number for (number,) in self._db.execute("SELECT revision FROM revisions WHERE file = ''")}

    def held(self, ids: Iterable[str]) -> dict[str, StoredBond]:
        query = "SELECT s.id, number, added, changed, sources, body "
        query += "FROM json_each(?) CROSS JOIN securities s ON s.id = value"
        return {row[0]: StoredBond._make(row[1:]) for row in self._db.execute(query, (json.dumps(list(ids)),))}

    def add(self, securities: list[Security]) -> None:
        numbered = list(enumerate(securities, self.count + 1))
        self.count += len(securities)
        self._db.executemany(
            f"INSERT INTO securities VALUES (?, ?, {self.revision}, {self.revision}, NULL, ?)",
            [(number, security.bond.id, encode(security)) for number, security in numbered],
        )
        self._db.executemany(
            "INSERT INTO words (rowid, text) VALUES (?, ?)",
            [(number, words_of(security.bond)) for number, security in numbered],
        )

    def change(self, changes: list[tuple[StoredBond, Security, Security, list[str]]]) -> None:
        """Each change is a row, what it holds, what it is to hold, and the fields that differ."""
        rows, words = [], []
        # The index of words is quick only when it is given bonds in the order of their numbers.
        for held, old, new, fields in sorted(changes, key=lambda change: change[0].number):
            sources = held.later_sources | dict.fromkeys(fields, self.revision)
            rows.append((self.revision, encode(sources), encode(new), held.number))
            if old.bond != new.bond and (before := words_of(old.bond)) != (after := words_of(new.bond)):
                words += [("delete", held.number, before), (None, held.number, after)]
        self._db.executemany("UPDATE securities SET changed = ?, sources = ?, body = ? WHERE number = ?", rows)
        self._db.executemany("INSERT INTO words (words, rowid, text) VALUES (?, ?, ?)", words)


@contextmanager
def writing(folder: Path) -> Iterator[MasterWriter]:
    """A transaction, which is committed only if the block ends without an error. Raises MasterError."""
    path = folder / FILE_NAME
    _prepare(folder)
    try:
        with closing(connect(path, create=True, patience=_PATIENCE_SECONDS)) as db:
            _begin(db, path)
            yield MasterWriter(db)
            db.execute("COMMIT")
            # The log is as large as the import. If a reader is in the way, the next write empties it.
            with suppress(sqlite3.Error):
                db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    except FAILURES as error:
        raise unusable(path, error) from error


def _prepare(folder: Path) -> None:
    if is_on_network(folder):
        raise MasterError(f"The data folder {folder} is on a network drive. Give one on this computer's own disk.")
    try:
        if not folder.is_dir():
            folder.mkdir(parents=True)
            make_private(folder)
    except OSError as error:
        raise MasterError(f"The data folder {folder} cannot be used: {error.strerror}.") from error


def _begin(db: sqlite3.Connection, path: Path) -> None:
    if not has_tables(db, path):
        db.execute("PRAGMA page_size = 8192")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("BEGIN IMMEDIATE")
        if not has_tables(db, path):
            create_tables(db)
        db.execute("COMMIT")
    db.execute(f"PRAGMA cache_size = -{_CACHE_KILOBYTES}")
    db.execute("BEGIN IMMEDIATE")


def store_typed(folder: Path, security: str, values: Mapping[str, Any]) -> Security:
    """Sets some of a bond's `SECURITY_FIELDS`, adding the bond if it is new, and returns it as it then is.

    Setting any call, even to none, makes its calls known. This waits for the disk, so it is not for the engine's
    thread. Raises MasterBusyError during an import.
    """
    if not values.keys().isdisjoint(CALL_FIELDS):
        values = {"calls_stated": True, "unread_call": "", **values}
    with writing(folder) as writer:
        held = writer.held([security]).get(security)
        old = held.security if held else Security(Bond(security))
        new = with_fields(old, values)
        if not held:
            writer.begin_revision("")
            writer.add([new])
        elif fields := differing_fields(old, new):
            writer.begin_revision("")
            writer.change([(held, old, new, fields)])
    return new
