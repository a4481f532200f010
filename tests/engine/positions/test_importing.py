"""A clearing firm's file, imported or reconciled. The rig starts on Monday 2 March 2026."""

import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

from support.builders import A, B, C, sheet
from support.rig import only_as_quotes
from twoway.domain.bonds.days import trading_day
from twoway.domain.errors import InputError
from twoway.domain.positions.position_file import Holding, PositionFile
from twoway.domain.terms import Side
from twoway.protocol.commands import BookTrade, LoadSheet
from twoway.protocol.envelope import Origin, enclosed
from twoway.protocol.positions import AcceptBreaks, CancelTrade, CorrectTrade, ImportPositions
from twoway.sheets.positions.reader import read_positions
from twoway.tools.exports import export
from twoway.tools.reconciling import reconcile

pytestmark = only_as_quotes
DAY = 86400
FRIDAY, MONDAY, TUESDAY = date(2026, 2, 27), date(2026, 3, 2), date(2026, 3, 3)
OFF_BLOTTER = "91282CHZ7"


def file(as_of, sizes, cost="99", accounts=("CORP",)):
    holdings = (Holding(bond, size, Decimal(cost), date(2026, 1, 5), accounts[0]) for bond, size in sizes.items())
    return PositionFile("clearing.csv", tuple(holdings), as_of, accounts)


def compared(rig, theirs):
    rig.journal.commit_and_wait(5)
    return reconcile(theirs, rig.folder, datetime.fromtimestamp(rig.clock.now, UTC))


def breaks(rig, theirs):
    return {each.security: (each.ours, each.theirs) for each in compared(rig, theirs).breaks}


def buy(rig, size):
    rig.wait(1)
    rig.go_live(A)
    rig.trade(A, "bid", size)
    rig.settle()
    return rig.venue.fills[-1].exec_id


def restart(rig):
    rig.restart()
    rig.log_on()
    rig.settle()


def held(rig):
    """The screen, the export and two restarts each work the positions out in their own way."""
    shown = {security: each for security, each in rig.positions.items() if each.size}
    assert {row["id"]: int(row["position"]) for row in rig.export("positions") if int(row["position"])} == rig.held()
    for _ in range(2):
        restart(rig)
        assert {security: each for security, each in rig.positions.items() if each.size} == shown
    return rig.held()


def audited(rig, kind):
    return [row["detail"] for row in rig.export("audit") if row["kind"] == kind]


def test_an_import_gives_size_cost_book_and_age_and_later_fills_stay_on_top(rig):
    buy(rig, 10)
    for _ in range(2):
        rig.do(ImportPositions(file(FRIDAY, {A: 40, OFF_BLOTTER: -500})))
        assert held(rig) == {A: 50, OFF_BLOTTER: -500}
    position = rig.positions[A]
    assert (position.cost, position.book, position.held_since) == (Decimal("99.1"), "CORP", date(2026, 1, 5))
    assert (len(rig.trades), OFF_BLOTTER in rig.rows) == (1, False)
    rig.wait(DAY)
    assert held(rig) == {A: 50, OFF_BLOTTER: -500}


@pytest.mark.parametrize("restarting", [False, True])
def test_next_mornings_file_keeps_our_cost_unless_asked(rig, restarting):
    rig.do(ImportPositions(file(FRIDAY, {A: 40})))
    buy(rig, 10)
    rig.do(BookTrade(B, Side.BUY, 5, Decimal(88), "x"))
    rig.wait(DAY)
    if restarting:
        restart(rig)
    theirs = file(MONDAY, {A: 50, B: 5}, cost="97")
    assert breaks(rig, theirs) == {}
    for _ in range(2):
        rig.do(ImportPositions(theirs))
        assert held(rig) == {A: 50, B: 5}
        assert [rig.positions[each].cost for each in (A, B)] == [Decimal("99.1"), 88]
    assert (rig.positions[B].book, rig.positions[B].held_since) == ("CORP", MONDAY)
    rig.do(ImportPositions(theirs, take_costs=True))
    assert rig.positions[A].cost == 97


def test_a_mended_file_for_the_same_day_replaces_its_cost(rig):
    rig.do(ImportPositions(file(FRIDAY, {A: 40}, cost="9.9")), ImportPositions(file(FRIDAY, {A: 45})))
    assert (held(rig), rig.positions[A].cost) == ({A: 45}, 99)


