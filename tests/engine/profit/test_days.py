"""The day's profit in worked examples. The rig starts on Monday 2 March 2026."""

import io
import sqlite3
from contextlib import closing
from csv import DictReader
from datetime import date
from decimal import Decimal

import pytest
from msgspec.structs import replace
from stdnum import cusip

from support.builders import A, B, sheet
from support.rig import only_as_quotes
from twoway.domain.bonds.inflation import Cpi
from twoway.domain.history.period import Period
from twoway.domain.positions.marks import MarkSource
from twoway.domain.positions.position_file import Holding, PositionFile
from twoway.domain.positions.profit import DeskProfit
from twoway.domain.terms import Side
from twoway.engine_process import pipe
from twoway.journal.errors import JournalError
from twoway.protocol.commands import BookTrade, LoadSheet, RemoveBonds
from twoway.protocol.inflation import LoadCpi
from twoway.protocol.positions import ImportPositions
from twoway.protocol.updates import Update
from twoway.tools.exports import export

pytestmark = only_as_quotes
DAY = 86400
FRIDAY, MONDAY, TUESDAY = date(2026, 2, 27), date(2026, 3, 2), date(2026, 3, 3)
# 100 bonds earn $10 a day, and A pays its coupon on Thursday 5 March.
BOOK = (
    f"id,product,coupon,maturity,book,bid,bid_size,offer,offer_size\n{A},corporate,3.6,2036-03-05,Credit,99,5,101,5\n"
)


@pytest.fixture
def rig(make_rig):
    return make_rig(BOOK, feeds=("tr", "dc"))


def trade(rig, size, price, security=A):
    rig.wait(1)
    rig.do(BookTrade(security, Side.of(size), abs(size), price and Decimal(price), "By phone", voice=bool(price)))


def mark_at(rig, mid):
    rig.wait(1)
    mid = Decimal(mid)
    rig.do(LoadSheet(sheet(f"id,bid,offer\n{A},{mid - 1},{mid + 1}\n"), merge=True, confirmed=True))


def cleared(as_of, security, size, cost=None, price=None):
    holding = Holding(security, size, cost and Decimal(cost), date(2026, 1, 31), "CORP", "", price and Decimal(price))
    return ImportPositions(PositionFile("clearing.csv", (holding,), as_of))


def reopen(rig, days):
    rig.clock.now += days * DAY
    rig.restart()
    rig.log_on()


def figures(rig, security=A):
    """Realized, marks, carry, adjusted and the total."""
    return (*rig.profits[security].parts, rig.profits[security].total)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("left_open", [True, False])
def test_the_day_starts_from_the_last_mark_and_a_short_pays_the_carry(rig, sign, left_open):
    trade(rig, sign * 100, "99.5")
    mark_at(rig, "100.25")
    assert figures(rig) == (0, sign * 750, 0, 0, sign * 750)
    rig.wait(DAY) if left_open else reopen(rig, 1)
    assert figures(rig) == (0, 0, sign * 10, 0, sign * 760)
    trade(rig, -sign * 40, "101")
    assert figures(rig) == (sign * 600, sign * -300, sign * 10, 0, sign * 1060)
    assert rig.summary.profit == DeskProfit(sign * 310, sign * 1060)


def test_days_on_which_the_desk_was_never_opened_come_on_the_next_with_their_coupon(rig):
    trade(rig, 100, "100")
    reopen(rig, 4)
    # Settlement has moved from Tuesday to Monday.
    assert (figures(rig), rig.profits[A].age) == ((0, 0, 60, 0, 60), 4)
    rig.wait(DAY)
    assert figures(rig) == (0, 0, 0, 0, 60)
    assert [line["date"] for line in rig.export("pnl")] == ["2026-03-02", "2026-03-06", "2026-03-07"]


def test_a_late_bust_is_todays_adjustment_and_the_day_of_the_fill_stays_as_it_was(rig):
    exec_id = rig.venue.screen_trade(A, "buy", 100, "99")
    rig.settle()
    reopen(rig, 1)
    reopen(rig, 1)
    before = rig.export("pnl")[:2]
    rig.venue.bust(exec_id)
    rig.settle()
    for _ in range(2):
        assert (figures(rig), rig.export("pnl")[:2]) == ((0, 0, 0, -1010, 0), before)
        reopen(rig, 0)
    reopen(rig, 1)
    assert (rig.profits, rig.summary.profit) == ({}, DeskProfit())


def test_a_fill_that_was_journaled_as_the_desk_was_killed_is_counted_on_the_next_day(rig):
    trade(rig, 100, "100")
    rig.pass_time(11)
    rig.venue.screen_trade(A, "sell", 100, "101")
    rig.receive_all()
    reopen(rig, 1)
    assert (figures(rig), rig.position(A)) == ((0, 0, 0, 1000, 1000), 0)


