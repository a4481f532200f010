"""The journal's tables, and opening a journal of any earlier format."""

import sqlite3
from pathlib import Path

from twoway.domain.errors import TwowayError

FILE_NAME = "journal.sqlite"
APPLICATION_ID = int.from_bytes(b"2way")

# Entry N takes a journal from format N to N + 1. An entry that has been released is never edited.
MIGRATIONS = [
    """
    CREATE TABLE runs (id INTEGER PRIMARY KEY, user TEXT NOT NULL, version TEXT NOT NULL);
    CREATE TABLE trail (
        id INTEGER PRIMARY KEY, run INTEGER NOT NULL, at REAL NOT NULL, kind TEXT NOT NULL, detail BLOB NOT NULL
    );
    CREATE TABLE executions (id INTEGER PRIMARY KEY, day TEXT NOT NULL, security TEXT NOT NULL, body BLOB NOT NULL);
    CREATE INDEX executions_by_day ON executions (day);
    CREATE INDEX executions_by_security ON executions (security);
    CREATE TABLE rows (key TEXT PRIMARY KEY, body BLOB NOT NULL) WITHOUT ROWID;
    CREATE TABLE postings (key TEXT PRIMARY KEY, body BLOB NOT NULL) WITHOUT ROWID;
    CREATE TABLE orders (key TEXT PRIMARY KEY, body BLOB NOT NULL) WITHOUT ROWID;
    CREATE TABLE state (key TEXT PRIMARY KEY, body BLOB NOT NULL) WITHOUT ROWID;
    """,
]
FORMAT = len(MIGRATIONS)
_TABLES = ("runs", "trail", "executions", "rows", "postings", "orders", "state")


class JournalError(TwowayError):
    pass


def damaged(path: Path, cause: object) -> JournalError:
    return JournalError(
        f"The journal {path} is damaged ({cause}). It was left as it is. "
        "Move it away, with any -wal file beside it. Then restore a backup, or start afresh."
    )


def open_for_reading(path: Path) -> sqlite3.Connection:
    """Check a journal without changing a byte of it."""
    db = None
    try:
        db = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, check_same_thread=False)
        application, version = (db.execute(f"PRAGMA {key}").fetchone()[0] for key in ("application_id", "user_version"))
        if application != APPLICATION_ID:
            raise damaged(path, "it is not a Twoway journal")
        if version > FORMAT:
            raise JournalError(
                f"The journal {path} has format {version}, from a later version of Twoway; this one reads up to "
                f"{FORMAT}. It was left as it is. Use the later version."
            )
        # A full integrity check would read every day's trail. This finds a cut or overwritten file,
        # and whatever is loaded is checked as it is read.
        for table in _TABLES:
            for order in ("ASC", "DESC"):
                db.execute(f"SELECT * FROM {table} ORDER BY 1 {order} LIMIT 1").fetchall()
    except (sqlite3.Error, JournalError) as error:
        if db is not None:
            db.close()
        raise error if isinstance(error, JournalError) else damaged(path, error) from None
    return db


def create(path: Path) -> None:
    """Make an empty journal, whole or not at all."""
    log = path.with_name(f"{path.name}-wal")
    if log.exists() and log.stat().st_size:
        # SQLite would write the old journal's pages into the new one.
        raise JournalError(
            f"The journal {path} is missing, but {log.name} is still there and holds its latest entries. "
            "Put the journal back, or move that file to where the journal went."
        )
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    draft.touch(0o600)
    db = sqlite3.connect(draft, isolation_level=None)
    try:
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        _migrate(db)
        db.execute("PRAGMA journal_mode = WAL")
    finally:
        db.close()
    draft.replace(path)


def open_for_writing(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, isolation_level=None, check_same_thread=False, timeout=1)
    db.execute("PRAGMA synchronous = NORMAL")
    _migrate(db)
    return db


def _migrate(db: sqlite3.Connection) -> None:
    (version,) = db.execute("PRAGMA user_version").fetchone()
    for number, script in enumerate(MIGRATIONS[version:], version + 1):
        db.executescript(f"BEGIN; {script}; PRAGMA user_version = {number}; COMMIT;")
