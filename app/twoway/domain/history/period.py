"""A run of New York days."""

from contextlib import suppress
from datetime import date, datetime, time

from msgspec import Struct

from twoway.domain.bonds.days import NEW_YORK
from twoway.domain.errors import InputError


class Period(Struct, frozen=True):
    """The days from `first` to `last`, with both included. By default it is all of them."""

    first: date = date.min
    last: date = date.max

    def __post_init__(self) -> None:
        if self.first > self.last:
            raise InputError(f"The first day, {self.first}, is after the last, {self.last}.")

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    @property
    def seconds(self) -> tuple[float, float]:
        """Its first and last instants, in seconds since the epoch."""
        start, end = datetime.combine(self.first, time.min, NEW_YORK), datetime.combine(self.last, time.max, NEW_YORK)
        return start.timestamp(), end.timestamp()


ALL_DAYS = Period()


def parse_period(first: str, last: str) -> Period:
    """From two typed dates, each as 2027-01-08 or 1/8/2027. A blank leaves that end open."""
    return Period(_parse_day(first) or date.min, _parse_day(last) or date.max)


def _parse_day(text: str) -> date | None:
    if not (text := text.strip()):
        return None
    for form in ("%Y-%m-%d", "%m/%d/%Y", "%m/%d/%y"):
        with suppress(ValueError):
            return datetime.strptime(text, form).replace(tzinfo=NEW_YORK).date()
    raise InputError(f"{text} is not a date. Write it as 2027-01-08 or 1/8/2027.")
