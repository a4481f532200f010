"""What the blotter shows, under which headings, and how its figures stand."""

from datetime import date
from decimal import Decimal

import pytest
from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from benchmarks.sheets import cusip
from support.window import AMAZON, NOTE, PHONE, PRICED_SHEET, Screen, resting
from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.bonds.levels import nearest_32nds, parse_price
from twoway.domain.errors import InputError
from twoway.domain.market.best_prices import Top
from twoway.domain.quotes.columns import edit_row
from twoway.domain.terms import Status
from twoway.protocol.commands import EditCells
from twoway.protocol.updates import MarketSide, MarketView, RowView, SideView
from twoway.sheets.reader import read_text
from twoway_ui.common.preferences import ColumnLayout, Layout, TableLayout
from twoway_ui.common.theme import Tone
from twoway_ui.tables.painter import PADDING, WHOLE_ROW

SET_KEYS = ("Alt+6", "Alt+7", "Alt+8", "Alt+9")
ISSUE = "PECAN VALLEY TX INDPT SCH DIST ULT GO PSF"


def shown(screen):
    return [
        each.name for number, each in enumerate(screen.table.source.columns) if not screen.table.isColumnHidden(number)
    ]


def load_municipals(screen, count=25):
    lines = "".join(f"{cusip(n)},{ISSUE},muni,5,{2040 + n}-08-01,2034-08-01,104,25\n" for n in range(count))
    sheet = read_text(f"id,description,product,coupon,maturity,call_date,bid,bid_size\n{lines}", "sheet")
    views = [RowView(listing.row, settlement=date(2027, 1, 4)) for listing in sheet.listings]
    screen.show(rows=tuple(views), order=tuple(view.row.id for view in views))


def painted(screen, monkeypatch):
    """Each text in the table, with the left edge at which it is drawn."""
    texts, draw = {}, QPainter.drawStaticText

    def note(painter, x, y, text):
        texts[text.text()] = x, painter.fontMetrics()
        draw(painter, x, y, text)

    with monkeypatch.context() as patch:
        patch.setattr(QPainter, "drawStaticText", note)
        screen.table.viewport().repaint()
    return texts


@pytest.mark.parametrize("key", SET_KEYS)
@pytest.mark.parametrize("width", [1366, 1920])
def test_every_set_has_the_tiers_and_all_or_none_with_no_scrolling_and_no_clipped_heading(screen, key, width):
    screen.window.resize(width, 740)
    screen.press(key)
    screen.show()
    table = screen.table
    assert {"tier_bid", "tier_offer", "aon", "bid", "offer", "bid_status", "offer_status"} <= set(shown(screen))
    assert table.horizontalScrollBar().maximum() == 0
    for name in shown(screen):
        column = table.source.columns[number := table.source.column_named(name)]
        needed = table.fontMetrics().horizontalAdvance(column.brief_title or column.title) + 2 * PADDING
        assert needed <= table.columnWidth(number), name
    assert [group for group, _, _ in table.headings.groups()][:3] == ["Bond", "Our bid", "Our offer"]


def test_larger_text_leaves_out_columns_and_needs_no_scrolling(screen):
    before = shown(screen)
    screen.press("Ctrl+=")
    try:
        screen.show()
        screen.show()
        assert len(shown(screen)) < len(before) and screen.table.horizontalScrollBar().maximum() == 0
    finally:
        screen.press("Ctrl+-")


def test_a_laptop_shows_the_market_too_and_the_tiers_are_typed_into(screen):
    assert {"market_bid", "market_offer", "bid_standing"} <= set(shown(screen))
    screen.press("Ctrl+Home", "Left", "Left", "Left")
    screen.type("98.25")
    screen.press("Return")
    assert screen.commands == [EditCells((AMAZON,), "tier_bid", "98.25")]


def test_a_list_of_municipals_shows_cusip_coupon_maturity_and_call_also_in_the_ticket(screen, monkeypatch):
    load_municipals(screen)
    assert {"id", "coupon", "maturity", "next_call"} <= set(shown(screen))
    assert [screen.cell(cusip(0), name) for name in ("description", "coupon", "next_call")] == [ISSUE, "5", "08/01/34"]
    screen.press("Alt+6")
    assert any(text.startswith("PEC") and text.endswith("… 5 08/01/41") for text in painted(screen, monkeypatch))
    screen.press("Ctrl+Home", "F5")
    assert cusip(0) in screen.ticket.about.text()
    assert screen.ticket.terms.text() == "5% due 08/01/40, callable 08/01/34 at 100"


