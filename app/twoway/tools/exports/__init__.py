"""The journal as CSV. It needs no engine, and works while the desk is open."""

import contextlib
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TextIO

from twoway.domain.bonds.days import trading_day
from twoway.domain.errors import InputError
from twoway.domain.history.period import ALL_DAYS, Period
from twoway.journal.reader import JournalReader
from twoway.profile import Profile
from twoway.sheets.writer import cell, write_csv
from twoway.tools.exports.pnl import pnl_rows
from twoway.tools.exports.positions import position_rows
from twoway.tools.exports.scope import CsvRows, Scope
from twoway.tools.exports.trading import audit_rows, fill_rows, order_rows

TABLES: dict[str, Callable[[Scope], CsvRows]] = {
    "fills": fill_rows,
    "positions": position_rows,
    "pnl": pnl_rows,
    "orders": order_rows,
    "audit": audit_rows,
}


def export(
    table: str,
    profile: Profile,
    data_dir: Path | str,
    out: TextIO,
    today: date | None = None,
    period: Period = ALL_DAYS,
) -> None:
    """Write one of the `TABLES`. Times are UTC; an unknown figure is blank."""
    if table not in TABLES:
        raise InputError(f"There is no table {table}. Choose from {', '.join(TABLES)}.")
    with contextlib.closing(JournalReader(Path(data_dir))) as reader:
        lines = TABLES[table](Scope(reader, profile, today or trading_day(time.time()), period))
        write_csv(out, (map(cell, values) for values in lines))
