"""What `max_loss` measures must not move with our own quoting, nor stand still while other people's prices fall."""

from decimal import Decimal

import pytest

from support.builders import A, B, sheet
from support.rig import only_as_quotes
from support.treasuries import TEN, Rival, book, treasury_table
from twoway.domain.positions.marks import MarkSource
from twoway.domain.positions.position_file import Holding, PositionFile
from twoway.domain.terms import Side
from twoway.protocol.commands import BookTrade, EditCells, LoadSheet, PullAll, RemoveBonds
from twoway.protocol.positions import CancelTrade, ImportPositions

pytestmark = only_as_quotes
FEEDS = ("tr", "md", "ob")
# A point is worth $1,000.
HELD = (
    "id,product,coupon,maturity,reference,bid,bid_size,offer,offer_size,position,cost\n"
    f"{A},corporate,0,2036-03-05,98,99,5,101,5,100,100\n"
)


def today(rig):
    rig.pass_time(3)
    return rig.summary.profit.today


def next_morning(rig):
    rig.clock.now += 86400
    rig.restart()
    rig.log_on()


@pytest.fixture
def rig(make_rig):
    rig = make_rig(HELD, feeds=FEEDS)
    next_morning(rig)
    return rig


@pytest.mark.parametrize("feed", ["md", "ob"])
@pytest.mark.parametrize("others", [{"bid": "80"}, {"offer": "120"}, {"bid": "80", "offer": "102"}], ids=str)
def test_going_live_a_fill_and_pulling_move_no_mark(make_rig, feed, others):
    rig = make_rig(HELD, feeds=("tr", feed))
    for side, price in others.items():
        rig.venue.post(A, side, price, 50)
    rig.pass_time(3)
    rig.go_live(A)
    assert (today(rig), rig.profits[A].mark) == (0, 100)
    rig.trade(A, "bid", 5)
    assert (today(rig), rig.profits[A].mark) == (50, 100)
    rig.do(PullAll())
    assert (today(rig), rig.profits[A].mark) == (50, 100)


def test_bidding_up_our_own_bond_makes_no_profit(rig):
    rig.venue.post(A, "bid", "99.2", 50)
    rig.venue.post(A, "offer", "100.8", 50)
    rig.go_live(A)
    rig.do(EditCells((A,), "bid", "99.9"))
    assert (today(rig), rig.resting(A, "bid")[0][0]) == (0, 5)
    assert Decimal(rig.resting(A, "bid")[0][1]) == Decimal("99.9")


@pytest.mark.parametrize(("side", "price", "profit"), [("offer", "92", -8000), ("bid", "104", 4000)])
def test_one_side_of_other_peoples_is_enough_to_show_that_our_levels_are_old(rig, side, price, profit):
    rig.venue.post(A, side, price, 50)
    assert (today(rig), rig.profits[A].source) == (profit, MarkSource.MARKET)


def test_a_loss_stays_when_other_people_leave_the_market_until_we_give_new_levels(rig):
    orders = rig.venue.post(A, "bid", "94.5", 50), rig.venue.post(A, "offer", "95.5", 50)
    assert today(rig) == -5000
    for order in orders:
        rig.venue.withdraw(order)
        assert (today(rig), rig.profits[A].source) == (-5000, MarkSource.LAST_MARK)
    next_morning(rig)
    assert today(rig) == 0
    rig.do(LoadSheet(sheet(f"id,bid,offer\n{A},95,97\n"), merge=True, confirmed=True))
    assert (today(rig), rig.profits[A].source) == (1000, MarkSource.OURS)


@pytest.mark.parametrize("sides", [["bid"], ["offer"], ["bid", "offer"]], ids=str)
def test_clearing_a_level_makes_no_profit(rig, sides):
    for side in sides:
        rig.do(EditCells((A,), side, ""))
        assert (today(rig), getattr(rig.rows[A].row, side).price) == (0, None)
    next_morning(rig)
    assert today(rig) == 0


