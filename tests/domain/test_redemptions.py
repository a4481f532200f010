from datetime import date
from decimal import Decimal

import pytest
from msgspec.structs import replace

from support.builders import A
from twoway.domain.bonds import bond_math
from twoway.domain.bonds.bond import Bond, CouponType, Product
from twoway.domain.bonds.calls import parse_calls
from twoway.domain.bonds.de_minimis import de_minimis_price, is_below_de_minimis
from twoway.domain.bonds.levels import parse_level
from twoway.domain.bonds.redemptions import redemptions
from twoway.domain.quotes.columns import as_text
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.quotes.rows import Row
from twoway.domain.risk.valuation import RiskByMaturity, placed_risk
from twoway.protocol.updates import RowView

day = date.fromisoformat
SETTLE = day("2027-01-05")
BULLET = Bond(A, product=Product.MUNICIPAL, coupon=Decimal(5), maturity=day("2046-08-01"))
CALLABLE = replace(BULLET, calls=parse_calls("2030-08-01@102; 2032-08-01@100", None))
REFUNDED = replace(CALLABLE, prerefunded_date=day("2030-08-01"), prerefunded_price=Decimal(102))


@pytest.mark.parametrize(
    ("calls", "terms", "early"),
    [
        ("2025-08-01@103; 2026-08-01@102; 2028-08-01@100", {}, "2027-02-04@102; 2028-08-01@100"),
        ("2026-01-15@102; 2027-01-15@101", {}, "2027-01-15@101; 2027-02-04@101"),
        ("2027-01-05@101", {}, "2027-02-04@101"),
        ("2030-08-01@102", {"call_date": day("2030-08-01")}, "2030-08-01@102"),
        ("2030-08-01@102", {"call_date": day("2030-08-01"), "call_price": Decimal(101)}, "2030-08-01@101"),
        ("2026-08-01@102", {"par_call_date": day("2025-08-01")}, "2027-02-04@100"),
        ("2046-08-01@101", {}, ""),
        ("2030-08-01@100", {"prerefunded_date": BULLET.maturity}, ""),
    ],
)
def test_the_redemptions_that_are_still_to_come(calls, terms, early):
    *found, last = redemptions(replace(BULLET, calls=parse_calls(calls, None), **terms), BULLET.maturity, SETTLE)
    assert (as_text(tuple(found)), last) == (early, (BULLET.maturity, 100))


def test_a_prerefunded_bond_is_priced_to_its_redemption_even_where_maturity_would_be_worse():
    discounts = [1.04 ** -(26 / 180 + number) for number in range(8)]
    expected = 2.5 * sum(discounts) + 102 * discounts[-1] - 2.5 * 154 / 180
    assert bond_math.formula(REFUNDED, SETTLE).price(8) == pytest.approx(expected)
    assert "redeemed by settlement" in bond_math.formula(REFUNDED, REFUNDED.prerefunded_date)


@pytest.mark.parametrize(
    ("bond", "mark", "end", "bucket"),
    [(CALLABLE, 102, "2032-08-01", 3), (CALLABLE, 95, "2046-08-01", 5)],
)
def test_dv01_and_the_bucket_follow_the_date_that_the_mark_is_priced_to(bond, mark, end, bucket):
    risk = RiskByMaturity()
    risk.add(placed_risk(100, RowView(Row(bond, reference=Decimal(mark)), settlement=SETTLE)))
    alike = bond_math.dv01(replace(BULLET, maturity=day(end)), 100, Decimal(mark), SETTLE)
    assert risk.buckets[bucket].dv01.long == pytest.approx(alike)


def test_a_bond_that_yields_its_coupon_is_priced_to_maturity():
    assert bond_math.priced_to(CALLABLE, 5, SETTLE) == CALLABLE.maturity


def test_a_prerefunded_bond_with_no_mark_is_still_in_its_own_bucket():
    risk = RiskByMaturity()
    risk.add(placed_risk(100, RowView(Row(REFUNDED), settlement=SETTLE)))
    assert risk.buckets[2].bonds.long == 100


@pytest.mark.parametrize(
    ("product", "price"),
    [(Product.CORPORATE, "98.81"), (Product.AGENCY, "98.81"), (Product.MUNICIPAL, "98.809"), (None, "98.809474")],
)
def test_places_round_only_a_corporate_or_agency_price(product, price):
    bond = Bond(A, product=product, coupon=Decimal(5), maturity=day("2036-06-01"))
    assert str(Pricer(bond, day("2026-03-03"), places=2).price(parse_level("5.15y"))) == price


@pytest.mark.parametrize(
    ("settle", "price"), [("2027-01-05", "95.25"), ("2036-08-01", "97.5"), ("2036-08-02", "97.75"), ("2046-01-05", 100)]
)
def test_the_de_minimis_price_is_a_quarter_point_off_par_for_each_complete_year(settle, price):
    assert de_minimis_price(CALLABLE, day(settle)) == Decimal(price)
    assert not is_below_de_minimis(CALLABLE, Decimal(price), day(settle))
    assert is_below_de_minimis(CALLABLE, Decimal(price) - Decimal("0.001"), day(settle))


@pytest.mark.parametrize(
    "terms", [{"product": Product.CORPORATE}, {"coupon_type": CouponType.ZERO}, {"maturity": None}]
)
def test_only_a_municipal_with_coupons_has_a_de_minimis_price(terms):
    assert not is_below_de_minimis(replace(BULLET, **terms), Decimal(50), SETTLE)
