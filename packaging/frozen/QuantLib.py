"""Takes QuantLib's place in the package, with the holidays that the real library listed at build time.

At run time Twoway asks QuantLib only for the next business day, and its two libraries alone would
be over a third of the package's size limit. Anything else asked of this module fails at once.
"""

from datetime import date, timedelta
from pathlib import Path

Days = "days"
_HOLIDAYS = frozenset(Path(__file__).with_name("bond_holidays.txt").read_text("ascii").split())
_LAST_YEAR = int(max(_HOLIDAYS)[:4])
_FIRST_YEAR = int(min(_HOLIDAYS)[:4])


class Date:
    def __init__(self, day: int, month: int, year: int) -> None:
        if not _FIRST_YEAR <= year <= _LAST_YEAR:
            raise RuntimeError(f"year {year} out of bound. It must be in [{_FIRST_YEAR},{_LAST_YEAR}]")
        self._date = date(year, month, day)

    def to_date(self) -> date:
        return self._date

    def year(self) -> int:
        return self._date.year

    def month(self) -> int:
        return self._date.month

    def dayOfMonth(self) -> int:
        return self._date.day


class UnitedStates:
    GovernmentBond = "government bond"

    def __init__(self, market: str) -> None:
        if market != self.GovernmentBond:
            raise NotImplementedError("The package holds only the government bond calendar.")

    def advance(self, start: Date, count: int, unit: str) -> Date:
        if count < 1 or unit != Days:
            raise NotImplementedError("The package can only count business days forward.")
        day = start.to_date()
        while count:
            day += timedelta(1)
            count -= day.weekday() < 5 and day.isoformat() not in _HOLIDAYS
        return Date(day.day, day.month, day.year)
