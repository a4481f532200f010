"""Yields, discount rates and spreads in the cells, the ticket and the positions, against the simulator."""

from decimal import Decimal

import pytest
from PySide6.QtCore import Qt

from support.window import AMAZON, BILL, CITY, FLOATER, NOTE, PHONE, PRICED_SHEET, both_ways, resting
from twoway.domain.bonds.levels import parse_level

LEVEL_COLUMNS = ("bid", "bid_yield", "bid_spread")


@pytest.fixture
def sheet():
    return PRICED_SHEET


def marked(trader, security):
    model = trader.table.source
    cells = {name: model.index(model.rows[security], model.column_named(name)) for name in LEVEL_COLUMNS}
    return [name for name, cell in cells.items() if cell.data(Qt.ItemDataRole.AccessibleTextRole).endswith("fixed")]


def price_of(trader, security, level):
    return trader.view(security).pricer.price(parse_level(level))


def figures(trader):
    return {name: label.text() for name, label in trader.ticket.figures.values.items()}


@both_ways
def test_each_level_is_typed_into_a_cell_marked_and_sent_as_its_price(trader, venue):
    trader.send_all()
    for security, column, typed, level, shown_in, shown in [
        (PHONE, "bid", "4.6y", "4.6y", "bid_yield", "4.600"),
        (PHONE, "bid", "+70", "+70", "bid_spread", "+70.0"),
        (PHONE, "bid_yield", "4.65", "4.65y", "bid_yield", "4.650"),
        (PHONE, "bid_spread", "75", "+75", "bid_spread", "+75.0"),
        (PHONE, "bid", "99-16+", "99.515625", "bid", "99.515625"),
        (PHONE, "bid", "99.16", "99.160", "bid", "99.160"),
        (BILL, "bid", "4.2d", "4.2d", "bid_spread", "4.200d"),
        (BILL, "bid_spread", "4.3", "4.3d", "bid_spread", "4.300d"),
    ]:
        trader.retype(security, column, typed)
        price = price_of(trader, security, level)
        trader.wait(lambda s=security, p=price: resting(venue)[s, "bid"][0] == trader.view(s).row.bid.price == p)
        assert (trader.cell(security, shown_in), marked(trader, security)) == (shown, [shown_in])
        trader.click(security, "bid")
        trader.press("F2")
        assert trader.editor.text() == level
        trader.press("Esc")
    assert 4.35 < float(trader.cell(BILL, "bid_yield")) < 4.45


def test_a_level_that_has_no_price_stays_in_the_editor_with_its_cause(trader):
    assert [trader.cell(FLOATER, name) for name in LEVEL_COLUMNS] == ["99.900", "", ""]
    for security, typed, cause in [
        (FLOATER, "4.2y", "its coupon type is floating"),
        (PHONE, "4.1d", "only a Treasury bill"),
        (CITY, "+20", "needs a benchmark"),
    ]:
        trader.retype(security, "bid", typed)
        assert trader.editor.hasFocus() and cause in trader.editor.complaint.text()
        trader.press("Esc")


@both_ways
def test_a_benchmark_that_moves_amends_its_spread_rows_and_one_that_goes_pulls_them(trader, venue):
    trader.send_all()
    before, spread = resting(venue), trader.cell(PHONE, "bid_spread")
    trader.press("Ctrl+Home", "Alt+PgUp")
    trader.wait(lambda: all(resting(venue)[AMAZON, side] > before[AMAZON, side] for side in ("bid", "offer")))
    trader.wait(lambda: float(trader.cell(PHONE, "bid_spread")) > float(spread))
    assert resting(venue)[AMAZON, "bid"][0] == price_of(trader, AMAZON, "+105")
    assert resting(venue)[PHONE, "bid"] == before[PHONE, "bid"]

    trader.press("Ctrl+Del")
    trader.answer()
    trader.wait(lambda: {security for security, _ in resting(venue)} == {PHONE, CITY, BILL, FLOATER})
    trader.wait(lambda: "benchmark" in trader.cell(AMAZON, "note"))
    assert trader.cell(AMAZON, "bid_spread") == "+105.0"


