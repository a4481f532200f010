"""The window as a whole: F12, questions, banners, panels and what is remembered."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from msgspec.structs import replace
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication, QLabel, QTableView

from support.window import AMAZON, NOTE, Screen
from twoway.domain.bonds.bond import Bond
from twoway.domain.history.totals import GroupTotal
from twoway.domain.orders.order import Order
from twoway.domain.positions.executions import Execution, Kind, Position, Trade
from twoway.domain.quotes.sheet import Rejection, Sheet
from twoway.domain.rules.rule import Rule
from twoway.domain.terms import Feed, Side, Status, Terms
from twoway.history.bond_events import BondEvent, Happening
from twoway.protocol.commands import BookTrade, Kill, PullAll, Restore, Send, SetSequence, Unlock
from twoway.protocol.curves import CurveKind, CurveView, PointView
from twoway.protocol.rules import RuleView
from twoway.protocol.updates import (
    Alert,
    LinkView,
    LogLine,
    OrderView,
    Question,
    Reply,
    RequestView,
    Severity,
    SideView,
    Summary,
)
from twoway_ui.common import preferences
from twoway_ui.common.preferences import ColumnLayout, Layout, TableLayout
from twoway_ui.dv01.columns import HedgeRow, MaturityRow
from twoway_ui.messages import fix_log

SEND = Send((AMAZON, NOTE), confirmed=True)
QUESTION = Question("Send 2 rows?", "Send", SEND, tuple(f"Row {number}" for number in range(500)))
AT = datetime(2026, 10, 16, 14, tzinfo=UTC)
FILL = Execution(Kind.FILL, "E1", AT, date(2026, 10, 16), AMAZON, Side.BUY, 20, Decimal("99.05"), Feed.TR)
QUOTE = LogLine(0, Feed.TR, True, "8=FIX.4.4\x0135=S\x01117=Q1\x01132=99.05\x01134=50\x01")
HEARTBEAT = LogLine(0, Feed.TR, False, "8=FIX.4.4\x0135=0\x01")


def open_a_menu(screen):
    screen.menu(screen.window.menus.actions()[2]).popup(screen.window.mapToGlobal(QPoint(50, 50)))
    screen.wait(QApplication.activePopupWidget)


PLACES = {
    "blotter": lambda screen: None,
    "editor": lambda screen: screen.press("F2"),
    "ticket": lambda screen: screen.press("F5"),
    "menu": open_a_menu,
    "form": lambda screen: (screen.press("Ctrl+N"), screen.dialog()),
    "file dialog": lambda screen: (screen.press("Ctrl+O"), screen.dialog()),
}


@pytest.mark.parametrize("place", PLACES)
def test_f12_and_kill_work_from_anywhere(screen, place):
    PLACES[place](screen)
    screen.press("F12", "Shift+F12")
    assert screen.commands == [PullAll(), Kill()]


def test_f12_dismisses_every_waiting_question(screen):
    screen.show(questions=(QUESTION, Question("Unlock?", "Unlock", Unlock(confirmed=True))))
    screen.answer("F12")
    screen.press("Return")
    assert screen.commands == [PullAll()]


def test_a_question_is_confirmed_by_a_fresh_enter_only(screen):
    screen.show(questions=(QUESTION,))
    screen.answer("Esc")
    screen.show(questions=(QUESTION, QUESTION))
    screen.dialog()
    screen.hold_enter()
    assert screen.commands == []
    screen.answer("Enter")
    assert screen.commands == [SEND]


def test_the_header_and_banners_show_the_desks_state(screen):
    header, banners = screen.window.header, screen.window.banners
    down = (LinkView(Feed.TR, False, "Connection refused"),)
    screen.show(Summary(down, live=4, sides=6, unconfirmed=4, gross=76_001, restorable=4))
    assert header.links[Feed.TR].text() == "✕ TR down" and "Connection refused" in header.links[Feed.TR].toolTip()
    assert (header.live.text(), header.gross.text()) == ("Live 4/6", "Gross 39%")
    assert header.unconfirmed.isVisible()
    screen.click_button(banners.restorable.button)
    screen.show(Summary(locked="Killed by ann", restorable=4, fault="The journal cannot be written"))
    assert banners.fault.isVisible() and not banners.restorable.isVisible() and not header.unconfirmed.isVisible()
    for button in (banners.locked.button, header.pull_all, header.kill):
        screen.click_button(button)
    assert screen.commands == [Restore(), Unlock(), PullAll(), Kill()]


def test_outside_text_is_never_markup_and_opens_no_dialog(screen):
    text = "<b>Price</b> <img src=x> " + "out of band " * 100
    width = screen.window.width()
    screen.change(AMAZON, bid=SideView(Status.REJECTED, text))
    links = (LinkView(Feed.TR, False, text),)
    screen.show(Summary(links), alerts=(Alert(0, Severity.ALARM, text),), replies=(Reply(text, True),))
    showing = [label for label in screen.window.findChildren(QLabel) if "<b>" in label.text()]
    assert len(showing) == 3
    assert all(label.textFormat() is Qt.TextFormat.PlainText and "<b>" not in label.toolTip() for label in showing)
    model = screen.table.source
    assert "&lt;b&gt;" in model.index(0, model.column_named("note")).data(Qt.ItemDataRole.ToolTipRole)
    assert QApplication.activeModalWidget() is None and screen.window.width() == width


def test_a_fill_does_not_push_a_refusal_out_of_sight(screen):
    screen.show(replies=(Reply("Sending is locked", refused=True),))
    screen.show(trades=(Trade((FILL,)),))
    assert screen.window.status.message.text() == "✕ Sending is locked"


def test_a_banner_does_not_move_the_rows(screen):
    top = screen.table.mapTo(screen.window, QPoint())
    screen.show(Summary(locked="Kill was pressed", fault="The disk is full"))
    assert screen.table.mapTo(screen.window, QPoint()) == top


def test_an_alarm_stands_out_until_it_is_read(screen):
    screen.show(alerts=(Alert(0, Severity.NOTICE, "Logged on"), Alert(1, Severity.ALARM, "Unknown fill")))
    assert screen.window.alerts.windowTitle() == "Alerts (▲ 2 new)"
    screen.click_button(screen.window.header.alarms)
    screen.wait(lambda: not screen.window.header.alarms.isVisible())
    assert screen.column("text", screen.window.alerts) == ["Unknown fill", "Logged on"]


def test_a_corrected_then_busted_fill_stays_one_row_with_its_history(screen):
    fills = screen.window.fills
    correction = replace(FILL, kind=Kind.CORRECTION, exec_id="E2", refers_to="E1", size=15)
    screen.show(trades=(Trade((FILL,)),))
    screen.show(trades=(Trade((FILL, correction)),))
    assert (screen.column("size", fills), screen.column("state", fills)) == (["15"], ["▲ Corrected"])
    screen.show(trades=(Trade((FILL, correction, replace(correction, kind=Kind.BUST))),))
    assert screen.column("state", fills) == ["✕ Busted"]
    assert screen.column("history", fills) == [
        "10:00:00 fill 20 at 99.050 → 10:00:00 correction 15 at 99.050 → 10:00:00 bust"
    ]
    screen.show(new_day=True)
    assert fills.model.keys == []


def test_the_fix_log_is_bounded_hides_heartbeats_and_names_tags(screen):
    log = screen.window.fix_log
    for line in (QUOTE, QUOTE, HEARTBEAT):
        screen.show(log=(line,) * fix_log.KEPT)
    screen.press("Ctrl+7")
    screen.wait(lambda: len(log.model.keys) == fix_log.KEPT)
    screen.press("Ctrl+Home")
    assert (117, "QuoteID", "Q1") in [(t.field.tag, t.field.name, t.field.value) for t in log.tags.items.values()]
    log.heartbeats.setChecked(True)
    screen.wait(lambda: len(log.model.keys) == fix_log.KEPT + fix_log.HEARTBEATS_KEPT)


def test_every_model_passes_the_model_tester(screen, qtmodeltester):
    screen.show(
        orders=(OrderView("A", 0, Order(AMAZON, Side.BUY, Terms(Decimal(99), 10)), Status.LIVE),),
        trades=(Trade((FILL,)),),
        positions=(Position(AMAZON, 20),),
        alerts=(Alert(0, Severity.WARNING, "Link lost"),),
        loaded=Sheet("sheet", (), (Rejection(3, "bid: x is not a price"),)),
        log=(QUOTE,),
        requests=(RequestView("R", 0, AMAZON, Side.BUY, 10, True, 5, 30),),
        rules=(RuleView(Rule("Any", "", 5, 50)),),
        curves=(CurveView("AAA", CurveKind.TABLE, (PointView("2Y", 2, 2.5, 1), PointView("5Y", 5, None))),),
    )
    screen.window.fills.totals.source.replace([GroupTotal("BANK")])
    screen.window.history.model.put([BondEvent(1, 0, Happening.SENT, Side.BUY, 5, Decimal(99))])
    screen.window.risk.products.source.replace([MaturityRow("All", "All")])
    screen.window.risk.hedges.source.replace([HedgeRow(Bond(AMAZON), 20)])
    screen.window.positions.by_book.click()
    screen.press("Ctrl+7")
    screen.wait(lambda: screen.window.fix_log.model.keys)
    screen.press("Ctrl+Home")
    tables = screen.window.findChildren(QTableView)
    assert len(tables) == 17
    for table in tables:
        model = table.source
        assert model.keys, table.objectName()
        qtmodeltester.check(model)
        for column in range(model.columnCount()):
            model.sort(column, Qt.SortOrder.DescendingOrder)
        table.grab()
        model.put(list(model.items.values()))
        model.put((), order=model.keys[1:])


def test_trades_are_booked_and_sequences_set_from_their_forms(screen):
    screen.choose("Book a trade…")
    form = screen.dialog()
    screen.press("Tab", "Tab", "Down", "Tab")
    screen.fill_ticket("25m", "99-16")
    screen.press("Return")
    assert "reason" in form.complaint.text()
    screen.press("Tab", "Tab")
    screen.type("by phone")
    screen.answer()
    screen.choose("Set sequence numbers…")
    screen.dialog()
    screen.press("Tab")
    screen.type("41")
    screen.answer()
    assert screen.commands == [
        BookTrade(AMAZON, Side.SELL, 25, Decimal("99.5"), "by phone"),
        SetSequence(Feed.TR, 41, None),
    ]


def test_the_layout_is_remembered_and_can_be_reset(screen, qtbot, profile, tmp_path):
    model = screen.table.source
    screen.click_heading("bid")
    screen.table.setColumnHidden(model.column_named("position"), True)
    screen.table.headings.moveSection(model.column_named("aon"), 0)
    screen.table.setColumnWidth(model.column_named("offer"), 150)
    screen.window.fills.close()
    screen.choose("Dark or light theme")
    screen.choose("Larger text")
    screen.window.positions.setFloating(True)
    screen.window.close()
    preferences.save(screen.window.saved_layout())

    again = Screen(qtbot, profile, tmp_path, preferences.load(Layout))
    try:
        table, offer = again.table, model.column_named("offer")
        assert again.column("bid") == ["88.125", "99.050", "100-06+"]
        assert table.isColumnHidden(model.column_named("position")) and table.columnWidth(offer) >= 150
        assert table.headings.logicalIndex(0) == model.column_named("aon")
        assert again.window.fills.isHidden() and again.window.arrangement.theme == "light"
        assert again.window.positions.isFloating() and table.font().pointSize() == 10
        again.choose("Reset the layout")
        assert again.column("bid") == ["99.050", "88.125", "100-06+"]
        assert table.headings.logicalIndex(0) == 0 and table.columnWidth(offer) < 100
        assert not again.window.fills.isHidden() and again.window.arrangement.theme == "dark"
        assert not again.window.positions.isFloating() and table.font().pointSize() == 9
    finally:
        again.close()


def test_a_layout_from_a_version_with_other_columns_still_applies(screen):
    columns = (ColumnLayout("gone", 9), ColumnLayout("id", 20), ColumnLayout("description", 30))
    screen.window.arrangement.restore(Layout("neon", 400, b"?", b"?", {"quotes": TableLayout(columns, sort="gone")}))
    headings = screen.table.headings
    assert headings.visualIndex(1) < headings.visualIndex(0)
    assert not headings.isSectionHidden(screen.table.source.column_named("bid"))
    assert screen.window.arrangement.font_size == 18


@pytest.mark.parametrize(("text", "kept"), [("{", False), ('{"format": 99, "theme": "light"}', True)])
def test_a_layout_file_that_cannot_be_read_gives_the_defaults(user_folders, text, kept):
    preferences.save(Layout(theme="light"))
    (path,) = user_folders.rglob("layout.json")
    path.write_text(text)
    assert preferences.load(Layout) == Layout()
    preferences.save(Layout())
    assert (path.read_text() == text) is kept


def test_a_fill_or_a_position_leads_to_its_bond(screen):
    screen.show(trades=(Trade((FILL,)),), positions=(Position(NOTE, -5),))
    for key, bond in (("Ctrl+4", NOTE), ("Ctrl+3", AMAZON)):
        screen.press(key, "Ctrl+Home", "Return")
        assert screen.selected() == [bond] and screen.table.hasFocus()
    assert screen.commands == []


def test_an_alert_too_long_for_its_cell_is_spelled_out(screen):
    text, width = f"{'The link is lost. ' * 20}Call the venue.", screen.window.width()
    screen.show(alerts=(Alert(0, Severity.NOTICE, "Logged on"), Alert(1, Severity.ALARM, text)))
    screen.press("Ctrl+5", "Ctrl+Home")
    in_full = screen.window.alerts.widget().in_full
    assert in_full.isVisible() and in_full.text() == text and screen.window.width() == width
    screen.press("Down")
    assert not in_full.isVisible()


def test_a_newcomer_sends_every_row_from_the_hint(screen):
    screen.click_button(screen.window.banners.hint.button)
    assert screen.commands == [Send(tuple(screen.views))]
