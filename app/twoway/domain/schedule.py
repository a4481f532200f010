"""Coupon dates and day counts."""

from calendar import monthrange
from datetime import date


def is_month_end(day: date) -> bool:
    return day.day >= 28 and day.day == monthrange(day.year, day.month)[1]


def add_months(day: date, months: int, *, to_month_end: bool = False) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    if day.day < 28:
        return date(year, month + 1, day.day)
    last = monthrange(year, month + 1)[1]
    return date(year, month + 1, last if to_month_end else min(day.day, last))


def days_360(start: date, end: date) -> int:
    """30/360 US as spreadsheets count it, by which the end of February to 31 March is 31 days."""
    first, last = start.day, end.day
    if last == 31 and first >= 30:
        last = 30
    if start.month == 2 and is_month_end(start):
        first, last = 30, 30 if end.month == 2 and is_month_end(end) else last
    return (end.year - start.year) * 360 + (end.month - start.month) * 30 + last - min(first, 30)


class Schedule:
    """Regular coupon dates, counted back from maturity. A month-end maturity has month-end coupons."""

    def __init__(self, maturity: date, frequency: int, actual: bool) -> None:
        self._maturity, self._months, self._actual = maturity, 12 // frequency, actual
        self._month_end = is_month_end(maturity)

    def coupon_date(self, periods_left: int) -> date:
        return add_months(self._maturity, -periods_left * self._months, to_month_end=self._month_end)

    def periods_left(self, day: date) -> int:
        """The number of regular coupons after `day`."""
        left = ((self._maturity.year - day.year) * 12 + self._maturity.month - day.month) // self._months
        return left + 1 if self.coupon_date(left) > day else left

    def elapsed(self, day: date) -> float:
        """The part of its coupon period that has run by `day`."""
        left = self.periods_left(day)
        start = self.coupon_date(left)
        if self._actual:
            return (day - start).days / (self.coupon_date(left - 1) - start).days
        return days_360(start, day) / (30 * self._months)

    def periods_between(self, start: date, end: date) -> float:
        if not self._actual:
            return days_360(start, end) / (30 * self._months)
        return self.periods_left(start) - self.elapsed(start) - self.periods_left(end) + self.elapsed(end)
