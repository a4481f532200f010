"""What a table is made from."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from twoway.domain.history.period import ALL_DAYS, Period
from twoway.journal.reader import JournalReader
from twoway.profile import Profile

CsvRows = Iterator[Sequence[object]]
"""The names of the columns, and then the values of each row."""


class Scope(NamedTuple):
    reader: JournalReader
    profile: Profile
    today: date
    period: Period = ALL_DAYS

    @property
    def last_day(self) -> date:
        return min(self.today, self.period.last)
