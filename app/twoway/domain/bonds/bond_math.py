"""Price, yield, accrued and DV01. Yields are in percent and prices clean, per 100, all as floats.

The formulas are closed forms, since thousands of bonds reprice at a key. QuantLib is their oracle in the tests.
"""

import math
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache

from msgspec.structs import replace

from twoway.domain.bonds.bond import FACE, Bond, CouponType, DayCount, Product
from twoway.domain.bonds.coupons import Schedule, add_months
from twoway.domain.bonds.redemptions import redemptions, why_no_redemption

PLACES = 6
"""The places of a price that is worked out from a yield, unless the profile or the product says otherwise."""
_TIE = 1e-9
_TOO_HIGH = 1e9
_FIXED_YEARS = {DayCount.ACTUAL_360: 360, DayCount.ACTUAL_365: 365}
_KNOWN_COUPONS = (CouponType.FIXED, CouponType.ZERO, CouponType.FIXED_TO_FLOATING)
_BILL_CUSIP = "91279"
_OTHER_TREASURY_CUSIP = "9128"


class Flows:
    """A bond's payments up to one redemption, with times in coupon periods from settlement."""

    __slots__ = ("accrued", "count", "coupon", "end", "final", "final_at", "first_at", "frequency", "odd", "simple")

    def __init__(self, bond: Bond, schedule: Schedule, settle: date, end: date, redemption: float) -> None:
        self.end = end
        self.frequency = schedule.frequency
        self.coupon = coupon = _coupon(bond) / schedule.frequency
        left, elapsed = schedule.periods_left(settle), schedule.elapsed(settle)
        self.accrued = coupon * elapsed
        self.first_at = 1 - elapsed
        self.odd = 0.0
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
        # A municipal's period from the end of February has over 180 days, which must not run time backwards.
        self.final_at = max(left - elapsed - last_left + schedule.elapsed(end), 0.0)
        # A redemption on or before the next coupon date goes by simple interest, unless that is over a period away.
        self.simple = self.final_at <= 1 and end <= schedule.coupon_date(paying - 1)

    def price(self, percent: float) -> float:
        rate = percent / 100 / self.frequency
        if self.simple:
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


def _lowest_price(redemptions: Sequence[Flows], percent: float) -> float:
    """The lowest `Flows.price` of one bond's compounded redemptions, with what they share worked out once."""
    first = redemptions[0]
    rate = percent / 100 / first.frequency
    force = -math.log1p(rate)
    to_first_coupon, lowest = math.exp(force * first.first_at), math.inf
    for flows in redemptions:
        annuity = -math.expm1(force * flows.count) * (1 + rate) / rate
        dirty = (flows.coupon * annuity + flows.odd) * to_first_coupon + flows.final * math.exp(force * flows.final_at)
        if dirty < lowest:
            lowest = dirty
    return lowest - first.accrued


class SinglePayment:
    """Principal and all the interest since the dated date, discounted at simple interest: MSRB Rule G-33(b)(i)(A)."""

    __slots__ = ("_accrued", "_payment", "_years", "end")

    def __init__(self, coupon: float, years_run: float, years_in_all: float, end: date, redemption: float) -> None:
        self.end = end
        self._accrued = coupon * years_run
        self._payment = redemption + coupon * years_in_all
        self._years = years_in_all - years_run

    def price(self, percent: float) -> float:
        growth = 1 + percent / 100 * self._years
        return self._payment / growth - self._accrued if growth > 0 else math.inf

    def yield_at(self, price: float) -> float | None:
        return 100 * (self._payment / (price + self._accrued) - 1) / self._years if self._years > 0 else None


class ToWorst:
    """A bond priced to the worst of its redemptions. All that does not depend on the yield is worked out once."""

    __slots__ = ("_compounded", "_earlier", "_last", "_takes_places", "_truncates", "accrued")

    def __init__(self, bond: Bond, redemptions: Sequence[Flows | SinglePayment], accrued: float) -> None:
        """`redemptions` are in order of date."""
        self._last, *self._earlier = reversed(redemptions)
        self.accrued = accrued
        self._takes_places = bond.product in (Product.CORPORATE, Product.AGENCY)
        self._truncates = bond.product is Product.MUNICIPAL
        compounded = [flows for flows in redemptions if isinstance(flows, Flows) and not flows.simple]
        self._compounded = compounded if len(compounded) == len(redemptions) else []

    def price(self, percent: float) -> float:
        if abs(percent) > _TIE and (compounded := self._compounded):
            return _lowest_price(compounded, percent)
        lowest = self._last.price(percent)
        for flows in self._earlier:
            if (price := flows.price(percent)) < lowest:
                lowest = price
        return lowest

    def yield_at(self, price: float) -> float | None:
        lowest = self._last.yield_at(price)
        for flows in self._earlier:
            if lowest is not None and flows.price(lowest) < price:
                lowest = flows.yield_at(price)
        return lowest

    def worst(self, percent: float) -> Flows | SinglePayment:
        """The redemption that gives the price at this yield. Of two that tie it is the later, which has more risk."""
        worst = self._last
        for flows in self._earlier:
            if flows.price(percent) < worst.price(percent) - _TIE:
                worst = flows
        return worst

    def rounded(self, price: float, places: int = PLACES) -> Decimal:
        if self._takes_places:
            return Decimal(f"{price:.{places}f}")
        # A deeply negative yield gives a price with too many digits to truncate, which the caller then refuses.
        if not self._truncates or price > _TOO_HIGH:
            return Decimal(f"{price:.6f}")
        # Rounding first keeps 99.99999999999 from being cut to 99.999.
        return Decimal(f"{price:.9f}"[:-6])