def test_a_bond_that_is_sold_out_stays_in_the_total(rig):
    trade(rig, 100, "99")
    trade(rig, -100, "99.5")
    reopen(rig, 1)
    assert (rig.profits, rig.summary.profit) == ({}, DeskProfit(0, 500, sold_out=500))
    trade(rig, 10, "99")
    assert rig.summary.profit == DeskProfit(100, 600)


def test_a_loss_made_before_an_import_is_in_the_total_and_not_in_the_day(rig):
    rig.do(cleared(FRIDAY, A, 100, cost="110"))
    assert (rig.summary.profit, rig.profits[A].earlier, rig.profits[A].age) == (DeskProfit(0, -10_000), -10_000, 30)
    mark_at(rig, "100.5")
    reopen(rig, 0)
    trade(rig, -100, "100.5")
    assert rig.summary.profit == DeskProfit(500, -9500)


def test_a_cost_that_is_given_for_the_day_before_a_sale_changes_the_total_and_not_the_day(rig):
    trade(rig, 100, "99")
    rig.wait(DAY)
    trade(rig, -50, "101")
    rig.wait(DAY)
    rig.do(replace(cleared(MONDAY, A, 100, cost="90"), take_costs=True))
    # Half were sold at 11 points over the new cost, and half are marked at 10 over it.
    assert figures(rig) == (0, 0, 5, 0, 5500 + 5000 + 15)


def test_a_bill_earns_its_discount_in_marks_and_a_holiday_brings_its_days_forward(make_rig):
    rig = make_rig(f"id,product,coupon,maturity,bid,offer\n{A},government,0,2026-06-30,3.7d,3.5d\n")
    rig.wait(30 * DAY)
    # On Wednesday 1 April it has 89 days to run from settlement, and $1 million at 3.6% earns $100 a day.
    trade(rig, 1000, "99.11")
    assert figures(rig) == (0, 0, 0, 0, 0)
    rig.wait(DAY)
    assert figures(rig) == (0, 400, 0, 0, 400)


def test_the_step_from_a_files_old_price_to_our_own_is_not_todays_either(make_rig):
    rig = make_rig("")
    rig.do(cleared(FRIDAY, A, 100, cost="99", price="104"))
    assert (rig.profits[A].source, rig.profits[A].book) == (MarkSource.CLEARING, "CORP")
    assert rig.summary.profit == DeskProfit(0, 5000)
    rig.do(LoadSheet(sheet(BOOK), confirmed=True))
    assert (rig.summary.profit, rig.profits[A].book) == (DeskProfit(0, 1000), "Credit")


def test_a_position_off_the_blotter_keeps_its_mark_and_terms_until_a_file_has_a_newer_price(rig):
    trade(rig, 100, "99")
    rig.do(RemoveBonds((A,)))
    reopen(rig, 1)
    assert A not in rig.rows and rig.profits[A].source is MarkSource.LAST_MARK
    assert figures(rig) == (0, 0, 10, 0, 1010)
    rig.do(cleared(MONDAY, A, 100, price="100.25"))
    reopen(rig, 0)
    assert (figures(rig), rig.profits[A].source) == ((0, 250, 10, 0, 1260), MarkSource.CLEARING)


def test_without_a_cost_the_day_is_known_and_the_total_is_not(rig):
    rig.do(cleared(FRIDAY, A, 100))
    mark_at(rig, "101")
    assert (figures(rig), rig.summary.profit) == ((0, 1000, 0, 0, None), DeskProfit(1000, 0, 0, 1))
    rig.do(cleared(FRIDAY, A, 100, cost="90"))
    assert figures(rig) == (0, 1000, 0, 0, 11_000)


def test_bonds_without_a_cost_realize_from_the_days_first_mark(rig):
    rig.do(cleared(FRIDAY, A, 100))
    trade(rig, -40, "102")
    assert figures(rig) == (800, 0, 0, 0, None)


def test_what_cannot_be_known_is_blank_and_counted(rig):
    trade(rig, 10, "95", B)
    rig.wait(DAY)
    assert (figures(rig, B), rig.summary.profit) == ((0, None, None, 0, None), DeskProfit(0, 0, 1, 1))
    line = rig.export("pnl")[-1]
    assert [line[name] for name in ("mark", "mark_change", "carry", "profit", "total")] == [""] * 5
    assert line["in_part"] == "yes"


def test_an_adjustment_with_no_price_makes_no_profit_today(rig):
    trade(rig, 100, "99")
    rig.wait(DAY)
    trade(rig, -40, None)
    assert (figures(rig), rig.profits[A].earlier) == ((0, 0, 6, 0, 606), -400)


