"""Finding actions and bonds by typing, and what a slip there would send."""

import pytest
from PySide6.QtWidgets import QApplication

from support.window import AMAZON, NOTE, PHONE, Screen
from twoway.protocol.commands import AddBond, Pull, PullAll, Widen
from twoway.securities.writing import store_typed


def find(screen, text):
    screen.press("Ctrl+Space")
    palette = screen.dialog()
    screen.type(text)
    return palette


def names(palette):
    return [palette.model.item_at(row).name for row in range(len(palette.model.keys))]


def test_every_item_of_every_menu_is_found_by_its_words(screen):
    palette = find(screen, "")
    for item in screen.menu_items():
        if item.isEnabled() and item.isVisible() and screen.menu(item) is None:
            palette.field.setText(name := item.text().replace("&&", "&"))
            assert name in names(palette)[:3]
    screen.answer("Esc")


@pytest.mark.parametrize(("text", "bond"), [("att 4.3", PHONE), (NOTE[:7].lower(), NOTE), ("02/29 4", NOTE)])
def test_a_bond_is_found_and_gone_to_even_if_a_filter_hid_it(screen, text, bond):
    screen.window.blotter.filter.setText("amzn")
    find(screen, text)
    screen.answer()
    screen.wait(lambda: screen.selected() == [bond])
    assert screen.table.hasFocus() and screen.commands == []


def test_an_action_that_moves_prices_says_on_what_and_takes_a_second_enter(screen):
    screen.press("Ctrl+A")
    palette = find(screen, "narr")
    screen.press("Return")
    screen.hold_enter()
    assert "Narrow, on 3 selected rows" in palette.message.text() and screen.commands == []
    screen.type("o")
    screen.press("Return")
    assert palette.isVisible()
    screen.answer()
    screen.wait(lambda: screen.commands == [Widen((AMAZON, PHONE, NOTE), -1)])


def test_an_action_on_rows_names_them_whichever_menu_it_is_in(screen):
    screen.press("Ctrl+A")
    palette = find(screen, "may answer")
    screen.press("Return")
    assert "on 3 selected rows" in palette.message.text() and screen.commands == []
    screen.answer("Esc")


def test_a_pull_and_a_form_go_at_the_first_enter_and_f12_closes_it(screen):
    find(screen, "pull")
    screen.answer()
    screen.wait(lambda: screen.commands == [Pull((AMAZON,))])
    palette = find(screen, "set size")
    screen.press("Return")
    screen.wait(lambda: QApplication.activeModalWidget() not in (None, palette))
    screen.answer("Esc")
    find(screen, "send")
    screen.press("Return")
    screen.answer("F12")
    assert screen.commands[1:] == [PullAll()]


def test_a_bond_of_the_security_master_is_added_after_a_second_enter(qtbot, profile, tmp_path):
    store_typed(tmp_path, "994990AA7", {"description": "ALDER CREEK GO"})
    screen = Screen(qtbot, profile, tmp_path)
    try:
        palette = find(screen, "alder")
        screen.wait(lambda: names(palette) == ["ALDER CREEK GO"])
        screen.press("Return")
        assert screen.commands == []
        screen.answer()
        screen.wait(lambda: screen.commands == [AddBond("994990AA7")])
    finally:
        screen.close()


def test_an_item_of_a_submenu_is_found_and_run(screen):
    assert names(find(screen, "copy its address")) == ["Copy its address"]
    screen.answer()
    screen.wait(lambda: "The live link is off" in screen.window.status.message.text())


def test_renaming_an_action_does_not_change_whether_it_takes_a_second_enter(screen):
    items = {item.text(): item for item in screen.menu_items()}
    items["Pull"].setText("Take off")
    items["Send"].setText("Select and send")
    palette = find(screen, "select and send")
    screen.press("Return")
    assert "Press Enter again" in palette.message.text()
    screen.answer("Esc")
    find(screen, "take off")
    screen.answer()
    screen.wait(lambda: screen.commands == [Pull((AMAZON,))])


def test_an_action_that_is_greyed_out_is_named_and_not_done(screen):
    palette = find(screen, "followed files")
    screen.press("Return")
    assert palette.message.text() == "Followed files has nothing to act on just now."
    assert palette.isVisible() and not names(palette)
    screen.answer("Esc")
