"""Works the real window as a trader does: keys go to whatever has the focus."""

from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu

from twoway.domain.quotes.columns import edit_row
from twoway.protocol.commands import Focus
from twoway.protocol.envelope import Origin, enclosed
from twoway.protocol.updates import RowView, Summary, Update
from twoway.sheets.reader import read_text
from twoway_ui.blotter.forecast import Forecast
from twoway_ui.common.preferences import Layout
from twoway_ui.mainwindow.window import DeskWindow

AMAZON, PHONE, NOTE = "023135CF1", "00206RBH4", "990990TB9"
SHEET = f"""\
id,description,product,coupon,reference,bid,bid_size,offer,offer_size,tier_bid,tier_offer,aon
{AMAZON},AMZN 3.95 04/52,corporate,3.95,99.75,99.05,50,100.5,60,98.3,101.25,no
{PHONE},ATT 4.3 12/42,corporate,4.3,88.25,88.125,25,88.5,30,,,yes
{NOTE},T 4 1/8 02/29,government,4.125,100-07,100-06+,250,100-07+,200,,,no
"""

BILL, CITY, FLOATER = "990990BA0", "994990AA7", "991991AA8"
_TODAY = datetime.now(UTC).date()
_YEAR = _TODAY.year
PRICED_SHEET = f"""\
id,description,product,coupon,coupon_type,maturity,reference,bid,bid_size,offer,offer_size,benchmark,group,position,cost
{NOTE},T 4 benchmark,government,4,fixed,{_YEAR + 5}-02-15,100,99-30,250,100-02,200,,,,
{AMAZON},AMZN 5,corporate,5,fixed,{_YEAR + 5}-04-15,100,+105,50,+95,60,{NOTE},Credit,100,99
{PHONE},ATT 4.5,corporate,4.5,fixed,{_YEAR + 6}-12-01,100,99.75,25,100.25,30,{NOTE},Credit,-40,
{CITY},ALDER GO 3,municipal,3,fixed,{_YEAR + 4}-08-01,100,3.05y,50,2.95y,50,,Credit & tax,,
{BILL},B,government,0,zero,{_TODAY + timedelta(90)},99,4.1d,500,4.05d,500,,,,
{FLOATER},BRMBL FRN,corporate,4,floating,{_YEAR + 3}-06-01,100,99.9,10,100.1,10,,,,
"""
"""Bonds with terms, near par on whatever day the tests run, and each kind of level."""

both_ways = pytest.mark.parametrize("stream_as", ["quotes", "orders"])


def resting(venue):
    return {(order.security, order.side): (order.price, order.size) for order in venue.call(lambda v: v.resting())}


def forecast(trader):
    """What the open form says that Enter would do."""
    label = trader.dialog().findChild(Forecast)
    trader.wait(lambda: label.settled, seconds=60)
    return label.text()


def typed_into(trader, key, text):
    """Open a form by its key, type into it, and return its forecast."""
    trader.press(key)
    trader.dialog()
    trader.type(text)
    return forecast(trader)


