"""Rows priced over tables and over curves of bonds."""

import csv
import random
from datetime import date
from decimal import Decimal

import pytest
from msgspec.structs import replace

from benchmarks.sheets import cusip
from support.builders import A, B, C, outside_data, sheet
from support.rig import MONDAY, only_as_quotes
from twoway.api import RemoveCurve, SetCurve, SetCurveStaleTime, ShiftCurve, TwowayError, VouchForCurve, curve_table
from twoway.domain.bonds.levels import Basis, Level
from twoway.domain.market.curve_names import parse_tenor
from twoway.domain.market.curves import CurvePoint, CurveTable
from twoway.domain.market.sources import Trouble
from twoway.domain.quotes.sheet import Listing
from twoway.domain.quotes.sheet_pricing import price_sheet
from twoway.domain.terms import Status
from twoway.history.bond_events import BondEvents, Happening
from twoway.protocol import commands
from twoway.protocol.curves import CurveKind
from twoway.protocol.envelope import Envelope, Origin
from twoway.sheets.reader import read_text

HOUR, DAY = 3600, 86400
T2, T10, T30 = map(cusip, (102, 110, 130))
HEADER = "id,product,coupon,maturity,bid,bid_size,offer,offer_size,benchmark,curve_point\n"
# The desk settles on 2026-03-03.
MUNIS = f"""{HEADER}\
{A},municipal,3,2029-03-03,+20,50,+10,50,AAA,
{B},municipal,4,2041-03-03,+20,50,+10,50,AAA,
{C},municipal,4,2041-03-03,+20,50,+10,50,AAA 2Y,
"""
TREASURIES = f"""{HEADER}\
{T2},government,4,2028-02-29,4y,,,,,UST 2Y
{T10},government,4,2036-02-15,4.4y,,,,,UST 10Y
{T30},government,5,2056-02-15,4.8y,,,,,UST
"""
CORPORATES = f"""\
{A},corporate,5,2032-02-22,+80,50,+70,50,G,
{B},corporate,5,2046-02-15,+80,50,+70,50,UST,
{C},corporate,5,2034-02-15,+80,50,+70,50,10Y,
"""


def table(text="2:2.5 10:3.3 20:4.1", **more):
    pairs = [pair.split(":") for pair in text.split()]
    return CurveTable(tuple(CurvePoint(parse_tenor(tenor), Decimal(percent)) for tenor, percent in pairs), **more)


def from_file(name, given):
    return Envelope(SetCurve(name, given), Origin.SHEET)


def over(rig):
    return pytest.approx([rig.rows[security].benchmark_yield for security in (A, B, C)], abs=0.001)


def live(rig):
    return {each.security for each in rig.venue.resting()}


def assert_bid_yields(rig, security, percent):
    """The venue holds the price of this yield."""
    price = rig.rows[security].pricer.price(Level(Basis.YIELD, Decimal(percent)))
    assert [Decimal(shown) for _, shown in rig.resting(security, "bid")] == [pytest.approx(price, abs=Decimal("0.002"))]


def agree(rig):
    rig.do(rig.questions[-1].command)


@pytest.fixture
def munis(make_rig):
    rig = make_rig(MUNIS)
    rig.do(SetCurve("aaa", table()))
    rig.go_live(A, B, C)
    return rig


@pytest.fixture
def corporates(make_rig):
    rig = make_rig(TREASURIES + CORPORATES)
    rig.go_live(A, B, C)
    return rig


# Tables


def test_a_row_over_a_curve_that_is_not_loaded_is_kept_unpriced_until_the_curve_comes(make_rig):
    rig = make_rig(MUNIS)
    assert (rig.rows[A].row.bid.price, rig.rows[A].unpriced) == (None, "The curve AAA is not loaded")
    assert (rig.curves["AAA"].kind, rig.curves["AAA"].rows) == (CurveKind.NOT_LOADED, 3)
    rig.do(commands.Send((A,), confirmed=True))
    assert "AAA is not loaded" in rig.refusal
    rig.do(SetCurve("AAA", table()))
    assert (over(rig), live(rig), rig.rows[A].unpriced) == ([2.6, 3.7, 2.5], set(), "")
    rig.go_live(A)
    assert_bid_yields(rig, A, "2.8")
    assert rig.curves["AAA"].live == 2


