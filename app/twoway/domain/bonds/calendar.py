"""The days on which US bonds settle, as SIFMA recommends them.

QuantLib has it too, and is its oracle in the tests, but would add 70 MB to the package and a second to each start.
"""

from collections.abc import Container
from datetime import date, timedelta
from functools import lru_cache

_DAY = timedelta(1)
_MONDAY, _THURSDAY, _SATURDAY, _SUNDAY = 0, 3, 5, 6


def next_business_day(day: date, special_closings: Container[date] = ()) -> date:
    return _business_day_from(day, _DAY, special_closings)


def previous_business_day(day: date) -> date:
    return _business_day_from(day, -_DAY, ())


def _business_day_from(day: date, step: timedelta, special_closings: Container[date]) -> date:
    day += step
    while day.weekday() >= _SATURDAY or day in _holidays(day.year) or day in special_closings:
        day += step
    return day


@lru_cache(maxsize=4)
def _holidays(year: int) -> frozenset[date]:
    def first(weekday: int, month: int, earliest: int) -> date:
        day = date(year, month, earliest)
        return day + _DAY * ((weekday - day.weekday()) % 7)

    def observed(month: int, number: int, *, on_friday: bool = True) -> date:
        day = date(year, month, number)
        return day + _DAY if day.weekday() == _SUNDAY else day - _DAY * (on_friday and day.weekday() == _SATURDAY)

    days = {
        observed(1, 1, on_friday=False),
        first(_MONDAY, 1, 15),
        first(_MONDAY, 2, 15),
        # Nothing settles on Good Friday, even when the market opens that morning for the jobs report.
        _easter(year) - 2 * _DAY,
        first(_MONDAY, 5, 25),
        observed(7, 4),
        first(_MONDAY, 9, 1),
        first(_MONDAY, 10, 8),
        observed(11, 11, on_friday=False),
        first(_THURSDAY, 11, 22),
        observed(12, 25),
    }
    if year >= 2022:
        days.add(observed(6, 19))
    return frozenset(days)


def _easter(year: int) -> date:
    """The Sunday after the Gregorian calendar's paschal full moon."""
    golden, century = year % 19, year // 100
    after_equinox = (19 * golden + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    after_equinox -= after_equinox == 29 or (after_equinox == 28 and golden > 10)
    full_moon = date(year, 3, 21) + _DAY * after_equinox
    return full_moon + _DAY * (7 - (full_moon.weekday() + 1) % 7)