class Trader:
    def __init__(self, qtbot, profile, data_dir, submit, layout=None):
        self.qtbot = qtbot
        self.window = DeskWindow(profile, data_dir, submit, layout or Layout())
        self.table = self.window.blotter.table
        self.editor = self.table.editor
        self.ticket = self.window.ticket
        self.window.setWindowState(Qt.WindowState.WindowNoState)
        self.window.resize(1366, 740)
        # Offscreen, the screen is smaller than any laptop's, so the window is arranged again at its real size.
        self.window.show()
        self.window.arrangement.restore(layout or Layout())
        self.come_back()

    def close(self):
        self.window.close()
        self.window.terms.close()
        self.window.alerts.finish()
        self.window.history.worker.finish()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def wait(self, condition, seconds=10):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=seconds * 1000)
        return condition()

    def come_back(self):
        """Do a window manager's job once a dialog has closed."""
        self.wait(lambda: QApplication.activeModalWidget() is None)
        self.window.activateWindow()
        self.wait(lambda: QApplication.activeWindow() is self.window)
        self.wait(lambda: QApplication.focusWindow() is self.window.windowHandle())

    def dialog(self):
        dialog = self.wait(QApplication.activeModalWidget)
        self.wait(lambda: QApplication.activeWindow() is dialog)
        return dialog

    def answer(self, key="Return"):
        self.dialog()
        self.press(key)
        self.come_back()

    def press(self, *keys):
        for key in keys:
            chord = QKeySequence(key)[0]
            QTest.keyClick(QApplication.focusWindow(), chord.key(), chord.keyboardModifiers())

    def type(self, text):
        for character in text:
            if character.isascii():
                QTest.keyClicks(QApplication.focusWidget(), character)
            else:
                # keyClicks aborts the process at any other letter, such as one in the path of José's folder.
                click, plain = QTest.KeyAction.Click, Qt.KeyboardModifier.NoModifier
                QTest.sendKeyEvent(click, QApplication.focusWidget(), Qt.Key.Key_unknown, character, plain)

    def hold_enter(self):
        """The repeats that follow a press while the key stays down."""
        for _ in range(5):
            repeat = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Return, Qt.KeyboardModifier.NoModifier, "\r", True)
            QApplication.sendEvent(QApplication.focusWidget(), repeat)

    def click(self, key, column, modifier=Qt.KeyboardModifier.NoModifier, double=False):
        model = self.table.source
        self.table.showColumn(model.column_named(column))
        centre = self.table.visualRect(model.index(model.rows[key], model.column_named(column))).center()
        self._click(self.table.viewport(), centre, modifier, double)

    def click_heading(self, column):
        headings = self.table.headings
        point = headings.rect().center()
        point.setX(headings.sectionViewportPosition(self.table.source.column_named(column)) + 15)
        self._click(headings.viewport(), point)

    def click_button(self, button, double=False):
        self._click(button, button.rect().center(), double=double)

    def _click(self, widget, point, modifier=Qt.KeyboardModifier.NoModifier, double=False):
        click = QTest.mouseDClick if double else QTest.mouseClick
        click(self.window.windowHandle(), Qt.MouseButton.LeftButton, modifier, widget.mapTo(self.window, point))

    def menu(self, title):
        """The menu that an item opens. After `title.menu()`, PySide6 6.8 would take that menu for deleted."""
        return next((menu for menu in self.window.findChildren(QMenu) if menu.menuAction() is title), None)

    def menu_items(self):
        menus = self.window.menus.findChildren(QMenu, options=Qt.FindChildOption.FindDirectChildrenOnly)
        return [item for menu in menus for item in menu.actions() if item.text()]

    def choose(self, text):
        (item,) = (item for item in self.menu_items() if item.text() == text)
        item.trigger()

    def send_all(self):
        self.press("Ctrl+A", "Ctrl+Return")
        self.answer()
        self.wait(lambda: set(self.column("bid_status") + self.column("offer_status")) == {"● Live"})

    def retype(self, key, column, text):
        self.click(key, column)
        self.type(text)
        self.press("Return")

    def fill_form(self, opening, text, *keys):
        """Open a form by its key, type into its first field, press `keys` and then Enter."""
        self.press(opening)
        self.dialog()
        self.type(text)
        self.press(*keys)
        self.answer()

    def pick(self, opening, text):
        """Open a list by its key, and go down it to an item."""
        self.press(opening)
        menu = self.wait(QApplication.activePopupWidget)
        # Offscreen, a menu takes the focus a moment after it opens, and must have it before it can give it back.
        QApplication.processEvents()
        for _ in menu.actions():
            if menu.activeAction().text().partition("\t")[0] == text:
                QTest.keyClick(menu, Qt.Key.Key_Return)
                return self.come_back()
            QTest.keyClick(menu, Qt.Key.Key_Down)
        raise AssertionError(f"{text} is not in {[item.text() for item in menu.actions()]}")

    def view(self, key):
        return self.table.source.items[key]

    def fill_ticket(self, quantity, price):
        self.type(quantity)
        self.press("Tab")
        self.type(price)

    def cell(self, key, column, panel=None):
        model = (panel or self.window.blotter).model
        return model.index(model.rows[key], model.column_named(column)).data()

    def column(self, name, panel=None):
        return [self.cell(key, name, panel) for key in (panel or self.window.blotter).model.keys]

    def selected(self):
        return [view.row.id for view in self.table.selected()]


class Screen(Trader):
    """The window alone, for what must hold at instants that a real engine passes too quickly."""

    def __init__(self, qtbot, profile, data_dir, layout=None):
        self.commands = []
        super().__init__(qtbot, profile, data_dir, self._note, layout)
        self.views = {listing.row.id: RowView(listing.row) for listing in read_text(SHEET, "sheet").listings}
        self.show(rows=tuple(self.views.values()), order=tuple(self.views))

    def _note(self, command):
        """`Focus` follows every move of the cursor and changes nothing at the venue."""
        envelope = enclosed(command, Origin.TRADER)
        if not isinstance(envelope.command, Focus):
            self.commands.append(envelope.command)
            self.last_id = envelope.id

    def show(self, summary=None, **changes):
        self.window.apply(Update(summary or Summary(), **changes))
        QApplication.processEvents()

    def change(self, security, cells=None, **facts):
        row = self.views[security].row
        for column, text in (cells or {}).items():
            row = edit_row(row, column, text)
        self.views[security] = replace(self.views[security], row=row, **facts)
        self.show(rows=(self.views[security],))
