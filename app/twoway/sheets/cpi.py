"""Reads the monthly CPI, or the Treasury's daily reference CPI, from a file.

The two differ by three months, so a file that could be either is refused. So is a file with any line that cannot be
read, since a wrong figure would be in the cash of every TIPS.
"""

import calendar
import re
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from twoway.domain.bonds.inflation import Cpi
from twoway.domain.errors import InputError
from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.layout.columns import plain_name
from twoway.sheets.reader import open_grid
from twoway.sheets.values.dates import MONTH_NUMBERS, find_order

_FIRST_YEAR = 1996
"""The first TIPS was dated January 1997, so no earlier figure is of any use."""
_LEAST, _MOST = 100, 2000
_STEP, _STEP_A_MONTH = 0.01, 0.02
"""The most that two figures may differ by. The largest move in a month since 1996 was 1.9%, in November 2008."""
_TITLE_LINES = 30
_DATE_HEADINGS = ("indexdate", "date", "observationdate", "day", "calendarday", "settlementdate", "refcpidate")
_MONTH_HEADINGS = ("month", "period", "yearmonth", "cpimonth")
_REFERENCE = re.compile(r"(?:daily|tips)?ref(?:erence)?(?:cpiu?|index)(?:nsa|value)?|dailycpi")
_MONTHLY = re.compile(r"(?:monthly|us)?cpi(?:u|aucns|urnsa)?(?:nsa|notseasonallyadjusted)?(?:index|value)?|cuur0000sa0")
_ANY_FIGURE = ("value", "index", "indexvalue", "observationvalue", "level")
_OTHER_SERIES = re.compile(
    r"cpiaucsl|cpilfe|c[uw]sr\d{4}|cwur\d{4}|cuur(?!0000sa0$)\w{4}sa|^seasonallyadjusted|cpiu?sa$"
)
_NO_FIGURE = re.compile(r"[-–—.]*(?:\(\w\))?|#?n/?a|null", re.I)
_FIGURE = re.compile(r"\d{1,4}(?:[.,]\d{1,20})?", re.ASCII)
_NOT_A_MONTH = re.compile(r"m13|s0[123]|annual|half[12]")
_YEAR_MONTH = re.compile(r"(?P<year>\d{4})[-/. ]*m?(?P<month>\d\d?|[a-z]{3,9})", re.ASCII)
_MONTH_YEAR = re.compile(r"(?P<month>\d\d?(?=[-/. ]\d{4})|[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)", re.ASCII)


class _Entry(NamedTuple):
    """One figure and its date, as the file wrote them."""

    line: int
    when: str
    figure: str


def read_cpi(path: Path | str) -> Cpi:
    """Raises InputError if the file is refused."""
    grid = open_grid(path)
    try:
        return _read(grid)
    except InputError as error:
        raise InputError(f"The CPI in {path} was not loaded. {error}") from error


def _read(grid: Grid) -> Cpi:
    headings, entries = _find_entries(grid.records)
    entries = [entry for entry in entries if not _NO_FIGURE.fullmatch(entry.figure)]
    if not entries:
        raise InputError("It has no figures under its header.")
    european = any("," in entry.figure for entry in entries)
    order = find_order((entry.when for entry in entries), (), european=european, workbook=not grid.separator)
    order = order._replace(from_1904=grid.dates_from_1904)
    figures: dict[date, Decimal] = {}
    lines: dict[date, int] = {}
    for entry in entries:
        try:
            day = _month_in(entry.when) or _in_century(*order.read(entry.when))
            if day.year >= _FIRST_YEAR and figures.setdefault(day, index := _figure(entry.figure)) != index:
                raise InputError(f"{entry.when} has {index}, but line {lines[day]} gives it {figures[day]}.")
        except InputError as error:
            raise InputError(f"Line {entry.line}: {error}") from error
        lines.setdefault(day, entry.line)
    if not figures:
        raise InputError(f"It has no figures since {_FIRST_YEAR}.")
    _check_steps(figures, lines)
    _check_ending(grid, entries)
    if _is_daily(headings, entries, list(figures)):
        return Cpi(daily=figures)
    return Cpi(monthly={day.replace(day=1): index for day, index in figures.items()})


def _find_entries(records: list[Record]) -> tuple[tuple[str, str], list[_Entry]]:
    """The headings of the dates and of the figures, and what stands under them."""
    for place, record in enumerate(records[:_TITLE_LINES]):
        names = [plain_name(cell) for cell in record.cells]
        _check_series(record)
        rows = records[place + 1 :]
        months = {MONTH_NUMBERS[name]: at for at, name in enumerate(names) if name in MONTH_NUMBERS}
        if "year" in names and len(months) > 1:
            return ("month", "cpi"), list(_by_year(rows, names.index("year"), months))
        when = next((name for name in (*_DATE_HEADINGS, *_MONTH_HEADINGS) if name in names), "")
        figures = [name for pattern in (_REFERENCE, _MONTHLY) for name in names if pattern.fullmatch(name)]
        if when and (figure := next(iter(figures), None) or next((n for n in _ANY_FIGURE if n in names), None)):
            if names.count(when) > 1 or names.count(figure) > 1:
                raise InputError(f"Line {record.line} has the same heading twice. Keep one.")
            return (when, figure), list(_by_line(rows, names, when, figure))
    raise InputError(
        "It needs a header: month,cpi over the monthly CPI-U, not seasonally adjusted, "
        "or date,ref_cpi over the Treasury's daily reference CPI."
    )


