from datetime import date
from decimal import Decimal

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QPainter
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from support.window import AMAZON, NOTE
from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.bonds.levels import parse_price
from twoway.domain.market.best_prices import Ladder, Resting
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import Feed, Side
from twoway.protocol.updates import LinkView, RowView, Summary, Update
from twoway_ui.blotter.model import QuoteModel
from twoway_ui.common.theme import apply_theme
from twoway_ui.depth import ladder as ladder_module
from twoway_ui.depth.ladder import LadderPanel

UP, DOWN = (Summary(links=(LinkView(Feed.TR, True), LinkView(Feed.OB, up))) for up in (True, False))


def order(price, size, **marks):
    return Resting(parse_price(price), size, **marks)


BIDS = order("100", 250), order("99-31+", 40, ours=True), order("99-30", 1500, aon=True)
OFFERS = order("100-01", 120), order("100-02", 75)


class Depth:
    def __init__(self, qtbot, quotes):
        self.qtbot, self.panel, self.picks = qtbot, LadderPanel(quotes), []
        self.rungs = self.panel.rungs
        qtbot.addWidget(self.panel)
        self.panel.picked.connect(lambda *pick: self.picks.append(pick))
        self.panel.resize(260, 260)
        self.panel.show()
        qtbot.waitExposed(self.panel)

    def show(self, bids=BIDS, offers=OFFERS):
        self.panel.apply(Update(UP, ladder=Ladder(NOTE, tuple(bids), tuple(offers))))
        self.qtbot.waitUntil(lambda: list(self.rungs.orders.values()) == [*offers, *bids])

    def click(self, rung):
        QTest.mouseClick(self.rungs, Qt.MouseButton.LeftButton, pos=self.rungs.place(rung).center())

    def press(self, *keys):
        for key in keys:
            QTest.keyClick(self.rungs, getattr(Qt.Key, f"Key_{key}"))


@pytest.fixture
def depth(qtbot):
    apply_theme("dark", 9)
    quotes = QuoteModel()
    note = Bond(NOTE, "T 4 <b>02/31</b>", Product.GOVERNMENT, Decimal(4), date(2031, 2, 15))
    quotes.put([RowView(Row(note), settlement=date(2026, 2, 15))])
    depth = Depth(qtbot, quotes)
    depth.panel.show_bond(NOTE)
    depth.show()
    return depth


def test_offers_stand_above_bids_in_the_bonds_own_notation(depth):
    rungs = depth.rungs
    rows = [rungs.cells(rung)[:3] for rung in sorted(rungs.orders, key=lambda rung: rungs.place(rung).top())]
    assert rows == [
        ("", "75", "100-02"),
        ("", "120", "100-01"),
        ("", "250", "100-00"),
        ("Ours", "40", "99-31+"),
        ("AON", "1,500", "99-30"),
    ]
    assert rungs.cells(1)[3] == "4.000"
    assert rungs.spread() == "Spread 0-01 · 0.7 bp"
    assert depth.panel.caption.textFormat() is Qt.TextFormat.PlainText


def test_a_click_gives_the_order_that_would_trade(depth):
    for rung in (-2, 0, 3):
        depth.click(rung)
    assert depth.picks == [(NOTE, Side.BUY, parse_price("100-02"), 75), (NOTE, Side.SELL, parse_price("99-30"), 1500)]


def test_our_own_order_is_not_offered_to_the_ticket(depth):
    depth.click(2)
    assert not depth.picks
    assert "our own" in depth.rungs.note


def test_another_accounts_order_is_marked_and_can_be_picked(depth):
    depth.show(bids=[order("100", 250, sister=True)])
    depth.click(1)
    assert (depth.rungs.cells(1)[0], depth.picks) == ("House", [(NOTE, Side.SELL, 100, 250)])


def test_a_price_that_arrives_under_the_pointer_is_not_picked_until_it_has_been_seen(depth, monkeypatch):
    monkeypatch.setattr(ladder_module, "SETTLE_SECONDS", 60)
    depth.show(bids=(order("100", 10), *BIDS[1:]), offers=OFFERS[1:])
    depth.click(-1)
    assert not depth.picks
    assert "just moved" in depth.rungs.note
    depth.click(1)
    monkeypatch.setattr(ladder_module, "SETTLE_SECONDS", 0)
    depth.click(-1)
    assert depth.picks == [(NOTE, Side.SELL, 100, 10), (NOTE, Side.BUY, parse_price("100-02"), 75)]