def test_a_file_from_some_days_ago_is_compared_with_that_close(rig):
    for size in (10, 20, 30):
        buy(rig, size)
        rig.wait(DAY)
        restart(rig)
    assert breaks(rig, file(MONDAY, {A: 10})) == breaks(rig, file(TUESDAY, {A: 30})) == {}
    assert breaks(rig, file(MONDAY, {A: 60})) == {A: (10, 60)}
    rig.do(ImportPositions(file(MONDAY, {A: 60})))
    assert held(rig) == {A: 110}


def test_what_the_file_lacks_stays_until_it_is_flattened(rig):
    rig.do(ImportPositions(file(FRIDAY, {A: 40, B: 7}, accounts=("CORP", "MUNI"))))
    rig.wait(DAY)
    rig.do(ImportPositions(file(MONDAY, {A: 41})))
    assert rig.said(f"lacks: {B} +7") and rig.said("nothing in MUNI")
    assert held(rig) == {A: 41, B: 7}
    rig.do(ImportPositions(file(MONDAY, {A: 42}), leave=(A,), flatten=(B,)))
    assert held(rig) == {A: 41}


def test_a_file_that_is_undated_too_old_or_yet_to_come_changes_nothing(rig):
    rig.wait(DAY)
    rig.do(ImportPositions(file(MONDAY, {A: 40})))
    restart(rig)
    for as_of, cause in ((None, "no date"), (FRIDAY, "already been imported"), (date(2026, 3, 4), "yet to come")):
        rig.do(ImportPositions(file(as_of, {A: 1, B: 2})))
        assert cause in rig.refusal
    with pytest.raises(InputError, match="yet to come"):
        compared(rig, file(date(2026, 3, 4), {}))
    rig.do(ImportPositions(file(FRIDAY, {A: 1, C: 3}, accounts=("MUNI",))))
    assert held(rig) == {A: 40, C: 3}


@pytest.mark.parametrize("days", [0, 1])
def test_an_import_under_too_late_a_date_is_undone_by_going_back(rig, days):
    buy(rig, 10)
    rig.wait(days * DAY)
    rig.do(ImportPositions(file(MONDAY, {A: 40})))
    assert held(rig) == {A: 40}
    rig.do(ImportPositions(file(FRIDAY, {A: 40}), going_back=True))
    assert held(rig) == {A: 50}
    rig.do(ImportPositions(file(FRIDAY, {A: 41})))
    rig.wait(DAY)
    assert held(rig) == {A: 51}


def test_a_file_dated_today_includes_the_fills_so_far_and_wipes_no_later_one(rig):
    buy(rig, 10)
    theirs = file(MONDAY, {A: 50})
    rig.do(ImportPositions(theirs))
    buy(rig, 5)
    for _ in range(2):
        rig.do(ImportPositions(theirs))
        assert held(rig) == {A: 55}
        rig.wait(DAY)
    assert breaks(rig, file(MONDAY, {A: 55})) == {}


@pytest.mark.parametrize("bust_first", [False, True])
@pytest.mark.parametrize("stated", [50, 57])
def test_a_bust_after_the_files_day_comes_off_whichever_day_the_fill_was(rig, bust_first, stated):
    buy(rig, 30)
    fills = [buy(rig, 20)]
    rig.wait(DAY)
    restart(rig)
    fills.append(buy(rig, 8))
    steps = [lambda: rig.do(ImportPositions(file(MONDAY, {A: stated}))), lambda: [*map(rig.venue.bust, fills)]]
    for step in reversed(steps) if bust_first else steps:
        rig.wait(60)
        step()
        rig.settle()
    assert (held(rig), breaks(rig, file(MONDAY, {A: stated}))) == ({A: stated - 20}, {})


@pytest.mark.parametrize("seconds", [600, DAY])
def test_a_fill_that_the_file_includes_is_not_added_when_it_is_reported_late(rig, seconds):
    rig.go_live(A)
    rig.trade(A, "bid", 20)
    rig.drop()
    rig.wait(seconds)
    rig.do(ImportPositions(file(MONDAY, {A: 20})))
    rig.log_on()
    rig.settle()
    assert rig.said("taken to include it and stays +20")
    assert (len(rig.export("fills")), held(rig)) == (1, {A: 20})
    buy(rig, 5)
    assert held(rig) == {A: 25}


@pytest.mark.parametrize("days", [0, 1])
@pytest.mark.parametrize("acted_on", [0, 1])
def test_late_fills_that_the_file_includes_count_once_though_the_desk_dies_as_they_come(rig, acted_on, days):
    rig.go_live(A)
    rig.trade(A, "bid", 20)
    rig.trade(A, "bid", 7)
    rig.drop()
    rig.wait(600)
    rig.do(ImportPositions(file(MONDAY, {A: 27})))
    rig.log_on()
    rig.receive_all()
    while len(rig.desk.positions.trades(A)) < acted_on:
        rig.desk.report(*rig.intake.take())
    rig.clock.now += days * DAY
    restart(rig)
    assert rig.said("taken to include it and stays +27")
    assert (len(rig.export("fills")), held(rig)) == (2, {A: 27})


