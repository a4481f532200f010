"""Reduce-only, by hand and after `max_loss` has tripped the breaker."""

import pytest

from support.builders import order, profile_for
from support.rig import only_as_quotes
from support.risks import LONG, OFF_BLOTTER, ROWS, SHORT, audited, both, live, voice, write_firm_limits
from twoway.domain.terms import Side, Status
from twoway.protocol.commands import EditCells, Kill, Nudge, PlaceOrder, PullAll, Restore, Unlock
from twoway.protocol.risk import ReduceOnlyCause, SetReduceOnly

DAY = 86400


def sell(size):
    return PlaceOrder(order(size, "101", Side.SELL, LONG), confirmed=True)


def come_back(rig):
    rig.restart()
    rig.log_on()
    rig.pass_time(4)


def test_switching_it_on_leaves_only_what_closes_a_position(make_rig):
    rig = make_rig(ROWS)
    rig.do(voice(LONG, 150), voice(SHORT, -60))
    rig.go_live()
    rig.do(SetReduceOnly())
    assert live(rig) == {(LONG, "offer")}
    assert rig.rows[LONG].bid.reason == "Reduce-only: buying 100 in all would add to our position of +150"
    assert rig.rows[SHORT].bid.reason == "Reduce-only: buying 100 in all would flip our position of -60"


def test_quotes_and_orders_may_not_flip_a_position_together(make_rig):
    rig = make_rig(ROWS)
    rig.do(voice(LONG, 150), SetReduceOnly())
    rig.go_live(LONG)
    rig.do(sell(50), sell(1))
    assert sum(size for size, _ in rig.resting(LONG, "offer")) == 150
    assert "selling 151 in all would flip" in rig.refusal
    rig.do(voice(LONG, -10))
    assert rig.resting(LONG, "offer") == [(50, "101")]


def test_a_closing_quote_stays_through_its_own_fills(make_rig):
    rig = make_rig(ROWS)
    rig.do(voice(LONG, 100), SetReduceOnly())
    rig.go_live(LONG)
    rig.trade(LONG, "offer", 30)
    rig.settle()
    assert rig.resting(LONG, "offer") == [(70, "100.5")]


def test_an_offer_of_the_position_shrinks_with_it_and_is_not_pulled(make_rig):
    rig = make_rig(ROWS)
    rig.do(voice(LONG, 100), EditCells((LONG,), "offer_size", "pos"), SetReduceOnly())
    rig.go_live(LONG)
    rig.do(voice(LONG, -30))
    assert rig.resting(LONG, "offer") == [(70, "100.5")]
    rig.do(sell(20))
    assert sorted(rig.resting(LONG, "offer")) == [(20, "101"), (50, "100.5")]


def test_a_cut_that_is_taken_back_before_it_is_sent_does_not_slip_through(make_rig):
    rig = make_rig(ROWS)
    rig.do(voice(LONG, 100), SetReduceOnly())
    rig.go_live(LONG)
    rig.ask(Nudge((LONG,), 1))
    rig.ask(EditCells((LONG,), "offer_size", "60"), voice(LONG, -40))
    rig.ask(EditCells((LONG,), "offer_size", "100"))
    rig.settle()
    assert live(rig) == set()


def test_resume_keeps_back_what_would_not_reduce(make_rig):
    rig = make_rig(ROWS)
    rig.go_live()
    rig.do(PullAll(), voice(LONG, 100), SetReduceOnly(), Restore(confirmed=True))
    assert (live(rig), rig.summary.restorable) == ({(LONG, "offer")}, 5)


@only_as_quotes
def test_it_is_audited_and_outlives_a_restart_and_the_day(make_rig):
    rig = make_rig(ROWS)
    rig.do(SetReduceOnly())
    rig.wait(DAY)
    come_back(rig)
    rig.go_live(LONG)
    assert (rig.summary.risk.reduce_only, live(rig)) == (ReduceOnlyCause.BY_HAND, set())
    rig.do(SetReduceOnly(on=False))
    assert live(rig) == set()
    rig.go_live(LONG)
    assert live(rig) == both(LONG)
    switched = [text for text in audited(rig, "notice") if text.startswith("Reduce-only is switched")]
    assert len(switched) == 2


@pytest.fixture
def losing(make_rig):
    """Long 100 at the mark, with both sides live. Each tick down loses $10."""
    rig = make_rig(ROWS, limits="max_loss = 1000")
    rig.do(voice(LONG, 100))
    rig.go_live(LONG, SHORT)
    rig.do(Nudge((LONG,), -100))
    assert (rig.summary.profit.today, rig.summary.locked, len(live(rig))) == (-1000, "", 4)
    return rig