def test_the_cursor_stays_with_its_order_and_leaves_with_it(depth):
    depth.press("Up")
    depth.show(offers=(order("100-00+", 5), *OFFERS))
    assert depth.rungs.accessibleDescription().startswith("offer 120 at 100-01")
    depth.press("Return")
    held = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Return, Qt.KeyboardModifier.NoModifier, "\r", True)
    QApplication.sendEvent(depth.rungs, held)
    depth.show(offers=(order("100-00+", 5), OFFERS[1]))
    depth.press("Return")
    assert depth.picks == [(NOTE, Side.BUY, parse_price("100-01"), 120)]


def test_keys_scroll_to_an_order_deep_in_the_book(depth):
    depth.show(bids=[Resting(Decimal(100 - step), step + 1) for step in range(30)])
    depth.press(*["Down"] * 40)
    assert depth.rungs.rect().contains(depth.rungs.place(30))
    depth.click(30)
    assert depth.picks == [(NOTE, Side.SELL, 71, 30)]


def test_a_lost_feed_greys_the_ladder_at_once_and_nothing_can_be_picked(depth):
    def warm_pixels():
        image, row = depth.rungs.grab().toImage(), depth.rungs.place(-1).center().y()
        return sum(image.pixelColor(x, row).red() > image.pixelColor(x, row).blue() + 60 for x in range(image.width()))

    coloured = warm_pixels()
    depth.press("Up")
    depth.panel.apply(Update(DOWN))
    depth.click(-1)
    depth.press("Return")
    assert not depth.picks
    assert warm_pixels() < coloured
    assert "OB is down" in depth.panel.caption.text()
    depth.panel.apply(Update(UP))
    assert not depth.rungs.orders


def test_another_bonds_ladder_is_never_shown(depth):
    depth.panel.show_bond(AMAZON)
    depth.panel.apply(Update(UP, ladder=Ladder(NOTE, BIDS, OFFERS)))
    depth.click(1)
    assert not depth.rungs.orders
    assert not depth.picks


def test_an_empty_ladder_says_what_to_do(depth):
    depth.panel.show_bond(None)
    assert "Select a bond" in depth.rungs.hint
    depth.panel.apply(Update(Summary(links=(LinkView(Feed.TR, True),))))
    assert "File > Connections" in depth.rungs.hint


def test_a_hidden_ladder_catches_up_when_it_is_shown(depth):
    depth.panel.hide()
    depth.panel.apply(Update(UP, ladder=Ladder(NOTE, BIDS[:1])))
    assert len(depth.rungs.orders) == 5
    depth.panel.show()
    assert depth.rungs.orders == {1: BIDS[0]}
    assert depth.rungs.spread() == "No offers"


def test_a_click_on_the_venues_book_opens_the_ticket_until_the_feed_drops(venue, trader, monkeypatch):
    monkeypatch.setattr(ladder_module, "SETTLE_SECONDS", 0)
    rungs = trader.window.ladder.rungs
    trader.send_all()
    trader.click(AMAZON, "bid")
    venue.call(lambda v: v.post(AMAZON, "offer", Decimal("100.25"), 15, aon=True))
    trader.wait(lambda: {-1, 1} <= rungs.orders.keys() and rungs.orders[-1].aon)
    assert [rungs.cells(rung)[:3] for rung in (-1, 1)] == [("AON", "15", "100.250"), ("Ours", "50", "99.050")]
    QTest.mouseClick(rungs, Qt.MouseButton.LeftButton, pos=rungs.place(-1).center())
    assert {"15", "100.250"} <= {field.text() for field in trader.ticket.findChildren(QLineEdit)}
    venue.drop("OB")
    trader.wait(lambda: not rungs.current)


def test_prices_line_up_on_the_point(depth, monkeypatch):
    points, draw = {}, QPainter.drawText

    def note(painter, area, flags, text):
        if text in ("100-02", "100-01", "100-00", "99-31+", "99-30"):
            points[text] = area.right() - painter.fontMetrics().horizontalAdvance(text[text.index("-") :])
        draw(painter, area, flags, text)

    monkeypatch.setattr(QPainter, "drawText", note)
    depth.rungs.repaint()
    assert len(points) == 5 and len(set(points.values())) == 1