def _check_series(record: Record) -> None:
    if other := next((cell for cell in record.cells if _OTHER_SERIES.search(plain_name(cell))), None):
        raise InputError(
            f"Line {record.line}: {other:.40} is not the series that TIPS follow. "
            "Give the CPI-U for all items, not seasonally adjusted: CUUR0000SA0, or CPIAUCNS."
        )


def _cell(record: Record, place: int) -> str:
    if record.fault:
        raise InputError(f"Line {record.line}: {record.fault}")
    return record.cells[place].strip() if place < len(record.cells) else ""


def _by_year(rows: list[Record], year: int, months: dict[int, int]) -> Iterator[_Entry]:
    """The Bureau of Labor Statistics' table, with a line for each year."""
    for row in rows:
        yield from (_Entry(row.line, f"{_cell(row, year)}-{month}", _cell(row, at)) for month, at in months.items())


def _by_line(rows: list[Record], names: list[str], when: str, figure: str) -> Iterator[_Entry]:
    for row in rows:
        if [plain_name(cell) for cell in row.cells] == names:
            continue
        if any(cell.strip() for cell in row.cells[len(names) :]):
            raise InputError(f"Line {row.line} has more cells than the header. Write each figure with a point.")
        _check_series(row)
        text = _cell(row, names.index(when))
        if _NOT_A_MONTH.fullmatch(text.lower()):
            continue
        if "year" in names and when in _MONTH_HEADINGS and not re.search(r"\d{4}", text):
            text = f"{_cell(row, names.index('year'))} {text}"
        yield _Entry(row.line, text, _cell(row, names.index(figure)))


def _month_in(text: str) -> date | None:
    """The first of the month, if the text names a month and no day: 2026-03, 2026 M03, 03/2026 or Mar-26."""
    # Five digits are a spreadsheet's number for a day.
    if re.fullmatch(r"\d{5}(?:\.0+)?", text):
        return None
    if not (parts := _YEAR_MONTH.fullmatch(text.lower()) or _MONTH_YEAR.fullmatch(text.lower())):
        return None
    month = int(parts["month"]) if parts["month"].isdigit() else MONTH_NUMBERS.get(parts["month"], 0)
    short = len(parts["year"]) == 2
    year = int(parts["year"]) + 2000 * short
    if not (1 <= month <= 12 and 1900 < year < 2200):
        raise InputError(f"{text} is not a month. Write 2026-03.")
    return _in_century(date(year, month, 1), short)


def _in_century(day: date, short: bool) -> date:
    """A year of two digits from 70 up is in the last century."""
    return day.replace(year=day.year - 100) if short and day.year >= 2070 else day


def _figure(text: str) -> Decimal:
    # A formula's result has more places than the five that the Treasury gives.
    if _FIGURE.fullmatch(text) and _LEAST <= (index := Decimal(text.replace(",", "."))) <= _MOST:
        return round(index, 5) if len(text) > 10 else index
    raise InputError(f"{text:.40} is not a level of the CPI, such as 324.122.")


def _check_steps(figures: dict[date, Decimal], lines: dict[date, int]) -> None:
    for (before, old), (day, new) in pairwise(sorted(figures.items())):
        if abs(new / old - 1) > _STEP + _STEP_A_MONTH * (day - before).days / 30:
            raise InputError(
                f"Line {lines[day]} has {new}, and line {lines[before]} has {old}. "
                "The CPI does not move that fast, so one of them is mistyped."
            )


def _check_ending(grid: Grid, entries: list[_Entry]) -> None:
    """A file that stops at a figure shorter than those before it, with no line end, may be half written."""
    *earlier, last = entries[-4:]
    stops_at_it = grid.unended and grid.records[-1].line == last.line and grid.records[-1].cells[-1] == last.figure
    if stops_at_it and earlier and all(len(last.figure) < len(entry.figure) for entry in earlier):
        raise InputError(
            f"Line {last.line} stops at {last.figure} with no line end, as it would if the file were half written. "
            "If it is whole, end its last line."
        )


def _is_daily(headings: tuple[str, str], entries: list[_Entry], days: list[date]) -> bool:
    when, figure = headings
    by_month = [entry for entry in entries if _month_in(entry.when)]
    if _REFERENCE.fullmatch(figure):
        if by_month:
            raise InputError(
                f"Line {by_month[0].line}: a reference CPI belongs to a day, and {by_month[0].when} is a month. "
                "Give the day or, if this is the monthly CPI, head the column cpi."
            )
        return True
    one_a_month = len({(day.year, day.month) for day in days}) == len(days)
    month_ends = all(day.day == calendar.monthrange(day.year, day.month)[1] for day in days)
    if one_a_month and (all(day.day == 1 for day in days) or month_ends):
        return False
    if by_month or when in _MONTH_HEADINGS or not any(day + timedelta(1) in days for day in days[:40]):
        raise InputError(
            "Its dates are neither months nor a run of days. Write the monthly CPI's months as 2026-03, "
            "or head a daily reference CPI date,ref_cpi."
        )
    return True