class Bill:
    """A Treasury bill, whose yield is its investment rate."""

    __slots__ = ("_days", "_half_year", "_years", "end")
    accrued = 0.0

    def __init__(self, maturity: date, settle: date) -> None:
        self.end = maturity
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

    def worst(self, percent: float) -> "Bill":
        return self

    def price_at_discount(self, percent: Decimal) -> Decimal:
        return (100 - percent * self._days / 360).quantize(Decimal("0.000001"), "ROUND_HALF_UP")

    def discount_at(self, price: float) -> float:
        return (100 - price) * 360 / self._days

    def rounded(self, price: float, places: int = PLACES) -> Decimal:
        return Decimal(f"{price:.6f}")


Formula = ToWorst | Bill


def _coupon_bond(bond: Bond, maturity: date, settle: date) -> ToWorst | str:
    """Street convention."""
    if bond.day_count in _FIXED_YEARS:
        return f"it counts days as {bond.day_count.value} and does not pay all its interest at maturity"
    # A zero that is said to pay at maturity compounds twice a year, as any other does.
    schedule = _schedule(bond, maturity, bond.frequency or 2)
    if bond.first_coupon and bond.first_coupon != schedule.coupon_date(schedule.periods_left(bond.first_coupon)):
        return "its first coupon is not on the maturity's cycle"
    flows = [Flows(bond, schedule, settle, day, float(price)) for day, price in redemptions(bond, maturity, settle)]
    # What a buyer pays runs from the dated date, even where the price formula has it otherwise.
    period = _first_period(bond, schedule, settle)
    periods = schedule.periods_between(period[0], settle) if period else schedule.elapsed(settle)
    return ToWorst(bond, _possibly_worst(flows), flows[0].coupon * periods)


def _possibly_worst(flows: list[Flows]) -> list[Flows]:
    """Drops the inner calls of a run that differs only by whole coupon periods.

    At any yield the price moves one way along such a run, so its worst is at one end.
    """
    if len(flows) < 3:
        return flows
    shapes = [(each.final, round(each.final_at - each.count, 9), each.odd, each.simple) for each in flows]
    inner = (flows[n] for n in range(1, len(flows) - 1) if not shapes[n - 1] == shapes[n] == shapes[n + 1])
    return [flows[0], *inner, flows[-1]]


def _interest_at_maturity(bond: Bond, maturity: date, settle: date) -> ToWorst | str:
    if (dated := bond.dated) is None:
        return "it pays its interest at maturity but has no dated date"
    if bond.first_coupon not in (None, maturity):
        return "it pays its interest at maturity but has a first coupon on another day"
    coupon, years_run = _coupon(bond), _years_run(bond, maturity, dated, settle)
    payments = [
        SinglePayment(coupon, years_run, _years_run(bond, maturity, dated, day), day, float(price))
        for day, price in redemptions(bond, maturity, settle)
    ]
    return ToWorst(bond, payments, coupon * years_run)


def _years_run(bond: Bond, maturity: date, dated: date, day: date) -> float:
    if bond.day_count in _FIXED_YEARS:
        return (day - dated).days / _FIXED_YEARS[bond.day_count]
    schedule = _schedule(bond, maturity, bond.frequency or 1)
    return schedule.periods_between(dated, day) / schedule.frequency


def _schedule(bond: Bond, maturity: date, frequency: int) -> Schedule:
    actual = bond.day_count is DayCount.ACTUAL_ACTUAL if bond.day_count else bond.product is Product.GOVERNMENT
    return Schedule(maturity, frequency, actual, bond.product is Product.MUNICIPAL, bond.first_coupon)


