"""Yields and spreads, many rows at a stroke, undo, and what a row does after a fill."""

from collections import deque
from decimal import Decimal

import pytest

from support.builders import A, B, C, order, sheet
from support.rig import MONDAY
from twoway.domain.bonds.days import trading_day
from twoway.domain.bonds.levels import Basis, format_level
from twoway.domain.terms import Feed, Side, Status
from twoway.protocol import commands
from twoway.protocol.commands import EditCells, LoadSheet, Nudge, PullAll, Send, Shift, Undo
from twoway.sheets.reader import read_text
from twoway.simulator.listings import sample_listings
from twoway_resources.sample import sample_sheet

CURVE = f"""\
id,product,coupon,maturity,reference,benchmark,bid,bid_size,offer,offer_size,tier_bid
{B},corporate,5,2036-06-01,99,{A},+85,25,+80,25,98
{C},corporate,6,2036-06-01,102,{B},+60,25,+50,25,
{A},government,4.25,2034-11-15,99.6,,4.31y,100,4.29y,100,
"""


def levels(rig, security):
    row = rig.rows[security].row
    return format_level(row.bid.level), format_level(row.offer.level)


def yields(rig, security):
    """Worked back from the prices that the venue holds."""
    held = sorted(each.price for each in rig.venue.resting() if each.security == security)
    return [round(rig.rows[security].pricer.yield_at(price), 4) for price in held]


@pytest.fixture
def curve(make_rig):
    rig = make_rig(CURVE)
    rig.go_live()
    return rig


def test_a_benchmarks_move_reprices_and_amends_all_down_its_chain(curve):
    assert (yields(curve, B), yields(curve, C)) == ([5.15, 5.1], [5.725, 5.625])
    gap = curve.rows[B].row.bid.price - curve.rows[B].row.bid.tier
    curve.do(Shift((A,), Basis.YIELD, Decimal(10)))
    assert (yields(curve, B), yields(curve, C), levels(curve, B)) == ([5.25, 5.2], [5.825, 5.725], ("+85", "+80"))
    assert (len(curve.sent), curve.rows[B].row.bid.price - curve.rows[B].row.bid.tier) == (6, gap)


def test_a_nudge_moves_the_price_exactly_and_the_row_stays_fixed_by_spread(curve):
    before = curve.rows[B].row.bid.price
    curve.do(Nudge((B,), 10))
    bid = curve.rows[B].row.bid
    assert (bid.price - before, bid.level.basis) == (Decimal("0.1"), Basis.SPREAD)
    assert 83 < bid.level.value < 84


@pytest.mark.parametrize("how", ["stale", "removed", "blanked"])
def test_spread_rows_are_pulled_and_held_while_their_benchmark_is_missing_or_stale(curve, how):
    if how == "stale":
        curve.wait(901)
    elif how == "removed":
        curve.do(commands.RemoveBonds((A,)))
    else:
        curve.do(EditCells((A,), "bid", ""), EditCells((A,), "offer", ""))
    curve.settle()
    curve.do(Send((B, C), confirmed=True))
    assert {each.security for each in curve.venue.resting()} <= {A}
    assert curve.rows[C].bid.status is Status.BLOCKED
    assert curve.rows[C].unpriced.startswith(f"The benchmark {A}")


def test_sending_a_stale_benchmark_makes_it_current_but_revives_nothing(curve):
    curve.wait(901)
    curve.do(Send((A,)))
    assert (curve.rows[C].unpriced, len(curve.venue.resting())) == ("", 2)
    curve.do(Send((B, C), confirmed=True))
    assert len(curve.venue.resting()) == 6


def test_after_f12_a_benchmarks_move_sends_nothing(curve):
    curve.do(PullAll())
    curve.sent.clear()
    curve.do(Nudge((A,), 5))
    assert curve.sent == []


def test_a_cycle_of_benchmarks_is_an_error(curve):
    curve.do(EditCells((A,), "benchmark", C))
    assert f"cycle: {A} → {C} → {B} → {A}" in curve.refusal
    for merge, text in ((True, f"id,benchmark\n{A},{C}\n"), (False, CURVE.replace("99.6,,", f"99.6,{C},"))):
        curve.do(LoadSheet(sheet(text), merge, confirmed=True))
        assert "cycle" in curve.loaded.rejections[0].cause
    assert curve.rows[A].row.benchmark is None


