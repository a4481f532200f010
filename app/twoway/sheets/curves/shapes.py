"""Finds a curve's table among title lines, and turns it so that its tenors run down a column."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from msgspec import Struct

from twoway.domain.errors import InputError
from twoway.domain.wording import count
from twoway.sheets.curves.cells import date_in, dates_in, has_unit, is_figure, is_year, tenor_in, tidy
from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.values.dates import DateOrder, find_order
from twoway.sheets.values.spellings import is_blank

_SEARCHED = 150
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|averages?|avg|mean|sum|count|rows?|records?|page)\b", re.I)
_OWN_DATE = re.compile(r"\b(?:as ?(?:of|at)|dated?|close)\b", re.I)
_OTHER_DATE = re.compile(r"settle|matur|prev|prior", re.I)


class NoTableError(InputError):
    """There are no tenors with yields here. Any other error is about a table that has something wrong with it."""


class Upright(Struct, frozen=True):
    """A table with a row for each point. Each row has a cell for each of the `labels`, which may be empty.

    `labelled` is how many columns the header line spans. `is_history` says that the yields are the newest of many
    days', as in the Treasury's download, where a tenor that was not published is blank.
    """

    labels: list[str]
    rows: list[Record]
    labelled: int
    order: DateOrder
    dated: date | None = None
    is_history: bool = False


def find_table(grid: Grid) -> Upright:
    head = _tidied(grid.records[:_SEARCHED])
    for number, record in enumerate(head):
        is_across = _is_line_of_tenors(record.cells) and len(grid.records) > number + 1
        if is_across or _is_point(record.cells):
            return (_across if is_across else _down)(head[:number], _tidied(grid.records[number:]), grid)
    raise NoTableError("It has no table of tenors and yields. Write a line for each point, such as 10Y, 4.25.")


def _tidied(records: Sequence[Record]) -> list[Record]:
    return [Record(each.line, list(map(tidy, each.cells)), each.fault) for each in records]


def _is_point(cells: Sequence[str]) -> bool:
    if _SUMMARY.match(next(filter(None, cells), "")):
        return False
    figures = [text for text in cells if is_figure(text)]
    if len(figures) > 1 and any(map(tenor_in, figures)):
        return True
    return bool(figures) and any(has_unit(text) or is_year(text) or _is_only_a_date(text) for text in cells)


def _is_only_a_date(text: str) -> bool:
    return bool(text) and date_in(text) == text


def _is_line_of_tenors(cells: Sequence[str]) -> bool:
    figures = [text for text in cells if is_figure(text)]
    if not figures:
        return max(sum(map(has_unit, cells)), sum(map(is_year, cells))) > 1
    # Bare numbers of years rise along the line, and from a year up they are whole, which yields seldom are.
    months = [tenor.months or 0 for text in cells if (tenor := tenor_in(text))]
    whole = [each for each in months if each >= 12]
    return (
        all(map(tenor_in, figures))
        and len(whole) > 2
        and len(figures) > 2
        and all(each % 12 == 0 for each in whole)
        and all(0 < a < b for a, b in pairwise(months))
    )


def _date_order(records: Sequence[Record], grid: Grid) -> DateOrder:
    texts = [text for record in records for text in record.cells if len(text) > 5]
    european = grid.separator == ";" and any(re.fullmatch(r"\d+,\d+", text) for text in records[-1].cells)
    order = find_order(dates_in(texts), (), european=european, workbook=not grid.separator)
    return order._replace(from_1904=grid.dates_from_1904)


def _own_date(notes: Sequence[Record], order: DateOrder) -> date | None:
    """The date in the titles or footers. Of several it is the oldest, so that doubt never makes a table fresher."""
    labelled: list[str] = []
    others: list[str] = []
    for record in notes:
        for before, text in pairwise(["", *record.cells]):
            if _OTHER_DATE.search(before) and _is_only_a_date(text):
                continue
            part = _OTHER_DATE.split(text)[0]
            if _OWN_DATE.search(f"{before} {part}"):
                labelled += filter(None, [date_in(part)])
            else:
                others += dates_in([part])
    return min((order.read(text).day for text in labelled or others), default=None)


def _down(titles: list[Record], records: list[Record], grid: Grid) -> Upright:
    """Every line with a figure or a tenor is kept as a row, so that a mistyped point is refused and not passed over."""
    rows, footers = [], []
    # A first point with a mistyped tenor or yield would otherwise be taken for a title.
    while titles and _could_be_point(titles[-1].cells, records[0].cells):
        titles, records = titles[:-1], [titles[-1], *records]
    for record in records:
        if _is_point(record.cells) or _could_be_point(record.cells, records[0].cells):
            rows.append(_whole(record))
        elif record.cells not in [title.cells for title in titles]:
            footers.append(record)
    width = max(len(row.cells) for row in rows)
    header = titles[-1].cells if titles and _is_header(titles[-1].cells, width) else []
    order = _date_order([*titles, *footers, *rows], grid)
    # Columns that are headed by dates are several days' yields, and each carries its own date.
    notes = titles[:-1] if sum(map(_is_only_a_date, header)) > 1 else titles
    padded = [Record(row.line, _padded(row.cells, width)) for row in rows]
    return Upright(_padded(header, width), padded, len(header), order, _own_date([*notes, *footers], order))


def _could_be_point(cells: Sequence[str], model: Sequence[str]) -> bool:
    first = next(filter(None, cells), "")
    if _SUMMARY.match(first):
        return False
    if any(is_figure(text) and is_figure(other) for text, other in zip(cells, model, strict=False)):
        return True
    is_in_line = cells.index(first) == model.index(next(filter(None, model)))
    return is_in_line and bool(tenor_in(first))


def _is_header(cells: Sequence[str], width: int) -> bool:
    return any(cells[1:width]) and not any(cells[width:])


def _across(titles: list[Record], records: list[Record], grid: Grid) -> Upright:
    keys = [_whole(records[0])]
    if _is_line_of_tenors(records[1].cells) and any(map(is_year, [*records[0].cells, *records[1].cells])):
        keys += [_whole(records[1])] if records[2:] else []
    heads = keys[0].cells
    places = [place for place, text in enumerate(heads) if tenor_in(text)]
    lines, footers = [], []
    for record in records[len(keys) :]:
        cells = _whole(record).cells
        has_figures = any(is_figure(text) for text in cells[places[0] :])
        if (has_figures or cells[0][:1].isdigit()) and not _SUMMARY.match(cells[0]) and cells != heads:
            if len(cells) <= places[-1] or any(cells[len(heads) :]):
                raise InputError(
                    f"Line {record.line} has {count(len(cells), 'cell')}, under a line of {len(heads)}. "
                    "The file may be half written. If it is whole, give each tenor one cell."
                )
            lines += [Record(record.line, _padded(cells, len(heads)))] if has_figures else []
        elif cells != heads:
            footers.append(record)
    if not lines:
        raise NoTableError(f"Line {keys[0].line} has tenors, but no line under it has yields.")
    others = [place for place in range(len(heads)) if place not in places]
    for place in others:
        if place > places[0] and re.search(r"\d", heads[place]) and any(is_figure(n.cells[place]) for n in lines):
            raise InputError(f"Line {keys[0].line}: {heads[place]} is not a tenor. Write 3M, 10Y, or a year.")
    order = _date_order([*titles, *footers, *lines], grid)
    dates = next((place for place in others if any(date_in(line.cells[place]) for line in lines)), None)
    if dates is None:
        dated = _own_date([*titles, *keys, *footers], order)
    else:
        dated, lines = newest(lines, dates, order)
        lines = list({tuple(line.cells): line for line in lines}.values())
    named = [place for place in others if place != dates]
    labels = [" ".join(filter(None, (_padded(each.cells, len(heads))[n] for n in named))) for each in (*keys, *lines)]
    # A line of bare tenors may have no label, or the heading of the dates beneath it.
    labels[0] = labels[0] if re.search("month|week|day", labels[0], re.I) else "Tenor"
    rows = [Record(lines[0].line, [_padded(n.cells, len(heads))[place] for n in (*keys, *lines)]) for place in places]
    return Upright(labels, rows, len(labels), order, dated, is_history=dates is not None)


def newest(lines: Sequence[Record], place: int, order: DateOrder) -> tuple[date, list[Record]]:
    """The latest date in a column, and the lines that have it."""
    days = []
    for line in lines:
        text = line.cells[place]
        try:
            written = order.read(date_in(text) or text or "A blank")
        except InputError as error:
            raise InputError(f"Line {line.line}: {error}") from None
        # The Treasury's archives begin in 1990, and write two digits of year.
        days.append(written.shifted(-1) if written.short and written.day.year >= 2090 else written.day)
    latest = max(days)
    return latest, [line for line, day in zip(lines, days, strict=True) if day == latest]


def _whole(record: Record) -> Record:
    if record.fault:
        raise InputError(f"Line {record.line}: {record.fault}")
    return record


def _padded(cells: Sequence[str], width: int) -> list[str]:
    return [*cells, *[""] * width][:width]


def filled(rows: Sequence[Record], place: int) -> list[str]:
    return [row.cells[place] for row in rows if not is_blank(row.cells[place])]
