from decimal import Decimal
from math import ceil

import pytest
from PySide6.QtWidgets import QApplication

from support.window import AMAZON, CITY, FLOATER, NOTE, PHONE, PRICED_SHEET, resting
from twoway.domain.risk.valuation import position_dv01
from twoway.domain.terms import Side
from twoway.protocol.commands import BookTrade, EditCells


@pytest.fixture
def sheet():
    return PRICED_SHEET


def cells(table):
    model = table.source
    return {
        key: {column.name: column.text(model.items[key]) for column in model.columns} for key in model.keys
    }  # fmt: skip


def dv01(trader, *ids):
    return sum(position_dv01(trader.view(each).position, trader.view(each)) for each in ids)


def buy(trader, security, size):
    trader.window.submit(BookTrade(security, Side.BUY, size, Decimal(100), "By voice"))
    trader.wait(lambda: trader.view(security).position == size)


def test_dv01_by_product_follows_the_blotters_filter_and_names_what_it_leaves_out(trader):
    risk = trader.window.risk
    buy(trader, CITY, 50)
    buy(trader, FLOATER, 10)
    trader.press("Alt+4")
    trader.wait(lambda: QApplication.focusWidget() is risk.products)
    rows = cells(risk.products)
    assert (rows["All"]["corp"], rows["All"]["muni"]) == (
        f"{dv01(trader, AMAZON, PHONE):+.0f}?",
        f"{dv01(trader, CITY):+.0f}",
    )
    assert rows[FLOATER]["note"].startswith("+10 bonds with no DV01")
    counted = trader.wait(lambda: trader.window.summary.risk.stand_in and trader.window.summary.risk)
    limit = f"DV01 $ {counted.dv01:+.0f}, and unknown on 1 bond, which max_dv01 counts as ${ceil(counted.stand_in)}"
    trader.wait(lambda: risk.caption.text().endswith(limit))
    trader.press("Ctrl+F")
    trader.type("product:muni")
    trader.wait(lambda: risk.caption.text().startswith("Filtered: 1 of 4"))
    assert cells(risk.products)["All"]["net"] == f"{dv01(trader, CITY):+.0f}"


def test_a_hedge_fills_the_ticket_by_key_or_click_and_sends_nothing(trader, venue):
    risk, form = trader.window.risk, trader.ticket.form
    trader.press("Alt+5")
    trader.wait(lambda: "no bond in the blotter is a point of the UST curve" in risk.hint.text)
    trader.window.submit(EditCells((NOTE,), "curve_point", "UST"))
    trader.wait(lambda: risk.shown_page is risk.hedges)
    size = round(dv01(trader, AMAZON, PHONE) / position_dv01(1, trader.view(NOTE)))
    assert cells(risk.hedges)[NOTE]["hedge"] == f"Sell {size}"
    trader.press("Alt+5")
    trader.wait(lambda: QApplication.focusWidget() is risk.hedges)
    trader.press("Return")
    trader.hold_enter()
    assert (trader.ticket.bond.id, form.quantity.text()) == (NOTE, str(size))
    assert "sell" in trader.ticket.send_button.text().lower()
    trader.type("7")
    trader._click(risk.hedges.viewport(), risk.hedges.visualRect(risk.hedges.source.index(0, 0)).center())
    assert form.quantity.text() == str(size)
    trader.window.submit(BookTrade(NOTE, Side.SELL, size, Decimal(100), "The hedge"))
    trader.wait(lambda: cells(risk.hedges)[NOTE]["hedge"] == "–")
    assert (resting(venue), trader.window.orders.model.keys) == ({}, [])
    trader.window.blotter.filter.setText("product:corp")
    trader.wait(lambda: "The filter hides 1 Treasury position" in risk.caption.text())
