from datetime import date
from decimal import Decimal

import pytest

from twoway.domain.bonds.bond import Bond, CouponType, Product
from twoway.domain.quotes.rows import Row
from twoway.domain.risk.hedges import Hedging, is_curve_treasury
from twoway.domain.risk.valuation import placed_risk, position_dv01
from twoway.protocol.updates import RowView

SETTLE = date(2026, 3, 15)


def at_par(years, product=Product.GOVERNMENT, reference=Decimal(100), **terms):
    maturity = SETTLE.replace(year=SETTLE.year + years)
    bond = Bond(f"{years}Y", product=product, coupon=Decimal(4), maturity=maturity, **terms)
    return RowView(Row(bond, reference=reference), settlement=SETTLE)


def hedged(treasuries, *positions):
    hedging = Hedging(treasuries)
    for size, view in positions:
        hedging.add(placed_risk(size, view))
    return hedging


def sizes(hedging):
    return [hedge.size for hedge in hedging.hedges]


def test_a_bond_between_two_points_is_shared_by_distance_and_one_beyond_goes_to_the_end():
    curve, six = [at_par(10), at_par(2), at_par(5)], at_par(6, Product.CORPORATE)
    whole = position_dv01(1000, six)
    assert [hedge.dv01 / whole for hedge in hedged(curve, (1000, six)).hedges] == pytest.approx([0, 0.8, 0.2], abs=1e-3)
    # At 4% and par, the durations of 1, 2, 10 and 30 years are 0.971, 1.904, 8.176 and 17.38.
    assert sizes(hedged(curve, (-1000, at_par(1)), (100, at_par(30)))) == [510, 0, -213]


def test_a_hedge_that_has_been_done_is_not_asked_for_again():
    curve, book = [at_par(2), at_par(5), at_par(10)], [(700, at_par(3, Product.MUNICIPAL)), (-450, at_par(8))]
    done = [(hedge.size, hedge.treasury) for hedge in hedged(curve, *book).hedges]
    assert all(size for size, _ in done)
    assert sizes(hedged(curve, *book, *done)) == [0, 0, 0]


def test_a_size_fits_the_treasurys_denominations():
    curve = [at_par(5, min_size=100, size_step=25)]
    assert [sizes(hedged(curve, (size, at_par(5)))) for size in (40, 60, 135, -140)] == [[0], [-100], [-125], [150]]


def test_a_treasury_with_no_price_cannot_hedge_and_a_bond_with_no_dv01_adds_nothing():
    unpriced = at_par(10, reference=None)
    hedging = hedged(
        [at_par(5), unpriced], (100, at_par(5)), (50, at_par(5, coupon_type=CouponType.FLOATING)), (9, None)
    )
    assert (sizes(hedging), hedging.unusable) == ([-100], [unpriced])


def test_only_points_of_the_treasury_curve_hedge():
    points = (None, "AAA", "UST", "UST 10Y")
    assert [is_curve_treasury(Row(Bond("A"), curve_point=point)) for point in points] == [False, False, True, True]
