"""Each bond's days of profit, as the journal keeps them.

A bond has one `close` entry, which is written over as its day goes on, so that the last one written is the day's close.
When its next day begins, that one moves to a `profit` entry, which never changes.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import TypeVar

import msgspec
from msgspec import Struct

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.levels import Level
from twoway.domain.history.period import Period
from twoway.domain.positions.marks import MarkSource
from twoway.domain.positions.profit import BondProfit
from twoway.domain.positions.profit_days import ProfitDay
from twoway.journal.errors import JournalError, unusable
from twoway.journal.reader import JournalReader

T = TypeVar("T")
KEY = "profits"
FORMAT = 1
_LAST_CHARACTER = "\U0010ffff"


class ProfitRecord(Struct, frozen=True):
    """Profit has been kept since `began`, and has taken account of the executions numbered up to `through`."""

    format: int
    began: date = date.min
    through: int = 0


class LastMark(Struct, frozen=True, gc=False, omit_defaults=True):
    """A mark and the day that it is of, with the row's bid and offer, reference and benchmark's yield at the time."""

    price: Decimal
    source: MarkSource
    day: date
    levels: tuple[Level | None, Level | None] = (None, None)
    reference: Decimal | None = None
    benchmark_yield: float | None = None


class Close(Struct, frozen=True, gc=False, omit_defaults=True):
    """A bond's latest day and the one before it, with the terms and mark that serve if it leaves the blotter."""

    bond: Bond
    latest: ProfitDay
    before: ProfitDay | None = None
    mark: LastMark | None = None


class _Figures(Struct):
    profit: BondProfit
    number: int


def close_key(security: str) -> str:
    return f"close {security}"


def day_key(day: ProfitDay) -> str:
    return f"profit {day.profit.security} {day.number:06}"


def read_record(reader: JournalReader) -> ProfitRecord | None:
    record = reader.state(KEY, ProfitRecord, ProfitRecord(0))
    if record.format > FORMAT:
        raise JournalError(
            f"The profit in the journal {reader.path} has format {record.format}, from a later version of Twoway. "
            "It was left as it is. Use the later version."
        )
    return record if record.format else None


def read_closes(reader: JournalReader) -> dict[str, Close]:
    return {close.latest.profit.security: close for close in _entries(reader, "close ", Close)}


def days_up_to(reader: JournalReader, last: ProfitDay) -> list[ProfitDay]:
    """A bond's days, ending with one that may have yet to be written."""
    stored = _entries(reader, f"profit {last.profit.security} ", ProfitDay)
    return [*(day for day in stored if day.number < last.number), last]


def profits_in(reader: JournalReader, period: Period) -> tuple[list[BondProfit], dict[str, Bond]]:
    """The figures of some days, in order of day and bond, and each bond's terms."""
    read_record(reader)
    # The closes are read first, so that a day which ends meanwhile is found at least once.
    closes = read_closes(reader)
    days = [_Figures(close.latest.profit, close.latest.number) for close in closes.values()]
    found = {(each.profit.security, each.number): each.profit for each in days if each.profit.day in period}
    for each in _entries(reader, "profit ", _Figures):
        if each.profit.day in period:
            found[each.profit.security, each.number] = each.profit
    order = sorted(found, key=lambda key: (found[key].day, key))
    return [found[key] for key in order], {security: close.bond for security, close in closes.items()}


def _entries(reader: JournalReader, prefix: str, kind: type[T]) -> Iterator[T]:
    try:
        yield from map(msgspec.json.Decoder(kind).decode, reader.states_between(prefix, prefix + _LAST_CHARACTER))
    except (msgspec.DecodeError, UnicodeError, TypeError) as error:
        raise unusable(reader.path, error) from error