def test_a_spread_waits_for_its_benchmarks_price(make_rig):
    rig = make_rig(CURVE.replace("4.31y,100,4.29y", ",100,"))
    assert (rig.rows[B].row.bid.price, "no yield" in rig.rows[B].unpriced) == (None, True)
    rig.do(EditCells((A,), "bid_yield", "4.3"))
    rig.go_live(B)
    assert (yields(rig, B), rig.rows[B].row.bid.tier) == ([5.15, 5.1], 98)


def test_a_level_that_the_bond_cannot_have_is_refused_in_a_cell_and_rejected_in_a_sheet(rig):
    rig.do(EditCells((A,), "bid", "4.25y"))
    assert "it has no maturity" in rig.refusal
    rig.do(LoadSheet(sheet(f"id,coupon,maturity,coupon_type,bid\n{A},1,2030-01-15,inflation,2y\n{B},,,,99\n")))
    assert [str(each)[:30] for each in rig.loaded.rejections] == ["Line 2: 2y cannot be priced: i"]


def test_a_yield_is_repriced_for_the_new_settlement_date_also_after_a_restart(make_rig):
    rig = make_rig(f"id,product,maturity,bid\n{A},government,2026-06-02,3.6d\n")
    prices = [rig.rows[A].row.bid.price]
    rig.wait(86400)
    prices.append(rig.rows[A].row.bid.price)
    rig.clock.now += 86400
    rig.restart()
    assert [*prices, rig.rows[A].row.bid.price] == [Decimal("99.09"), Decimal("99.1"), Decimal("99.11")]


def test_shift_by_yield_keeps_a_price_row_fixed_by_price(make_rig):
    rig = make_rig(CURVE.replace("+85,25,+80", "98.5,25,99"))
    before = rig.rows[B].pricer.yield_at(Decimal("98.5"))
    rig.do(Shift((B,), Basis.SPREAD, Decimal(-5)))
    bid = rig.rows[B].row.bid
    assert (bid.level.basis, round(before - rig.rows[B].pricer.yield_at(bid.price), 5)) == (Basis.PRICE, 0.05)


def test_width_in_price_and_in_yield_keeps_the_mid(curve, rig):
    curve.do(commands.SetWidth((A, B), Basis.YIELD, Decimal(4)))
    assert (levels(curve, A), levels(curve, B)) == (("4.32y", "4.28y"), ("+84.5", "+80.5"))
    rig.do(commands.SetWidth((A,), Basis.PRICE, Decimal("0.25")), commands.SetTierDistance((A,), Decimal("0.5")))
    row = rig.rows[A].row
    assert [float(each) for each in (row.bid.tier, row.bid.price, row.offer.price, row.offer.tier)] == [
        99.375,
        99.875,
        100.125,
        100.625,
    ]


def test_leaning_again_replaces_the_last_lean(rig):
    lean = commands.Lean((A,), bonds_a_tick=10, most_ticks=5)
    for side, size, bid in [(Side.BUY, 35, "99.47"), (Side.BUY, 100, "99.45"), (Side.SELL, 155, "99.52")]:
        rig.do(commands.BookTrade(A, side, size, Decimal(100), "By phone"), lean, lean)
        assert levels(rig, A)[0] == f"{bid}0"


def test_undo_amends_back_and_leaves_filled_bonds_filled(rig):
    rig.go_live(A)
    rig.do(Nudge((A,), -10), EditCells((A,), "bid_size", "200"))
    rig.trade(A, "bid", 30)
    rig.settle()
    rig.do(Undo())
    assert (rig.resting(A, "bid"), rig.summary.undoes) == ([(70, "99.4")], f"move {A}")
    rig.do(Undo(), Undo())
    assert (rig.resting(A, "bid"), rig.refusal) == ([(70, "99.5")], "There is nothing to undo.")


def test_undo_makes_nothing_live_and_goes_through_the_limits(rig):
    rig.go_live(A, B)
    rig.do(commands.RemoveBonds((B,)))
    rig.do(Undo())
    assert (rig.rows[B].row.bid.size, rig.resting(B, "bid")) == (25, [])
    rig.do(EditCells((A,), "bid", "90"), EditCells((A,), "bid", "99"), Send((A,)))
    rig.do(Undo())
    assert (rig.rows[A].bid.status, rig.resting(A, "bid")) == (Status.BLOCKED, [])


