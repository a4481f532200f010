"""Reading the rows of a request on the live link."""

from decimal import Decimal

import pytest

from support.builders import A, B
from support.linked import rows_of
from twoway.domain.bonds.levels import format_level
from twoway.domain.errors import InputError
from twoway.sheets.link_rows import read_link_rows


@pytest.mark.parametrize(
    ("column", "cell", "level"),
    [
        ("bid", "99-16+", "99.515625"),
        ("Bid Price", "$99.5", "99.500"),
        ("bid", "99.123456789012", "99.12345679"),
        ("bid", "+85", "+85"),
        ("bid", "4.25y", "4.25y"),
        ("bid_yield", "4.25%", "4.25y"),
        ("bid_yield", "4.251234567891", "4.25123457y"),
        ("bid_spread", "85", "+85"),
        ("bid_spread", "-12.5", "-12.5"),
        ("bid_spread", "85.125", "+85.125"),
        ("bid_spread", "1085.123456789012", "+1085.12345679"),
    ],
)
def test_csv_and_json_read_a_level_as_a_sheet_does(column, cell, level):
    for body in (f"CUSIP,{column}\r\n{A},{cell}", {"id": A.lower(), column: cell}):
        (change,) = rows_of(body).changes
        assert (change.id, format_level(change.bid.level), change.offer) == (A, level, None)


def test_blanks_give_nothing_and_zeros_take_off():
    blank, zero = rows_of([{"id": A, "bid": None, "bid_size": ""}, {"id": B, "bid": 0, "bid_size": 0}]).changes
    assert (blank.bid, zero.bid.level.value, zero.bid.size) == (None, 0, 0)


def test_a_european_csv_and_a_headings_unit_are_understood():
    (change,) = rows_of(f"id;bid;Bid Size (mm)\n{A};99,125;2").changes
    assert (change.bid.level.value, change.bid.size) == (Decimal("99.125"), 2000)


@pytest.mark.parametrize(
    "body",
    [
        f"id,bid,bid_size\n{A},99,5,100",
        f"id,bid,bid_size\n{A},100",
        f'id,bid\n{A},"99,125"',
        f"id,bid\n{A},99-32",
        f"id,bid\n{A},#REF!",
        f"id,bid,bid_size\n{A},n/a,5",
        f"id,bid\n{A},1099.123456789012",
        f"id,bid_size\n{A},pos",
        f"id,bid_size\n{A},-5",
        f"id,bid_size\n{A},\u0665",
        f"id,bid_yield\n{A},0.0425",
        f"id,bid_yield,bid_spread\n{A},4,85",
        f"id,bid\n{A},99\n{A},98",
        "id,bid\n7Z0009008,99",
        [{"id": A, "bid": float("nan")}],
        [{"id": A, "bid": float("inf")}],
        [{"id": A, "bid": True}],
        [{"id": A, "bid": [99]}],
        [{"id": A, "bid": "\ud800"}],
        [{"id": A, "bid_size": 1e300}],
        [{"id": A, "reference": 99}],
        [{"bid": 99}],
        [A],
    ],
)
def test_a_doubtful_row_is_refused_with_a_cause(body):
    command = rows_of(body)
    assert not command.changes and command.unread[0].cause.encode()


@pytest.mark.parametrize(
    ("body", "is_json"),
    [
        (b"", False),
        (b"id,bid\n", False),
        (b"bid,offer\n1,2", False),
        (b"id,coupon\n7Z0009007,4", False),
        (b"id,bid,bid\n7Z0009007,4,5", False),
        (b"\0\1\2", False),
        (b"[", True),
        (b"5", True),
        (b"[" * 100_000, True),
        (b'{"id": "7Z0009007", "bid": 99, "bid": 98}', True),
    ],
    ids=range(10),
)
def test_a_body_that_is_not_rows_is_refused_whole(body, is_json):
    with pytest.raises(InputError):
        read_link_rows(body, is_json=is_json)


def test_a_refused_row_names_its_bond_as_the_blotter_does():
    assert rows_of("id,bid\n37833100,#N/A").unread[0].id == "037833100"
    assert rows_of([{"CUSIP": A, "bid": 99, "Bid Price": 98}]).unread[0].id == A
    assert rows_of([{"CUSIP": A}]).unread[0].id == A


def test_a_european_csv_of_spreads_alone_is_understood():
    assert rows_of(f"id;bid_spread\n{A};85,5").changes[0].bid.level.value == Decimal("85.5")
    assert rows_of(f"id;bid_spread\n{A};1,085").unread


def test_a_column_of_spreads_in_percent_is_refused():
    with pytest.raises(InputError, match="basis points"):
        rows_of(f"id,Bid Spread (%)\n{A},0.85")
