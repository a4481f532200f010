"""A run of New York days."""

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