@only_as_quotes
def test_a_typed_benchmark_may_name_a_curve_that_is_still_to_come(munis):
    munis.do(commands.EditCells((A,), "benchmark", "mmd"))
    assert (munis.rows[A].unpriced, live(munis)) == ("The curve MMD is not loaded", {B, C})
    munis.do(commands.EditCells((A,), "bid", "+30"), SetCurve("MMD", table("5:3")))
    assert munis.rows[A].pricer.yield_of(munis.rows[A].row.bid) == pytest.approx(3.3)


@only_as_quotes
def test_a_row_fixed_by_yield_shows_its_spread_over_the_curve_and_does_not_follow_it(munis):
    munis.do(commands.EditCells((A,), "bid", "3y"), commands.EditCells((A,), "offer", "2.9y"))
    munis.do(ShiftCurve("AAA", 5))
    assert munis.rows[A].pricer.spread_over(3) == pytest.approx(35, abs=0.1)
    munis.do(RemoveCurve("AAA", confirmed=True))
    assert (live(munis), munis.rows[A].benchmark_yield) == ({A}, None)
    assert_bid_yields(munis, A, "3")


def test_a_shift_from_ten_years_is_one_command_that_amends_only_what_it_moves_and_is_undone(munis):
    munis.do(ShiftCurve("AAA", 3, from_years=20))
    assert len(munis.sent) == 2
    munis.do(commands.Undo(), ShiftCurve("AAA", 3, from_years=10))
    assert [point.change for point in munis.curves["AAA"].points] == [0, 3, 3]
    assert_bid_yields(munis, B, "3.93")
    munis.do(commands.Undo())
    assert_bid_yields(munis, B, "3.9")


@only_as_quotes
def test_a_large_shift_and_a_new_table_ask_first_and_a_yes_covers_only_what_was_asked(munis):
    munis.do(commands.Pull((C,)), ShiftCurve("AAA", 30))
    assert "4 live quotes, by up to 30 bp" in munis.questions[-1].text
    munis.go_live(C)
    agree(munis)
    assert ("6 live quotes" in munis.questions[-1].text, munis.sent) == (True, [])
    munis.do(SetCurve("AAA", table("2:2.5 10:3.3 20:4.2")))
    assert "2 live quotes, by up to 5 bp" in munis.questions[-1].text
    agree(munis)
    assert_bid_yields(munis, B, "3.95")


@only_as_quotes
@pytest.mark.parametrize(
    ("command", "words"),
    [
        (ShiftCurve("BBB", 3), "There is no curve BBB"),
        (ShiftCurve("AAA", 3, from_years=40), "No point is in that range"),
        (ShiftCurve("AAA", 5000, confirmed=True), "up to 500"),
        (SetCurve("10Y", table()), "cannot name a curve"),
        (SetCurve("AAA", table("2:3 24M:3.1")), "two yields for 2Y"),
        (SetCurve("AAA", table("")), "needs from 1"),
        (SetCurveStaleTime("AAA", 0), "above zero"),
        (SetCurveStaleTime("AAA", float("nan")), "above zero"),
    ],
)
def test_a_bad_command_is_refused_with_its_cause_and_moves_nothing(munis, command, words):
    munis.do(command)
    assert (words in munis.refusal, munis.sent) == (True, [])


def test_a_table_is_good_to_the_end_of_the_next_business_day_with_one_warning_and_one_alert(munis):
    munis.wait(29.9 * HOUR)
    assert not munis.said("will be stale")
    # It is then just after 16:00 in New York.
    for hours in (0.2, 7.65, 0.01):
        munis.wait(hours * HOUR)
        assert (len(munis.said("the curve AAA will be stale")), live(munis)) == (1, {A, B, C})
    munis.wait(0.25 * HOUR)
    munis.settle()
    assert (len(munis.said("AAA is stale")), live(munis)) == (1, set())
    assert (munis.curves["AAA"].trouble, munis.rows[A].bid.status) == (Trouble.STALE, Status.BLOCKED)
    munis.do(commands.Send((A,), confirmed=True), VouchForCurve("AAA"))
    munis.do(commands.Restore(confirmed=True))
    assert live(munis) == {A, B, C}


@only_as_quotes
@pytest.mark.parametrize(
    ("given", "is_stale"),
    [
        ({"dated": date(2026, 2, 27)}, False),
        ({"dated": date(2026, 2, 26), "saved_at": MONDAY}, True),
        ({"saved_at": MONDAY - 3 * DAY}, False),
        ({"saved_at": MONDAY - 4 * DAY}, True),
        ({"dated": date.min, "source": "\udcff.csv"}, True),
    ],
)
def test_a_tables_age_runs_from_its_own_date_or_else_its_files(make_rig, given, is_stale):
    rig = make_rig(MUNIS)
    rig.do(from_file("AAA", table(**given)), ShiftCurve("AAA", 1))
    assert ("stale" in rig.rows[A].unpriced) == is_stale