def test_the_name_takes_the_room_before_the_note_does(screen, monkeypatch):
    screen.window.resize(1920, 1000)
    load_municipals(screen)
    assert ISSUE in painted(screen, monkeypatch)


@pytest.mark.parametrize(
    ("description", "name"),
    [("ALDER GO", "ALDER GO 5 08/01/40"), ("ALDER GO 5", "ALDER GO 5 08/01/40"), ("ALDER 5 8/40", "ALDER 5 8/40")],
)
def test_a_municipals_name_has_its_coupon_and_maturity_once(description, name):
    assert Bond(AMAZON, description, Product.MUNICIPAL, Decimal("5.00"), date(2040, 8, 1)).name == name


def test_a_set_that_the_trader_chose_or_changed_stays_so_also_after_a_restart(screen, qtbot, profile, tmp_path):
    screen.press("Alt+7")
    screen.table.showColumn(screen.table.source.column_named("sector"))
    treasuries = shown(screen)
    load_municipals(screen)
    assert shown(screen) == treasuries
    screen.press("Alt+8")
    assert "sector" not in shown(screen)
    again = Screen(qtbot, profile, tmp_path, screen.window.saved_layout())
    try:
        assert again.window.blotter.column_sets.current.title == "Corporates"
        again.press("Alt+7")
        assert shown(again) == treasuries
        again.choose("Reset these columns")
        assert "sector" not in shown(again)
    finally:
        again.close()


def test_a_layout_from_before_these_columns_keeps_the_columns_that_it_shows(qtbot, profile, tmp_path):
    old = (ColumnLayout("offer", 14), ColumnLayout("description", 30), ColumnLayout("tier_bid", 12, hidden=True))
    screen = Screen(qtbot, profile, tmp_path, Layout(tables={"quotes": TableLayout(old, "offer", True)}))
    try:
        load_municipals(screen)
        now = screen.window.saved_layout().tables["quotes"]
        assert [each for each in now.columns if each.name in ("offer", "description", "tier_bid")] == list(old)
        assert not {"tier_bid", "next_call", "priced_to", "dv01"} & set(shown(screen))
        assert (now.sort, now.descending) == ("offer", True)
    finally:
        screen.close()


def test_no_key_acts_on_a_cell_that_another_set_has_hidden(screen):
    screen.press("Alt+8")
    screen.click(AMAZON, "bid_spread")
    screen.type("85")
    screen.press("Alt+6")
    screen.type("85")
    screen.press("Return")
    assert not screen.table.isColumnHidden(screen.table.currentIndex().column())
    assert screen.commands == []


def test_the_list_of_columns_stays_open_while_they_are_ticked(screen):
    screen.press("Ctrl+Shift+C")
    menu = screen.wait(QApplication.activePopupWidget)
    entries = {entry.text(): entry for entry in menu.actions()}
    for title in ("Rating", "State", "Book", "Average cost"):
        QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(entries[title]).center())
    for title, key in (("Age of the position", Qt.Key.Key_Space), ("DV01 of the position", Qt.Key.Key_Return)):
        menu.setActiveAction(entries[title])
        QTest.keyClick(menu, key)
    assert menu.isVisible()
    assert {"rating", "state", "book", "cost", "age", "dv01"} <= set(shown(screen))
    menu.close()


def test_figures_line_up_on_the_point(screen, monkeypatch):
    screen.change(PHONE, {"bid": "8.123456"})
    texts = painted(screen, monkeypatch)
    wholes = {"99.050": "99", "8.123456": "8", "100-06+": "100"}
    assert len({texts[text][0] + texts[text][1].horizontalAdvance(whole) for text, whole in wholes.items()}) == 1


def test_a_treasury_is_in_32nds_everywhere_and_what_is_sent_is_still_exact(screen):
    market = MarketView(MarketSide(Top(Decimal("100.21"), 5)), MarketSide(Top(Decimal("100.25"), 5)), None, True, True)
    screen.change(NOTE, {"bid": "100.128076", "tier_bid": "100.1"}, market=market)
    cells = [screen.cell(NOTE, name) for name in ("bid", "tier_bid", "offer", "market_bid", "market_offer")]
    assert cells == ["100-041~", "100-032~", "100-07+", "100-066~", "100-08"]
    screen.click(NOTE, "tier_bid")
    assert "exactly 100.128076 / 100-07+" in screen.window.blotter.detail.text()
    screen.press("F2")
    assert screen.editor.text() == "100.100"
    screen.press("Esc", "F5")
    assert screen.ticket.send_button.text() == "Buy 250 at 100-041~"
    screen.press("Return")
    assert screen.commands[-1].order.terms.price == Decimal("100.128076")


