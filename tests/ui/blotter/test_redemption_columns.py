"""What a bond is priced to, its de minimis price and its rating, on the blotter."""

from datetime import date
from decimal import Decimal

import pytest

from support.builders import A, B, C
from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.security import Security
from twoway.domain.filters import parse_filter
from twoway.domain.quotes.sheet_pricing import price_sheet
from twoway.domain.quotes.term_origins import completed_sheet
from twoway.protocol.updates import RowView
from twoway.sheets.reader import read_text
from twoway_ui.blotter.cells import opening_text
from twoway_ui.blotter.columns.listing import BOND_COLUMNS, QUOTE_COLUMNS
from twoway_ui.blotter.search import FilteredRow

SETTLE = date(2027, 1, 5)
SHEET = (
    "id,product,coupon,maturity,par_call_date,prerefunded_date,rating,bid,offer\n"
    f"{A},muni,5,2046-08-01,2032-08-01,,Aa3/AA,3.9y,\n"
    f"{B},muni,4,2046-08-01,2032-08-01,,Aa3/A+,95.249,101\n"
    f"{C},muni,5,2046-08-01,,2028-08-01,NR,,3y\n"
)
BY_NAME = {column.name: column for column in (*BOND_COLUMNS, *QUOTE_COLUMNS)}


@pytest.fixture
def views():
    sheet, _ = price_sheet(read_text(SHEET, "s.csv"), SETTLE)
    return [RowView(listing.row, settlement=SETTLE) for listing in sheet.listings]


def texts(views, name):
    return [BY_NAME[name].text(view) for view in views]


def test_priced_to_follows_the_bid_and_its_tip_gives_both_sides(views):
    assert texts(views, "priced_to") == ["Call 08/01/32", "Mat 08/01/46", "Pre 08/01/28"]
    assert "offer is priced to the call on 08/01/2032" in BY_NAME["priced_to"].tip(views[1])


def test_priced_to_doubts_the_maturity_of_a_bond_whose_calls_nobody_knows():
    master = {A: Security(Bond(A, coupon=Decimal(5), maturity=date(2046, 8, 1)))}
    sheet, _ = price_sheet(completed_sheet(read_text(f"id,bid\n{A},4y\n", "s.csv"), master, SETTLE), SETTLE)
    view = RowView(sheet.listings[0].row, settlement=SETTLE)
    assert texts([view], "priced_to") == ["Mat? 08/01/46"] and "not known" in BY_NAME["priced_to"].tip(view)


def test_a_bid_below_de_minimis_is_marked_by_a_word_that_its_editor_leaves_out(views):
    assert texts(views, "bid") == ["105.458", "DM 95.249", ""]
    assert texts(views, "de_minimis") == ["95.250", "▼ 95.250", "95.250"]
    assert opening_text(views[1], BY_NAME["bid"]) == "95.249"


@pytest.mark.parametrize(
    ("word", "found"), [("rating>=AA-", [A]), ("rating<Aa3", [B]), ("rating:A1", [B]), ("rating:nr", [C])]
)
def test_the_filter_goes_by_the_lowest_rating(views, word, found):
    assert [view.row.id for view in filter(parse_filter(word), map(FilteredRow, views))] == found


@pytest.fixture
def sheet():
    calls = "; ".join(f"{year}-08-01@{2175 - year}" for year in range(2055, 2071))
    return f"id,product,coupon,maturity,calls,bid\n{A},muni,5,2090-08-01,{calls},4.9y\n"


def test_a_call_is_added_to_a_long_schedule_by_keys(trader):
    trader.table.setColumnHidden(trader.table.source.column_named("calls"), False)
    trader.click(A, "calls")
    trader.press("F2", "End")
    trader.type("; 8/1/2071 @ par")
    trader.press("Return")
    trader.wait(lambda: trader.cell(A, "priced_to") == "Call 08/01/71")
    assert len(trader.view(A).row.bond.calls) == 17