@only_as_quotes
@pytest.mark.parametrize(("passed", "fast"), [(61, -HOUR), (0, 61)], ids=["clock set back", "sleep"])
def test_neither_a_clock_set_back_nor_sleep_hides_a_tables_age_even_over_a_restart(munis, passed, fast):
    munis.do(SetCurveStaleTime("AAA", 60))
    munis.set_clock(fast)
    munis.wait(passed)
    munis.settle()
    assert live(munis) == set()
    munis.restart()
    assert "stale" in munis.rows[A].unpriced


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2:2.5 10:4.3 20:4.1", "moves 10Y by +100 bp"),
        ("2:2.5 5:9 10:3.3 20:4.1", "5Y is 9, between"),
        ("2:0.025 10:0.033 20:0.041", "fractions"),
        ("2:2.5 10:3.3 15:3.7", "ends at 15Y"),
    ],
)
def test_an_implausible_table_from_a_file_is_held_and_pulls_with_one_alarm(munis, text, words):
    munis.do(from_file("AAA", table(text)))
    assert (len(munis.said("AAA")), words in munis.alarms[-1], live(munis)) == (1, True, set())
    assert munis.curves["AAA"].table == table()
    munis.do(from_file("AAA", table()), commands.Restore(confirmed=True))
    assert live(munis) == {A, B, C}


@only_as_quotes
def test_vouching_for_a_held_table_asks_and_then_uses_it(munis):
    munis.do(from_file("AAA", table("2:3.5 10:4.3 20:5.1")), VouchForCurve("AAA"))
    assert "+100 bp" in munis.questions[-1].text
    agree(munis)
    assert (over(munis), live(munis)) == ([3.6, 4.7, 3.5], set())


def test_a_lost_file_pulls_with_one_alarm_and_the_same_table_again_keeps_the_shift(munis):
    munis.do(ShiftCurve("AAA", 2))
    munis.desk.blotter.curves.lose("AAA", "aaa.csv is missing")
    munis.settle()
    assert (len(munis.said("aaa.csv is missing")), live(munis)) == (1, set())
    munis.do(from_file("AAA", table()), commands.Restore(confirmed=True))
    assert_bid_yields(munis, C, "2.72")


@only_as_quotes
def test_an_undo_never_takes_back_a_table_that_a_file_has_given_since(munis):
    munis.do(ShiftCurve("AAA", 2), from_file("AAA", table("2:2.6 10:3.4 20:4.2")), commands.Undo())
    assert ("replaced since" in munis.refusal, over(munis)) == (True, [2.7, 3.8, 2.6])


@only_as_quotes
def test_undoing_a_table_brings_back_the_old_age_and_does_not_find_a_lost_file(munis):
    munis.wait(HOUR)
    munis.do(SetCurve("AAA", table()))
    munis.desk.blotter.curves.lose("AAA", "aaa.csv is missing")
    munis.do(commands.Undo())
    assert (munis.curves["AAA"].good_at, munis.curves["AAA"].trouble) == (MONDAY, Trouble.LOST)


def test_a_script_makes_a_table_from_plain_values_and_is_told_of_a_bad_one():
    assert curve_table({"10Y": 3.3, 2: "2.5", 20: Decimal("4.1")}).points == table().points
    for bad in ({"10Y": None}, {"10Y": float("nan")}, {"soon": 4}, {}):
        with pytest.raises(TwowayError):
            curve_table(bad)


def test_removing_a_curve_asks_and_pulls_and_an_undo_brings_it_back_at_its_age(munis):
    munis.wait(HOUR)
    munis.do(RemoveCurve("AAA"))
    assert live(munis) == {A, B, C}
    agree(munis)
    assert (live(munis), munis.curves["AAA"].kind) == (set(), CurveKind.NOT_LOADED)
    munis.do(commands.Undo())
    assert (live(munis), munis.curves["AAA"].good_at, over(munis)) == (set(), MONDAY, [2.6, 3.7, 2.5])


