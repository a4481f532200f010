"""Writes rows as CSV, in the canonical columns."""

import csv
import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace
from typing import TextIO

from twoway.domain.bonds.levels import Basis, format_level, plain
from twoway.domain.bonds.redemptions import all_calls
from twoway.domain.errors import InputError
from twoway.domain.quotes.columns import ROW_COLUMNS, as_text
from twoway.domain.quotes.rows import WHOLE_POSITION, Quote, Row
from twoway.domain.quotes.sheet import Listing
from twoway.sheets.formats.marks import is_formula, marked
from twoway.sheets.layout.columns import COLUMNS
from twoway.sheets.values.figures import LEAST_BARE_PERCENT
from twoway.sheets.values.listings import could_be_spread
from twoway.system.atomic_write import atomic_write

_EXCEL_WIDTH = 11
"""Excel saves a number as it shows it, which is in at most this many characters."""
_TINY = Decimal("0.0001")
"""Excel may show a smaller number with an exponent."""
_READERS = {name: column.read for name, column in ROW_COLUMNS.items() if column.path and not column.is_level}
_BLANK_IF_UNSET = tuple(name for name, column in ROW_COLUMNS.items() if column.blank_if_unset)


def cell(value: object) -> str:
    """A value as a spreadsheet should see it. Text that could run as a formula is marked as text."""
    if isinstance(value, str):
        return f"'{value}" if is_formula(value) else value
    return as_text(value)


def write_csv(out: TextIO, rows: Iterable[Iterable[object]]) -> None:
    """Write CSV whose lines end in bare line feeds, for a terminal or a script."""
    # Early Python 3.11 quotes a carriage return only if rows end with one. Unquoted, it would start a new row.
    csv.writer(SimpleNamespace(write=lambda row: out.write(row.removesuffix("\r\n") + "\n"))).writerows(rows)


def values(listing: Listing) -> dict[str, object]:
    """The value of every column of a saved sheet, except the two levels."""
    row, inventory = listing.row, listing.inventory
    found = {name: read(row) for name, read in _READERS.items()}
    for name in _BLANK_IF_UNSET:
        found[name] = found[name] or None
    if row.offers_position:
        found["offer_size"] = WHOLE_POSITION
    found["position"], found["cost"] = inventory and inventory.size, inventory and inventory.cost
    return found


def left_to_master(row: Row) -> list[str]:
    """The columns that a saved sheet leaves blank. Written out, they would be its own, and deaf to later imports.

    The description is written all the same, so that a person can read the sheet.
    """
    return [name for name in row.origins.master if name != "description"]


def cells(listing: Listing, *, own: bool = False) -> list[str]:
    """A row's cells, written so that opening and saving the file in Excel changes no value."""
    row = listing.row
    texts = {name: _for_excel(value) for name, value in values(listing).items()}
    texts |= {"bid": _level(row.bid, row), "offer": _level(row.offer, row)}
    if row.bond.coupon and row.bond.coupon < LEAST_BARE_PERCENT:
        texts["coupon"] = marked(f"{plain(row.bond.coupon)}%")
    if not all_calls(row.bond) and {"calls", "call_date"} & {*row.origins.typed, *row.origins.stated}:
        texts["calls"] = "none"
    if own:
        texts |= dict.fromkeys(left_to_master(row), "")
    return [texts[name] for name in COLUMNS]


def _for_excel(value: object) -> str:
    if isinstance(value, str):
        # Excel saves a whole number of this length unchanged, so it need not be marked as text.
        return value if re.fullmatch(r"[1-9]\d{0,10}", value) else marked(value)
    text = as_text(value)
    return marked(text) if isinstance(value, Decimal) and (len(text) > _EXCEL_WIDTH or 0 < value < _TINY) else text


def _level(quote: Quote, row: Row) -> str:
    """Excel would take 32nds for a date and drop a spread's plus sign, so they go as decimals and with a unit."""
    if (level := quote.level) is None:
        return ""
    if level.basis is Basis.SPREAD:
        return marked(f"{plain(level.value)}bp")
    text = format_level(level)
    if level.basis is not Basis.PRICE:
        return marked(text)
    doubtful = row.benchmark and could_be_spread(Decimal(plain(level.value)))
    return marked(text) if doubtful or len(text) > _EXCEL_WIDTH else text


def write_rows(out: TextIO, listings: Iterable[Listing], separator: str = ",", *, own: bool = False) -> None:
    """With `own`, what the security master gave a row is left out."""
    writer = csv.writer(out, delimiter=separator)
    writer.writerow(COLUMNS)
    writer.writerows(cells(listing, own=own) for listing in listings)


def save_sheet(path: Path | str, listings: Iterable[Listing]) -> None:
    """Write the file whole or not at all."""
    path = Path(path)
    try:
        with atomic_write(path, sync=True) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
            write_rows(file, listings, own=True)
    except OSError as error:
        raise InputError(f"Cannot save {path}: {error.strerror}.") from error