def test_the_growth_of_a_tips_is_carry(make_rig):
    rig = make_rig(
        f"id,product,coupon_type,coupon,maturity,base_cpi,bid,offer\n{A},government,inflation,1.81,2036-01-15,200,99,101\n"
    )
    trade(rig, 100, "99")
    assert figures(rig) == (0, None, 0, 0, None)
    rig.do(LoadCpi(Cpi(daily={TUESDAY: Decimal(300), date(2026, 3, 4): Decimal(301)})))
    assert figures(rig) == (0, 1500, 0, 0, 1500)
    reopen(rig, 1)
    # $100,000 grows from a ratio of 1.5 to 1.505, and $5 a day has accrued for 47 days and then for 48.
    carry = 500 + 48 * 5 * Decimal("1.505") - 47 * 5 * Decimal("1.5")
    assert figures(rig) == (0, 0, carry, 0, 1500 + carry)


def test_a_mark_from_the_market_stands_while_the_feed_is_down(make_rig):
    rig = make_rig(BOOK, feeds=("tr", "md", "ob"))
    rig.venue.post(A, "bid", "100.4", 50)
    rig.venue.post(A, "offer", "100.6", 50)
    trade(rig, 100, "100")
    rig.pass_time(2)
    assert (rig.profits[A].source, rig.summary.profit.today) == (MarkSource.MARKET, 500)
    rig.drop()
    rig.clock.now += DAY
    rig.restart()
    assert (rig.profits[A].source, figures(rig)) == (MarkSource.LAST_MARK, (0, 0, 10, 0, 510))
    mark_at(rig, "99")
    assert (rig.profits[A].source, figures(rig)) == (MarkSource.OURS, (0, -1500, 10, 0, -990))


def test_a_clock_that_was_a_year_ahead_leaves_no_profit_behind(rig):
    trade(rig, 100, "99")
    rig.set_clock(365 * DAY)
    assert rig.profits[A].carry == 3600
    rig.set_clock(0)
    assert rig.summary.profit == DeskProfit(0, 1000)


def forget(rig, statement):
    rig.close()
    with closing(sqlite3.connect(rig.folder / "journal.sqlite")) as db, db:
        db.execute(statement)


def test_a_journal_with_no_closing_marks_starts_its_first_day_at_nothing(rig):
    trade(rig, 100, "98")
    trade(rig, -50, "99")
    forget(rig, "DELETE FROM state WHERE key LIKE 'profit%' OR key LIKE 'close %'")
    rig.clock.now += 2 * DAY
    rig._open()
    rig.think()
    assert (rig.summary.profit, rig.profits[A].earlier) == (DeskProfit(0, 1500), 1500)


def test_profit_of_a_later_format_is_refused_and_not_overwritten(make_rig):
    rig = make_rig(BOOK)
    forget(rig, """UPDATE state SET body = CAST('{"format":2}' AS BLOB) WHERE key = 'profits'""")
    with pytest.raises(JournalError, match="later version"):
        rig._open()
    rig.close = lambda: (rig.journal.close(), rig.data.close())


def test_the_export_has_a_line_for_each_day_and_bond_between_its_dates(rig):
    trade(rig, 100, "99")
    for mid in ("100.5", "98"):
        rig.wait(DAY)
        mark_at(rig, mid)
    rig.journal.commit_and_wait(5)
    export("pnl", rig.profile, rig.folder, out := io.StringIO(), period=Period(TUESDAY, TUESDAY))
    assert list(DictReader(io.StringIO(out.getvalue()))) == [
        {
            "date": "2026-03-03", "id": A, "description": "", "book": "Credit", "position": "100", "face": "100000",
            "mark": "100.5", "mark_from": "ours", "realized": "0", "mark_change": "500", "carry": "10",
            "adjustments": "0", "profit": "510", "earlier_profit": "0", "total": "1510", "unrealized": "1500",
            "age_days": "1", "in_part": "no",
        }
    ]  # fmt: skip


def test_profit_crosses_the_pipe_to_the_window_unchanged(rig):
    trade(rig, 30, "99.123456")
    trade(rig, -10, "95", B)
    update = Update(rig.summary, profits=tuple(rig.profits.values()) * 200)
    assert len(update.profits) == 400 and pipe.unpack_update(pipe.pack_update(update)) == update


def test_a_move_in_the_middle_of_a_round_never_shows_one_leg_of_a_hedge_alone(make_rig):
    ids = [stem + cusip.calc_check_digit(stem) for stem in (f"7Z{number:06}" for number in range(120))]

    def priced(mid):
        rows = "".join(
            f"{each},{mid - 1},{mid + 1},{n - 59 if n >= 60 else n - 60},100\n" for n, each in enumerate(ids)
        )
        return LoadSheet(sheet(f"id,bid,offer,position,cost\n{rows}"), merge=True, confirmed=True)

    rig, seen = make_rig(""), set()
    for mid, frames in ((100, 10), (101, 1), (102, 1), (98, 10)):
        rig.submit(priced(mid))
        for _ in range(frames):
            rig.loop.turn(with_frame=True)
            seen.add(rig.desk.profits.desk.today)
    assert seen == {0} and {each.mark for each in rig.profits.values()} == {98}