def test_a_table_outlives_a_restart_with_its_age_and_the_days_change(munis):
    munis.do(SetCurveStaleTime("AAA", 2 * DAY), ShiftCurve("AAA", 3, from_years=10))
    before = munis.curves["AAA"]
    munis.clock.now += HOUR
    munis.restart()
    munis.log_on()
    munis.settle()
    after = munis.curves["AAA"]
    assert (after.points, after.good_at, after.stale_at) == (before.points, MONDAY, MONDAY + 2 * DAY)
    munis.do(commands.Restore(confirmed=True))
    assert_bid_yields(munis, B, "3.93")
    munis.clock.now += DAY
    munis.restart()
    munis.do(SetCurve("AAA", table(), confirmed=True))
    assert [point.change for point in munis.curves["AAA"].points] == [0, -3, -3]


@only_as_quotes
def test_curves_that_a_later_version_stored_are_not_guessed_at(munis):
    munis.journal.put("state", "curves", {"format": 2, "curves": "otherwise"})
    munis.restart()
    assert (len(munis.said("later version")), munis.rows[A].unpriced) == (1, "The curve AAA is not loaded")


@only_as_quotes
def test_a_bond_takes_the_scales_yield_for_the_year_in_which_it_matures(make_rig):
    with outside_data("data/made_up_municipal_scale.csv").open(encoding="utf-8") as file:
        scale = {line["Maturity"]: line["AAA"] for line in csv.DictReader(file)}
    days = {cusip(n): f"{year}-{1 + n % 12:02}-01" for n, year in enumerate(scale)}
    rig = make_rig(HEADER + "".join(f"{each},municipal,4,{day},+15,25,,,AAA,\n" for each, day in days.items()))
    rig.do(SetCurve("AAA", table(" ".join(f"{year}:{percent}" for year, percent in scale.items()))))
    rig.go_live()
    for security, day in days.items():
        assert_bid_yields(rig, security, Decimal(scale[day[:4]]) + Decimal("0.15"))


# Curves of bonds


def test_a_curve_of_bonds_is_read_at_maturity_or_at_a_named_point(corporates):
    assert over(corporates) == [4.2, 4.6, 4.4]
    assert_bid_yields(corporates, B, "5.4")
    view = corporates.curves["UST"]
    assert (view.kind, [point.label for point in view.points]) == (CurveKind.BONDS, ["2Y", "10Y", "2056-02-15"])


def test_a_point_that_moves_reprices_only_the_rows_that_rest_on_it(corporates):
    corporates.desk.command(Envelope(commands.EditCells((T2,), "bid", "4.1y"), Origin.TRADER))
    assert list(corporates.desk.blotter.benchmarks.due) == [A]
    corporates.settle()
    assert (len(corporates.sent), over(corporates)) == (2, [4.25, 4.6, 4.4])
    assert [point.change for point in corporates.curves["UST"].points] == [10, 0, 0]


def test_loading_the_sheet_again_moves_live_quotes_once_and_pulls_none(corporates):
    corporates.do(commands.LoadSheet(sheet((TREASURIES + CORPORATES).replace("4.4y", "4.5y")), confirmed=True))
    assert len(corporates.sent) == 6
    assert_bid_yields(corporates, C, "5.3")


@only_as_quotes
@pytest.mark.parametrize(
    "line", [f"{T30},government,5,2056-02-15,4.9y,,,,,UST", f"{cusip(120)},government,5,2046-02-15,5y,,,,,UST"]
)
def test_a_merge_that_moves_or_adds_a_point_under_live_quotes_asks_first(corporates, line):
    corporates.do(commands.LoadSheet(sheet(f"{HEADER}{line}\n"), merge=True))
    assert ("live quotes" in corporates.questions[-1].details[0], corporates.sent) == (True, [])


def test_a_shift_moves_the_bonds_own_levels_and_the_ten_year_counts_as_ten_years(corporates):
    corporates.do(commands.EditCells((T10,), "curve_point", "UST"), ShiftCurve("UST", 4, from_years=10))
    assert [point.percent for point in corporates.curves["UST"].points] == pytest.approx([4, 4.44, 4.84])
    assert_bid_yields(corporates, B, "5.44")
    corporates.do(commands.Undo())
    assert_bid_yields(corporates, B, "5.4")


@only_as_quotes
def test_rows_that_are_moved_together_with_their_curve_move_once(corporates):
    corporates.do(commands.Shift((A, B, C, T2, T10, T30), Basis.YIELD, 5))
    assert_bid_yields(corporates, B, "5.45")