def _is_bill(bond: Bond, maturity: date, settle: date) -> bool:
    """A government zero within a year of maturity is a bill, unless something shows that it is a strip."""
    if _coupon(bond) or maturity > add_months(settle, 12):
        return False
    if bond.id.startswith(_BILL_CUSIP):
        return True
    issued_long = bond.dated is not None and add_months(bond.dated, 13) < maturity
    is_strip = bond.strip or issued_long or bond.id.startswith(_OTHER_TREASURY_CUSIP)
    return bond.product is Product.GOVERNMENT and not is_strip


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
    if bond.coupon_type is CouponType.INFLATION and bond.product is None:
        return "its coupon type is inflation, and it counts as a TIPS only if its product is government"
    if bond.coupon_type not in _KNOWN_COUPONS and not bond.is_tips:
        return f"its coupon type is {bond.coupon_type.value}"
    if bond.unread_call:
        return f"the call in the column {bond.unread_call} is not read"
    known_bill = bond.id.startswith(_BILL_CUSIP)
    if bond.maturity is None or (bond.coupon is None and bond.coupon_type is not CouponType.ZERO and not known_bill):
        return f"it has no {'coupon' if bond.maturity else 'maturity'}"
    if bond.first_coupon and bond.first_coupon > settle and bond.dated is None:
        return "it has a first coupon to come but no dated date"
    # A new issue settles no earlier than its dated date.
    settle = max(settle, bond.dated or settle)
    if bond.maturity <= settle:
        return f"it matures by settlement, on {bond.maturity}"
    if reason := why_no_redemption(bond, bond.maturity, settle):
        return reason
    if bond.is_tips:
        return _coupon_bond(bond, bond.maturity, settle)
    if _is_bill(bond, bond.maturity, settle):
        return Bill(bond.maturity, settle)
    if bond.pays_at_maturity and _coupon(bond):
        return _interest_at_maturity(bond, bond.maturity, settle)
    return _coupon_bond(bond, bond.maturity, settle)


@lru_cache(maxsize=1 << 16)
def yield_of(bond: Bond, price: Decimal, settle: date) -> float | None:
    """Yield to worst, or None for a bond that goes by price alone."""
    found = formula(bond, settle)
    return None if isinstance(found, str) else found.yield_at(float(price))


def accrued(bond: Bond, settle: date) -> float | None:
    """Per 100 of face value. A call does not bear on it, read or not."""
    found = formula(replace(bond, unread_call="") if bond.unread_call else bond, settle)
    return None if isinstance(found, str) else found.accrued


def interest_due(bond: Bond, start: date, end: date) -> list[tuple[date, float]] | None:
    """The interest, per 100, of one who holds the bond from one settlement date to a later one. None is unknown.

    It is the accrued that is paid at the start, each coupon on its day, and the accrued that is received at the end.
    """
    if bond.coupon_type is CouponType.ZERO or bond.coupon == 0 or bond.id.startswith(_BILL_CUSIP):
        return []
    if bond.maturity is None:
        return None
    redeemed = min(bond.maturity, bond.prerefunded_date or bond.maturity)
    if start >= redeemed:
        return []
    # On the day of redemption there is no formula, and what has accrued by then is paid.
    paid, received = accrued(bond, start), accrued(bond, end) if end < redeemed else 0.0
    if paid is None or received is None:
        return None
    return [(start, -paid), *_payments(bond, bond.maturity, redeemed, start, end), (end, received)]


def _payments(bond: Bond, maturity: date, redeemed: date, start: date, end: date) -> list[tuple[date, float]]:
    """The interest that falls due after `start`, up to and including `end`."""
    if bond.pays_at_maturity and bond.dated:
        return [(redeemed, _coupon(bond) * _years_run(bond, maturity, bond.dated, redeemed))] if end >= redeemed else []
    schedule = _schedule(bond, maturity, bond.frequency or 2)
    coupon, payments = _coupon(bond) / schedule.frequency, []
    day = max(start, bond.dated or start)
    while day < redeemed:
        left, first = schedule.periods_left(day), _first_period(bond, schedule, day)
        since, due = first or (schedule.coupon_date(left), schedule.coupon_date(left - 1))
        if (day := min(due, redeemed)) > end:
            break
        is_regular = day == due and since == schedule.coupon_date(schedule.periods_left(due) + 1)
        payments.append((day, coupon if is_regular else coupon * schedule.periods_between(since, day)))
    return payments


def dv01(bond: Bond, size: int, price: Decimal, settle: date) -> float | None:
    """Dollars that `size` bonds gain when their yield falls a basis point, to the date that they are priced to."""
    found, percent = formula(bond, settle), yield_of(bond, price, settle)
    if isinstance(found, str) or percent is None:
        return None
    worst = found.worst(percent)
    return (worst.price(percent - 0.005) - worst.price(percent + 0.005)) * size * FACE / 100


def priced_to(bond: Bond, percent: float | None, settle: date) -> date | None:
    """The day of the redemption that is worst at this yield, or None if the bond or its quote has no yield."""
    found = formula(bond, settle)
    return None if isinstance(found, str) or percent is None else found.worst(percent).end
