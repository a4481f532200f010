"""What a newcomer, a second screen and a screen reader need of the window."""

from decimal import Decimal

import pytest
from PySide6.QtGui import QAccessible, QAction
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QDialog,
    QFileDialog,
    QHeaderView,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
    QScrollArea,
    QTableView,
)

from support.window import AMAZON, SHEET
from twoway.protocol.commands import Kill, PullAll
from twoway.protocol.updates import Question
from twoway_ui.charts.base import ChartPanel
from twoway_ui.common import words
from twoway_ui.common.widgets import fill_menu, key_name
from twoway_ui.dialogs.keys import KeyList

CONTROLS = (QAbstractButton, QAbstractItemView, QComboBox, QLineEdit, QPlainTextEdit, QScrollArea)


def unnamed(top):
    """Qt's own parts of a control, such as a combo box's list or a table's corner, go by that control's name."""
    controls = [
        control
        for kind in CONTROLS
        for control in top.findChildren(kind)
        if not (isinstance(control, QHeaderView) or control.objectName().startswith("qt_"))
        and control.window() is top
        and not (kind is QAbstractButton and isinstance(control.parent(), QTableView | QLineEdit))
    ]
    assert controls
    return [
        f"{top.windowTitle()}: {type(control).__name__} {control.objectName()}"
        for control in controls
        if not QAccessible.queryAccessibleInterface(control).text(QAccessible.Text.Name)
    ]


def test_every_control_of_the_window_and_of_each_dialog_has_an_accessible_name(screen, tmp_path):
    window = screen.window
    (tmp_path / "sheet.csv").write_text(SHEET)
    screen.press("F2")
    missing, seen = unnamed(window), set()
    openers = [item.trigger for item in screen.menu_items() if item.text().endswith("…")] + [
        lambda: screen.choose("List the keys"),
        lambda: screen.show(questions=(Question("Pull?", "Pull", PullAll(), ("a detail",)),)),
        lambda: window.files.open_sheet(tmp_path / "sheet.csv"),
    ]
    for opener in openers:
        screen.press("Ctrl+1", "Ctrl+A")
        opener()
        done = []
        window.switchboard.worker.run(window, list, done.append, done.append)
        screen.wait(done.__len__)
        for dialog in filter(QDialog.isVisible, window.findChildren(QDialog)):
            if hasattr(dialog, "rejected_rows"):
                screen.wait(lambda dialog=dialog: dialog.findChildren(QComboBox))
            seen.add(QFileDialog if isinstance(dialog, QFileDialog) else dialog.windowTitle())
            missing += unnamed(dialog)
            dialog.reject()
        screen.come_back()
    assert len(seen) >= 18 and {"Connections", "New connection", "Keys", QFileDialog} <= seen
    assert missing == []


def test_f1_lists_every_key(screen):
    screen.press("F1")
    listed = set(screen.window.findChild(KeyList).keys)
    bound = {key_name(action) for action in screen.window.findChildren(QAction)} - {""}
    assert bound >= {"Ctrl+1", "Ctrl+2", "Ctrl+Home", "Ctrl+Enter", "Alt+Up", "]", "Del", "F12", "Shift+F12", "F5"}
    assert bound <= listed


def test_every_empty_panel_has_a_hint(screen):
    screen.show(order=())
    for panel in screen.window.panels:
        panel.reveal()
        if panel is screen.window.fills:
            panel.view.setCurrentText("By book")
        if isinstance(panel, ChartPanel):
            screen.wait(lambda hint=panel.hint: hint.isVisible() and hint.text)
    hints = [table.hint for table in screen.window.findChildren(QTableView)] + [screen.window.ladder.rungs.hint]
    assert len(hints) == 18 and all(len(hint.split()) > 5 for hint in hints)


def test_the_keys_work_from_a_floating_panel(screen):
    orders = screen.window.orders

    def go_there():
        screen.press("Ctrl+2")
        screen.wait(lambda: QApplication.activeWindow() is orders)

    screen.press("Ctrl+2", "Ctrl+Shift+D")
    screen.wait(lambda: orders.isFloating() and QApplication.activeWindow() is orders)
    screen.press("F12", "Shift+F12")
    assert screen.commands == [PullAll(), Kill()]
    screen.press("Ctrl+1")
    screen.wait(screen.table.hasFocus)
    go_there()
    screen.press("F5")
    screen.wait(lambda: screen.ticket.isAncestorOf(QApplication.focusWidget()))
    go_there()
    screen.press("Ctrl+Shift+D")
    assert not orders.isFloating()


def test_a_panel_floats_by_mouse_clear_of_its_old_place(screen):
    orders = screen.window.orders
    docked = orders.mapToGlobal(orders.rect().center())
    screen.click_button(orders.title_bar.floater)
    assert orders.isFloating() and orders.title_bar.floater.text() == "Dock"
    assert not orders.geometry().contains(docked)


def test_the_blotters_own_menu_fits_a_laptop(screen):
    menu = fill_menu(QMenu(), screen.table.context_entries)
    assert menu.sizeHint().height() < 500
    submenus = filter(None, map(screen.menu, menu.actions()))
    assert "Widen" in [item.text() for submenu in submenus for item in submenu.actions()]


@pytest.mark.parametrize(("price", "text"), [("99.64562", "99.645620"), ("99.893575", "99.893575"), ("99.5", "99.500")])
def test_prices_have_three_places_or_six(screen, price, text):
    assert words.price(Decimal(price), screen.view(AMAZON).row.bond) == text