def test_a_paste_changes_only_its_columns_and_can_be_undone(rig):
    rig.go_live(B)
    rig.do(LoadSheet(sheet(f"id,bid\n{B},88\n023135CF1,99\n"), merge=True, confirmed=True))
    bid = rig.rows[B].row.bid
    assert (rig.resting(B, "bid"), str(bid.tier), rig.rows[B].row.aon, len(rig.rows)) == (
        [(25, "88")],
        "87.375",
        True,
        4,
    )
    rig.do(Undo())
    assert (rig.resting(B, "bid"), len(rig.rows)) == ([(25, "88.125")], 3)


def ruled(rig, rule):
    rig.do(EditCells((C,), "after_fill", rule))
    rig.go_live(C)

    def hit(size):
        rig.trade(C, "bid", size)
        rig.settle()
        return rig.resting(C, "bid")

    return hit


@pytest.mark.parametrize("model", ["modern", "traditional", "cancel_on_fill"])
def test_a_refill_tops_up_to_its_total_and_no_further(make_rig, model):
    rig = make_rig(quantity_model=model)
    hit = ruled(rig, "refill 110")
    assert [hit(20), hit(50), hit(30), hit(10)] == [[(50, "94.9")], [(40, "94.9")], [(10, "94.9")], []]
    assert (rig.position(C), rig.rows[C].bid.status, rig.alarms) == (110, Status.FILLED, [])


def test_a_fill_that_crosses_f12_is_not_refilled(rig):
    ruled(rig, "refill 500")
    rig.ask(PullAll())
    rig.trade(C, "bid", 50)
    rig.settle()
    assert rig.venue.resting() == []


def test_backing_off_moves_only_the_side_that_was_hit(rig):
    assert (ruled(rig, "back off 3")(20), rig.resting(C, "offer")) == ([(30, "94.87")], [(50, "95.1")])


def test_pulling_after_a_fill_takes_both_sides(rig):
    assert (ruled(rig, "pull")(20), rig.venue.resting()) == ([], [])


def test_a_long_only_row_never_offers_more_than_we_hold(rig):
    def hold(side, size):
        rig.do(commands.BookTrade(A, side, size, Decimal(100), "By phone"))

    rig.do(EditCells((A,), "long_only", "yes"), Send((A,)))
    assert (rig.rows[A].offer.status, rig.resting(A, "offer")) == (Status.BLOCKED, [])
    hold(Side.BUY, 60)
    rig.do(Send((A,)))
    hold(Side.SELL, 20)
    assert (rig.resting(A, "offer"), rig.rows[A].row.offer.size) == ([(40, "100.5")], 40)
    rig.do(commands.PlaceOrder(order(1, "101", Side.SELL)))
    assert rig.order.reason == "Offering 41 is more than the 40 that we hold"
    rig.trade(A, "offer", 15)
    rig.settle()
    assert rig.resting(A, "offer") == [(25, "100.5")]


def test_a_fill_whose_cash_differs_from_ours_raises_an_alert(make_rig):
    rig = make_rig(CURVE)
    rig.go_live(A)
    # The simulator has no terms for this bond, so it charges no accrued.
    rig.trade(A, "bid", 100)
    rig.settle()
    assert len(rig.said("accrued $0.00 against our $1,267.96")) == 1


def test_our_cash_agrees_with_the_simulators_on_every_sample_bond(make_rig):
    today = trading_day(MONDAY)
    rig = make_rig(sample_sheet(today), listings=sample_listings(today))
    rig.go_live()
    for each in rig.venue.resting():
        if each.side == "bid":
            rig.trade(each.security, "bid", each.size)
    rig.settle()
    assert (len(rig.trades), rig.alerts) == (41, [])


def test_a_paste_that_shows_a_bond_to_be_a_floater_takes_away_its_yield(make_rig):
    rig = make_rig(CURVE.replace("+85,25,+80", "98.5,25,99"))
    rig.do(LoadSheet(sheet(f"id,description\n{B},ACME FRN 2036\n{C},ACME 6 2036\n"), merge=True, confirmed=True))
    assert [rig.rows[each].pricer.yield_at(Decimal(99)) is None for each in (B, C)] == [True, False]


def test_a_cycle_closed_through_a_rejected_row_pulls_its_rows_and_holds_up_nothing(curve):
    text = CURVE.replace(",,4.31y,100,4.29y", f",{B},-80,100,-82").replace(f"{A},+85,25,+80", ",#N/A,25,5.1y")
    curve.do(LoadSheet(read_text(text, "s.csv"), confirmed=True))
    assert curve.venue.resting() == []
    curve.do(commands.PlaceOrder(order(security=B)))
    assert curve.order.status is Status.LIVE


