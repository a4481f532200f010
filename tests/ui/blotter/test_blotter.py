"""The blotter: keys into commands, and rows that update, sort or filter under the trader's hand."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from support.window import AMAZON, NOTE, PHONE
from twoway.domain.bonds.bond import Bond
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import Side, Status
from twoway.protocol.commands import AddBond, EditCells, Nudge, Pull, PullAll, RemoveBonds, Send, Widen
from twoway.protocol.updates import RowView, SideView
from twoway_ui.common.theme import Tone

ALL = (AMAZON, PHONE, NOTE)


def live(screen, security, side=Side.BUY, status=Status.LIVE):
    return SideView(status, live=screen.views[security].row.terms(side))


def tone(screen, security, column):
    model = screen.table.source
    return model.columns[model.column_named(column)].tone_of(model.items[security])


def test_each_key_gives_its_command_for_the_selected_rows(screen):
    expected = {
        "Ctrl+Return": Send(ALL),
        "Ctrl+Enter": Send(ALL),
        "Ctrl+F7": Send(ALL, Side.BUY),
        "Ctrl+F8": Send(ALL, Side.SELL),
        "Del": Pull(ALL),
        "F7": Pull(ALL, Side.BUY),
        "F8": Pull(ALL, Side.SELL),
        "Alt+Up": Nudge(ALL, 1),
        "Alt+Down": Nudge(ALL, -1),
        "Alt+PgUp": Nudge(ALL, 10),
        "Alt+PgDown": Nudge(ALL, -10),
        "]": Widen(ALL, 1),
        "[": Widen(ALL, -1),
        "Ctrl+L": EditCells(ALL, "aon", "yes"),
    }
    screen.press("Ctrl+A", *expected)
    assert screen.commands == list(expected.values())


def test_rows_are_selected_by_key_and_by_mouse(screen):
    screen.press("Down", "Shift+Down")
    assert screen.selected() == [PHONE, NOTE]
    screen.press("Ctrl+Home")
    assert screen.selected() == [AMAZON]
    screen.click(NOTE, "description", Qt.KeyboardModifier.ControlModifier)
    assert screen.selected() == [AMAZON, NOTE]
    screen.click(PHONE, "description")
    screen.click(AMAZON, "description", Qt.KeyboardModifier.ShiftModifier)
    assert screen.selected() == [AMAZON, PHONE]


def test_a_third_click_on_a_heading_returns_to_sheet_order(screen):
    orders = []
    for _ in range(3):
        screen.click_heading("bid_size")
        orders.append(screen.column("bid_size"))
    assert orders == [["25", "50", "250"], ["250", "50", "25"], ["50", "25", "250"]]


def test_a_price_change_does_not_move_a_sorted_row(screen):
    screen.click_heading("bid")
    screen.change(PHONE, {"bid": "120"})
    assert screen.column("bid") == ["120.000", "99.050", "100-06+"]


def test_rows_are_sorted_and_columns_chosen_by_keyboard(screen):
    orders = []
    for _ in range(3):
        screen.press("Ctrl+Shift+S")
        orders.append(screen.table.source.keys)
    assert orders == [[PHONE, AMAZON, NOTE], [NOTE, AMAZON, PHONE], [AMAZON, PHONE, NOTE]]
    screen.press("Ctrl+Shift+C")
    menu = screen.wait(QApplication.activePopupWidget)
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Return, Qt.Key.Key_Escape):
        QTest.keyClick(menu, key)
    assert QApplication.activePopupWidget() is None
    assert not screen.table.isColumnHidden(screen.table.source.column_named("id"))


def test_the_cursor_starts_on_the_first_row_of_a_sheet_too_long_to_arrange_at_once(screen):
    screen.show(order=())
    screen.click_heading("description")
    views = tuple(RowView(Row(Bond(f"{number:09}"))) for number in range(20_000))
    screen.show(rows=views, order=tuple(view.row.id for view in views))
    assert screen.selected() == ["000000000"]


def test_the_selection_stays_with_the_bond_through_sort_and_load(screen):
    screen.click_heading("bid")
    screen.press("Alt+Up")
    screen.show(order=(NOTE, AMAZON))
    screen.press("Del", "F5")
    assert screen.commands == [Nudge((AMAZON,), 1), Pull((AMAZON,))]
    assert screen.ticket.bond.id == AMAZON


def test_no_other_bond_inherits_the_selection_of_one_that_left(screen):
    screen.show(order=(PHONE, NOTE))
    screen.press("Ctrl+Return")
    assert screen.commands == []
    assert "No row is selected" in screen.window.status.message.text()


def test_hidden_rows_are_not_acted_on_and_their_live_count_shows(screen):
    screen.change(AMAZON, bid=live(screen, AMAZON), offer=live(screen, AMAZON, Side.SELL))
    screen.press("Ctrl+A", "Ctrl+F")
    screen.type("govern")
    screen.press("Return", "Alt+Up", "Ctrl+A", "Del")
    assert screen.commands == [Nudge((NOTE,), 1), Pull((NOTE,))]
    warning = screen.window.blotter.hidden_live
    assert warning.isVisible() and "2 live quotes" in warning.text()
    screen.change(AMAZON, bid=SideView(Status.OFF))
    assert "1 live quote " in warning.text()
    screen.press("Esc")
    assert not warning.isVisible()


@pytest.mark.parametrize("opening", ["Ctrl+F", "F2", "F5"])
def test_blotter_keys_do_not_fire_while_text_is_being_typed(screen, opening):
    screen.press(opening, "Ctrl+A", "Del", "[", "]", "Alt+Up", "F7", "Ctrl+F8")
    assert screen.commands == []


def test_typing_over_a_cell_edits_it_and_tab_moves_on(screen):
    screen.type("99-16+")
    screen.press("Tab")
    screen.type("100")
    screen.press("Enter")
    assert screen.commands == [EditCells((AMAZON,), "bid", "99-16+"), EditCells((AMAZON,), "offer", "100")]
    assert screen.table.hasFocus()


def test_the_editor_keeps_its_bond_and_text_through_update_sort_filter_and_load(screen):
    screen.click(AMAZON, "bid", double=True)
    screen.type("99.")
    screen.change(AMAZON, {"bid": "98"}, position=20)
    screen.click_heading("bid")
    screen.window.blotter.model.search("corporate")
    screen.show(order=(NOTE, PHONE, AMAZON))
    assert screen.table.source.keys == [PHONE, AMAZON]
    assert screen.table.indexAt(screen.editor.geometry().center()).row() == 1
    screen.type("25")
    screen.press("Return")
    assert screen.commands == [EditCells((AMAZON,), "bid", "99.25")]


def test_bad_text_keeps_the_editor_open_and_names_cell_and_cause(screen):
    screen.type("99-32")
    screen.press("Return")
    assert screen.commands == []
    assert screen.editor.hasFocus() and screen.editor.complaint.isVisible()
    assert screen.editor.complaint.text().startswith("AMZN 3.95 04/52, bid: 99-32 is not a price")


@pytest.mark.parametrize(
    ("leave", "commands"),
    [
        (lambda screen: screen.press("Esc"), []),
        (lambda screen: screen.press("Ctrl+F"), []),
        (lambda screen: screen.press("Ctrl+2"), []),
        (lambda screen: screen.click(NOTE, "offer"), []),
        (lambda screen: screen.show(order=(PHONE, NOTE)), []),
        (lambda screen: screen.press("F12", "Return"), [PullAll()]),
    ],
)
def test_a_half_typed_price_is_never_committed(screen, leave, commands):
    screen.type("9")
    assert screen.editor.isVisible()
    leave(screen)
    assert not screen.editor.isVisible()
    assert screen.commands == commands


def test_an_untouched_editor_does_not_put_back_a_size_that_has_filled(screen):
    screen.press("Left", "F2")
    assert screen.editor.text() == "50"
    screen.change(AMAZON, {"bid_size": "30"})
    screen.press("Return")
    assert screen.commands == []


def test_a_double_click_toggles_all_or_none(screen):
    screen.click(PHONE, "aon", double=True)
    assert screen.commands == [EditCells((PHONE,), "aon", "no")]


def test_size_and_tick_are_set_on_many_rows(screen):
    screen.press("Ctrl+A", "Ctrl+E")
    form = screen.dialog()
    screen.type("lots")
    screen.press("Return")
    assert "lots is not a size" in form.complaint.text()
    screen.press("Ctrl+A")
    screen.type("1mm")
    screen.answer()
    screen.press("Ctrl+T")
    screen.dialog()
    screen.type("1/32")
    screen.answer()
    cells = [("bid_size", "1mm", ("offer_size",)), ("tick", "1/32")]
    assert screen.commands == [EditCells(ALL, *cell) for cell in cells]


def test_a_bond_is_added_only_with_a_good_check_digit_and_removed_only_when_confirmed(screen):
    screen.press("Ctrl+N")
    form = screen.dialog()
    screen.type("037833101")
    screen.press("Return")
    assert "check digit" in form.complaint.text()
    screen.press("Backspace")
    screen.type("0")
    screen.answer()
    for key in ("Esc", "Return"):
        screen.press("Ctrl+Del")
        screen.answer(key)
    assert screen.commands == [AddBond("037833100"), RemoveBonds((AMAZON,))]


def test_a_price_looks_live_only_while_the_venue_holds_it(screen):
    assert tone(screen, AMAZON, "bid") is Tone.STAGED
    screen.change(AMAZON, bid=live(screen, AMAZON))
    assert tone(screen, AMAZON, "bid") is Tone.LIVE_BID
    screen.change(AMAZON, {"bid": "99"}, bid=live(screen, AMAZON, status=Status.AMENDING))
    assert tone(screen, AMAZON, "bid") is Tone.IN_FLIGHT
    assert screen.cell(AMAZON, "note") == "Bid: 50 at 99.050 still live"


def test_a_cleared_price_stays_in_view_until_it_is_off(screen):
    screen.change(AMAZON, {"bid": ""}, bid=live(screen, AMAZON, status=Status.PULLING))
    assert screen.cell(AMAZON, "bid") == "99.050"
    screen.change(AMAZON, bid=SideView(Status.OFF))
    assert screen.cell(AMAZON, "bid") == ""