def test_stale_points_give_one_warning_and_one_alert_and_pull_only_what_rests_on_them(corporates):
    corporates.do(SetCurveStaleTime("UST", 100))
    corporates.wait(85)
    assert len(corporates.said("the curve UST will be stale")) == 1
    corporates.do(commands.EditCells((T10,), "bid", "4.4y"))
    corporates.wait(20)
    corporates.settle()
    assert (live(corporates), len(corporates.said("UST is stale"))) == ({C}, 1)
    corporates.do(VouchForCurve("UST"), commands.Restore(confirmed=True))
    assert live(corporates) == {A, B, C}


def test_a_crossed_point_pulls_what_rests_on_it_and_is_named(corporates):
    corporates.do(commands.EditCells((T2,), "offer", "4.2y"))
    assert (live(corporates), len(corporates.said("UST cannot be trusted at 2Y"))) == ({B, C}, 1)


def test_the_curve_is_not_drawn_across_a_point_that_was_removed_until_the_trader_says_so(corporates):
    corporates.do(commands.RemoveBonds((T30,)))
    assert live(corporates) == {A, C}
    corporates.restart()
    assert "has left the blotter" in corporates.rows[B].unpriced
    corporates.do(VouchForCurve("UST"))
    agree(corporates)
    assert over(corporates) == [4.2, 4.4, 4.4]


@pytest.mark.parametrize(("short", "is_lost"), [(cusip(103), False), (T2, True)])
def test_a_sheet_with_a_curve_of_other_bonds_altogether_leaves_no_gap(corporates, short, is_lost):
    points = f"{short},government,4,2030-02-28,4y,,,,,UST\n{cusip(120)},government,4,2046-02-15,4.6y,,,,,UST\n"
    over_it = f"{A},corporate,5,2050-02-15,+80,50,+70,50,UST,\n"
    corporates.do(commands.LoadSheet(sheet(HEADER + points + over_it), confirmed=True))
    assert bool(corporates.rows[A].unpriced) is is_lost
    corporates.do(commands.Undo())
    # The points that come back have no known age, but none is missing.
    assert [each.security for each in corporates.curves["UST"].points] == [T2, T10, T30]
    assert corporates.curves["UST"].trouble is Trouble.STALE


def test_an_old_undo_that_gives_a_curve_back_its_point_asks(corporates):
    corporates.do(commands.EditCells((T10,), "curve_point", ""))
    corporates.go_live(A, B, C)
    corporates.wait(120)
    corporates.do(commands.Undo())
    assert (corporates.sent, "live quotes in 3 bonds" in corporates.questions[-1].text) == ([], True)


def test_a_point_that_fails_again_after_resume_raises_a_second_alert(corporates):
    for _ in range(2):
        corporates.do(commands.EditCells((T2,), "offer", "4.2y"))
        assert live(corporates) == {B, C}
        corporates.do(commands.Undo(), commands.Restore(confirmed=True))
    assert len(corporates.said("UST cannot be trusted at 2Y")) == 2


def test_a_pull_for_a_curve_is_in_the_bonds_history_with_its_cause(corporates):
    corporates.do(commands.EditCells((T2,), "offer", "4.2y"))
    corporates.journal.commit_and_wait(5)
    events = BondEvents(corporates.profile, A, 0).read(corporates.data.reader)
    assert ["UST cannot be trusted" in each.note for each in events if each.what is Happening.BLOCKED] == [True, True]


@only_as_quotes
def test_two_bonds_given_as_one_point_price_nothing_until_one_is_removed(corporates):
    corporates.do(
        commands.LoadSheet(sheet(f"{HEADER}{cusip(9)},government,4,2036-05-15,4.45y,,,,,UST 10Y\n"), True, True)
    )
    assert "More than one bond" in corporates.rows[C].unpriced
    corporates.do(commands.RemoveBonds((T10,)))
    assert corporates.rows[C].benchmark_yield == pytest.approx(4.45)


@only_as_quotes
def test_a_curve_of_bonds_keeps_its_age_and_its_change_over_a_restart(corporates):
    corporates.do(ShiftCurve("UST", 2))
    corporates.clock.now += 600
    corporates.restart()
    view = corporates.curves["UST"]
    assert (view.good_at, view.trouble, {point.change for point in view.points}) == (MONDAY, None, {2})
    assert corporates.desk.blotter.benchmarks.age(corporates.rows[A].row) == 600
    corporates.clock.now += 301
    corporates.restart()
    assert "UST is stale" in corporates.rows[A].unpriced


