"""Requests for orders through the window: answering, arming, and asking."""

import time
from decimal import Decimal

import pytest
from msgspec.structs import replace
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

from support.window import AMAZON, CITY, NOTE, PHONE, PRICED_SHEET, resting
from twoway.domain.terms import Feed, Side, Status, Terms
from twoway.protocol.commands import Answer
from twoway.protocol.updates import RequestView, Result
from twoway_ui.requests.panel import KEPT


@pytest.fixture
def desk(trader):
    trader.wait(lambda: trader.window.header.links[Feed.RQ].text() == "● RQ")
    return trader


def ask(desk, venue, security=AMAZON, side="sell", size=20, **terms):
    request = venue.call(lambda v: v.request(security, side, size, **{"collect": 20, "firm": 40} | terms))
    desk.wait(lambda: request in desk.window.requests.model.rows)
    return request


def cell(desk, request, column):
    return desk.cell(request, column, desk.window.requests)


def wait_outcome(desk, request, outcome):
    desk.wait(lambda: cell(desk, request, "outcome") == outcome)


def arm(desk):
    desk.press("Ctrl+Home", "Ctrl+Shift+R", "Ctrl+R")
    desk.answer()
    desk.wait(desk.window.header.armed.isVisible)


def request_view(key, **facts):
    now = time.time()
    return replace(RequestView(key, now, AMAZON, Side.BUY, 10, False, now + 5, now + 30), **facts)


def test_a_request_is_noticed_quietly_then_answered_repriced_and_withdrawn_by_key(desk, venue):
    panel = desk.window.requests
    request = ask(desk, venue)
    assert QApplication.focusWidget() is desk.table and QApplication.activeModalWidget() is None
    assert panel.windowTitle() == "Requests (1 open)" and "Bid wanted: 20 AMZN" in panel.notice.text()
    assert [cell(desk, request, name) for name in ("side", "size", "price")] == ["Bid", "20", "20 at 99.050"]
    left = cell(desk, request, "left")
    desk.wait(lambda: cell(desk, request, "left") != left and left.endswith("s collect"))

    desk.press("Ctrl+8", "Return")
    wait_outcome(desk, request, "● Answered")
    assert resting(venue) == {(AMAZON, "bid"): (Decimal("99.05"), 20)} and not panel.notice.text()
    desk.fill_form("F2", "99-08")
    desk.wait(lambda: resting(venue) == {(AMAZON, "bid"): (Decimal("99.25"), 20)})
    desk.press("Return")
    assert "answered already" in desk.window.status.message.text()
    desk.press("Del")
    wait_outcome(desk, request, "– Withdrawn")
    assert resting(venue) == {}


@pytest.mark.parametrize("sheet", [PRICED_SHEET])
def test_an_answer_takes_a_yield_and_refuses_more_than_was_asked(desk, venue):
    request = ask(desk, venue, CITY, "buy")
    desk.press("Ctrl+8", "F2")
    form = desk.dialog()
    desk.fill_ticket("2.9y", "25")
    desk.press("Return")
    assert "only 20" in form.complaint.text()
    desk.press("Ctrl+A")
    desk.type("15")
    desk.press("Return")
    desk.wait(lambda: QApplication.activeModalWidget() not in (None, form))
    assert "sold short" in " ".join(label.text() for label in desk.dialog().findChildren(QLabel))
    desk.answer()
    wait_outcome(desk, request, "● Answered")
    assert cell(desk, request, "yield") == "2.900" and resting(venue)[CITY, "offer"][1] == 15


def test_armed_it_answers_marked_rows_with_the_margin_and_counts_the_hit(desk, venue):
    desk.choose("Set margin…")
    desk.dialog()
    desk.type("1/4")
    desk.answer()
    arm(desk)
    unmarked = ask(desk, venue, PHONE)
    request = ask(desk, venue, reserve="98.5", collect=2)
    wait_outcome(desk, request, "✓ Traded 20")
    assert cell(desk, request, "price") == "20 at 98.800" and cell(desk, unmarked, "outcome") == "◆ Open"
    desk.wait(lambda: desk.window.requests.record.text() == "Hit rate 100% (1 of 1) · margin 0.25")
    desk.press("F5", "Ctrl+R")
    desk.wait(lambda: not desk.window.header.armed.isVisible())


def test_f12_disarms_and_pulls_the_answers(desk, venue):
    arm(desk)
    request = ask(desk, venue)
    wait_outcome(desk, request, "● Answered")
    desk.press("F12")
    wait_outcome(desk, request, "– Withdrawn")
    assert resting(venue) == {} and not desk.window.header.armed.isVisible()


