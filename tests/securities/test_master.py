"""The security master's file: looking up, searching, typed terms, and a file that cannot be used."""

import sqlite3
from contextlib import closing
from datetime import date
from decimal import Decimal

import pytest

from support.masters import store_all
from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.bonds.security import Security
from twoway.securities.master import SecurityMaster
from twoway.securities.schema import FILE_NAME, MasterBusyError, MasterError
from twoway.securities.writing import store_typed, writing

NOTE = Security(Bond("91282CHZ7", "T 4 5/8 09/30/30", Product.GOVERNMENT, Decimal("4.625"), date(2030, 9, 30)))
SCHOOL = Security(
    Bond("13063DAA6", "Café USD Sch Dist", Product.MUNICIPAL, Decimal("5.00"), date(2036, 6, 1), state="CA")
)
WATER = Security(Bond("64966QAA1", "New York Wtr 5", Product.MUNICIPAL, Decimal(4), date(2036, 8, 15), state="NY"))


@pytest.fixture
def master(tmp_path):
    store_all(tmp_path, "vendor.csv", [NOTE, SCHOOL, WATER])
    with closing(SecurityMaster(tmp_path)) as master:
        yield master


def test_a_bond_is_found_by_its_cusip_or_isin(master):
    assert master.find("91282CHZ7") == master.find("US91282CHZ77") == NOTE
    assert master.find("037833100") is None
    assert master.find_all(["US91282CHZ77", WATER.id, "037833100"]) == {NOTE.id: NOTE, WATER.id: WATER}
    assert (master.count(), list(master.scan()), list(master.scan(2))) == (3, [NOTE, SCHOOL, WATER], [NOTE, WATER])


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("cafe sch", [SCHOOL]),
        ("muni 2036", [SCHOOL, WATER]),
        ("5 36", [SCHOOL]),
        ("4% 8/36", [WATER]),
        ("ny 4s 8/15/2036", [WATER]),
        ("ust 4 5/8 2030-09", [NOTE]),
        ("treas 4⅝", [NOTE]),
        ("4.6250", [NOTE]),
        ("91282ch", [NOTE]),
        ("US91282CHZ77", [NOTE]),
        ("13063D 5", [SCHOOL]),
        ("york 5", []),
        ('" OR * NEAR( \0 \udc80', []),
        ("", []),
    ],
)
def test_search_takes_words_a_coupon_and_a_maturity(master, text, found):
    assert master.search(text) == found
    assert master.fault is None


def test_typed_terms_reach_an_open_reader_and_say_where_they_came_from(master, tmp_path):
    before = master.revision()
    assert not master.find(SCHOOL.id).calls_known
    typed = store_typed(tmp_path, SCHOOL.id, {"coupon": Decimal("5.25"), "calls": ()})
    assert typed.calls_known
    assert master.revision() > before
    assert master.changed_since(before, [NOTE.id, SCHOOL.id]) == {SCHOOL.id: typed}
    sources = master.sources(SCHOOL.id)
    assert (sources["coupon"].file, sources["maturity"].file, "rating" in sources) == ("", "vendor.csv", False)
    assert (master.search("sch 5.25"), master.search("sch 5")) == ([typed], [])


def test_a_master_that_is_made_later_is_found(tmp_path):
    with closing(SecurityMaster(tmp_path)) as master:
        assert (master.find(NOTE.id), master.revision(), master.fault) == (None, 0, None)
        assert list(tmp_path.iterdir()) == []
        store_all(tmp_path, "vendor.csv", [NOTE])
        assert master.find(NOTE.id) == NOTE


def test_during_a_write_readers_see_the_old_bonds_and_other_writers_are_refused(master, tmp_path):
    with writing(tmp_path) as writer:
        writer.begin_revision("more.csv")
        writer.add([Security(Bond("037833100"))])
        assert (master.find("037833100"), master.find(NOTE.id), master.fault) == (None, NOTE, None)
        with pytest.raises(MasterBusyError, match="being written by an import"):
            store_typed(tmp_path, NOTE.id, {"rating": "AAA"})
    assert master.find("037833100")


def _make_later(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")


@pytest.mark.parametrize(
    ("spoil", "words"), [(_make_later, "a later Twoway"), (lambda path: path.write_bytes(b"junk" * 999), "is damaged")]
)
def test_a_later_or_damaged_file_knows_no_bond_says_why_and_is_left_alone(master, tmp_path, spoil, words):
    spoil(tmp_path / FILE_NAME)
    before = (tmp_path / FILE_NAME).read_bytes()
    assert master.find(NOTE.id) is None
    assert words in str(master.fault)
    with pytest.raises(MasterError, match=words):
        store_typed(tmp_path, NOTE.id, {"rating": "AAA"})
    assert (tmp_path / FILE_NAME).read_bytes() == before