@only_as_quotes
def test_a_table_takes_the_place_of_the_bonds_only_after_asking_and_until_it_is_removed(corporates):
    corporates.do(SetCurve("UST", table("2:4.3 30:4.3")))
    assert "3 bonds" in corporates.questions[-1].text
    agree(corporates)
    assert over(corporates) == [4.3, 4.3, 4.3]
    corporates.do(RemoveCurve("UST", confirmed=True))
    assert over(corporates) == [4.2, 4.6, 4.4]
    corporates.do(RemoveCurve("UST", confirmed=True))
    assert (live(corporates), corporates.rows[T2].row.curve_point) == (set(), None)


# Cycles


@only_as_quotes
@pytest.mark.parametrize(
    "edits",
    [
        [(A, "curve_point", "UST")],
        [(T30, "benchmark", "UST"), (T30, "bid", "+1")],
        [(T10, "benchmark", C), (T10, "bid", "-75")],
    ],
)
def test_an_edit_that_would_price_a_point_over_itself_is_refused(corporates, edits):
    corporates.do(*[commands.EditCells((security,), column, text) for security, column, text in edits])
    assert ("cycle" in corporates.refusal, corporates.sent) == (True, [])


@only_as_quotes
def test_a_point_may_be_a_spread_over_another_point_of_its_curve(corporates):
    corporates.do(commands.EditCells((T30,), "benchmark", "10Y"), commands.EditCells((T30,), "bid", "+40"))
    corporates.do(commands.EditCells((T10,), "bid", "4.5y"))
    assert over(corporates) == [4.25, 4.7, 4.5]


@only_as_quotes
def test_a_cycle_in_a_sheet_rejects_its_row_and_one_through_staged_rows_is_flagged(corporates):
    corporates.do(commands.LoadSheet(read_text(f"id,curve_point\n{A},UST\n{T2},UST 2Y\n", "s.csv"), True, True))
    assert "cycle" in corporates.loaded.rejections[0].cause
    corporates.do(commands.LoadSheet(sheet(f"id,benchmark,bid\n{T10},{C},-75bp\n"), True, True))
    assert ("cycle" in corporates.rows[C].unpriced, live(corporates)) == (True, set())
    corporates.do(commands.EditCells((T10,), "bid", "4.4y"))
    assert over(corporates) == [4.2, 4.6, 4.4]


# At random


@only_as_quotes
@pytest.mark.parametrize("seed", [1, 3])
def test_whatever_is_done_to_curves_every_live_spread_has_the_price_that_a_fresh_load_would_give(corporates, seed):
    rig, pick, bonds = corporates, random.Random(seed).choice, (A, B, C, T2, T10, T30)
    steps = [
        lambda: commands.EditCells((pick(bonds),), "benchmark", pick(["", "G", "2Y", "10Y", "AAA", *bonds])),
        lambda: commands.EditCells((pick(bonds),), "curve_point", pick(["", "UST", "UST 10Y", "AAA"])),
        lambda: commands.EditCells((pick(bonds[3:]),), "bid", pick(["4.3y", "4.5y", "+5", ""])),
        lambda: commands.LoadSheet(sheet(f"id,benchmark\n{pick(bonds)},{pick(['G', '10Y', A])}\n"), True, True),
        lambda: commands.LoadSheet(sheet(TREASURIES + CORPORATES), pick([True, False]), True),
        lambda: commands.RemoveBonds((pick(bonds),)),
        lambda: SetCurve(pick(["UST", "AAA"]), table(pick(["2:4 30:4.7", "2:4.1 10:4.5"])), confirmed=True),
        lambda: ShiftCurve(pick(["UST", "AAA"]), pick([-3, 4]), pick([None, 10.0])),
        lambda: pick([RemoveCurve, VouchForCurve])(pick(["UST", "AAA"]), confirmed=True),
        commands.Undo,
        lambda: commands.Send((A, B, C), confirmed=True),
    ]
    for _ in range(100):
        rig.do(pick(steps)())
        blotter = rig.desk.blotter
        listings = tuple(Listing(row, None, 1) for row in blotter.rows.values())
        settle, tables = blotter.benchmarks.settlement, blotter.curves.tables
        fresh, _ = price_sheet(replace(sheet(), listings=listings), settle, lambda _: None, tables=tables)
        prices = {listing.row.id: listing.row.bid.price for listing in fresh.listings}
        for quote in rig.venue.resting():
            assert quote.side == "offer" or quote.price == prices[quote.security]
        assert sum(view.live for view in rig.curves.values()) <= len(rig.venue.resting())