def test_a_loss_past_the_limit_trips_the_breaker_once_and_the_day_is_then_reduce_only(losing):
    rig = losing
    rig.do(Nudge((LONG,), -1))
    assert rig.summary.locked == "The breaker tripped: today's loss of $1,010 is over max_loss $1,000"
    assert live(rig) == set()
    rig.do(Unlock(confirmed=True), Nudge((LONG,), -50), SetReduceOnly(on=False))
    assert "cannot be switched off" in rig.refusal
    for _ in range(2):
        rig.go_live()
        assert (rig.summary.locked, live(rig)) == ("", {(LONG, "offer")})
        come_back(rig)
    rig.do(Nudge((LONG,), 200))
    assert rig.summary.risk.reduce_only is ReduceOnlyCause.LOSS


@only_as_quotes
def test_a_new_day_ends_it_and_can_trip_afresh(losing):
    rig = losing
    rig.do(Nudge((LONG,), -1))
    rig.do(Unlock(confirmed=True))
    rig.wait(DAY)
    rig.go_live(SHORT)
    assert (rig.summary.risk.reduce_only, rig.rows[SHORT].bid.status) == (None, Status.LIVE)
    rig.do(Nudge((LONG,), -150))
    assert "max_loss" in rig.summary.locked


@only_as_quotes
def test_a_loss_that_comes_while_locked_is_not_forgiven_by_unlock(losing):
    losing.do(Kill(), Nudge((LONG,), -1))
    losing.do(Unlock(confirmed=True))
    assert (losing.summary.locked, losing.summary.risk.reduce_only) == ("", ReduceOnlyCause.LOSS)


@only_as_quotes
def test_only_a_higher_limit_lets_the_day_trade_freely_again_and_it_can_trip_afresh(losing):
    rig = losing
    rig.do(Nudge((LONG,), -1))
    rig.profile = profile_for(rig.settings, limits="max_loss = 2000")
    write_firm_limits("max_loss = 1000")
    come_back(rig)
    rig.do(Unlock(confirmed=True), SetReduceOnly(on=False))
    assert "cannot be switched off" in rig.refusal
    write_firm_limits("max_loss = 1500")
    rig.pass_time(2.5)
    assert rig.summary.risk.reduce_only is ReduceOnlyCause.LOSS
    rig.do(SetReduceOnly(on=False))
    rig.go_live(SHORT)
    assert live(rig) == both(SHORT)
    assert "Reduce-only is switched off: max_loss was $1,000, and is now $1,500." in audited(rig, "warning")
    rig.do(Nudge((LONG,), -50))
    assert "over max_loss $1,500" in rig.summary.locked


@only_as_quotes
def test_a_loss_that_was_realized_before_a_restart_still_counts(make_rig):
    rig = make_rig(ROWS, limits="max_loss = 1000")
    rig.do(voice(LONG, 100), voice(LONG, -100, "99.25"))
    come_back(rig)
    assert rig.summary.locked == ""
    rig.do(voice(SHORT, 100, "100.3"))
    assert "loss of $1,050" in rig.summary.locked


@only_as_quotes
def test_profit_that_is_unknown_is_warned_of_once_and_the_known_loss_still_trips(make_rig):
    rig = make_rig(ROWS, limits="max_loss = 1000")
    rig.do(voice(OFF_BLOTTER, 100))
    rig.pass_time(2)
    assert len(rig.said("unknown on 1 bond, and max_loss counts only what is known")) == 1
    rig.do(voice(LONG, 100, "101.5"))
    assert "max_loss" in rig.summary.locked


@only_as_quotes
def test_a_move_of_the_market_alone_trips_it(make_rig):
    rig = make_rig(ROWS, limits="max_loss = 1000", feeds=("tr", "md"))
    bid, offer = rig.venue.post(LONG, "bid", "99.9", 100), rig.venue.post(LONG, "offer", "100.1", 100)
    rig.do(voice(LONG, 100))
    rig.pass_time(2)
    rig.go_live(SHORT)
    assert rig.venue.move(bid, "98.8", 100) and rig.venue.move(offer, "99", 100)
    rig.pass_time(0.5)
    assert ("loss of $1,100" in rig.summary.locked, live(rig) & both(SHORT)) == (True, set())


@only_as_quotes
@pytest.mark.parametrize("cleared", [False, True], ids=["two sides", "one side"])
@pytest.mark.parametrize("slip", ["9.95", "4.02", "995"])
def test_a_mistyped_level_makes_no_loss_and_hides_no_risk(make_rig, slip, cleared):
    rig = make_rig(ROWS.replace("99.5,100,100.5,100", "100,100,,") if cleared else ROWS, limits="max_loss = 1000")
    rig.do(voice(LONG, 100))
    before = rig.summary.risk
    rig.do(EditCells((LONG,), "bid", slip))
    assert str(rig.rows[LONG].row.bid.price).startswith(slip)
    assert (rig.summary.locked, rig.summary.profit.today, rig.summary.risk) == ("", 0, before)
    rig.do(EditCells((LONG,), "bid", "40"), EditCells((LONG,), "offer", "42"))
    assert "loss of $59,000" in rig.summary.locked
