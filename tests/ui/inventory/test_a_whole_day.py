"""One day and the next morning in the real window, on the engine's own loop, with the clock turned by hand."""

import time
from datetime import UTC, datetime

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication

from support.rig import Rig
from support.window import AMAZON, CITY, NOTE, Trader
from twoway.domain.terms import Side
from twoway.protocol.envelope import Origin, enclosed
from twoway.tools.reconciling import reconcile
from twoway_ui.reconciling import file_dialog
from twoway_ui.reconciling.file_dialog import PositionFileDialog

SHEET = f"""\
id,description,product,coupon,maturity,reference,bid,bid_size,offer,offer_size,curve_point
{NOTE},T 4 02/31,government,4,2031-02-15,100,99-30,250,100-02,200,UST
{AMAZON},AMZN 5 04/31,corporate,5,2031-04-15,100,99.75,50,100.25,pos,
{CITY},ALDER GO 3 08/30,municipal,3,2030-08-01,100,99.8,50,100.2,pos,
"""
OVERNIGHT = 22 * 3600


def clearing_file(as_of, held):
    lines = [f"FIRM POSITIONS AS OF {as_of}", "Account,CUSIP,L/S,Par,Unit Cost"]
    lines += [f'MAIN,{bond},{"L" if size > 0 else "S"},"{abs(size) * 1000:,}",99.5' for bond, size in held.items()]
    return "\n".join([*lines, ""])


class WindowRig(Rig):
    """The rig with a window on it. `open_window` starts each run of the desk."""

    trader = None

    def open_window(self, qtbot):
        def submit(command):
            self.loop.submit(enclosed(command, Origin.TRADER))

        self.trader = trader = Trader(qtbot, self.profile, self.folder, submit)
        self.turning = QTimer(interval=10)
        self.turning.timeout.connect(self.settle)
        self.restart()
        self.log_on()
        self.turning.start()
        trader.wait(lambda: len(trader.table.source.keys) == 3)
        return trader

    def apply(self, update):
        super().apply(update)
        if self.trader:
            self.trader.window.apply(update)

    def close_window(self):
        self.turning.stop()
        self.trader.close()
        self.trader = None


@pytest.fixture
def desk(tmp_path, monkeypatch):
    desk, started = WindowRig(tmp_path / "data", SHEET, feeds=("tr", "ob")), time.monotonic()
    monkeypatch.setattr(time, "time", lambda: desk.clock.now + time.monotonic() - started)
    monkeypatch.setattr(
        file_dialog, "reconcile", lambda *read: reconcile(*read, datetime.fromtimestamp(time.time(), UTC))
    )
    yield desk
    if desk.trader:
        desk.close_window()
    desk.close()


def open_positions(trader, item, path):
    trader.press("Alt+F")
    menu = trader.wait(QApplication.activePopupWidget)
    for _ in menu.actions():
        if not (menu.activeAction() and menu.activeAction().text() == item):
            trader.qtbot.keyClick(menu, Qt.Key.Key_Down)
    trader.qtbot.keyClick(menu, Qt.Key.Key_Return)
    trader.dialog()
    trader.type(str(path))
    trader.press("Return")
    trader.wait(lambda: isinstance(QApplication.activeModalWidget(), PositionFileDialog))
    dialog = trader.dialog()
    trader.wait(lambda: not dialog.summary.text().startswith("Reading"))
    return dialog


def test_from_the_clearing_file_through_fills_and_a_hedge_to_a_clean_reconciliation(desk, qtbot, tmp_path):
    trader, path = desk.open_window(qtbot), tmp_path / "clearing.csv"
    path.write_text(clearing_file("02/27/2026", {AMAZON: 200, CITY: 100, NOTE: -50}))
    open_positions(trader, "Import positions…", path)
    trader.answer()
    trader.wait(lambda: trader.column("position") == ["-50", "+200", "+100"])

    trader.send_all()
    assert (desk.resting(AMAZON, "offer"), desk.resting(CITY, "offer")) == ([(200, "100.25")], [(100, "100.2")])
    desk.trade(AMAZON, "bid", 40)
    desk.trade(CITY, "offer", 25)
    trader.wait(lambda: trader.column("offer_size") == ["200", "pos 240", "pos 75"])

    desk.venue.post(NOTE, "bid", "99.96875", 1000)
    trader.wait(lambda: trader.view(NOTE).rival(Side.BUY))
    trader.press("Alt+5")
    risk = trader.window.risk
    trader.wait(lambda: QApplication.focusWidget() is risk.hedges)
    # At about $0.446, $0.411 and $0.445 a bond, (240 x 0.446 + 75 x 0.411) / 0.445 is 310, and we are short 50.
    sold = -risk.hedges.current().hedge.size
    assert sold == pytest.approx(260, abs=3)
    trader.press("Return")
    assert (trader.ticket.send_button.text(), desk.orders) == (f"Sell {sold} at 99-31", {})
    trader.press("Return")
    trader.answer()
    trader.wait(lambda: trader.view(NOTE).position == -50 - sold and risk.hedges.current().hedge.size == 0)
    assert abs(trader.window.summary.risk.dv01) < 0.5
    trader.press("F12")
    trader.wait(lambda: not desk.venue.resting())

    desk.close_window()
    desk.clock.now += OVERNIGHT
    trader = desk.open_window(qtbot)
    path.write_text(clearing_file("03/02/2026", {AMAZON: 200, CITY: 75, NOTE: -50 - sold}))
    assert open_positions(trader, "Reconcile positions…", path).table.source.keys == [AMAZON]
    trader.answer("Esc")
    path.write_text(clearing_file("03/02/2026", {AMAZON: 240, CITY: 75, NOTE: -50 - sold}))
    dialog = open_positions(trader, "Reconcile positions…", path)
    assert (dialog.table.source.keys, dialog.summary.text()[:9]) == ([], "No breaks")
    trader.answer()
    trader.wait(lambda: trader.column("position") == [f"{-50 - sold}", "+240", "+75"])
    assert desk.alarms == []
