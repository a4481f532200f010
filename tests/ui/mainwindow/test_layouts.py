"""The first start, the named layouts, and the height of an empty panel."""

from decimal import Decimal

import pytest
from msgspec.structs import replace
from PySide6.QtCore import Qt

from support.window import AMAZON, NOTE, Screen
from twoway.domain.orders.order import Order
from twoway.domain.positions.executions import Position
from twoway.domain.terms import Side, Status, Terms
from twoway.profile import Environment
from twoway.protocol.updates import OrderView
from twoway_ui.common.preferences import Layout
from twoway_ui.mainwindow.window import DeskWindow


def share(screen, panel):
    screen.show()
    screen.show()
    return panel.height() / screen.window.height()


@pytest.mark.parametrize(
    ("name", "environment", "title"),
    [
        ("Practice", Environment.PRACTICE, "Twoway - Practice"),
        ("Deliveries", Environment.TEST, "Twoway - Deliveries - test"),
    ],
)
def test_a_first_window_fills_the_screen_and_names_its_desk_once(qtbot, profile, tmp_path, name, environment, title):
    window = DeskWindow(replace(profile, name=name, environment=environment), tmp_path, lambda _: None, Layout())
    window.show()
    try:
        assert window.isMaximized() and window.windowTitle() == title
    finally:
        window.close()
        window.terms.close()
        window.deleteLater()


@pytest.mark.parametrize("key", ["Ctrl+2", "Ctrl+3", "Ctrl+4", "Ctrl+5", "Ctrl+6", "Ctrl+8", "Ctrl+0", "Alt+3"])
def test_an_empty_panel_takes_under_a_fifth_of_the_height(screen, key):
    screen.press(key)
    (panel,) = (panel for panel, its_key in screen.window.panel_keys.items() if its_key == key)
    assert share(screen, panel) < 0.2


def test_a_panel_grows_with_its_first_line_to_the_height_that_the_trader_last_gave(screen):
    window = screen.window
    screen.show(orders=(OrderView("A", 0, Order(AMAZON, Side.BUY, Terms(Decimal(99), 10)), Status.LIVE),))
    assert share(screen, window.orders) == pytest.approx(0.3, abs=0.05)
    window.resizeDocks([window.orders], [370], Qt.Orientation.Vertical)
    dragged = share(screen, window.orders)
    screen.press("Ctrl+3")
    assert share(screen, window.fills) < 0.2
    screen.press("Ctrl+2")
    assert share(screen, window.orders) == pytest.approx(dragged, abs=0.005)


def test_each_layout_has_its_panel_in_front_and_keeps_its_changes_over_a_restart(screen, qtbot, profile, tmp_path):
    window = screen.window
    screen.show(positions=(Position(AMAZON, 50),))
    screen.press("Ctrl+Alt+2")
    assert window.requests.in_front and screen.table.hasFocus()
    window.ladder.close()
    screen.press("Ctrl+Alt+3")
    assert window.positions.in_front and not window.ticket.isVisible() and share(screen, window.positions) > 0.45
    again = Screen(qtbot, profile, tmp_path, window.saved_layout())
    try:
        assert again.window.positions.in_front
        again.press("Ctrl+Alt+2")
        assert again.window.requests.in_front and not again.window.ladder.isVisible()
        again.press("Ctrl+Alt+1")
        assert again.window.orders.in_front and again.window.ladder.isVisible()
        again.press("Ctrl+Alt+3", "F5")
        assert again.ticket.form.quantity.hasFocus()
    finally:
        again.close()


def test_a_bond_that_a_sheet_says_we_never_held_is_no_position(screen):
    screen.show(positions=(Position(NOTE), Position(AMAZON, bought=5, sold=5)))
    assert list(screen.window.positions.model.items) == [AMAZON]