def test_a_row_with_no_levels_takes_a_new_reference_or_a_newer_clearing_price(rig):
    rig.do(EditCells((A,), "bid", ""), EditCells((A,), "offer", ""))
    holding = Holding(A, 100, market_price=Decimal("99.5"))
    rig.do(ImportPositions(PositionFile("clearing.csv", (holding,), rig.loop.services.clock.today)))
    assert (today(rig), rig.profits[A].source) == (-500, MarkSource.CLEARING)
    rig.do(LoadSheet(sheet(f"id,reference\n{A},97\n"), merge=True, confirmed=True))
    assert (today(rig), rig.profits[A].source) == (-3000, MarkSource.REFERENCE)


def hedged(make_rig, table=None, **options):
    """The day after the market closed five basis points away from the sheet's levels. A basis point is about $400."""
    rig = make_rig(book(**options), feeds=FEEDS)
    rig.do(*[table] if table else [])
    ten = Rival(lambda run: run(rig.venue), TEN)
    ten.quote(3.95)
    rig.pass_time(3)
    rig.venue.set_state("closed")
    rig.pass_time(3)
    next_morning(rig)
    rig.pass_time(3)
    assert marks(rig) == [0, 0]
    return rig


def marks(rig):
    rig.pass_time(1)
    return [float(rig.profits[each].marks) for each in (A, TEN)]


def retype_ten(rig):
    rig.do(LoadSheet(sheet(f"id,bid,offer\n{TEN},3.855y,3.845y\n"), merge=True, confirmed=True))


def test_a_treasury_that_is_typed_before_the_open_moves_the_bond_that_it_hedges(make_rig):
    rig = hedged(make_rig, track="")
    retype_ten(rig)
    corporate, hedge = marks(rig)
    assert hedge == pytest.approx(-4090, rel=0.02) and corporate == pytest.approx(-hedge, rel=0.03)


def test_a_table_that_moves_while_the_market_is_shut_waits_for_the_hedge(make_rig):
    rig = hedged(make_rig, treasury_table(), track="", over="UST")
    rig.do(treasury_table(ten="3.85"))
    assert marks(rig) == [0, 0]
    retype_ten(rig)
    corporate, hedge = marks(rig)
    assert hedge == pytest.approx(-4090, rel=0.02) and corporate == pytest.approx(-hedge, rel=0.03)


def test_a_tracked_hedge_does_not_go_back_to_its_typed_levels_in_an_empty_market(make_rig):
    rig = hedged(make_rig)
    rig.venue.set_state("open")
    rig.pass_time(3)
    assert marks(rig) == pytest.approx([0, 0], abs=100)


def voice(rig, security, size, price):
    known = set(rig.trades)
    rig.wait(1)
    rig.do(BookTrade(security, Side.of(size), abs(size), Decimal(price), "By phone"))
    ((*_, exec_id),) = set(rig.trades) - known
    return exec_id


def test_off_the_blotter_our_own_trade_is_newer_than_an_old_mark_until_it_is_cancelled(rig):
    rig.do(RemoveBonds((A,)))
    next_morning(rig)
    exec_id = voice(rig, A, 200, "90")
    assert (today(rig), rig.profits[A].source) == (-10_000, MarkSource.LAST_TRADE)
    for _ in range(2):
        next_morning(rig)
        assert (today(rig), rig.profits[A].mark) == (0, 90)
    rig.do(CancelTrade(A, exec_id, "Wrong bond"))
    assert (today(rig), rig.summary.profit.total, rig.profits[A].mark) == (10_000, 0, 100)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("sold", [0, 40, 100])
def test_a_loss_on_bonds_that_had_no_mark_overnight_counts_on_the_day_that_it_is_known(make_rig, sign, sold):
    rig = make_rig(f"id,coupon,maturity\n{B},0,2036-03-05\n")
    voice(rig, B, sign * 50, "99")
    voice(rig, B, sign * 50, "101")
    for _ in range(2):
        next_morning(rig)
    if sold:
        voice(rig, B, -sign * sold, "90")
    assert today(rig) == sign * sold * -100
    next_morning(rig)
    rig.do(LoadSheet(sheet(f"id,bid,offer\n{B},89,91\n"), merge=True, confirmed=True))
    assert (today(rig), rig.summary.profit.total) == (sign * (100 - sold) * -100, sign * -10_000)
    assert {line["earlier_profit"] for line in rig.export("pnl")} <= {"", "0"}
