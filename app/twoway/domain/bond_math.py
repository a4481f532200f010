"""Price, yield, accrued and DV01. Yields are in percent and prices clean, per 100, all as floats.

The formulas are closed forms, since thousands of bonds reprice at a key. QuantLib is their oracle in the tests.
"""

import math
from datetime import date, timedelta
from decimal import ROUND_DOWN, Decimal
from functools import lru_cache

from twoway.domain.bonds import FACE, Bond, CouponType, Product
from twoway.domain.errors import InputError
from twoway.domain.schedule import Schedule, add_months

CALL_NOTICE = timedelta(30)
"""A bond past its call date is taken as callable at this notice."""
_MILL = Decimal("0.001")


class Flows:
    """A bond's payments up to one redemption, with times in coupon periods from settlement."""

    __slots__ = ("accrued", "count", "coupon", "final", "final_at", "first_at", "frequency", "odd")

    def __init__(self, bond: Bond, schedule: Schedule, settle: date, end: date, redemption: float) -> None:
        self.frequency = bond.frequency
        self.coupon = coupon = _coupon(bond) / bond.frequency
        left, elapsed = schedule.periods_left(settle), schedule.elapsed(settle)
        self.accrued, self.first_at, self.odd = coupon * elapsed, 1 - elapsed, 0.0
        paying, last_left, stub = left, schedule.periods_left(end), schedule.elapsed(end)
        # Municipal prices treat the first coupon as a regular one.
        if bond.product is not Product.MUNICIPAL and (period := _first_period(bond, schedule, settle)):
            dated, first = period
            paying = schedule.periods_left(first) + 1
            self.accrued = coupon * schedule.periods_between(dated, settle)
            self.first_at += left - paying
            if end < first:
                paying, stub = last_left, schedule.periods_between(dated, end)
            else:
                self.odd = coupon * (schedule.periods_between(dated, first) - 1)
        self.count = paying - last_left
        self.final = redemption + coupon * stub
        self.final_at = left - elapsed - last_left + schedule.elapsed(end)

    def price(self, percent: float) -> float:
        rate = percent / 100 / self.frequency
        if self.final_at <= 1 and (not self.count or self.first_at == self.final_at):
            # The last coupon period goes by simple interest.
            return (self.final + self.coupon * self.count + self.odd) / (1 + rate * self.final_at) - self.accrued
        force = math.log1p(rate)
        annuity = -math.expm1(-force * self.count) * (1 + rate) / rate if rate else self.count
        coupons = (self.coupon * annuity + self.odd) * math.exp(-force * self.first_at)
        return coupons + self.final * math.exp(-force * self.final_at) - self.accrued

    def yield_at(self, price: float) -> float | None:
        """By the secant method on the logarithm of the dirty price, which is close to a straight line."""
        target, floor = math.log(price + self.accrued), -99.0 * min(self.frequency, 1 / max(self.final_at, 1e-3) + 0.5)
        low, high = 4.0, 5.0
        try:
            low_error = math.log(self.price(low) + self.accrued) - target
            for _ in range(60):
                error = math.log(self.price(high) + self.accrued) - target
                if abs(error) < 1e-13:
                    return high
                step = error * (high - low) / (error - low_error)
                low, low_error, high = high, error, max(high - step, (high + floor) / 2)
        except (ArithmeticError, ValueError):
            pass
        return None


class CouponBond:
    """Street convention, to the worse of call and maturity. Governments count actual days, the rest 30/360."""

    __slots__ = ("_call", "_maturity", "_truncates", "accrued")

    def __init__(self, bond: Bond, maturity: date, settle: date) -> None:
        schedule = Schedule(maturity, bond.frequency, actual=bond.product is Product.GOVERNMENT)
        if bond.first_coupon and bond.first_coupon != schedule.coupon_date(schedule.periods_left(bond.first_coupon)):
            raise InputError("its first coupon is not on the maturity's cycle")
        self._maturity = Flows(bond, schedule, settle, maturity, 100)
        self._truncates = bond.product is Product.MUNICIPAL
        self._call = None
        if bond.call_date:
            call_date = bond.call_date if bond.call_date > settle else settle + CALL_NOTICE
            if call_date < maturity:
                self._call = Flows(bond, schedule, settle, call_date, float(bond.call_price or 100))
        # What a buyer pays runs from the dated date, even where the price formula has it otherwise.
        period = _first_period(bond, schedule, settle)
        periods = schedule.periods_between(period[0], settle) if period else schedule.elapsed(settle)
        self.accrued = self._maturity.coupon * periods

    def price(self, percent: float) -> float:
        price = self._maturity.price(percent)
        return price if self._call is None else min(price, self._call.price(percent))

    def yield_at(self, price: float) -> float | None:
        to_maturity = self._maturity.yield_at(price)
        if self._call is None or to_maturity is None or self._call.price(to_maturity) >= price:
            return to_maturity
        return self._call.yield_at(price)

    def rounded(self, price: float) -> Decimal:
        # Rounding first keeps 99.99999999999 from being cut to 99.999.
        return Decimal(f"{price:.9f}").quantize(_MILL, ROUND_DOWN) if self._truncates else Decimal(f"{price:.6f}")