@pytest.mark.parametrize(("price", "text"), [("99.999", "100-00~"), ("99.5156", "99-16+~"), ("99.001", "99-00~")])
def test_a_rounded_price_is_never_read_back_as_a_price(price, text):
    assert nearest_32nds(Decimal(price)) == text
    with pytest.raises(InputError):
        parse_price(text)


def test_a_changed_price_flashes_briefly_and_an_unchanged_one_does_not(screen):
    screen.change(NOTE, {"bid": "100-07", "offer": "100-072"})
    screen.show(rows=(replace(screen.views[PHONE], position=5),))
    assert screen.table.flashes == {NOTE: {"bid": Tone.GOOD, "offer": Tone.BAD}}
    screen.wait(lambda: not screen.table.flashes)


@pytest.fixture
def sheet():
    return PRICED_SHEET


def test_a_fill_lights_its_row_and_moves_its_cost_and_dv01(trader, venue):
    trader.wait(lambda: trader.cell(AMAZON, "dv01") not in ("", "?"))
    assert [trader.cell(bond, "cost") for bond in (AMAZON, PHONE, NOTE)] == ["99.000", "?", ""]
    trader.click(NOTE, "bid")
    trader.press("Ctrl+Return")
    trader.wait(lambda: resting(venue))
    venue.call(lambda v: v.trade(NOTE, "bid", 100))
    trader.wait(lambda: WHOLE_ROW in trader.table.flashes.get(NOTE, ()))
    trader.wait(lambda: trader.cell(NOTE, "dv01") not in ("", "?"))
    assert (trader.cell(NOTE, "cost"), trader.cell(NOTE, "age")) == ("99-30", "0 d")
    assert int(trader.cell(NOTE, "dv01")) == round(float(trader.cell(NOTE, "dv01", trader.window.positions)))


@pytest.mark.parametrize("held", [1000, 25_000])
def test_a_laptop_shows_every_digit_of_a_large_position_that_is_offered(screen, monkeypatch, held):
    row = edit_row(screen.views[AMAZON].row, "offer_size", "pos")
    screen.show(rows=(RowView(replace(row, offer=replace(row.offer, size=held))),))
    assert screen.cell(AMAZON, "offer_size") == f"pos {held:,}"
    assert {f"pos {held:,}", f"p {held:,}"} & set(painted(screen, monkeypatch))


@pytest.mark.parametrize(("column", "typed", "digits"), [("bid_size", "12500", 5), ("bid", "100-06+", 6.5)])
def test_a_figure_that_does_not_fit_shows_none_of_its_digits(screen, monkeypatch, column, typed, digits):
    screen.change(NOTE, {column: typed})
    table, number = screen.table, screen.table.source.column_named(column)
    table.setColumnWidth(number, round(digits * table.headings.digit))
    texts = painted(screen, monkeypatch)
    assert "###" in texts and not any(text.startswith(typed[:2]) and text.endswith("…") for text in texts)


def test_a_note_with_no_room_for_a_word_is_a_sign_and_is_spelled_out_under_the_blotter(screen, monkeypatch):
    screen.change(AMAZON, bid=SideView(Status.OFF, reason="The link was lost"))
    assert "✱" in painted(screen, monkeypatch)
    assert "The link was lost" in screen.window.blotter.detail.text()
    screen.window.resize(2200, 740)
    screen.show()
    assert any(text.startswith("Bid: The") for text in painted(screen, monkeypatch))


def test_a_laptop_narrows_a_municipals_figures_for_its_name_and_cuts_none(screen, monkeypatch):
    load_municipals(screen)
    row = screen.view(cusip(0)).row
    for column, text in {"coupon": "3.875", "offer": "108.888", "tier_bid": "103.888", "tier_offer": "109.888"}.items():
        row = edit_row(row, column, text)
    screen.show(rows=(replace(screen.view(cusip(0)), row=row),))
    assert {cusip(0), "3.875", "08/01/40", "108.888", "103.888", "109.888"} <= set(painted(screen, monkeypatch))
