"""Nothing that matters is clipped or scrolled out of sight on a laptop's screen."""

from decimal import Decimal

import pytest
from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLabel, QPushButton, QScrollArea, QTabBar

from support.window import AMAZON, Screen
from twoway.domain.orders.order import Order
from twoway.domain.terms import Feed, Side, Status, Terms
from twoway.protocol.following import FollowedView
from twoway.protocol.updates import Alert, LinkView, OrderView, Severity, Summary
from twoway_ui.common.preferences import Layout
from twoway_ui.common.widgets import ElidedLine
from twoway_ui.dialogs.keys import KeyList

CRISIS = Summary(
    tuple(LinkView(feed, False, "Connection refused") for feed in Feed),
    live=12_000,
    sides=20_000,
    unconfirmed=12_000,
    queued=8_000,
    gross=190_000,
    followed=(FollowedView("/desk/levels-of-the-morning.csv"),),
    armed=True,
)
CALM = Summary(tuple(LinkView(feed, True) for feed in Feed))


def clipped(header):
    parts = [*header.findChildren(QLabel), *header.findChildren(QPushButton)]
    whole = [part for part in parts if part.isVisible() and not isinstance(part, ElidedLine)]
    return [part.text() for part in whole if part.visibleRegion().boundingRect().width() < part.sizeHint().width()]


@pytest.mark.parametrize("font_size", [9, 12])
def test_a_crowded_header_says_less_and_clips_nothing(qtbot, profile, tmp_path, font_size):
    screen = Screen(qtbot, replace(profile, name="OpenYield production NY4"), tmp_path, Layout(font_size=font_size))
    try:
        header = screen.window.header
        places = header.pull_all.geometry(), header.kill.geometry()
        screen.show(CRISIS, alerts=(Alert(0, Severity.ALARM, "The link is lost"),))
        screen.wait(lambda: not clipped(header), seconds=3)
        assert (header.pull_all.geometry(), header.kill.geometry()) == places
        vital = (header.badge, header.links[Feed.TR], header.live, header.unconfirmed, header.armed, header.kill)
        assert all(part.isVisible() for part in vital)
        screen.press("Ctrl+5")
        screen.show(CALM)
        screen.wait(lambda: screen.window.profit.isVisible() and header.links[Feed.DC].isVisible())
    finally:
        screen.close()


@pytest.mark.parametrize(
    "name", ["orders", "fills", "positions", "requests", "rules", "alerts", "rejections", "fix_log"]
)
def test_a_panels_columns_fit_without_scrolling(screen, name):
    panel = getattr(screen.window, name)
    panel.reveal()
    QApplication.processEvents()
    for table in sorted(panel.tables(), key=lambda table: not table.isVisible()):
        if table is screen.window.positions.books:
            panel.by_book.click()
            QApplication.processEvents()
        if table is screen.window.fills.totals:
            panel.view.setCurrentText("By book")
            QApplication.processEvents()
        widths = [column.width for column in table.source.columns if not column.hidden]
        room = table.width() - table.verticalScrollBar().sizeHint().width()
        assert sum(widths) * table.fontMetrics().horizontalAdvance("0" * 10) / 10 <= room, table.objectName()


def test_the_ticket_needs_no_scrolling_open_or_sent(screen):
    for key in ("F5", "Return"):
        screen.press(key)
        screen.show()
        screen.show()
        assert screen.ticket.findChild(QScrollArea).verticalScrollBar().maximum() == 0


def test_a_layout_reset_during_an_amend_leaves_room_for_a_whole_ticket(screen):
    screen.show(orders=(OrderView("A", 0, Order(AMAZON, Side.BUY, Terms(Decimal(99), 10)), Status.LIVE),))
    screen.press("Ctrl+2", "F2")
    screen.show()
    screen.choose("Reset the layout")
    screen.press("F5")
    screen.show()
    screen.show()
    assert screen.ticket.findChild(QScrollArea).verticalScrollBar().maximum() == 0


def test_a_short_ticket_still_shows_what_enter_sends_and_why_it_was_refused(screen):
    screen.window.resizeDocks([screen.ticket, screen.window.ladder], [200, 450], Qt.Orientation.Vertical)
    screen.press("F5")
    screen.show()
    assert screen.ticket.height() < 250
    for part in (screen.ticket.send_button, screen.ticket.message):
        assert part.visibleRegion().boundingRect() == part.rect()


def test_a_count_that_comes_and_goes_moves_no_tab(screen):
    (bar,) = (bar for bar in screen.window.findChildren(QTabBar) if bar.isVisible() and bar.count() > 5)

    def places():
        QApplication.processEvents()
        return [bar.tabRect(tab).left() for tab in range(bar.count())]

    before = places()
    screen.window.requests.show_count("1 open")
    assert places() == pytest.approx(before, abs=8)


def test_f1_shows_all_the_keys_at_once_and_only_once(screen):
    screen.choose("List the keys")
    screen.choose("List the keys")
    (card,) = screen.window.findChildren(KeyList)
    QApplication.processEvents()
    scroller = card.findChild(QScrollArea)
    assert (scroller.verticalScrollBar().maximum(), scroller.horizontalScrollBar().maximum()) == (0, 0)
    assert card.keys[0] == "F12"
