"""The master's file: its tables, its version, and why it may not be usable.

It is in SQLite's write-ahead mode and each import is one transaction. So a reader never waits, and sees either all of
an import or none of it, however the import ends.
"""

import sqlite3
from pathlib import Path
from typing import NamedTuple

import msgspec

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.security import Security, differing_fields
from twoway.domain.errors import TwowayError
from twoway.system.files import sqlite_address

FILE_NAME = "securities.sqlite"
VERSION = 1
_APPLICATION_ID = int.from_bytes(b"TwSm")

_TABLES = (
    # One row for each file that was imported, and for each time that terms were typed.
    "CREATE TABLE revisions (revision INTEGER PRIMARY KEY, file TEXT NOT NULL, at REAL NOT NULL)",
    # `body` is the JSON of a `Security`. A value came with the revision `added`, unless `sources`, a JSON object from
    # field to revision, names a later one. `changed` is the last revision that changed anything.
    "CREATE TABLE securities (number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, added INTEGER NOT NULL, "
    "changed INTEGER NOT NULL, sources BLOB, body BLOB NOT NULL)",
    # The words that find each bond, by its `number`. `words.py` says what they are. Their first two and three
    # letters are indexed too, since so short a start fits most bonds. A file without that index is only slower.
    "CREATE VIRTUAL TABLE words USING fts5(text, content='', detail=none, columnsize=0, prefix='2 3', "
    "tokenize=\"unicode61 tokenchars '_'\")",
)
_IN_USE = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL)
_NOT_DAMAGE = {
    sqlite3.SQLITE_FULL: "is on a full disk. Make room there",
    sqlite3.SQLITE_IOERR: "cannot be reached. Check that its disk is connected, working and not full",
    **dict.fromkeys(
        (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM, sqlite3.SQLITE_CANTOPEN),
        "cannot be opened. Check your rights to it, to the files beside it and to its folder",
    ),
}

encode = msgspec.json.Encoder().encode
decode_security = msgspec.json.Decoder(Security).decode
decode_sources = msgspec.json.Decoder(dict[str, int]).decode
FAILURES = (sqlite3.Error, msgspec.DecodeError, UnicodeError)
"""What using a damaged or unreachable file can raise."""


class MasterError(TwowayError):
    pass


class MasterBusyError(MasterError):
    """Something else is writing to the master. Only writers get this."""


class StoredBond(NamedTuple):
    """A bond's row in the master."""

    number: int
    added: int
    changed: int
    sources: bytes | None
    body: bytes

    @property
    def security(self) -> Security:
        return decode_security(self.body)

    @property
    def later_sources(self) -> dict[str, int]:
        return decode_sources(self.sources) if self.sources else {}

    def revisions(self) -> dict[str, int]:
        """The revision that gave each value. One that was never given is left out."""
        security = self.security
        return dict.fromkeys(differing_fields(Security(Bond(security.id)), security), self.added) | self.later_sources


def connect(path: Path, *, create: bool, patience: float) -> sqlite3.Connection:
    """`patience` is the seconds to wait for another connection's lock."""
    address = f"{sqlite_address(path)}?mode={'rwc' if create else 'rw'}"
    return sqlite3.connect(address, timeout=patience, uri=True, isolation_level=None, check_same_thread=False)


def has_tables(db: sqlite3.Connection, path: Path) -> bool:
    """False for a file that nothing has been stored in yet. Raises MasterError if it is not ours to read."""
    application, version, tables = db.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not (application or version or tables):
        return False
    if application != _APPLICATION_ID:
        raise unusable(path, "it is some other database")
    if version > VERSION:
        raise MasterError(
            f"The security master {path} was written by a later Twoway: its format is {version}, and this one reads "
            f"{VERSION}. It was left as it is. Use the later Twoway, or move the file away and import again."
        )
    return True


def create_tables(db: sqlite3.Connection) -> None:
    for statement in (*_TABLES, f"PRAGMA application_id = {_APPLICATION_ID}", f"PRAGMA user_version = {VERSION}"):
        db.execute(statement)


def unusable(path: Path, cause: Exception | str) -> MasterError:
    code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
    if code in _IN_USE:
        return MasterBusyError(f"The security master {path} is being written by an import. Try again once that ends.")
    if trouble := _NOT_DAMAGE.get(code):
        return MasterError(f"The security master {path} {trouble} ({cause}).")
    return MasterError(
        f"The security master {path} is damaged ({cause}). It was left as it is. "
        "Move it away, with any -wal file beside it, and import again. It holds no fills or positions."
    )
