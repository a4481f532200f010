"""The limits hold for prices that no trader typed, for every kind of bond, and for positions that no price made."""

from datetime import date
from decimal import Decimal

import pytest

from support.builders import A, B, C, order, sheet
from support.linked import LINK, post
from support.masters import store_all
from support.rig import only_as_quotes
from support.risks import LONG, ROWS, audited, both, live, voice
from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.bonds.inflation import Cpi
from twoway.domain.bonds.security import Security
from twoway.domain.orders.order import TimeInForce
from twoway.domain.rules.rule import parse_rule
from twoway.domain.terms import Side
from twoway.protocol.commands import Arm, EditCells, LoadSheet, PlaceOrder
from twoway.protocol.inflation import LoadCpi
from twoway.protocol.live_link import ArmLiveLink
from twoway.protocol.risk import SetReduceOnly
from twoway.protocol.rules import SetRules


@pytest.mark.parametrize("how", ["link", "merge"])
@pytest.mark.parametrize("limits", ["max_dv01 = 200", "max_gross_value = 210000"])
def test_a_size_from_a_model_is_held_to_the_limits(make_rig, how, limits):
    rig = make_rig(ROWS, limits=f"{limits}\n{LINK}")
    rig.do(ArmLiveLink(confirmed=True))
    rig.go_live(LONG)
    text = f"id,bid_size\n{LONG},120\n"
    if how == "link":
        (refused,) = post(rig, text).refused
        assert limits.split()[0] in str(refused)
    else:
        rig.do(LoadSheet(sheet(text), merge=True, confirmed=True))
    assert live(rig) == {(LONG, "offer")}


@only_as_quotes
@pytest.mark.parametrize("limits", ["max_dv01 = 50", "max_gross_value = 60000", ""])
def test_a_rule_is_held_to_the_limits_and_does_not_keep_trying(make_rig, limits):
    rig = make_rig("", feeds=("tr", "rq"), limits=limits)
    bond = Bond(A, "ALDER GO", Product.MUNICIPAL, Decimal(5), date(2036, 3, 3), state="CA")
    store_all(rig.folder, "master.csv", [Security(bond, True, Decimal(100))])
    rule = parse_rule({"name": "CA", "match": "state:CA", "bid": "5y", "max_size": "50", "daily_size": "500"})
    rig.do(SetRules((rule,)), Arm(confirmed=True))
    rig.venue.request(A, "sell", 40)
    rig.settle()
    assert live(rig) == {(A, "bid")}
    rig.do(voice(A, 40) if limits else SetReduceOnly())
    rig.venue.request(A, "sell", 40)
    rig.pass_time(3)
    assert (live(rig), len(audited(rig, "limit"))) == (set(), 2)
    assert all((limits or "Reduce-only").split()[0] in view.reason for view in rig.requests.values())


def test_a_size_that_comes_back_after_a_fill_is_held_to_the_limit(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 400")
    rig.do(EditCells((LONG,), "after_fill", "refill 500"))
    rig.go_live(LONG)
    for left in ([(100, "99.5")], []):
        rig.trade(LONG, "bid", 100)
        rig.pass_time(1)
        assert rig.resting(LONG, "bid") == left


def test_a_market_order_is_held_to_the_limit(make_rig):
    rig = make_rig(ROWS, limits="max_dv01 = 150")
    rig.do(PlaceOrder(order(100, None, Side.BUY, LONG, TimeInForce.IOC), confirmed=True))
    assert (rig.refusal, rig.sent) == ("Order blocked: DV01 $174 would be over max_dv01 $150", [])


@only_as_quotes
def test_a_bill_a_tips_and_a_floater_are_each_counted_as_what_they_are(make_rig):
    rows = f"""\
id,product,coupon_type,coupon,maturity,base_cpi,reference
{A},government,zero,0,2026-06-02,,99
{B},government,inflation,2,2036-03-03,200,100
{C},corporate,floating,4,2031-03-03,,100
"""
    rig = make_rig(rows, limits="max_dv01 = 1000")
    rig.do(voice(A, 1000, "99"), voice(B, -100), voice(C, -100))
    # A bill's duration is its 91 days. The stand-ins are for ten years at a ratio of 2.2, and for five years.
    assert [rig.risks[each].dv01 for each in (A, B, C)] == pytest.approx([24.4, -220, -50], rel=0.01)
    assert rig.summary.risk.dv01_used == pytest.approx(24.4 + 220 + 50, rel=0.01)
    rig.do(LoadCpi(Cpi(daily={date(2026, 3, 3): Decimal(300)})))
    # A 2% bond at par for ten years has a duration of 9.02.
    assert rig.summary.risk.dv01_used == pytest.approx(90.2 * 1.5 - 24.4 + 50, rel=0.01)
    assert rig.summary.risk.gross_value == pytest.approx(990_000 + 150_000 + 100_000)


@pytest.mark.parametrize("limits", ["max_long = 150", "max_dv01 = 300"])
@pytest.mark.parametrize("how", ["voice", "screen", "sheet", "bust"])
def test_a_position_that_no_price_of_ours_made_takes_off_what_has_no_room(make_rig, how, limits):
    rig = make_rig(ROWS, limits=limits, feeds=("tr", "dc"))
    if how == "bust":
        rig.do(voice(LONG, 100))
        sale = rig.venue.screen_trade(LONG, "sell", 100, "100")
        rig.settle()
    rig.go_live(LONG)
    assert live(rig) == both(LONG)
    {
        "voice": lambda: rig.do(voice(LONG, 100)),
        "screen": lambda: rig.venue.screen_trade(LONG, "buy", 100, "100"),
        "sheet": lambda: rig.do(LoadSheet(sheet(f"id,position\n{LONG},100\n"), merge=True, confirmed=True)),
        "bust": lambda: rig.venue.bust(sale),
    }[how]()
    rig.settle()
    assert (rig.position(LONG), live(rig)) == (100, {(LONG, "offer")})
