"""The table of positions, now or at the close of an earlier day."""

import contextlib
from datetime import date

from twoway.domain.bonds.bond import FACE
from twoway.domain.bonds.days import settlement_date
from twoway.domain.bonds.identifiers import for_export
from twoway.domain.history.assembly import OF_TRADES
from twoway.domain.history.period import Period
from twoway.domain.positions.ledger import Account, replay
from twoway.history.columns import rounded
from twoway.history.reading import read_indexation, trades_in
from twoway.journal.reader import JournalReader
from twoway.securities.master import SecurityMaster
from twoway.tools.exports.scope import CsvRows, Scope


def position_rows(scope: Scope) -> CsvRows:
    reader, venue, day = scope.reader, scope.profile.venue, scope.last_day
    accounts = replay(reader.executions(), day) if day == scope.today else _at_close(reader, day)
    rows = {row.id: row for row in reader.rows(accounts)}
    names = {security: row.bond.description for security, row in rows.items()}
    with contextlib.closing(SecurityMaster(reader.path.parent)) as master:
        names |= {name: each.bond.description for name, each in master.find_all(accounts.keys() - names.keys()).items()}
    indexation, settle = read_indexation(reader, accounts), settlement_date(day, venue.special_closings)
    yield (
        "id", "position", "average_cost", "realized_today", "opening", "bought_today", "sold_today", "description",
        "index_ratio", "book", "face",
    )  # fmt: skip
    for security, account in sorted(accounts.items()):
        held = indexation.in_dollars(account.position, settle)
        yield (
            for_export(security, venue.id_source), held.size, rounded(held.cost, 8), rounded(held.realized, 2),
            held.opening, held.bought, held.sold, names.get(security), indexation.ratio(security, settle),
            rows[security].book if security in rows else "", held.size * FACE,
        )  # fmt: skip


def _at_close(reader: JournalReader, day: date) -> dict[str, Account]:
    """The trades up to that day count as they now stand, after any later correction or bust."""
    entries = [entry for trade in trades_in(reader, Period(last=day)) for entry in trade.history]
    openings = [each for each in reader.executions() if each.kind not in OF_TRADES and each.day <= day]
    return replay([*openings, *entries], day)