def test_a_benchmark_is_set_by_its_name_and_a_cycle_is_refused(trader):
    trader.click(CITY, "description")
    trader.fill_form("Ctrl+B", "t 4 bench")
    trader.wait(lambda: trader.cell(CITY, "bid_spread").startswith("-9"))
    trader.click(NOTE, "description")
    trader.fill_form("Ctrl+B", CITY)
    trader.wait(lambda: "cycle" in trader.window.status.message.text())
    assert trader.cell(NOTE, "benchmark") == ""


def test_each_level_goes_out_of_the_ticket_at_the_price_that_it_showed(trader, venue):
    levels = [(PHONE, "99.16", ""), (PHONE, "99-16+", ""), (PHONE, "4.6y", "4.7y"), (PHONE, "+70", "+80")]
    for sent, (security, level, tier) in enumerate([*levels, (BILL, "4.2d", "4.3d")], 1):
        trader.click(security, "description")
        trader.press("F5")
        trader.fill_ticket("10", level)
        trader.press("Tab")
        trader.type(tier)
        shown = figures(trader)
        trader.press("Return")
        trader.wait(lambda sent=sent: trader.column("status", trader.window.orders) == ["● Live"] * sent)
        order = venue.received("D")[-1]
        assert Decimal(order[44]) == Decimal(shown["Price"]) == price_of(trader, security, level)
        assert not tier or Decimal(order[640]) == Decimal(shown["Tier"]) == price_of(trader, security, tier)


def test_the_ticket_shows_the_cash_that_the_venue_then_reports(trader, venue):
    trader.click(PHONE, "description")
    trader.press("F5")
    trader.fill_ticket("10", "+70")
    shown = figures(trader)
    assert (shown["Spread"], shown["Face"], shown["Yield"][:3]) in [("+70.0", "10,000", y) for y in ("4.6", "4.7")]
    assert 4 < float(shown["DV01"]) < 6.5
    trader.press("Return")
    trader.wait(lambda: resting(venue))
    venue.call(lambda v: v.trade(PHONE, "bid", 10))
    (trade,) = trader.wait(lambda: list(trader.window.fills.model.items.values()))
    assert shown["Settles"] == f"{trade.current.settlement:%m/%d/%y}"
    principal, accrued, net = (Decimal(shown[name].replace(",", "")) for name in ("Principal", "Accrued", "Net cash"))
    assert principal == trade.current.principal and net == principal + accrued


def test_a_spread_in_an_open_ticket_follows_its_benchmark(trader):
    trader.click(PHONE, "description")
    trader.press("F5")
    trader.fill_ticket("10", "+70")
    before = Decimal(figures(trader)["Price"])
    trader.click(NOTE, "description")
    trader.press("Alt+PgUp")
    trader.wait(lambda: Decimal(figures(trader)["Price"]) > before)
    assert trader.ticket.send_button.text() == f"Buy 10 at {figures(trader)['Price']}"


def test_a_ticket_on_a_floater_shows_no_yield_and_refuses_one(trader, venue):
    trader.click(FLOATER, "description")
    trader.press("F5")
    assert [figures(trader)[name] for name in ("Price", "Yield", "Net cash", "DV01")] == ["99.900", "–", "–", "–"]
    trader.fill_ticket("10", "4y")
    trader.press("Return")
    assert trader.ticket.message.text().startswith("Price: 4y cannot be priced")


def test_positions_are_marked_at_the_rows_mid_as_it_moves(trader):
    positions = trader.window.positions
    trader.press("Ctrl+4")
    trader.retype(AMAZON, "offer", "100.75")
    trader.retype(AMAZON, "bid", "99.25")
    trader.wait(lambda: trader.cell(AMAZON, "marked", positions) == "+1,000.00")
    trader.press("Alt+PgUp")
    trader.wait(lambda: trader.cell(AMAZON, "mark", positions) == "100.100")
    assert (trader.cell(AMAZON, "marked", positions), trader.cell(PHONE, "marked", positions)) == (
        "+1,100.00",
        "unknown",
    )
    long, short = (float(trader.cell(security, "dv01", positions)) for security in (AMAZON, PHONE))
    assert 35 < long < 50 and -26 < short < -17
    totals, dv01 = positions.totals.text().split(" · DV01 $ ")
    assert "Total $ +1,100.00, and unknown on 1 bond" in totals
    assert float(dv01) == pytest.approx(long + short, abs=0.011)
