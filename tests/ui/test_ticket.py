from decimal import Decimal

from PySide6.QtWidgets import QApplication

from support.window import AMAZON, NOTE
from twoway.domain.orders import Order, Roles, TimeInForce
from twoway.domain.terms import Side, Status, Terms
from twoway.engine.commands import AmendOrder, CancelOrders, PlaceOrder
from twoway.engine.views import OrderView, Reply

BUY_TEN = Order(AMAZON, Side.BUY, Terms(Decimal("98.75"), 10))


def working(own_id="A", status=Status.LIVE, filled=0):
    return OrderView(own_id, 0, BUY_TEN, status, open=10 - filled, filled=filled)


def test_a_held_enter_gives_one_order(screen):
    screen.press("F5")
    screen.fill_ticket("10", "98.75")
    assert screen.ticket.send_button.text() == "Buy 10 at 98.750"
    screen.press("Return")
    screen.hold_enter()
    screen.press("Return")
    assert screen.commands == [PlaceOrder(BUY_TEN)]


def test_an_enter_held_from_before_does_not_send_a_new_ticket(screen):
    screen.press("F5")
    screen.hold_enter()
    assert screen.commands == []


def test_a_double_click_gives_one_order(screen):
    screen.press("F5")
    screen.fill_ticket("10", "98.75")
    screen.click_button(screen.ticket.send_button, double=True)
    assert screen.commands == [PlaceOrder(BUY_TEN)]


def test_the_ticket_keeps_its_bond_when_the_blotter_moves(screen):
    screen.press("F5")
    screen.fill_ticket("10", "98.75")
    screen.click(NOTE, "bid")
    screen.change(AMAZON, {"bid": "97"})
    screen.click_button(screen.ticket.send_button)
    assert screen.commands == [PlaceOrder(BUY_TEN)]


def test_a_bad_order_is_explained_and_not_sent(screen):
    form = screen.ticket.form
    screen.press("F6")
    screen.fill_ticket("10", "99-32")
    screen.press("Return")
    assert screen.ticket.message.text().startswith("Price: 99-32 is not a price")
    form.price.setText("100")
    form.life.setCurrentText("IOC")
    form.aon.setChecked(True)
    screen.press("Return")
    assert "All-or-none cannot go with IOC" in screen.ticket.message.text()
    assert screen.commands == []


def test_a_market_order_has_no_price_and_leaves_nothing_in_the_next_ticket(screen):
    form = screen.ticket.form
    screen.press("F6")
    form.kind.setCurrentText("Market")
    screen.click_button(form.show_roles)
    form.roles[2].setText("ANN")
    screen.press("Return", "F5")
    screen.fill_ticket("10", "98.75")
    screen.press("Return")
    at_market = Order(AMAZON, Side.SELL, Terms(None, 60), TimeInForce.IOC, Roles(trader="ANN"))
    assert screen.commands == [PlaceOrder(at_market), PlaceOrder(BUY_TEN)]


def test_a_refused_order_comes_back_to_be_mended(screen):
    screen.press("F5", "Return")
    assert not screen.ticket.send_button.isEnabled()
    screen.show(replies=(Reply("Size 50 is over max_size 20", refused=True, about_order=True),))
    assert screen.ticket.message.text() == "Size 50 is over max_size 20"
    screen.fill_ticket("10", "98.75")
    screen.press("Return")
    assert screen.commands[1:] == [PlaceOrder(BUY_TEN)]


def test_an_amend_passes_the_fills_that_the_trader_saw_when_it_opened(screen):
    screen.show(orders=(working(filled=2),))
    screen.press("Ctrl+2", "Ctrl+Home", "F2")
    form = screen.ticket.form
    assert form.quantity.selectedText() == "8"
    assert not any(fixed.isVisible() for fixed in (form.kind, form.life, form.aon, form.show_roles))
    screen.fill_ticket("12", "98.5")
    screen.show(orders=(working(filled=5),))
    screen.press("Return")
    assert screen.commands == [AmendOrder("A", Terms(Decimal("98.5"), 12), filled=2)]


def test_an_order_that_ends_mid_amend_sends_nothing_and_the_typing_lands_nowhere(screen):
    screen.show(orders=(working(),))
    screen.press("Ctrl+2", "Ctrl+Home", "F2")
    screen.show(orders=(working(status=Status.FILLED, filled=10),))
    screen.fill_ticket("12", "98.5")
    screen.press("Return")
    assert screen.commands == []
    assert screen.ticket.isAncestorOf(QApplication.focusWidget())


def test_delete_cancels_the_selected_order_though_a_newer_one_has_come(screen):
    screen.show(orders=(working("A"),))
    screen.press("Ctrl+2", "Ctrl+Home")
    screen.show(orders=(working("B"),))
    screen.press("Del")
    assert screen.window.orders.model.keys == ["B", "A"]
    assert screen.commands == [CancelOrders(("A",))]
