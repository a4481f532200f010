from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest
from msgspec.structs import replace

from twoway.domain.bonds.bond import AT_MATURITY, Bond, CouponType, DayCount, Product
from twoway.domain.bonds.bond_math import interest_due

DATED = date(2026, 1, 15)
NOTE = Bond("X", product=Product.CORPORATE, coupon=Decimal(6), maturity=date(2028, 1, 15), dated=DATED)


def earned(bond, start, end):
    return sum(amount for _, amount in interest_due(bond, start, end))


@pytest.mark.parametrize(
    ("terms", "in_all"),
    [
        ({}, 12),
        ({"product": Product.GOVERNMENT}, 12),
        ({"frequency": 12}, 12),
        ({"dated": date(2026, 3, 15)}, 11),
        ({"dated": date(2026, 3, 15), "first_coupon": date(2027, 1, 15)}, 11),
        ({"dated": date(2026, 3, 15), "first_coupon": date(2027, 1, 15), "product": Product.MUNICIPAL}, 11),
        ({"prerefunded_date": date(2027, 4, 15)}, 7.5),
        ({"frequency": AT_MATURITY, "day_count": DayCount.ACTUAL_365}, 12),
    ],
)
def test_a_bond_earns_its_coupons_evenly_from_its_dated_date_until_it_is_redeemed(terms, in_all):
    bond, days = replace(NOTE, **terms), [date(2026, 1, 1) + timedelta(n) for n in range(800)]
    daily = [earned(bond, *pair) for pair in pairwise(days)]
    assert min(daily) > -1e-9 and max(daily) < 6 / 360 * 3.1
    assert sum(daily) == pytest.approx(in_all) == earned(bond, days[0], days[-1])


def test_a_zero_earns_nothing_and_a_floater_or_a_bond_with_no_terms_is_unknown():
    days = DATED, date(2026, 9, 1)
    assert interest_due(replace(NOTE, coupon=None, coupon_type=CouponType.ZERO), *days) == []
    assert interest_due(replace(NOTE, coupon_type=CouponType.FLOATING), *days) is None
    assert interest_due(Bond("X"), *days) is None
