import contextlib
import sqlite3

import pytest

from support.builders import A, profile_text
from support.rig import Rig
from twoway.domain.errors import TwowayError
from twoway.engine.runner import Engine
from twoway.journal import schema
from twoway.profile import parse_profile


@pytest.fixture
def journal(tmp_path):
    rig = Rig(tmp_path)
    rig.go_live()
    rig.trade(A, "bid", 20)
    rig.settle()
    rig.close()
    with contextlib.closing(sqlite3.connect(tmp_path / schema.FILE_NAME)) as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return tmp_path / schema.FILE_NAME


def run(journal, statement):
    with contextlib.closing(sqlite3.connect(journal, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


DAMAGE = {
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:10_000]),
    "overwritten": lambda path: path.write_bytes(b"id,bid\n" * 1000),
    "zeroed pages": lambda path: path.write_bytes(path.read_bytes()[:8192].ljust(path.stat().st_size, b"\0")),
    "a spoilt fill": lambda path: run(path, "UPDATE executions SET body = x'7b22'"),
    "later": lambda path: run(path, "PRAGMA user_version = 99"),
}


@pytest.mark.parametrize("how", DAMAGE)
def test_a_damaged_journal_or_a_later_one_is_refused_untouched(journal, how):
    DAMAGE[how](journal)
    before = journal.read_bytes()
    with pytest.raises(TwowayError, match="later version" if how == "later" else "damaged"):
        Engine(parse_profile(profile_text()), journal.parent, print)
    assert journal.read_bytes() == before
    assert not any(path.stat().st_size for path in journal.parent.glob("*-wal"))


def test_a_journal_is_brought_to_the_next_format_whole(journal, monkeypatch):
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, "CREATE TABLE added (x)"])
    monkeypatch.setattr(schema, "FORMAT", schema.FORMAT + 1)
    rig = Rig(journal.parent, rows=None)
    rig.close()
    assert (rig.position(A), run(journal, "PRAGMA user_version")) == (20, [(schema.FORMAT,)])


def test_a_log_left_behind_by_a_journal_that_was_moved_away_is_named_and_kept(journal):
    log = journal.with_name(f"{journal.name}-wal")
    with contextlib.closing(sqlite3.connect(journal, isolation_level=None)) as db:
        db.execute("UPDATE executions SET day = '2026-03-03'")
        left = log.read_bytes()
    journal.unlink()
    log.write_bytes(left)
    with pytest.raises(TwowayError, match=f"{log.name} .*latest"):
        Engine(parse_profile(profile_text()), journal.parent, print).stop()
    assert (log.read_bytes(), journal.exists()) == (left, False)


def test_the_data_folder_of_another_environment_is_refused_untouched(journal):
    with Engine(parse_profile(profile_text()), journal.parent, lambda _: None):
        (numbers,) = journal.parent.glob("sessions/*.seqnums")
    numbers.write_text(f"{7:020} : {9:020}")
    before = journal.read_bytes(), numbers.read_bytes()
    with pytest.raises(TwowayError, match="holds test trading"):
        Engine(parse_profile(profile_text(environment="practice")), journal.parent, print, fresh_sessions=True).stop()
    assert (journal.read_bytes(), numbers.read_bytes()) == before
