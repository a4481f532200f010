"""Exports for a run of New York days."""

import csv
import io
import re
import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.builders import A, B, order, profile_text
from twoway.domain.history.assembly import assemble
from twoway.domain.history.period import Period, parse_period
from twoway.domain.positions.executions import Execution, Kind
from twoway.domain.positions.ledger import replay
from twoway.domain.positions.position_file import Holding, PositionFile
from twoway.domain.terms import Feed, Side
from twoway.protocol.commands import BookTrade, PlaceOrder
from twoway.protocol.positions import ImportPositions
from twoway.tools import exports
from twoway_ui.cli import main

MONDAY, TUESDAY, LATER = "2026-03-02", "2026-03-03", "2026-03-23"


@pytest.fixture
def export(make_rig, tmp_path, capsys):
    """One fill late on Monday, which is Tuesday in UTC; one on Tuesday; and Monday's is corrected weeks later."""
    rig = make_rig(feeds=("tr", "dc"))
    for hours, size in ((13.5, 20), (12, 5)):
        rig.wait(hours * 3600)
        rig.go_live()
        rig.trade(A, "bid", size)
        rig.do(PlaceOrder(order(size, "88", security=B), confirmed=True))
    rig.wait(20 * 86400)
    rig.venue.correct(rig.venue.fills[0].exec_id, size=12, price="99.5")
    rig.settle()
    (profile := tmp_path / "desk.toml").write_text(profile_text())

    def run(table, *flags, status=0):
        assert main(["export", table, "--profile", str(profile), "--data-dir", str(rig.folder), *flags]) == status
        printed = capsys.readouterr()
        return printed.err if status else list(csv.DictReader(io.StringIO(printed.out)))

    return run


def test_each_table_takes_new_york_days_with_both_ends_included(export):
    def sizes(*flags):
        return [fill["size"] for fill in export("fills", *flags)]

    assert sizes() == sizes("--from", MONDAY, "--to", TUESDAY) == ["12", "5"]
    assert (sizes("--to", MONDAY), sizes("--from", TUESDAY), sizes("--from", LATER)) == (["12"], ["5"], [])
    assert [(fill["time"][:10], fill["trade_date"]) for fill in export("fills")] == [(TUESDAY, MONDAY), (TUESDAY,) * 2]
    assert [each["order_id"] for each in export("orders", "--to", MONDAY)] == [export("orders")[0]["order_id"]]
    (held,) = export("positions", "--from", MONDAY, "--to", MONDAY)
    assert (held["position"], held["bought_today"], held["face"]) == ("12", "12", "12000")
    assert export("positions", "--to", "2026-03-01") == []
    monday, rest = export("audit", "--to", MONDAY), export("audit", "--from", TUESDAY)
    assert monday[-1]["time"].startswith("2026-03-03T04:30") and monday + rest == export("audit")
    assert "is after the last" in export("fills", "--from", TUESDAY, "--to", MONDAY, status=2)


@pytest.mark.parametrize(("start", "hours"), [("2026-03-08T05:00Z", 23), ("2026-11-01T04:00Z", 25)])
def test_a_day_on_which_the_clocks_change_runs_from_midnight_to_midnight(make_rig, start, hours):
    rig, midnight = make_rig(), datetime.fromisoformat(start)
    for size, seconds in enumerate((-1, 0, hours * 3600 - 1, hours * 3600), 1):
        rig.wait(midnight.timestamp() + seconds - rig.clock.now)
        rig.do(BookTrade(A, Side.BUY, size, Decimal(99), f"Number {size}"))

    def of_the_day(table):
        exports.export(table, rig.profile, rig.folder, out := io.StringIO(), period=Period(*[midnight.date()] * 2))
        return list(csv.DictReader(io.StringIO(out.getvalue())))

    assert [fill["size"] for fill in of_the_day("fills")] == ["2", "3"]
    assert re.findall(r"reason='Number (.)'", str(of_the_day("audit"))) == ["2", "3"]


def stored_as_by_the_release(rig, day):
    """The first fill has no context, and bears this date."""
    rig.close()
    with closing(sqlite3.connect(rig.folder / "journal.sqlite")) as db, db:
        db.execute("DELETE FROM state WHERE key LIKE 'trade %'")
        changed = "json_remove(json_set(CAST(body AS TEXT), '$.day', ?), '$.settlement', '$.trader')"
        db.execute(f"UPDATE executions SET day = ?, body = CAST({changed} AS BLOB) WHERE id = 1", (day, day))
    rig._open()
    rig.log_on()
    rig.settle()


@pytest.mark.parametrize("day", ["0001-01-01", "9999-12-31"])
def test_a_fill_that_the_release_stored_with_an_absurd_date_stops_nothing(make_rig, day):
    rig = make_rig()
    rig.go_live()
    rig.trade(A, "bid", 20)
    rig.settle()
    stored_as_by_the_release(rig, day)
    assert [(fill["size"], fill["yield"]) for fill in rig.export("fills")] == [("20", "")] and not rig.summary.fault


def test_an_old_fill_is_in_its_imported_book_and_is_not_put_down_to_todays_trader(make_rig):
    rig = make_rig()
    rig.go_live()
    rig.trade(A, "bid", 20)
    rig.settle()
    rig.wait(86400)
    rig.do(ImportPositions(PositionFile("clearing.csv", (Holding(A, 20, book="CORP"),), date(2026, 3, 2))))
    stored_as_by_the_release(rig, MONDAY)
    assert [(fill["book"], fill["trader"]) for fill in rig.export("fills")] == [("CORP", "")]
    rig.venue.correct(rig.venue.fills[0].exec_id, size=12, price="99.5")
    rig.settle()
    assert [(fill["size"], fill["book"], fill["trader"]) for fill in rig.export("fills")] == [("12", "CORP", "")]


def test_typed_days_are_iso_or_american_and_a_blank_end_is_open():
    assert parse_period(" 1/8/27", "2027-01-09") == Period(date(2027, 1, 8), date(2027, 1, 9))
    assert parse_period("", "12/31/2026") == Period(last=date(2026, 12, 31))


@st.composite
def executions(draw):
    kind = draw(st.sampled_from([Kind.FILL, Kind.FILL, Kind.CORRECTION, Kind.BUST]))
    at = datetime(2026, 3, 2, 15, tzinfo=UTC) + timedelta(hours=draw(st.sampled_from([0, 1, 24])))
    exec_id = draw(st.sampled_from("123" if kind is Kind.FILL else "456"))
    refers_to = "" if kind is Kind.FILL else draw(st.sampled_from("12345"))
    security, feed = draw(st.sampled_from([A, B])), draw(st.sampled_from([Feed.TR, Feed.DC]))
    return Execution(kind, exec_id, at, at.date(), security, Side.BUY, 5, Decimal(99), feed, refers_to)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(executions(), max_size=12))
def test_history_has_the_same_trades_as_the_ledger(journal):
    trades = [trade for account in replay(journal, date.max).values() for trade in account.trades]
    assert set(assemble(journal)) == set(trades) and len(assemble(journal)) == len(trades)
