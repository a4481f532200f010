"""The day that a file of positions is for."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache

from twoway.domain.errors import InputError
from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.formats.marks import MONTH
from twoway.sheets.positions.columns import PositionColumns, cell_at
from twoway.sheets.values.dates import DateOrder
from twoway.sheets.values.spellings import is_blank

_NAME = rf"(?:{MONTH})[a-z]*\.?"
_TIME = r"\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?"
_DATE = re.compile(
    rf"\b(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)|20\d\d[01]\d[0-3]\d"
    rf"|\d\d?[- ]?{_NAME}[-, ]*(?:\d{{4}}|\d\d)|{_NAME} \d\d?(?:st|nd|rd|th)?[, ]+\d{{4}})(?!\d)"
    rf"(?: {_TIME})?",
    re.I,
)
_AS_OF = re.compile(r"\b(?:as[ _-]?(?:of|at)|close of business|cob|(?:position|business|trade|statement) date)\b", re.I)
_START_OF_DAY = re.compile(r"\b(?:(?:start|beginning)[ -]of[ -]day|SOD|BOD|opening (?:positions?|inventory))\b", re.I)
_NOT_AS_OF = re.compile(r"\b(?:run|printed|generated|created|produced|exported|settle\w*|price[sd]|pricing)\b", re.I)


def find_as_of(grid: Grid, columns: PositionColumns, rows: Sequence[Record], order: DateOrder) -> date | None:
    """From a column, or else from the lines above and below the table. The day when a report was run is not it."""
    titles = grid.records[: columns.header.body - 1]
    footers = [record for record in grid.records[-10:] if rows and record.line > rows[-1].line]

    def column(role: str) -> list[str]:
        return [text for text in {cell_at(row, columns.named.get(role)) for row in rows} if not is_blank(text)]

    texts = column("as_of") or _dates_in([*titles, *footers])[0] or column("reported") or _dates_in(titles)[1]
    days = {order.read(text).day for text in texts}
    if len(days) > 1:
        raise InputError(f"it has more than one date: {min(days)} and {max(days)}.")
    if not days:
        return None
    if any(_START_OF_DAY.search(" ".join(record.cells)[:500]) for record in titles):
        return days.pop() - timedelta(1)
    if early := next(filter(None, map(_before_the_close, texts)), ""):
        raise InputError(f"it is as of {early} on {days.pop()}, and so may lack that day's trades.")
    return days.pop()


def _before_the_close(text: str) -> str:
    """The time in a date, if it is in the morning. Midnight is only how some programs write a day."""
    if not (found := re.search(rf"[ T]({_TIME})", text, re.I)):
        return ""
    time = found[1].upper()
    hour, minute = map(int, re.findall(r"\d+", time)[:2])
    is_morning = "PM" not in time and (hour < 12 or "AM" in time)
    return time if is_morning and (hour % 12 or minute) else ""


def rows_of_day(columns: PositionColumns, rows: Sequence[Record], order: DateOrder, day: date) -> set[int] | None:
    """The lines of one day, in a file that lists the same holdings for several. It is None for any other file."""
    place = columns.named.get("as_of", columns.named.get("reported"))
    days: dict[tuple[str, ...], set[str]] = {}
    for row in rows if place is not None else ():
        holding = tuple(cell_at(row, each) for each in (*columns.ids, columns.named.get("account")))
        days.setdefault(holding, set()).update(filter(None, [cell_at(row, place)]))
    if all(len(each) < 2 for each in days.values()):
        return None
    read = cache(order.read)
    if not (lines := {row.line for row in rows if is_blank(text := cell_at(row, place)) or read(text).day == day}):
        raise InputError(f"it has several days, and {day} is not one of them.")
    return lines


def _dates_in(records: Sequence[Record]) -> tuple[list[str], list[str]]:
    """The dates that are said to be the positions' own, and those of which nothing is said."""
    labelled, bare = [], []
    for record in records:
        line, start = " ".join(" ".join(cell_at(record, n) for n in range(len(record.cells)))[:500].split()), 0
        for found in _DATE.finditer(line):
            before, start = line[start : found.start()], found.end()
            if (label := _AS_OF.search(before)) and not _NOT_AS_OF.search(before[max(label.start() - 10, 0) :]):
                labelled.append(found[0])
            elif not _NOT_AS_OF.search(before):
                bare.append(found[0])
        if not start and re.search(r"\bas[ _-]?of\b\W*\w*\W*\d", line, re.I):
            # This is no date that we know, and reading it raises the error that says so.
            labelled.append(re.split(r"(?i)\bas[ _-]?of\b\W*", line)[-1])
    return labelled, bare
