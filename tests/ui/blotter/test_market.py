"""The venue's market in the window: columns, joining, crossing, depth and where the panels go."""

from decimal import Decimal

import pytest
from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from support.window import AMAZON, NOTE, PHONE, Screen, resting
from twoway.domain.terms import Feed, Status
from twoway.protocol.updates import LinkView, SideView, Summary
from twoway_ui.blotter.reasons import reason_area
from twoway_ui.common.theme import Tone


def post(trader, venue, security, side, price, size=40):
    """A rival's order, once the window has it."""
    venue.call(lambda v: v.post(security, side, price, size))
    trader.wait(lambda: trader.cell(security, f"{side}_standing") not in ("", "▲ Best", "Unknown"))


def price_of(venue, security, side):
    return resting(venue)[security, side][0]


def tone(trader, security, name):
    model = trader.table.source
    return model.columns[model.column_named(name)].tone_of(trader.view(security))


def shown(screen):
    return {each.name for n, each in enumerate(screen.table.source.columns) if not screen.table.isColumnHidden(n)}


def test_the_blotter_shows_the_market_and_where_each_side_stands(trader, venue):
    trader.send_all()
    post(trader, venue, AMAZON, "bid", "99.3")
    post(trader, venue, AMAZON, "offer", "100.5")
    post(trader, venue, NOTE, "offer", "100.25")
    venue.call(lambda v: v.trade(AMAZON, "bid", 5))
    names = ("bid_standing", "market_bid", "market_offer", "offer_standing", "last")
    expected = ["▼ 0.250", "99.300", "100.500", "= Tied", "99.300"]
    trader.wait(lambda: [trader.cell(AMAZON, name) for name in names] == expected)
    assert (trader.cell(NOTE, "bid_standing"), trader.cell(NOTE, "offer_standing")) == ("▲ Best", "▲ 0-00+")
    trader.press("Ctrl+Home")
    trader.wait(lambda: "market 35 at 99.300" in trader.window.blotter.detail.text())


def test_a_lost_feed_greys_its_figures(trader, venue):
    post(trader, venue, AMAZON, "bid", "99.3")
    venue.call(lambda v: v.trade(AMAZON, "bid", 5))
    trader.wait(lambda: trader.cell(AMAZON, "last") and tone(trader, AMAZON, "last") is Tone.PLAIN)
    seen = []
    trader.table.source.dataChanged.connect(
        lambda: seen.append((tone(trader, AMAZON, "market_bid"), tone(trader, AMAZON, "last"), standing()))
    )

    def standing():
        return trader.cell(AMAZON, "bid_standing")

    venue.drop("MD")
    venue.drop("OB")
    trader.wait(lambda: (Tone.VOID, Tone.VOID, "✕ No feed") in seen)
    trader.wait(lambda: standing() == "▼ 0.250" and tone(trader, AMAZON, "market_bid") is Tone.BID)


def test_f9_shows_what_is_not_best_and_then_everything(trader, venue):
    post(trader, venue, AMAZON, "bid", "99.3")
    post(trader, venue, PHONE, "offer", "88.5")
    post(trader, venue, NOTE, "bid", "100")
    blotter = trader.window.blotter
    trader.press("F9")
    assert blotter.model.keys == [AMAZON, PHONE] and blotter.not_best.isChecked()
    trader.press("F9")
    assert len(blotter.model.keys) == 3 and not blotter.not_best.isChecked()
    trader.press("Ctrl+F")
    trader.type("market:behind")
    assert blotter.model.keys == [AMAZON]


def test_join_and_improve_move_the_sides_named_and_never_chase_our_own_price(trader, venue):
    trader.send_all()
    post(trader, venue, AMAZON, "bid", "99.3")
    post(trader, venue, AMAZON, "offer", "100.2")
    trader.press("Ctrl+Home", "Shift+F3")
    trader.wait(lambda: price_of(venue, AMAZON, "bid") == Decimal("99.3"))
    assert price_of(venue, AMAZON, "offer") == Decimal("100.5")
    trader.press("F4")
    trader.wait(lambda: trader.cell(AMAZON, "market_offer") == "100.190")
    trader.press("F4", "F3", "Ctrl+Home", "Down", "Alt+Up")
    trader.wait(lambda: price_of(venue, PHONE, "bid") > Decimal("88.125"))
    assert [price_of(venue, AMAZON, side) for side in ("bid", "offer")] == [Decimal("99.31"), Decimal("100.19")]


def test_a_price_that_would_trade_at_once_waits_for_enter(trader, venue):
    trader.send_all()
    post(trader, venue, AMAZON, "offer", "99.8", 10)
    trader.retype(AMAZON, "bid", "99.9")
    trader.answer("Esc")
    assert "trade at once" in trader.cell(AMAZON, "note") and trader.cell(AMAZON, "position") == "0"
    trader.press("Ctrl+Return")
    trader.answer()
    trader.wait(lambda: trader.cell(AMAZON, "position") == "+10")