@pytest.mark.parametrize("days", [0, 1])
@pytest.mark.parametrize("dies", [False, True])
def test_a_late_fill_that_is_journaled_just_ahead_of_the_import_counts_once(rig, dies, days):
    buy(rig, 5)
    rig.trade(A, "bid", 20)
    rig.drop()
    rig.wait(600)
    rig.log_on()
    rig.receive_all()
    rig.desk.command(enclosed(ImportPositions(file(MONDAY, {A: 25})), Origin.TRADER))
    if not dies:
        rig.settle()
    rig.clock.now += days * DAY
    restart(rig)
    assert (len(rig.export("fills")), held(rig)) == (2, {A: 25})


def test_a_fill_that_was_on_its_way_during_the_import_stays_on_top_after_a_restart(rig):
    rig.go_live(A)
    rig.trade(A, "bid", 20)
    rig.wait(0.5)
    rig.ask(ImportPositions(file(MONDAY, {A: 100})))
    rig.settle()
    assert held(rig) == {A: 120}


@pytest.mark.parametrize("importing", [False, True])
def test_a_late_fill_while_the_trader_looks_at_todays_file_has_it_opened_again(rig, importing):
    rig.go_live(A)
    rig.trade(A, "bid", 20)
    rig.drop()
    rig.wait(600)
    theirs = file(MONDAY, {A: 20})
    seen = compared(rig, theirs).seen
    rig.wait(5)
    rig.log_on()
    rig.settle()
    rig.do(ImportPositions(theirs, seen=seen) if importing else AcceptBreaks(theirs, (A,), seen=seen))
    assert "A late fill has come" in rig.replies[-1].text
    assert (held(rig), breaks(rig, theirs)) == ({A: 20}, {})


@pytest.mark.parametrize("importing_first", [False, True])
def test_a_missed_trade_booked_on_its_own_day_mends_the_break_and_counts_once(rig, importing_first):
    rig.do(ImportPositions(file(FRIDAY, {A: 40})))
    rig.wait(DAY)
    restart(rig)
    theirs = file(MONDAY, {A: 65})
    steps = [ImportPositions(theirs), BookTrade(A, Side.BUY, 25, Decimal(99), "missed", traded=MONDAY)]
    for step in steps if importing_first else reversed(steps):
        rig.do(step)
        assert (rig.position(A), breaks(rig, theirs)) == (65, {})
    assert ("stays +65" in rig.replies[-1].text) == importing_first
    (row,) = rig.export("fills")
    assert (held(rig), row["settlement_date"]) == ({A: 65}, "2026-03-03")


@pytest.mark.parametrize("seconds", [60, DAY])
@pytest.mark.parametrize("accepting", [False, True])
def test_mending_the_voice_trade_that_was_the_break_leaves_the_clearing_firms_figure(rig, accepting, seconds):
    rig.do(BookTrade(A, Side.BUY, 100, Decimal(99), "x"))
    (trade,) = rig.trades.values()
    rig.wait(seconds)
    theirs = file(MONDAY, {A: 10})
    rig.do(AcceptBreaks(theirs, (A,) * accepting), CorrectTrade(A, trade.exec_id, 10, Decimal(99), "typo"))
    assert (held(rig), breaks(rig, theirs)) == ({A: 10}, {})


def test_a_sheet_neither_undoes_an_import_nor_wipes_its_cost(rig):
    def load(position):
        rig.do(LoadSheet(sheet(f"id,reference,bid,bid_size,position\n{A},100,99.5,100,{position}\n"), confirmed=True))

    load(70)
    assert breaks(rig, file(FRIDAY, {A: 70})) == {}
    assert breaks(rig, file(FRIDAY, {A: 40})) == {A: (70, 40)}
    rig.do(ImportPositions(file(FRIDAY, {A: 40})))
    load(60)
    assert rig.said("the sheet says +60, and we opened with +40")
    for position in (60, 40):
        rig.wait(DAY)
        load(position)
        assert (held(rig), rig.positions[A].cost) == ({A: 40}, 99)
    load(45)
    assert held(rig) == {A: 45}


