from datetime import date
from decimal import Decimal

import pytest

from support.builders import A, B, sheet
from twoway.api import LoadCpi, LoadSheet, Send, Side, Status
from twoway.domain.bonds.inflation import Cpi
from twoway.domain.risk.valuation import position_dv01
from twoway.protocol.commands import BookTrade, RemoveBonds
from twoway.simulator.listings import Listing

HEADER = "id,product,coupon_type,coupon,maturity,base_cpi,index_ratio,reference,bid,bid_size,offer,offer_size\n"
NOMINAL = f"{B},government,fixed,2,2036-01-15,,,100,99,100,101,100\n"
# The rig's trades settle on 3 March 2026, when the reference CPI is 300, and on the next day it is 301.
CPI = Cpi(daily={date(2026, 3, 3): Decimal(300), date(2026, 3, 4): Decimal(301)})
DAY = 86400


def rows(base="200", ratio=""):
    return f"{HEADER}{A},government,inflation,2,2036-01-15,{base},{ratio},100,99,100,101,100\n{NOMINAL}"


def buy_and_sell_half(rig):
    for security in (A, B):
        rig.do(
            BookTrade(security, Side.BUY, 200, Decimal(98), "x"), BookTrade(security, Side.SELL, 100, Decimal(99), "x")
        )


def dollars(rig, security):
    held, view = rig.positions[security], rig.rows[security]
    value, cash = rig.profits[security], view.pricer.cash(100, Decimal(100))
    figures = held.realized, value.unrealized, position_dv01(held.size, view), value.value, cash.net, cash.dv01
    return [figure and float(figure) for figure in figures]


def exported(rig):
    return next((row["realized_today"], row["index_ratio"]) for row in rig.export("positions") if row["id"] == A)


def test_every_dollar_is_unknown_until_the_cpi_is_loaded_and_then_indexed_also_after_a_restart(make_rig):
    rig = make_rig(rows())
    buy_and_sell_half(rig)
    assert (dollars(rig, A), exported(rig)) == ([None] * 6, ("", ""))
    assert rig.rows[A].pricer.yield_at(Decimal(100)) == pytest.approx(2, abs=0.001)
    assert len(rig.said("no CPI is loaded")) == 1
    rig.do(LoadCpi(CPI))
    for _ in range(2):
        assert dollars(rig, A) == pytest.approx([1.5 * figure for figure in dollars(rig, B)], rel=1e-5)
        assert (rig.positions[A].realized, exported(rig)) == (1500, ("1500", "1.5"))
        assert [fill["index_ratio"] for fill in rig.export("fills") if fill["id"] == A] == ["1.5"] * 2
        rig.restart()
    assert not rig.said("index ratio")


def test_the_ratio_follows_the_day_and_says_when_the_cpi_runs_out(make_rig):
    rig = make_rig(rows())
    rig.do(LoadCpi(CPI))
    rig.wait(DAY)
    assert rig.rows[A].index_ratio == Decimal("1.505")
    rig.wait(DAY)
    assert rig.rows[A].index_ratio is None
    assert rig.said("does not cover 2026-03-05")


@pytest.mark.parametrize("restart", [False, True])
def test_a_sheets_ratio_is_good_for_one_settlement_date(make_rig, restart):
    rig = make_rig(rows("", "1.25"))
    assert rig.rows[A].index_ratio == Decimal("1.25")
    if restart:
        rig.restart()
        assert rig.rows[A].index_ratio == Decimal("1.25")
        rig.clock.now += DAY
        rig.restart()
    else:
        rig.wait(DAY)
    assert rig.said("was for another day")
    for ratio, used in (("1.25", None), ("1.2501", Decimal("1.2501")), ("1.25", None)):
        rig.ask(LoadSheet(sheet(rows("", ratio)), confirmed=True))
        assert rig.rows[A].index_ratio == used


def test_a_position_stays_indexed_when_its_row_is_removed(make_rig):
    rig = make_rig(rows())
    buy_and_sell_half(rig)
    rig.do(LoadCpi(CPI), RemoveBonds((A,)))
    rig.restart()
    assert (A in rig.rows, rig.positions[A].realized) == (False, 1500)


def test_max_value_counts_the_indexed_principal(make_rig):
    rig = make_rig(rows(), limits="max_value = 120000")
    rig.do(LoadCpi(CPI), Send((A, B), confirmed=True))
    assert (rig.rows[A].bid.status, rig.rows[B].bid.status) == (Status.BLOCKED, Status.LIVE)
    assert "$148,500" in rig.rows[A].bid.reason


@pytest.mark.parametrize(("venues", "alerts"), [("1.5", 0), ("1.499", 1)])
def test_the_venues_cash_is_checked_against_the_indexed_cash(make_rig, venues, alerts):
    listing = Listing(A, Decimal(100), "government", Decimal(2), date(2036, 1, 15), index_ratio=Decimal(venues))
    rig = make_rig(rows(), listings=[listing])
    rig.do(LoadCpi(CPI))
    rig.go_live(A)
    rig.trade(A, "bid", 40)
    rig.settle()
    assert (rig.position(A), len(rig.said("cash differs"))) == (40, alerts)


def test_a_cpi_that_restates_a_figure_says_so(make_rig):
    rig = make_rig(rows())
    rig.do(LoadCpi(CPI), LoadCpi(CPI), LoadCpi(Cpi(daily={date(2026, 3, 3): Decimal(302)})))
    assert (len(rig.said("replaces 1 figure")), rig.rows[A].index_ratio) == (1, Decimal("1.51"))


@pytest.mark.parametrize(
    ("given", "value"), [(rows(), "$148,995"), (rows("", "1.25"), "$123,750")], ids=["cpi", "sheet"]
)
def test_max_value_counts_the_last_known_ratio_once_that_has_run_out(make_rig, given, value):
    rig = make_rig(given, limits="max_value = 120000")
    rig.do(LoadCpi(CPI))
    rig.wait(2 * DAY)
    rig.do(Send((A,), confirmed=True))
    assert rig.rows[A].index_ratio is None and value in rig.rows[A].bid.reason
