"""A CSV file in the canonical columns, as rows and rejections."""

import codecs
import csv
import io
import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from enum import Enum
from pathlib import Path
from typing import Any, TypeVar

from twoway.domain.bonds import Bond, CouponType, Product
from twoway.domain.errors import InputError
from twoway.domain.identifiers import IdSource, parse_id, to_wire
from twoway.domain.rows import EDITS, Row, optional_price
from twoway.domain.sheet import Inventory, Listing, Rejection, Sheet
from twoway.domain.sizes import parse_position, parse_size
from twoway.sheets.columns import COLUMNS, FORMULA_STARTS

T = TypeVar("T")


def read_sheet(path: Path | str, id_source: IdSource | None = None) -> Sheet:
    """Raises InputError if the whole file is refused."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the sheet {path}: {error.strerror}.") from error
    try:
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeError:
        text = data.decode("cp1252", "replace")
    return read_text(text, str(path), id_source)


def read_text(text: str, source: str, id_source: IdSource | None = None) -> Sheet:
    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    listings: dict[str, tuple[int, Listing]] = {}
    rejections = []
    try:
        header = [name.strip().lower() for name in next(reader, [])]
        if "id" not in header:
            raise InputError(f"{source} has no id column. Its first line must name the columns.")
        if twice := [name for name in COLUMNS if header.count(name) > 1]:
            raise InputError(f"{source} has two {twice[0]} columns.")
        for record in reader:
            if not any(value.strip() for value in record):
                continue
            cells, security = dict(zip(header, (value.strip() for value in record), strict=False)), None
            try:
                security = _read(cells, "id", parse_id) or parse_id("")
                if len(record) != len(header):
                    raise InputError(f"The row has {len(record)} fields, and the header {len(header)}.")
                if security in listings:
                    raise InputError(f"{security} is already on line {listings[security][0]}.")
                if id_source:
                    to_wire(security, id_source)
                listings[security] = reader.line_num, _listing(security, cells)
            except InputError as error:
                rejections.append(Rejection(reader.line_num, str(error), ",".join(record), security))
    except csv.Error as error:
        raise InputError(f"{source} is not a whole CSV file: {error} on line {reader.line_num}.") from error
    return Sheet(source, tuple(listing for _, listing in listings.values()), tuple(rejections))


def _read(cells: dict[str, str], column: str, parse: Callable[[str], T]) -> T | None:
    try:
        return parse(cells[column]) if cells.get(column) else None
    except InputError as error:
        raise InputError(f"{column}: {error}") from error


def _choice(choices: type[Enum]) -> Callable[[str], Enum]:
    def parse(text: str) -> Enum:
        try:
            return choices(text.lower())
        except ValueError:
            raise InputError(f"{text} is not one of {', '.join(choice.value for choice in choices)}.") from None

    return parse


def _date(text: str) -> date:
    slashed = re.fullmatch(r"(\d\d?)/(\d\d?)/(\d{4})", text)
    try:
        return date(int(slashed[3]), int(slashed[1]), int(slashed[2])) if slashed else date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text} is not a date. Write 2034-11-15 or 11/15/2034.") from None


def _coupon(text: str) -> Decimal:
    if not re.fullmatch(r"\d{1,2}(\.\d+)?%?", text, re.ASCII):
        raise InputError(f"{text} is not a coupon. Write a percentage, such as 4.25.")
    return Decimal(text.rstrip("%"))


def _frequency(text: str) -> int:
    if text not in ("1", "2", "4", "12"):
        raise InputError(f"{text} is not a number of coupons a year: 1, 2, 4 or 12.")
    return int(text)


_TERMS: dict[str, Callable[[str], Any]] = {
    "product": _choice(Product),
    "coupon": _coupon,
    "maturity": _date,
    "dated": _date,
    "first_coupon": _date,
    "call_date": _date,
    "call_price": optional_price,
    "coupon_type": _choice(CouponType),
    "frequency": _frequency,
    "min_size": parse_size,
    "size_step": parse_size,
}


def _listing(security: str, cells: dict[str, str]) -> Listing:
    if (name := cells.get("description", "")).startswith("'") and name.lstrip("' ").startswith(FORMULA_STARTS):
        cells["description"] = name[1:]
    terms = {name: value for name, parse in _TERMS.items() if (value := _read(cells, name, parse)) is not None}
    row = Row(Bond(security, **terms), benchmark=_read(cells, "benchmark", parse_id))
    for column, edit in EDITS.items():
        row = _read(cells, column, lambda text: edit(row, text)) or row  # noqa: B023
    size = _read(cells, "position", parse_position)
    return Listing(row, None if size is None else Inventory(size, _read(cells, "cost", optional_price)))