@pytest.mark.parametrize("as_of", [None, MONDAY, TUESDAY])
def test_breaks_both_ways_are_accepted_or_left_and_a_fill_meanwhile_stays(rig, as_of):
    rig.do(ImportPositions(file(FRIDAY, {A: 40, B: 7})))
    rig.wait(DAY)
    theirs = file(as_of, {A: 45, C: -3}, cost="95")
    shown = compared(rig, theirs)
    assert breaks(rig, theirs) == {A: (40, 45), B: (7, 0), C: (0, -3)}
    buy(rig, 10)
    accept = AcceptBreaks(theirs, (A, B), shown.seen)
    rig.do(accept)
    assert [text.partition(", in")[0] for text in audited(rig, "break")] == [
        f"{A} accepted: ours +40, theirs +45",
        f"{C} left: ours +0, theirs -3",
        f"{B} accepted: ours +7, theirs +0",
    ]
    rig.do(accept)
    assert (held(rig), round(rig.positions[A].cost, 4)) == ({A: 55}, Decimal("99.0909"))
    rig.wait(DAY)
    assert breaks(rig, file(TUESDAY, {A: 55})) == {}
    rig.do(accept)
    assert "The day has changed" in rig.refusal


def test_a_price_that_an_imported_position_takes_past_a_limit_comes_off(make_rig):
    rig = make_rig(limits="max_long = 150")
    rig.go_live(A, C)
    rig.do(ImportPositions(file(FRIDAY, {A: 200, C: 100})))
    assert rig.said(f"Over max_long 150: {A} +200")
    live = [(bond, side) for bond in (A, C) for side in ("bid", "offer") if rig.resting(bond, side)]
    assert live == [(A, "offer"), (C, "bid"), (C, "offer")]


def test_a_start_on_positions_that_the_release_carried_gives_them_their_age_and_keeps_their_cost(rig):
    buy(rig, 10)
    rig.wait(DAY)
    restart(rig)
    carried = {"day": TUESDAY, "through": 9, "positions": [{"security": A, "size": 10, "cost": "99.5", "opening": 10}]}
    rig.journal.put("state", "carried", carried)
    rig.journal.commit_and_wait(5)
    restart(rig)
    assert rig.positions[A].held_since == MONDAY
    rig.do(ImportPositions(file(MONDAY, {A: 10}, cost="97")))
    assert (rig.positions[A].held_since, rig.positions[A].cost) == (MONDAY, Decimal("99.5"))


def test_over_the_gross_limit_only_what_reduces_a_position_stays(make_rig):
    rig = make_rig(limits="max_gross_size = 400")
    rig.go_live(A, C)
    rig.do(ImportPositions(file(FRIDAY, {A: 350})))
    assert [(bond, side) for bond in (A, C) for side in ("bid", "offer") if rig.resting(bond, side)] == [(A, "offer")]


def test_a_fill_cannot_be_cancelled_by_hand(rig):
    rig.do(CancelTrade(A, buy(rig, 10), "x"))
    assert ("Only the venue" in rig.refusal, held(rig)) == (True, {A: 10})


@pytest.mark.parametrize("seed", range(4))
def test_any_run_of_days_files_sheets_and_trades_ends_where_the_last_file_and_later_trades_say(rig, seed):
    chance, trades = random.Random(seed), []
    for _ in range(40):
        today, size = trading_day(rig.clock.now), chance.randint(-50, 50)
        rig.wait(1)
        step = chance.choice(["trade", "trade", "day", "restart", "sheet", "import", "accept"])
        if step == "trade":
            rig.do(BookTrade(A, Side.of(size), abs(size) or 1, Decimal(chance.randint(95, 105)), "x"))
            trades.append((today, size or 1))
        elif step == "day":
            rig.wait(DAY)
        elif step == "restart":
            held(rig)
        elif step == "sheet":
            rig.do(LoadSheet(sheet(f"id,reference,position\n{A},100,{size}\n"), confirmed=True))
        else:
            as_of = today - timedelta(chance.randrange(3) if step == "import" else 0)
            theirs = file(as_of, {A: size}, cost=str(chance.randint(95, 105)))
            rig.do(ImportPositions(theirs, going_back=True) if step == "import" else AcceptBreaks(theirs, (A,)))
            assert rig.position(A) == size + sum(change for day, change in trades if day > as_of)
            assert breaks(rig, theirs) == {}
    held(rig)


def test_our_own_export_reconciles_cleanly(rig, tmp_path):
    rig.do(ImportPositions(file(FRIDAY, {A: 5000, B: -2000})))
    rig.journal.commit_and_wait(5)
    with (path := tmp_path / "ours.csv").open("w") as out:
        export("positions", rig.profile, rig.folder, out, MONDAY)
    theirs = read_positions(path)
    assert (theirs.net, breaks(rig, theirs)) == (3000, {})
