"""A clearing firm's file in the real window, on a real engine."""

import csv
import io
from datetime import UTC, datetime, timedelta

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from support.builders import SHEET, A, B, C, profile_text
from twoway.domain.bonds.days import trading_day
from twoway.domain.positions.position_file import PositionFile
from twoway.tools.reconciling import reconcile
from twoway_ui.cli import main
from twoway_ui.importing.preview import Preview
from twoway_ui.reconciling.file_dialog import PositionFileDialog

YESTERDAY = f"{trading_day(datetime.now(UTC)) - timedelta(1):%m/%d/%Y}"


@pytest.fixture
def sheet():
    return SHEET


@pytest.fixture
def write(tmp_path):
    def write(text):
        (path := tmp_path / "positions.csv").write_text(text)
        return path

    return write


def choose(trader, item, path, kind=PositionFileDialog):
    trader.choose(item)
    trader.dialog()
    trader.type(str(path))
    trader.press("Return")
    return read(trader, kind)


def read(trader, kind=PositionFileDialog):
    trader.wait(lambda: isinstance(QApplication.activeModalWidget(), kind))
    dialog = trader.dialog()
    trader.wait(lambda: not dialog.summary.text().startswith("Reading"))
    return dialog


def journaled(tmp_path):
    return {each.security: each.ours for each in reconcile(PositionFile("", ()), tmp_path / "data").breaks}


def test_a_file_opened_as_a_sheet_leads_to_the_import_and_then_reconciles_by_command(trader, write, tmp_path, capsys):
    text = f"As of {YESTERDAY}\nAccount,CUSIP,L/S,Quantity,Market Value\nX,{A},S,500000,-498000\nX,{B},L,5000,4400\n"
    path, rows = write(text), list(trader.table.source.keys)
    assert "looks like positions" in choose(trader, "Open a sheet…", path, Preview).summary.text()
    trader.press("Return")
    assert read(trader).summary.text().startswith("2 positions, net short 495 bonds, in 1 account")
    trader.answer()
    trader.wait(lambda: trader.view(A).position == -500 and journaled(tmp_path) == {A: -500, B: 5})
    assert trader.table.source.keys == rows

    (profile := tmp_path / "desk.toml").write_text(profile_text())
    command = ["reconcile", str(path), "--profile", str(profile), "--data-dir", str(tmp_path / "data")]
    assert main(command) == 0
    write(f"CUSIP,Quantity\n{A},-500000\n{C},2000\n")
    capsys.readouterr()
    assert main(command) == 2
    assert "--unit par" in capsys.readouterr().err
    assert main([*command, "--unit", "par"]) == 1
    printed = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert [(row["id"], row["ours"], row["theirs"]) for row in printed] == [(C, "0", "2"), (B, "5", "0")]
    write(f"CUSIP,Par\n{A},-500000\n{B},5500\n")
    assert (main(command), capsys.readouterr().out, journaled(tmp_path)) == (2, "", {A: -500, B: 5})


def test_the_unit_and_the_date_are_asked_for_and_enter_does_nothing_until_they_are_given(trader, write):
    dialog = choose(trader, "Import positions…", write(f"CUSIP,Quantity\n{A},25000\n"))
    assert "could count bonds or dollars of par" in dialog.summary.text()
    trader.press("Return", "Down")
    assert "has no date" in read(trader).warning.text()
    trader.press("Return")
    trader.type(YESTERDAY)
    trader.press("Return")
    assert (read(trader).outcome.text(), trader.view(A).position) == ("1 position will change.", 0)
    trader.answer()
    trader.wait(lambda: trader.view(A).position == 25)


def test_a_file_of_several_days_asks_for_one(trader, write):
    text = f"As Of,CUSIP,Par\n01/02/2026,{A},7000\n{YESTERDAY},{A},5000\n"
    assert "more than one date" in choose(trader, "Import positions…", write(text)).summary.text()
    trader.type(YESTERDAY)
    trader.press("Return")
    read(trader)
    trader.answer()
    trader.wait(lambda: trader.view(A).position == 5)


def test_breaks_are_accepted_by_key_or_click_and_a_fill_meanwhile_stays(trader, venue, write, tmp_path):
    trader.send_all()
    dialog = choose(trader, "Reconcile positions…", write(f"id,position\n{A},40\n{B},7\n{C},9\n"))
    assert (dialog.table.source.keys, dialog.ticked) == ([A, B, C], set())
    venue.call(lambda market: market.trade(A, "bid", 10))
    trader.wait(lambda: trader.view(A).position == 10)
    trader.press("Space")
    last = dialog.table.visualRect(dialog.table.source.index(2, 0)).center()
    QTest.mouseClick(dialog.table.viewport(), Qt.MouseButton.LeftButton, pos=last)
    assert dialog.outcome.text() == "2 accepted, 1 left."
    trader.answer()
    trader.wait(lambda: journaled(tmp_path) == {A: 50, C: 9})
