"""The day that a file of positions is for."""

import re
from collections.abc import Sequence
from datetime import date

from twoway.domain.errors import InputError
from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.formats.marks import MONTH
from twoway.sheets.positions.columns import PositionColumns, cell_at
from twoway.sheets.values.dates import DateOrder
from twoway.sheets.values.spellings import is_blank

_NAME = rf"(?:{MONTH})[a-z]*\.?"
_DATE = re.compile(
    rf"\b(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)|20\d\d[01]\d[0-3]\d"
    rf"|\d\d?[- ]?{_NAME}[-, ]*(?:\d{{4}}|\d\d)|{_NAME} \d\d?(?:st|nd|rd|th)?[, ]+\d{{4}})(?!\d)",
    re.I,
)
_AS_OF = re.compile(r"\b(?:as[ _-]?(?:of|at)|close of business|cob|(?:position|business|trade|statement) date)\b", re.I)
_NOT_AS_OF = re.compile(r"\b(?:run|printed|generated|created|produced|exported|settle\w*|price[sd]|pricing)\b", re.I)


def find_as_of(grid: Grid, columns: PositionColumns, rows: Sequence[Record], order: DateOrder) -> date | None:
    """From a column, or else from the lines above and below the table. The day when a report was run is not it."""
    texts = {cell_at(row, columns.named.get("as_of")) for row in rows}
    days = {order.read(text).day for text in texts if not is_blank(text)}
    if not days:
        titles = grid.records[: columns.header.body - 1]
        footers = [record for record in grid.records[-10:] if rows and record.line > rows[-1].line]
        labelled, bare = _dates_in([*titles, *footers])[0], _dates_in(titles)[1]
        days = {order.read(text).day for text in labelled or bare}
    if len(days) > 1:
        raise InputError(f"it has more than one date: {min(days)} and {max(days)}.")
    return days.pop() if days else None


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
