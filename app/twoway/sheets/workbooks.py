"""A workbook's cells as the text that the trader sees in them."""

import io
from datetime import date
from decimal import Decimal

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from twoway.domain.errors import InputError
from twoway.domain.levels import plain
from twoway.sheets.binary_books import inspect_xls
from twoway.sheets.facts import PERCENT
from twoway.sheets.grid import MAX_COLUMNS, MAX_RECORDS, Grid, Progress, Record, too_many_rows, too_wide
from twoway.sheets.headers import holds_bonds
from twoway.sheets.packages import Package

_ZIP = b"PK\x03\x04"
SIGNATURES = (_ZIP, b"\xd0\xcf\x11\xe0")


def split_workbook(data: bytes, source: str, progress: Progress | None = None) -> Grid:
    """The first visible tab that lists bonds."""
    listening = False

    def heard(rows: int) -> None:
        nonlocal listening
        if progress:
            listening = True
            progress(rows, 0)
            listening = False

    try:
        package = Package(data, source) if data.startswith(_ZIP) else None
        of_tabs = [] if package else inspect_xls(data, source)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            tabs = [
                tab.name
                for tab in book.sheets_metadata
                if tab.typ == SheetTypeEnum.WorkSheet and tab.visible == SheetVisibleEnum.Visible
            ]
            first: list[Record] = []
            for name in tabs:
                hidden_facts = package.inspect(name) if package else of_tabs[book.sheet_names.index(name)]
                tab = book.get_sheet_by_name(name)
                if tab.width > MAX_COLUMNS:
                    raise too_wide(source)
                records: list[Record] = []
                # Rows come from the sheet's first, but columns from the first that is used.
                left = tab.start[1] if tab.start else 0
                for line, values in enumerate(tab.iter_rows() if tab.start else (), 1):
                    if any(cells := _cells(list(values), hidden_facts.get(line, {}), left)):
                        records.append(Record(line, cells))
                    if len(records) > MAX_RECORDS:
                        raise too_many_rows(source)
                    if line % 1000 == 0:
                        heard(line)
                if holds_bonds(records):
                    notes = (f"Only the tab {name} was read, of {len(tabs)}.",) if tabs[1:] else ()
                    return Grid(source, records, notes=notes)
                first = first or records
            return Grid(source, first)
    except BaseException as error:
        # A damaged workbook fails in many ways. One is a panic in the Rust reader, which is no Exception.
        damaged = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if listening or isinstance(error, InputError) or not damaged:
            raise
        raise InputError(
            f"{source} is half written, damaged or locked by a password ({error}). Save it again as xlsx or CSV."
        ) from error


def _cells(values: list[object], facts: dict[int, str], left: int) -> list[str]:
    cells = [value.strip() if isinstance(value, str) else _text(value) for value in values]
    for column, fact in facts.items():
        if 0 <= (at := column - left) < len(cells):
            if fact != PERCENT:
                cells[at] = fact
            elif type(values[at]) in (int, float):
                cells[at] = f"{plain(Decimal(cells[at]) * 100)}%"
    return cells


def _text(value: object) -> str:
    if isinstance(value, float):
        # Excel keeps 15 digits; any beyond them are binary noise.
        return f"{value:.15g}"
    return value.isoformat() if isinstance(value, date) else str(value)