class Bill:
    """A Treasury bill, whose yield is its investment rate."""

    __slots__ = ("_days", "_half_year", "_years")
    accrued = 0.0

    def __init__(self, maturity: date, settle: date) -> None:
        self._days = (maturity - settle).days
        self._years = self._days / (366 if settle.month == 2 and settle.day == 29 else _days_in_year_after(settle))
        self._half_year = maturity <= add_months(settle, 6)

    def price(self, percent: float) -> float:
        rate = percent / 100
        if self._half_year:
            return 100 / (1 + rate * self._years)
        return 100 / ((1 + rate / 2) * (1 + rate * (self._years - 0.5)))

    def yield_at(self, price: float) -> float | None:
        gain, years = (100 - price) / price, self._years
        if self._half_year:
            return 100 * gain / years
        # The Treasury's quadratic, in the form that stays exact just past half a year.
        root = years * years + (2 * years - 1) * gain
        return 200 * gain / (years + math.sqrt(root)) if root >= 0 else None

    def price_at_discount(self, percent: Decimal) -> Decimal:
        return (100 - percent * self._days / 360).quantize(Decimal("0.000001"), "ROUND_HALF_UP")

    def discount_at(self, price: float) -> float:
        return (100 - price) * 360 / self._days

    def rounded(self, price: float) -> Decimal:
        return Decimal(f"{price:.6f}")


Formula = CouponBond | Bill


def _days_in_year_after(day: date) -> int:
    return (add_months(day, 12) - day).days


def _coupon(bond: Bond) -> float:
    return 0.0 if bond.coupon_type is CouponType.ZERO else float(bond.coupon or 0)


def _first_period(bond: Bond, schedule: Schedule, settle: date) -> tuple[date, date] | None:
    """The dated date and first coupon, while settlement falls between them."""
    if bond.dated is None:
        return None
    first = bond.first_coupon or schedule.coupon_date(schedule.periods_left(bond.dated) - 1)
    return (bond.dated, first) if settle < first else None


@lru_cache(maxsize=1 << 17)
def formula(bond: Bond, settle: date) -> Formula | str:
    """The bond's formula for that settlement, or the reason that it has none and goes by price alone."""
    if bond.coupon_type not in (CouponType.FIXED, CouponType.ZERO):
        return f"its coupon type is {bond.coupon_type.value}"
    # Treasury bills are the CUSIPs that begin 91279.
    known_bill = bond.coupon is None and bond.id.startswith("91279")
    if bond.maturity is None or (bond.coupon is None and bond.coupon_type is CouponType.FIXED and not known_bill):
        return f"it has no {'coupon' if bond.maturity else 'maturity'}"
    if bond.first_coupon and bond.first_coupon > settle and bond.dated is None:
        return "it has a first coupon to come but no dated date"
    # A new issue settles no earlier than its dated date.
    settle = max(settle, bond.dated or settle)
    if bond.maturity <= settle:
        return f"it matures by settlement, on {bond.maturity}"
    if (
        (known_bill or bond.product is Product.GOVERNMENT)
        and not _coupon(bond)
        and bond.maturity <= add_months(settle, 12)
    ):
        return Bill(bond.maturity, settle)
    try:
        return CouponBond(bond, bond.maturity, settle)
    except InputError as error:
        return str(error)


@lru_cache(maxsize=1 << 16)
def yield_of(bond: Bond, price: Decimal, settle: date) -> float | None:
    """Yield to worst, or None for a bond that goes by price alone."""
    found = formula(bond, settle)
    return None if isinstance(found, str) else found.yield_at(float(price))


def accrued(bond: Bond, settle: date) -> float | None:
    """Per 100 of face value."""
    found = formula(bond, settle)
    return None if isinstance(found, str) else found.accrued


def dv01(bond: Bond, size: int, price: Decimal, settle: date) -> float | None:
    """Dollars that `size` bonds gain when their yield falls a basis point."""
    found, percent = formula(bond, settle), yield_of(bond, price, settle)
    if isinstance(found, str) or percent is None:
        return None
    return (found.price(percent - 0.005) - found.price(percent + 0.005)) * size * FACE / 100
