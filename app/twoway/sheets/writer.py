"""Rows as CSV in the canonical columns."""

import csv
import os
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from enum import Enum
from pathlib import Path

from twoway.domain.errors import InputError
from twoway.domain.levels import format_level, plain
from twoway.domain.rows import Quote
from twoway.domain.sheet import Listing
from twoway.sheets.columns import COLUMNS, FORMULA_STARTS


def cell(value: object) -> str:
    """A value as a spreadsheet should see it. Text that could run as a formula is marked as text."""
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case Decimal():
            return plain(value)
        case date():
            return value.isoformat()
        case Enum():
            return str(value.value)
        case str() if value.lstrip("' \t\r\n").startswith(FORMULA_STARTS) or value.startswith(("\t", "\r")):
            return f"'{value}"
    return str(value)


def cells(listing: Listing) -> dict[str, str]:
    """Prices are written as decimals, because a spreadsheet would take 32nds for a date."""
    row, inventory = listing.row, listing.inventory
    values: dict[str, object] = {name: getattr(row.bond, name) for name in row.bond.__struct_fields__}
    values |= {name: getattr(row, name) for name in ("aon", "rfo", "benchmark", "reference", "tick")}
    values |= {"bid_size": row.bid.size or None, "offer_size": row.offer.size or None}
    values |= {"tier_bid": row.bid.tier, "tier_offer": row.offer.tier}
    values |= {"position": inventory and inventory.size, "cost": inventory and inventory.cost}
    return {name: cell(value) for name, value in values.items()} | {"bid": _level(row.bid), "offer": _level(row.offer)}


def _level(quote: Quote) -> str:
    return format_level(quote.level) if quote.level else ""


def save_sheet(path: Path | str, listings: Iterable[Listing]) -> None:
    """Write the file whole or not at all."""
    path = Path(path)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.DictWriter(file, COLUMNS)
            writer.writeheader()
            writer.writerows(map(cells, listings))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        if draft.is_file():
            draft.unlink()
        raise InputError(f"Cannot save {path}: {error.strerror}.") from error
