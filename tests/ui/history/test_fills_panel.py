"""The Fills panel on earlier days, its totals and its chart, and exports by date from the window."""

import contextlib
import csv
import threading
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from msgspec.structs import replace
from PySide6.QtWidgets import QLineEdit

from support.window import AMAZON, PHONE
from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.days import trading_day
from twoway.domain.history.context import FORMAT, LaterMid, TradeContext, Unknown, state_key
from twoway.domain.positions.executions import Execution, Kind, Trade
from twoway.domain.terms import Feed, Side
from twoway.journal.folder import DataFolder
from twoway.protocol.updates import Summary
from twoway_ui.history import panel
from twoway_ui.history.days import DaysField

GONE = "7Z0009007"


def fill(exec_id, days_ago, contra, security=AMAZON):
    at = datetime.now(UTC) - timedelta(days_ago)
    return Execution(
        Kind.FILL, exec_id, at, trading_day(at), security, Side.BUY, 10, Decimal(100), Feed.TR, contra=contra
    )


def context(execution, *later, **facts):
    mids = tuple(LaterMid(why=each) if isinstance(each, Unknown) else LaterMid(Decimal(each)) for each in later)
    key, bond = Trade((execution,)).key, Bond(execution.security, "OLD NAME")
    return TradeContext(FORMAT, key, execution.at.timestamp(), bond, mid=Decimal("100.25"), later=mids, **facts)


@pytest.fixture
def past(tmp_path):
    fills = [fill("E1", 400, "SHARK", GONE), fill("E2", 3, "SHARK"), fill("E3", 3, "<b>KIND", PHONE)]
    laters = [("99.9", "99", "98"), ("100", Unknown.STALE, "99"), ("100.3", "100.5", "100.5")]
    with contextlib.closing(DataFolder(tmp_path)) as data, contextlib.closing(data.start_run()) as journal:
        journal.start()
        for each, later in zip(fills, laters, strict=True):
            journal.add(each)
            journal.put("state", state_key(Trade((each,)).key), context(each, *later, book="Credit"))
    return fills


def listed(screen, ids):
    screen.wait(lambda: screen.column("exec_id", screen.window.fills) == ids)


def test_other_days_are_read_off_the_windows_thread_and_today_stays_live(past, screen, monkeypatch):
    fills, threads, read = screen.window.fills, [], panel.read_trades
    monkeypatch.setattr(panel, "read_trades", lambda *given: threads.append(threading.current_thread()) or read(*given))
    screen.press("Ctrl+3")
    fills.days.preset.setCurrentText("All days")
    listed(screen, ["E3", "E2", "E1"])
    assert threads and threading.main_thread() not in threads
    assert screen.column("markout_5m", fills) == ["+50", "unknown", "-100"]
    assert screen.column("bond", fills)[1:] == ["AMZN 3.95 04/52", "OLD NAME"]
    screen.press("Ctrl+Home", "Down")
    assert "Book Credit · 5 min unknown: the market data was down" in fills.particulars.text()

    screen.show(trades=(Trade((now := fill("E4", 0, "SHARK"),)),), contexts=(context(now),))
    assert (screen.column("edge", fills)[0], screen.column("markout_1m", fills)[0]) == ("+25", "…")
    screen.show(contexts=(context(now, "99.5"),))
    assert screen.column("markout_1m", fills)[0] == "-50"
    correction = replace(now, kind=Kind.CORRECTION, exec_id="C1", refers_to="E1", security=GONE, size=20)
    screen.show(trades=(Trade((past[0], correction)),), contexts=(context(past[0], "99.9", "99", "98"),))
    assert screen.column("markout_5m", fills)[-1] == "-200"

    fills.days.preset.setCurrentText("Last 7 days")
    listed(screen, ["E4", "E3", "E2"])
    for text, found in (("shark", ["E4", "E2"]), ("US00206RBH49", ["E3"])):
        fills.finder.setText(text)
        listed(screen, found)


def test_typed_dates_are_read_on_enter_and_a_bad_one_shows_no_other_days_fills(past, screen):
    fills = screen.window.fills
    screen.press("Ctrl+3")
    fills.days.first.setFocus()
    for text, found in ((f"{past[1].day:%m/%d/%Y}", ["E3", "E2"]), ("2026-02-30", [])):
        screen.press("Ctrl+A")
        screen.type(text)
        screen.press("Return")
        listed(screen, found)
    assert "2026-02-30 is not a date" in fills.note.text() and screen.commands == []


def test_totals_put_who_picks_us_off_first_with_a_chart_and_lead_to_their_fills(past, screen):
    fills = screen.window.fills
    screen.press("Ctrl+3")
    fills.days.preset.setCurrentText("All days")
    fills.view.setCurrentText("By contra firm")
    screen.wait(lambda: fills.totals.source.keys == ["SHARK", "<b>KIND"] and fills.settled, seconds=60)
    model = fills.totals.source
    assert [model.index(0, number).data() for number in range(model.columnCount())] == [
        "SHARK", "2", "20", "+50", "-10", "-100 (1/2)", "-300", "-10.00"
    ]  # fmt: skip
    fills.chart.setFocus()
    screen.press("Right")
    assert fills.chart.read_out == ("SHARK · 2 fills", "Edge +2.50   1 min -0.50", "5 min -10.00   30 min -15.00")
    screen.press("Ctrl+3", "Ctrl+Home", "Return")
    listed(screen, ["E2", "E1"])
    assert fills.table.isVisible()


def test_an_export_from_the_window_takes_days(past, screen, tmp_path):
    screen.choose("Export fills…")
    dialog = screen.dialog()
    dialog.findChild(DaysField).preset.setCurrentText("Last 7 days")
    dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path := tmp_path / "week.csv"))
    screen.answer()
    screen.wait(path.exists)
    rows = csv.DictReader(path.read_text("utf-8").splitlines())
    assert [(row["exec_id"], row["book"]) for row in rows] == [("E2", "Credit"), ("E3", "Credit")]


def test_a_banner_stays_up_while_trades_do_not_reach_the_booking_folder(screen):
    banner = screen.window.banners.booking
    screen.show(Summary(booking_trouble="It is missing."))
    assert banner.isVisible() and "It is missing." in banner.label.text()
    screen.show(Summary())
    assert not banner.isVisible()


def test_the_last_business_day_passes_over_a_weekend_and_a_holiday(qtbot, monkeypatch):
    monkeypatch.setattr("twoway_ui.history.days.trading_day", lambda _: date(2027, 1, 4))
    qtbot.addWidget(days := DaysField("Last business day"))
    assert (days.first.text(), days.last.text()) == ("2026-12-31", "2026-12-31")
