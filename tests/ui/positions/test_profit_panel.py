"""The Positions panel and the header, on the real engine."""

from datetime import date
from decimal import Decimal

import pytest

from support import builders
from support.builders import A, B, C
from twoway.domain.positions.executions import Position
from twoway.domain.positions.position_file import Holding, PositionFile
from twoway.domain.positions.profit import BondProfit, DeskProfit
from twoway.domain.terms import Side
from twoway.protocol.commands import BookTrade, LoadSheet
from twoway.protocol.positions import AcceptBreaks
from twoway.protocol.updates import Summary

OFF_BLOTTER = "91282CHZ7"


@pytest.fixture
def sheet():
    return (
        "id,product,coupon,maturity,book,bid,offer,position,cost,purchase_date\n"
        f"{A},corporate,5,2046-04-15,Credit,99,101,100,98,2026-01-05\n"
        f"{B},corporate,4,2046-04-15,Credit,89,91,-50,,\n"
        f"{C},municipal,3,2046-04-15,<b>Munis,94,96,,,\n"
    )


def by_book(panel, *names):
    model = panel.books.source
    return [[model.index(row, model.column_named(name)).data() for name in names] for row in range(model.rowCount())]


def test_the_bonds_and_the_books_add_up_to_the_header_and_follow_the_filter(trader):
    window, panel = trader.window, trader.window.positions
    trader.press("Ctrl+4")
    trader.wait(lambda: window.profit.text() == "Today 0 · Total +2,000 in part")
    window.submit(BookTrade(A, Side.SELL, 40, Decimal("100.5"), "By phone"))
    window.submit(BookTrade(C, Side.BUY, 20, Decimal("95.25"), "By phone"))
    trader.wait(lambda: window.profit.text() == "Today +150 · Total +2,150 in part")
    shown = [trader.cell(A, name, panel) for name in ("today", "realized", "marks", "carry", "total", "book")]
    assert shown == ["+200.00", "+1,000.00", "-800.00", "0.00", "+2,200.00", "Credit"]
    assert [trader.cell(B, name, panel) for name in ("today", "total", "cost", "age")] == ["0.00", *["unknown"] * 3]
    assert trader.cell(C, "age", panel) == "0 d" and int(trader.cell(A, "age", panel)[:-2].replace(",", "")) > 0
    assert "Today $ +150.00 · Total $ +2,150.00, and unknown on 1 bond" in panel.totals.text()

    trader.click_button(panel.by_book)
    assert panel.books.isVisible() and not panel.table.isVisible()
    assert by_book(panel, "book", "long", "short", "today", "total") == [
        ["<b>Munis", "20", "", "-50.00", "-50.00"],
        ["Credit", "60", "50", "+200.00", "* +2,200.00"],
    ]
    trader.click_button(panel.filter)
    trader.type("product:muni")
    trader.wait(lambda: by_book(panel, "today") == [["-50.00"]])
    assert panel.totals.text().startswith("Filtered: 1 of 3 · Long 20 · Short 0 · Today $ -50.00")


def test_a_position_off_the_blotter_has_the_files_price_and_book(trader):
    window, panel = trader.window, trader.window.positions
    trader.press("Ctrl+4")
    holding = Holding(OFF_BLOTTER, -500, Decimal(99), book="GOVT", market_price=Decimal("98.5"))
    window.submit(AcceptBreaks(PositionFile("clearing.csv", (holding,)), (OFF_BLOTTER,)))
    trader.wait(lambda: window.profit.text() == "Today 0 · Total +4,500 in part")
    shown = [trader.cell(OFF_BLOTTER, name, panel) for name in ("marked_from", "total", "value", "dv01")]
    assert shown == ["Clearing", "+2,500.00", "-492,500.00", "unknown"]
    trader.click_button(panel.filter)
    trader.type("book:govt")
    trader.wait(lambda: panel.model.keys == [OFF_BLOTTER])


def test_a_matured_bond_says_what_to_do(trader):
    window, panel = trader.window, trader.window.positions
    trader.press("Ctrl+4")
    rows = f"id,product,coupon,maturity,reference,position,cost\n{OFF_BLOTTER},corporate,5,2020-04-15,99,10,98\n"
    window.submit(LoadSheet(builders.sheet(rows), merge=True, confirmed=True))
    trader.wait(lambda: window.profit.text() == "Today 0 · Total +2,100 in part")
    assert trader.cell(OFF_BLOTTER, "note", panel) == "It has matured. Book its redemption as a voice trade"


def test_a_new_day_clears_the_panel_and_the_header(screen):
    summary = Summary(profit=DeskProfit(total=Decimal(-5), unknown=1))
    screen.show(summary, positions=(Position(A, 20),), profits=(BondProfit(B, date(2026, 3, 2)),))
    assert (screen.window.positions.model.keys, screen.window.profit.text()) == ([B, A], "Today unknown · Total -5")
    screen.show(new_day=True)
    assert (screen.window.positions.model.keys, screen.window.profit.text()) == ([], "Today 0 · Total 0")
