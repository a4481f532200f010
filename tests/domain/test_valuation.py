from datetime import date
from decimal import Decimal

import pytest

from twoway.domain.bonds.bond import Bond, CouponType, Product
from twoway.domain.positions.executions import Position
from twoway.domain.positions.marks import MarkSource, mark_of
from twoway.domain.positions.profit import BondProfit, DeskProfit, dollar_total, marked_profit
from twoway.domain.positions.totals import totals_by_book
from twoway.domain.quotes.columns import edit_row
from twoway.domain.quotes.rows import Row
from twoway.domain.risk import valuation
from twoway.protocol.updates import RowView

SETTLE = date(2030, 5, 15)
PAR_DV01 = 0.1 * (1 - 1.02**-8) / 0.04
"""Of one four-year 4% bond at par, whose modified duration is its annuity factor."""


def row(**cells):
    made = Row(Bond("X"))
    for name, text in cells.items():
        made = edit_row(made, name, text)
    return made


def at_par(years, **terms):
    bond = Bond("X", product=Product.CORPORATE, coupon=Decimal(4), maturity=date(2030 + years, 5, 15), **terms)
    return RowView(Row(bond, reference=Decimal(100)), settlement=SETTLE)


def test_the_mark_is_a_two_sided_markets_mid_or_else_ours_or_else_the_reference():
    ours = row(bid="99", offer="100", reference="98")
    pricer = RowView(ours).pricer
    assert mark_of(ours, pricer, Decimal(101), Decimal(102)) == (Decimal("101.5"), MarkSource.MARKET)
    assert mark_of(ours, pricer, Decimal(98), None) == (Decimal("99.5"), MarkSource.OURS)
    assert mark_of(ours, pricer, Decimal(80), Decimal(102)) == (Decimal("99.5"), MarkSource.OURS)
    assert mark_of(ours, pricer, Decimal(101), None) == (101, MarkSource.MARKET)
    assert RowView(row(reference="98")).marked == (98, MarkSource.REFERENCE)
    assert RowView(row()).mark is None


@pytest.mark.parametrize(
    ("cells", "outside"),
    [
        ({"bid": "99", "offer": "101"}, False),
        ({"bid": "101", "offer": "102"}, True),
        ({"bid": "97", "offer": "98"}, True),
        ({"bid": "90"}, False),
        ({"offer": "90"}, True),
        ({}, False),
    ],
)
def test_a_lone_side_is_outside_the_market_only_if_it_crosses(cells, outside):
    assert valuation.is_outside_market(row(**cells), Decimal("99.5"), Decimal("100.5")) is outside


def test_a_point_is_worth_ten_dollars_a_bond_and_a_short_loses_it():
    assert marked_profit(Position("X", 25, Decimal(99)), Decimal(100)) == 250
    assert marked_profit(Position("X", -25, Decimal(99)), Decimal(100)) == -250


def test_profit_is_unknown_without_a_cost_or_a_mark_unless_the_position_is_flat():
    assert marked_profit(Position("X", 25), Decimal(100)) is None
    assert marked_profit(Position("X", 25, Decimal(99)), None) is None
    assert marked_profit(Position("X"), None) == 0
    assert dollar_total([Decimal(5), None, Decimal(-2)]) == (3, 2, 1)


def earned(security, size, parts, total=None, book="", since=None):
    realized, marks, carry, adjusted = parts
    figures = {"realized": realized, "marks": marks, "carry": carry, "adjusted": adjusted, "total": total}
    return BondProfit(security, date(2026, 3, 31), book, size, held_since=since, **figures)


def test_a_bond_that_is_valued_again_replaces_its_share_of_the_desks_profit():
    known, unmarked = earned("X", 10, (7, 100, 1, 0), 500), earned("X", 10, (7, None, 1, 0))
    desk = DeskProfit().with_sold_out(Decimal(20)).with_bond(None, known)
    assert desk == DeskProfit(108, 520, 0, 0, 20)
    assert desk.with_bond(known, unmarked) == DeskProfit(8, 20, 1, 1, 20)
    assert earned("X", 10, (0, None, 0, 0)).today is None


def test_totals_by_book_count_what_is_unknown_and_weigh_age_by_size():
    profits = [
        earned("FLAT", 0, (12, 0, 0, 0), 12),
        earned("LONG", 100, (0, 50, 5, 0), 1000, "Credit", date(2026, 3, 21)),
        earned("SHORT", -300, (0, None, -3, 0), None, "CREDIT", date(2026, 3, 29)),
    ]
    credit, no_book = totals_by_book(profits, {"LONG": Decimal(40)}.get)
    assert (credit.book, credit.long, credit.short, credit.age) == ("Credit", 100, 300, 4)
    assert (credit.today, credit.total, credit.carry, credit.dv01) == ((52, 2, 1), (1000, 1, 1), (2, 2, 0), (40, 1, 1))
    assert (no_book.book, no_book.today, no_book.dv01, no_book.age) == ("", (12, 1, 0), (0, 0, 0), None)


def test_risk_keeps_longs_and_shorts_apart_and_has_a_bucket_for_no_maturity_only_when_needed():
    risk = valuation.RiskByMaturity()
    risk.add(valuation.placed_risk(300, at_par(4)))
    risk.add(valuation.placed_risk(-100, at_par(4)))
    risk.add(valuation.placed_risk(10, at_par(25, coupon_type=CouponType.FLOATING)))
    risk.add(valuation.placed_risk(0, None))
    assert [bucket.bonds.net for bucket in risk.buckets] == [0, 0, 200, 0, 0, 0, 10]
    assert risk.buckets[2].dv01.short == pytest.approx(-100 * PAR_DV01)
    risk.add(valuation.placed_risk(7, None))
    assert [bucket.unknown for bucket in risk.buckets] == [0, 0, 0, 0, 0, 0, 1, 1]
    assert (risk.total.bonds.net, risk.total.dv01.net, risk.total.unknown) == (217, pytest.approx(200 * PAR_DV01), 2)


def test_the_share_of_a_limit_is_rounded_up():
    assert [valuation.percent_of_limit(size, 1000) for size in (0, 1, 10, 991)] == [0, 1, 1, 100]
