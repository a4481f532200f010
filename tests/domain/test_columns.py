from datetime import date
from decimal import Decimal

import pytest

from support.builders import A, B
from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.errors import InputError
from twoway.domain.quotes.columns import BOND_TERMS, EDITABLE, ROW_COLUMNS, SETTINGS, as_text, edit_row
from twoway.domain.quotes.merging import changed_columns, overlay
from twoway.domain.quotes.rows import Row
from twoway.sheets.layout.columns import COLUMNS

TYPED = {
    "description": (" ACME  5s ", "ACME 5s"),
    "bid": ("99-16", "99.5"),
    "offer": ("101.25", "101.25"),
    "bid_yield": ("4.25%", "4.25"),
    "offer_yield": ("4.2", "4.2"),
    "bid_spread": ("85", "85"),
    "offer_spread": ("-5", "-5"),
    "bid_size": ("1mm", "1000"),
    "offer_size": ("25m", "25"),
    "tier_bid": ("98", "98"),
    "tier_offer": ("103", "103"),
    "aon": ("x", "yes"),
    "rfo": ("Y", "yes"),
    "benchmark": (B.lower(), B),
    "reference": ("100-08", "100.25"),
    "tick": ("1/8", "0.125"),
    "group": ("Long  end", "Long end"),
    "after_fill": ("backoff 2", "back off 2"),
    "long_only": ("true", "yes"),
    "calls": ("6/1/2032 @ par, 2030-06-01@102", "2030-06-01@102; 2032-06-01@100"),
    "book": ("Muni  1", "Muni 1"),
    "curve_point": ("ust 10 yr", "UST 10Y"),
    "track": ("Market", "market"),
    "product": ("Muni", "municipal"),
    "coupon": ("4 1/8", "4.125"),
    "coupon_type": ("Floating", "floating"),
    "frequency": ("12", "12"),
    "day_count": ("Actual/360", "actual/360"),
    "maturity": ("8/1/46", "2046-08-01"),
    "dated": ("2020-08-01", "2020-08-01"),
    "first_coupon": ("2/1/2021", "2021-02-01"),
    "prerefunded_date": ("8/1/2031", "2031-08-01"),
    "prerefunded_price": ("101", "101"),
    "min_size": ("100m", "100"),
    "size_step": ("5", "5"),
    "strip": ("yes", "yes"),
    "base_cpi": ("251.6355", "251.6355"),
    "state": ("new york", "NY"),
    "rating": ("A1/A", "A1/A"),
    "sector": ("Water  works", "Water works"),
    "restricted": ("Yes", "yes"),
    "standing_lean": ("1 BP per 25m max 5", "1bp per 25 max 5"),
}


def test_every_field_of_a_row_and_its_bond_is_declared_so_that_none_is_left_out_of_a_saved_sheet():
    assert set(BOND_TERMS) == set(Bond.__struct_fields__)
    in_other_columns = {"bond", "bid", "offer", "bid_lean", "offer_lean", "offers_position", "origins"}
    assert set(Row.__struct_fields__) - SETTINGS == in_other_columns


def test_a_saved_sheet_begins_with_the_released_columns_in_their_order():
    assert ",".join(COLUMNS).startswith(
        "id,description,product,coupon,maturity,dated,first_coupon,call_date,call_price,coupon_type,frequency,"
        "min_size,size_step,bid,offer,bid_size,offer_size,tier_bid,tier_offer,aon,rfo,benchmark,reference,position,"
        "cost,tick,group,after_fill,long_only"
    )


@pytest.mark.parametrize("name", EDITABLE)
def test_what_is_typed_into_a_column_is_read_back_from_it_and_merged_by_its_name(name):
    column, (typed, shown) = ROW_COLUMNS[name], TYPED[name]
    before = edit_row(edit_row(Row(Bond(A)), "bid", "99"), "offer", "102")
    after = edit_row(before, name, typed)
    value = column.read(after)
    assert as_text(value.value if column.is_level else value) == shown
    assert changed_columns(before, after) == {column.side.quote_name if column.is_level else name}
    assert overlay(before, after, {name}) == after
    # A sheet can imply these without a column, so a merge takes them wherever they are given.
    is_implied = name in ("product", "coupon_type", "strip")
    assert overlay(before, after, {"id"}) == (after if is_implied else before)


@pytest.mark.parametrize("name", ["id", "position", "nonsense"])
def test_a_column_that_cannot_be_edited_is_refused_by_name(name):
    with pytest.raises(InputError, match=f"{name} is not a column that can be edited"):
        edit_row(Row(Bond(A)), name, "1")


def test_each_kind_of_value_has_a_plain_text_form():
    values = None, False, Decimal("1E+2"), date(2034, 5, 15), Product.AGENCY, 5
    assert list(map(as_text, values)) == ["", "no", "100", "2034-05-15", "agency", "5"]
