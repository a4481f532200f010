"""Compares a file of positions with the journal. It needs no engine, works while the desk is open, and only reads."""

import contextlib
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

from msgspec import Struct

from twoway.domain.bonds.days import trading_day
from twoway.domain.bonds.identifiers import IdSource, for_export
from twoway.domain.positions.imports import IMPORTS_KEY, Imports
from twoway.domain.positions.ledger import replay
from twoway.domain.positions.position_file import PositionFile
from twoway.domain.positions.reconciliation import Comparison, Seen, compare
from twoway.journal.reader import JournalReader
from twoway.sheets.writer import cell, write_csv


class Reconciliation(Struct, frozen=True):
    """A file, each bond's `Comparison` with it, how things stood then, and what earlier files said."""

    file: PositionFile
    compared: tuple[Comparison, ...]
    seen: Seen
    imports: Imports

    @property
    def breaks(self) -> list[Comparison]:
        return [each for each in self.compared if each.difference]

    def is_settled(self, each: Comparison, *, going_back: bool) -> bool:
        """Whether an import would pass over this bond, since the same figure or a later one has been taken."""
        as_of, imports = self.file.as_of or trading_day(self.seen.at), self.imports
        is_overtaken = not going_back and imports.has_later(each.security, as_of)
        return is_overtaken or imports.is_repeat(each.security, as_of, each.theirs)


def reconcile(file: PositionFile, data_dir: Path | str, now: datetime | None = None) -> Reconciliation:
    """Raises InputError if the file is dated in the future."""
    now = now or datetime.now(UTC)
    today = trading_day(now)
    with contextlib.closing(JournalReader(Path(data_dir))) as reader:
        accounts, imports = replay(reader.executions(), today), reader.state(IMPORTS_KEY, Imports, Imports())
    return Reconciliation(file, tuple(compare(file, accounts, today)), Seen.of(accounts, now), imports)


def write_breaks(out: TextIO, breaks: Iterable[Comparison], id_source: IdSource) -> None:
    rows: list[tuple[object, ...]] = [("id", "ours", "theirs", "difference", "in_file", "account", "description")]
    for each in breaks:
        held = each.holding
        rows.append((
            for_export(each.security, id_source), each.ours, each.theirs, each.difference, held is not None,
            held and held.book, held and held.description,
        ))  # fmt: skip
    write_csv(out, (map(cell, row) for row in rows))