def test_a_click_on_the_ladder_fills_the_ticket_and_sends_nothing(trader, venue):
    post(trader, venue, PHONE, "offer", "88.4", 15)
    trader.click(PHONE, "description")
    rungs = trader.window.ladder.rungs
    trader.wait(lambda: -1 in rungs.orders)
    QTest.mouseClick(rungs, Qt.MouseButton.LeftButton, pos=rungs.place(-1).center())
    assert trader.ticket.send_button.text() == "Buy 15 at 88.400" and trader.ticket.bond.id == PHONE
    assert trader.ticket.isAncestorOf(QApplication.focusWidget())
    trader.press("Return")
    trader.dialog()
    assert venue.received("D") == []
    trader.answer()
    trader.wait(lambda: trader.cell(PHONE, "position") == "+15")


def test_a_pick_on_the_curve_selects_its_row_even_behind_a_filter(screen):
    screen.window.blotter.filter.setText("amzn")
    screen.window.curve.picked.emit(NOTE)
    assert screen.selected() == [NOTE]


def test_a_laptop_shows_our_quote_the_market_and_a_reason_in_full(screen):
    assert shown(screen) >= {"bid", "offer", "market_bid", "market_offer", "bid_standing", "offer_standing", "note"}
    reason = "The price is outside the venue's band"
    screen.change(PHONE, bid=SideView(Status.REJECTED, reason))
    assert screen.table.horizontalScrollBar().maximum() == 0
    area = reason_area(screen.table, 1)
    assert area.width() > screen.table.fontMetrics().horizontalAdvance(f"Bid: {reason}")
    assert screen.table.viewport().rect().contains(area) and reason_area(screen.table, 0) is None
    screen.click(PHONE, "offer_standing")
    assert reason_area(screen.table, 1) is None


@pytest.mark.parametrize("width", [1366, 1920])
def test_a_layout_saved_with_no_feeds_makes_room_for_them_later(qtbot, profile, tmp_path, width):
    bare = replace(profile, sessions=replace(profile.sessions, md=None, ob=None, rq=None))
    first = Screen(qtbot, bare, tmp_path)
    assert "market_bid" not in shown(first) and "bid_spread" in shown(first)
    assert not first.window.ladder.isVisible() and not first.window.requests.isVisible()
    assert first.ticket.form.kind.findText("Request") < 0
    layout = first.window.saved_layout()
    first.close()

    again = Screen(qtbot, profile, tmp_path)
    try:
        window = again.window
        window.resize(width, 740)
        window.arrangement.restore(layout)
        again.wait(lambda: window.ladder.in_front and window.ladder.height() > 100)
        assert window.ladder.x() == window.ticket.x() and window.ladder.y() > window.ticket.y()
        assert window.requests in window.tabifiedDockWidgets(window.orders) and window.orders.in_front
        assert "market_bid" in shown(again) and ("last" in shown(again)) == (width == 1920)
    finally:
        again.close()


def test_the_band_is_measured_from_the_market_once_there_is_one(trader, venue):
    trader.retype(AMAZON, "bid", "93")
    trader.press("Ctrl+F7")
    trader.wait(lambda: "outside price_band 5 around 99.750" in trader.cell(AMAZON, "note"))
    post(trader, venue, AMAZON, "bid", "95")
    post(trader, venue, AMAZON, "offer", "96")
    trader.press("Ctrl+F7")
    trader.wait(lambda: resting(venue).get((AMAZON, "bid")) == (93, 50))


def test_a_late_feed_shows_in_the_header_the_blotter_and_the_ladder(trader, venue):
    trader.click(AMAZON, "description")
    for feed in ("MD", "OB"):
        venue.lag(30, feed)
    venue.call(lambda v: v.post(AMAZON, "bid", "99.3", 40))
    links = trader.window.header.links
    trader.wait(lambda: (links[Feed.MD].text(), links[Feed.OB].text()) == ("▲ MD late", "▲ OB late"))
    trader.wait(lambda: trader.cell(AMAZON, "bid_standing") == "▲ Late" and trader.window.ladder.rungs.orders)
    assert (tone(trader, AMAZON, "market_bid"), trader.window.ladder.rungs.current) == (Tone.VOID, False)


def test_the_header_counts_a_snapshots_bonds(screen):
    header = screen.window.header
    header.apply(Summary((LinkView(Feed.TR, True, ""), LinkView(Feed.MD, True, "", snapshot=250_000))))
    assert header.links[Feed.MD].text() == "◐ MD loading 250,000"
