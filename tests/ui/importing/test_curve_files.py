"""A workbook's own curves in the preview, and curve files from the menu, by keys against the simulator."""

from datetime import UTC, datetime, timedelta

import pytest
from PySide6.QtWidgets import QApplication

from benchmarks.sheets import cusip
from support.builders import outside_data
from support.window import AMAZON, NOTE, PHONE, resting
from support.workbooks import save_workbook
from twoway.protocol.commands import LoadSheet
from twoway.sheets.reader import read_sheet, read_text
from twoway_ui.dialogs.form import Form
from twoway_ui.importing.preview import Preview

YEAR = datetime.now(UTC).year + 10
HEADER = ["id", "product", "coupon", "maturity", "reference", "benchmark", "bid_size", "bid"]


def muni(security, benchmark):
    return [security, "municipal", 3, f"{YEAR}-06-01", 100, benchmark, 10, "10bp"]


def type_path(trader, path, kind):
    """Answers the file chooser, and returns the dialog that follows it."""
    trader.dialog()
    trader.type(str(path))
    trader.press("Return")
    trader.wait(lambda: isinstance(QApplication.activeModalWidget(), kind))
    return trader.dialog()


def open_preview(trader, path):
    trader.press("Ctrl+O")
    preview = type_path(trader, path, Preview)
    trader.wait(preview.confirm.isEnabled, 30)
    return preview


def offered(preview):
    return {name: box.currentText() for name, box in preview.curves.choices.items()}


def test_a_dealers_workbook_loads_whole_and_streams_off_its_two_curves(trader, venue):
    path = outside_data("cases/desk/pricing_sheet.xlsx")
    if min(each.row.bond.maturity for each in read_sheet(path).listings) < datetime.now(UTC).date() + timedelta(7):
        pytest.skip("a bond in this workbook has matured")
    preview = open_preview(trader, path)
    assert offered(preview) == {"MMD": "Take the tab AAA (30 points)", "UST": "Take the sheet's 7 Treasuries"}
    trader.answer()
    trader.wait(lambda: len(views := trader.table.source.items) == 300 and all(v.row.bid.price for v in views.values()))
    views = trader.table.source.items
    assert not any(view.unpriced for view in views.values())
    trader.press("Ctrl+A", "Ctrl+Return")
    trader.answer()
    trader.wait(lambda: sum(side == "bid" for _, side in resting(venue)) == 300, 60)
    before = resting(venue)
    trader.retype("91282CZE4", "bid", "4.433y")
    over = [key for key, view in views.items() if view.row.benchmark == "UST 10Y"]
    trader.wait(lambda: all(now[key, "bid"][0] < before[key, "bid"][0] for now in [resting(venue)] for key in over), 30)
    munis = [key for key, view in views.items() if view.row.benchmark == "MMD"]
    now = resting(venue)
    assert (len(over), len(munis)) == (28, 180) and all(now[key, "bid"] == before[key, "bid"] for key in munis)


def test_a_curve_whose_bonds_the_sheet_removes_is_replaced_and_the_cursor_goes_to_the_new_rows(trader, tmp_path):
    old = f"id,product,coupon,maturity,bid,curve_point\n{NOTE},government,4,{YEAR}-02-15,4y,UST\n"
    trader.window.submit(LoadSheet(read_text(old, "old"), confirmed=True))
    trader.wait(lambda: "UST" in trader.table.source.curves and trader.selected() == [NOTE])
    notes = [[cusip(n), "government", 4, f"{YEAR + n - 1}-05-15", 100, "", 10, "4.2y"] for n in range(3)]
    preview = open_preview(trader, save_workbook(tmp_path / "desk.xlsx", Bonds=[HEADER, *notes, muni(AMAZON, "UST")]))
    assert offered(preview) == {"UST": "Take the sheet's 3 Treasuries"}
    trader.answer()
    trader.wait(lambda: trader.selected() == [cusip(0)] and trader.view(AMAZON).benchmark_yield == pytest.approx(4.2))


def test_a_tab_that_is_in_doubt_is_chosen_by_keys(trader, tmp_path):
    tabs = {"Bonds": [HEADER, muni(AMAZON, "MMD")], "Old": [[YEAR, 2.5]], "New": [[YEAR, 2.9]]}
    preview = open_preview(trader, save_workbook(tmp_path / "desk.xlsx", **tabs))
    assert offered(preview) == {"MMD": "Load it later"}
    trader.press("Tab", "Up")
    assert offered(preview) == {"MMD": "Take the tab New (1 point)"}
    trader.answer()
    trader.wait(lambda: trader.view(AMAZON).benchmark_yield == 2.9)


def test_curves_are_followed_from_the_menu_and_one_is_stopped_in_the_list(trader, venue, tmp_path):
    rows = "\n".join(",".join(map(str, row)) for row in (HEADER, muni(AMAZON, "AAA"), muni(PHONE, "AA")))
    trader.window.submit(LoadSheet(read_text(rows, "rows"), confirmed=True))
    (path := tmp_path / "scales.csv").write_text(f"Year,AAA,AA\n{YEAR},2.9,3\n", "utf-8")
    header = trader.window.header
    for name, label in (("aaa", "▶ Following scales.csv"), ("aa", "▶ Following 2 files")):
        trader.choose("Follow a curve's file…")
        type_path(trader, path, Form)
        trader.type(name)
        trader.answer()
        trader.wait(lambda label=label: header.following.text() == label)
    trader.choose("Followed files…")
    listing = trader.dialog()
    assert trader.column("gives", listing) == ["The curve AAA", "The curve AA"]
    trader.press("Del")
    trader.wait(lambda: trader.column("gives", listing) == ["The curve AA"])
    trader.answer()
    path.write_text(f"Year,AAA,AA\n{YEAR},2.95,3.05\n", "utf-8")
    trader.wait(lambda: trader.view(PHONE).benchmark_yield == 3.05)
    assert trader.view(AMAZON).benchmark_yield == 2.9
    path.unlink()
    trader.wait(lambda: header.following.text() == "✕ Lost scales.csv" and "missing" in trader.view(PHONE).unpriced)