def test_each_way_of_ending_shows(desk, venue):
    arm(desk)
    expiring = ask(desk, venue, collect=2, firm=3)
    ignored = ask(desk, venue, CITY, collect=2, firm=3, summon=True)
    cancelled = ask(desk, venue, side="buy")
    assert cell(desk, ignored, "note") == "Summons · Not in the blotter"
    wait_outcome(desk, cancelled, "● Answered")
    venue.call(lambda v: v.cancel_request(cancelled))
    wait_outcome(desk, cancelled, "– Withdrawn")
    refused = ask(desk, venue, PHONE)
    desk.press("Ctrl+8")
    desk.fill_form("F2", "70")
    wait_outcome(desk, refused, "✕ Rejected")
    assert "price_band" in cell(desk, refused, "note")
    wait_outcome(desk, expiring, "– Expired")
    wait_outcome(desk, ignored, "○ Not answered")


def test_our_own_request_is_sent_amended_and_cancelled(desk, venue):
    orders = desk.window.orders
    desk.click(NOTE, "description")
    desk.press("Shift+F5")
    desk.fill_ticket("30", "100-05")
    assert desk.ticket.send_button.text() == "Ask to buy 30, reserve 100-05"
    desk.press("Return")
    desk.wait(lambda: desk.column("status", orders) == ["● Live"])
    assert desk.column("kind", orders) == ["Request"]
    desk.press("Ctrl+2", "Ctrl+Home", "F2")
    desk.fill_ticket("40", "100-06")
    desk.press("Return")
    desk.wait(lambda: len(venue.received("R", "RQ")) == 2)
    desk.press("Del")
    desk.wait(lambda: desk.column("status", orders) == ["– Cancelled"])
    sent = [(Decimal(each.get(38)), Decimal(each.get(44))) for each in venue.received("R", "RQ")]
    assert sent == [(30, Decimal("100.15625")), (40, Decimal("100.1875")), (0, 0)] and not venue.received("D")


def test_a_request_needs_no_reserve_and_the_next_ticket_is_an_order_again(screen):
    screen.press("Shift+F6", "Tab", "Backspace", "Return", "F6", "Return")
    asked, placed = (command.order for command in screen.commands)
    assert (asked.request, asked.terms, placed.request) == (True, Terms(None, 60), False)


def test_new_requests_move_neither_the_selection_nor_the_rows_under_a_moving_pointer(screen):
    panel = screen.window.requests
    screen.show(requests=(request_view("A"),))
    screen.press("Ctrl+8")
    screen.show(requests=(request_view("B"),))
    screen.press("Return")
    assert panel.model.keys == ["B", "A"] and screen.commands == [Answer("A")]
    for x in (30, 40):
        QTest.mouseMove(screen.window.windowHandle(), panel.table.viewport().mapTo(screen.window, QPoint(x, 8)))
    screen.show(requests=(request_view("C"),))
    assert panel.model.keys == ["B", "A"] and "1 new" in panel.record.text()
    screen.wait(lambda: panel.model.keys == ["C", "B", "A"])


def test_the_chosen_request_stays_in_sight_and_keeps_its_form_while_others_arrive(screen):
    table = screen.window.requests.table
    screen.show(requests=(request_view("A"),))
    screen.press("Ctrl+8")
    screen.show(requests=tuple(request_view(str(number)) for number in range(30)))
    assert table.current().id == "A" and table.viewport().rect().intersects(table.visualRect(table.currentIndex()))
    screen.press("F2")
    screen.dialog()
    screen.show(requests=(request_view("B", size=50),))
    screen.type("99.5")
    screen.answer()
    assert screen.commands == [Answer("A", Terms(Decimal("99.5"), 10))]


def test_the_list_is_bounded_but_keeps_an_answer_that_is_out(screen, qtmodeltester):
    model = screen.window.requests.model
    screen.show(requests=(request_view("out", result=Result.ANSWERED, status=Status.LIVE),))
    screen.show(requests=tuple(request_view(str(n), result=Result.UNANSWERED) for n in range(KEPT + 50)))
    assert len(model.keys) == KEPT + 1 and model.keys[-1] == "out"
    qtmodeltester.check(model)


def test_what_trades_while_a_reprice_is_typed_is_not_put_back(screen):
    out = request_view("A", result=Result.ANSWERED, status=Status.LIVE, answer=Terms(Decimal(99), 10))
    screen.show(requests=(out,))
    screen.press("Ctrl+8", "F2")
    screen.dialog()
    screen.show(requests=(replace(out, filled=4),))
    screen.type("99.5")
    screen.answer()
    assert screen.commands == [Answer("A", Terms(Decimal("99.5"), 6))]
