"""What the last release stored opens whole, and what was written against it still runs.

Today's code is reached only by the `twoway` command, `twoway.api` and the window's menus.
"""

import csv
import json
import queue
import signal
import subprocess
import sys
import time
from collections import defaultdict
from decimal import Decimal
from pathlib import Path

import pytest

from twoway import api

PLAIN = "7Z0009007"
MISSED_FILL = 9
"""The bonds of PLAIN that we bought after the released desk had last heard from the venue."""


def in_columns_of(old, new):
    """New columns may have been added, at the end."""
    assert list(new[0])[: len(old[0])] == list(old[0])
    return [{name: row[name] for name in old[0]} for row in new]


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)


def test_every_process_of_the_release_ran_the_released_source(release):
    modules = defaultdict(set)
    for line in release.imports.read_text("utf-8").splitlines():
        process, module, origin = line.split("\t")
        assert Path(origin).is_relative_to(release.source)
        modules[process].add(module)
    # These are the modules' names in the release, and stay as they are when today's modules move.
    parts = ("twoway_ui.window", "twoway.hosted.child", "twoway.feeds.child")
    assert len({process for process in modules if modules[process].intersection(parts)}) == len(parts)


def test_the_release_stored_some_of_everything(release):
    fills = release.exports["fills"]
    assert {fill["kind"] for fill in fills} == {"fill", "voice", "adjustment"}
    assert [sum(fill[flag] == "yes" for fill in fills) for flag in ("corrected", "busted")] == [1, 1]
    assert len(release.exports["orders"]) == 2 and len(release.shown["left live"]) >= 12
    bids = {row["bid"].lstrip("'") for row in read_csv(release.folder / "saved.csv")}
    assert bids >= {"99.953125", "105bp", "3.05y", "4.1d"}


@pytest.mark.parametrize("sheet", ["saved.csv", "odd.csv"], ids=["a saved sheet", "a sheet with mapped columns"])
def test_a_sheet_reads_as_it_did(release, sheet):
    then = release.then("check-sheet", release.folder / sheet)
    assert len(then) == 7 and all(row["bid"] and row["reference"] in ("99", "100") for row in then)
    assert in_columns_of(then, release.now("check-sheet", release.folder / sheet)) == then


@pytest.mark.parametrize("table", ["fills", "positions", "orders", "audit"])
def test_the_journal_exports_as_it_did(release, table):
    then = release.exports[table]
    assert in_columns_of(then, release.now("export", table, *release.untouched)) == then


@pytest.mark.skipif(sys.platform == "win32", reason="one process cannot send another Ctrl-C alone")
def test_the_desk_carries_on_where_the_release_crashed(release):
    """One test, since each step leaves the data folder and the venue ready for the next."""
    recover_through_the_api(release)
    reopen_the_window(release)
    run_the_released_example(release)


def recover_through_the_api(release):
    updates, rows, order, trades, alerts = queue.SimpleQueue(), {}, [], {}, []

    def take():
        update = updates.get(timeout=60)
        rows.update({view.row.id: view for view in update.rows})
        order[:] = update.order or order
        trades.update({trade.key: trade for trade in update.trades})
        alerts.extend(alert.text for alert in update.alerts)
        return update.summary

    def pulled():
        """A quote is pulled by its own ID, and an order by a cancel that names it."""
        messages = release.venue("received")[before:]
        return {each.get("41") or each["117"] for each in messages if each["35"] in ("S", "F")}

    before, expected = len(release.venue("received")), release.shown["rows"]
    with api.Engine(api.load_profile(release.shown["profile"]), release.folder / "data", updates.put):
        summary = take()
        while summary.live or len(trades) <= len(release.exports["fills"]):
            summary = take()
        wait_for(lambda: pulled() >= set(release.shown["left live"]))
    while not updates.empty():
        take()

    assert summary.locked == release.shown["locked"] and not summary.fault
    profits = release.now("export", "pnl", *release.where)
    assert {row["id"] for row in profits} >= {row["id"] for row in release.exports["positions"] if int(row["position"])}
    assert not [text for text in alerts if "fills may be missing" in text]
    assert len(trades) == len(release.exports["fills"]) + 1 and sum(trade.busted for trade in trades.values()) == 1
    expected[PLAIN][0] += MISSED_FILL
    expected[PLAIN][1][1] -= MISSED_FILL
    assert order == list(expected)
    assert {
        security: [view.position, *([str(each.price), each.size] for each in (view.row.bid, view.row.offer))]
        for security, view in rows.items()
    } == expected
    messages = release.venue("received")
    logon = messages[before]
    assert logon["35"] == "A" and logon.get("141") != "Y" and int(logon["34"]) > int(messages[before - 1]["34"])


def reopen_the_window(release):
    """With no arguments, so that it is the remembered profile and data folder that open."""
    file, sheet = release.folder / "config/twoway/layout.json", release.folder / "again.csv"
    then, written = json.loads(file.read_bytes()), file.stat().st_mtime_ns
    command = [sys.executable, Path(__file__).with_name("scripts") / "reopen.py", sheet]
    shown = json.loads(subprocess.run(command, env=release.environment, stdout=subprocess.PIPE, check=True).stdout)
    assert shown["title"] == release.shown["title"]
    assert shown["panels"].items() >= release.shown["panels"].items()

    saved = read_csv(release.folder / "saved.csv")
    (plain,) = (row for row in saved if row["id"].lstrip("'") == PLAIN)
    plain["bid_size"] = str(int(plain["bid_size"]) - MISSED_FILL)
    assert in_columns_of(saved, read_csv(sheet)) == saved

    # The window writes its layout from what it shows, so whatever it did not take up would now be gone.
    now = json.loads(file.read_bytes())
    assert file.stat().st_mtime_ns > written
    for key, chosen in (("theme", "light"), ("font_size", 10), ("fill_sound", True), ("filters", then["filters"])):
        assert now[key] == then[key] == chosen
    for name, table in then["tables"].items():
        known = {column["name"] for column in table["columns"]}
        kept = [column for column in now["tables"][name]["columns"] if column["name"] in known]
        assert now["tables"][name] | {"columns": kept} == table


def run_the_released_example(release):
    def prices():
        return {Decimal(price) for security, price in release.venue("resting") if security == PLAIN}

    sheet = release.folder / "model.csv"
    sheet.write_text(f"id,reference,bid,bid_size,offer,offer_size\n{PLAIN},100,99.5,100,100.5,100\n")
    (held,) = (int(row["position"]) for row in release.now("export", "positions", *release.where) if row["id"] == PLAIN)
    example = release.source / "examples/stream_prices.py"
    command = [sys.executable, example, release.shown["profile"], sheet, release.folder / "data"]
    with subprocess.Popen(command, env=release.environment, stdout=subprocess.PIPE, text=True) as script:
        try:
            for position in (held, held + 20):
                leaning = {Decimal(price) - Decimal("0.001") * position for price in ("99.5", "100.5")}
                wait_for(lambda: prices() == leaning)  # noqa: B023
                if position == held:
                    assert release.venue("trade", PLAIN, "bid", 20) == 20
            script.send_signal(signal.SIGINT)
            printed = script.communicate(timeout=30)[0].splitlines()
        finally:
            script.kill()
    assert script.returncode == 0 and printed[-1].startswith(f"trade buy 20 {PLAIN}")
    assert release.venue("resting") == []