@pytest.mark.parametrize("slip", ["5.31y", "4.2y"])
def test_a_slip_in_a_benchmark_pulls_its_spread_rows_rather_than_moving_them(curve, slip):
    curve.do(EditCells((A,), "bid", slip))
    assert (yields(curve, B), yields(curve, C)) == ([], [])
    assert {message[tag] for message in curve.sent for tag in (134, 135, 38) if tag in message} == {"0"}


def test_rows_that_move_with_their_benchmark_move_once(curve):
    curve.do(Shift((C, B, A), Basis.YIELD, Decimal(10)))
    assert (yields(curve, B), yields(curve, C), levels(curve, B)) == ([5.25, 5.2], [5.825, 5.725], ("+85", "+80"))
    before = [view.row.bid.price for view in curve.rows.values()]
    curve.do(Nudge((B, C, A), 10))
    moved = [round(view.row.bid.price - old, 4) for view, old in zip(curve.rows.values(), before, strict=True)]
    assert moved == [Decimal("0.1"), Decimal("0.1"), Decimal("0.0781")]


def test_undoing_a_change_of_terms_prices_the_level_on_the_old_terms(curve):
    before = curve.resting(A, "bid")
    curve.do(LoadSheet(sheet(f"id,coupon\n{A},4.75\n"), merge=True, confirmed=True))
    assert curve.resting(A, "bid") != before
    curve.do(Undo())
    assert curve.resting(A, "bid") == before


def test_a_paste_on_a_staged_benchmark_asks_about_the_live_quotes_that_rest_on_it(make_rig):
    rig = make_rig(CURVE)
    rig.go_live(B, C)
    rig.do(LoadSheet(sheet(f"id,bid,offer\n{A},4.01y,3.99y\n"), merge=True))
    assert (rig.sent, rig.questions[0].details) == ([], (f"{A} is the benchmark of 4 live quotes, which will move",))


def test_a_shift_to_an_impossible_yield_is_refused(curve):
    curve.do(Shift((A,), Basis.YIELD, Decimal(-25000)))
    assert ("cannot be quoted" in curve.refusal, curve.sent) == (True, [])


def test_a_side_that_a_paste_left_alone_is_not_leant_twice(rig):
    lean = commands.Lean((A,), 10, 5)
    rig.do(commands.BookTrade(A, Side.BUY, 100, Decimal(100), "By phone"), lean)
    rig.do(LoadSheet(sheet(f"id,bid\n{A},99.4\n"), merge=True), lean)
    assert levels(rig, A) == ("99.350", "100.450")


def test_the_pull_rule_holds_when_the_drop_copy_has_already_taken_the_offer_off(make_rig):
    rig = make_rig(feeds=("tr", "dc"))
    rig.do(commands.BookTrade(C, Side.BUY, 50, Decimal(95), "By phone"), EditCells((C,), "long_only", "yes"))
    ruled(rig, "pull")
    rig.trade(C, "offer", 50)
    rig.inbound = deque(sorted(rig.collect(), key=lambda message: message[0] is not Feed.DC))
    rig.settle()
    assert rig.venue.resting() == []


def test_a_back_off_keeps_a_benchmarks_move_that_had_yet_to_reach_its_row(curve):
    curve.do(EditCells((B,), "after_fill", "back off 1"))
    curve.trade(B, "bid", 5)
    curve.submit(Shift((A,), Basis.YIELD, Decimal(10)))
    curve.hear()
    curve.settle()
    assert yields(curve, B) == [pytest.approx(5.2513, abs=0.0002), 5.2]


def test_a_nudge_keeps_a_benchmarks_move_that_had_yet_to_reach_its_row(curve):
    curve.do(Shift((A,), Basis.YIELD, Decimal(10)), Nudge((B, C), -1))
    assert yields(curve, B) + yields(curve, C) == pytest.approx([5.2513, 5.2013, 5.8263, 5.7263], abs=0.0002)


def test_a_typed_price_carries_no_lean(rig):
    rig.do(commands.BookTrade(A, Side.BUY, 100, Decimal(100), "By phone"), commands.Lean((A,), 10, 5))
    rig.do(EditCells((A,), "bid", "99.4"), commands.Lean((A,), 10, 0))
    assert levels(rig, A) == ("99.400", "100.500")


def test_a_zero_typed_as_a_yield_takes_the_side_off(make_rig):
    rig = make_rig(f"id,product,maturity,reference,bid,bid_size\n{A},government,2026-06-02,99,3.6d,10\n")
    rig.go_live()
    rig.do(EditCells((A,), "bid_yield", "0"))
    assert rig.venue.resting() == []
