"""The rig starts on Monday 2 March 2026."""

from datetime import date
from decimal import Decimal

import pytest

from support.builders import A, B
from support.rig import only_as_quotes
from twoway.domain.bonds.inflation import Cpi
from twoway.domain.terms import Side
from twoway.protocol.commands import BookTrade
from twoway.protocol.inflation import LoadCpi
from twoway.protocol.positions import CancelTrade, CorrectTrade

pytestmark = only_as_quotes
DAY = 86400
ROWS = (
    "id,product,coupon_type,coupon,maturity,base_cpi,reference\n"
    f"{A},corporate,fixed,6,2036-01-15,,100\n{B},government,inflation,2,2036-01-15,200,100\n"
)


@pytest.fixture
def rig(make_rig):
    return make_rig(ROWS)


def book(rig, security=A, **more):
    rig.do(BookTrade(security, Side.BUY, 100, Decimal(99), "by phone", contra="ABCD", **more))
    return list(rig.trades.values())[-1].exec_id


def money(rig):
    (row,) = rig.export("fills")
    return row["settlement_date"], *(row[name] and float(row[name]) for name in ("principal", "accrued", "net_money"))


@pytest.mark.parametrize(
    ("settlement", "expected"),
    [(None, ("2026-03-03", 99_000, 800, 99_800)), (date(2026, 3, 9), ("2026-03-09", 99_000, 900, 99_900))],
)
def test_a_voice_trade_gets_its_settlement_date_and_money(rig, settlement, expected):
    book(rig, settlement=settlement)
    assert money(rig) == expected


def test_the_money_of_a_tips_is_unknown_without_its_ratio_and_then_indexed(rig):
    exec_id = book(rig, B)
    assert money(rig) == ("2026-03-03", "", "", "")
    assert "index ratio" in rig.replies[-1].text
    rig.do(LoadCpi(Cpi(daily={date(2026, 3, 3): Decimal(300)})), CorrectTrade(B, exec_id, 100, Decimal(99), "ratio"))
    accrued = round(150_000 * 0.01 * 47 / 181, 2)
    assert money(rig) == ("2026-03-03", 148_500, accrued, 148_500 + accrued)


@pytest.mark.parametrize("days", [0, 3, -1])
def test_it_is_corrected_and_then_cancelled_on_any_day_with_its_history_kept(rig, days):
    exec_id = book(rig)
    for _ in range(2):
        rig.clock.now += days * DAY
        rig.restart()
    rig.do(CorrectTrade(A, exec_id, 10, Decimal(98), "wrong size"))
    assert (rig.position(A), rig.positions[A].cost, money(rig)) == (10, 98, ("2026-03-03", 9_800, 80, 9_880))
    rig.restart()
    rig.do(CancelTrade(A, exec_id, "never done"))
    (trade,) = rig.trades.values()
    assert [(each.size, each.note) for each in trade.history] == [
        (100, "by phone"),
        (10, "wrong size"),
        (10, "never done"),
    ]
    rig.do(CancelTrade(A, exec_id, "again"))
    assert "has been cancelled" in rig.refusal
    rig.clock.now += DAY
    rig.restart()
    (row,) = rig.export("fills")
    assert (rig.held(), row["kind"], row["busted"], row["contra_firm"]) == ({}, "voice", "yes", "ABCD")


def test_what_cannot_be_right_is_refused(rig):
    exec_id = book(rig)
    for command, cause in (
        (CorrectTrade(A, exec_id, 100, Decimal(99), "x"), "already has"),
        (CorrectTrade(A, exec_id, 0, Decimal(99), "x"), "at least one bond"),
        (CorrectTrade(A, exec_id, 5, None, "x"), "needs a price"),
        (CorrectTrade(A, exec_id, 5, Decimal(99), "x", settlement=date(2026, 3, 7)), "Nothing settles"),
        (CorrectTrade(A, exec_id, 5, Decimal(99), "x", settlement=date(2026, 2, 27)), "must settle"),
        (BookTrade(A, Side.BUY, 5, Decimal(99), "x", traded=date(2026, 3, 3)), "trade date must"),
        (CancelTrade(A, exec_id, " "), "Give a reason"),
        (CancelTrade(B, exec_id, "x"), "no trade"),
    ):
        rig.do(command)
        assert (cause in rig.refusal, rig.held()) == (True, {A: 100})
