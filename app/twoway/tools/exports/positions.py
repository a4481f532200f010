"""The table of positions, now or at the close of an earlier day."""

import contextlib
from decimal import Decimal

from twoway.domain.bonds.bond import FACE
from twoway.domain.bonds.days import settlement_date
from twoway.domain.bonds.identifiers import IdSource, for_export
from twoway.domain.positions.executions import Position, book_of
from twoway.domain.positions.ledger import replay
from twoway.history.columns import rounded
from twoway.history.reading import read_indexation
from twoway.securities.master import SecurityMaster
from twoway.tools.exports.scope import CsvRows, Scope

POSITION_COLUMNS = (
    "id", "position", "average_cost", "realized_today", "opening", "bought_today", "sold_today", "description",
    "index_ratio", "book", "face",
)  # fmt: skip


def position_rows(scope: Scope) -> CsvRows:
    reader, venue, day = scope.reader, scope.profile.venue, scope.last_day
    accounts = replay(reader.executions(), scope.today)
    positions = {security: account.position for security, account in accounts.items()}
    if day < scope.today:
        closes = (account.at_close(day) for account in accounts.values())
        positions = {held.security: held for held in closes if held.size or held.opening or held.bought or held.sold}
    rows = {row.id: row for row in reader.rows(accounts)}
    names = {security: row.bond.description for security, row in rows.items()}
    with contextlib.closing(SecurityMaster(reader.path.parent)) as master:
        names |= {name: each.bond.description for name, each in master.find_all(accounts.keys() - names.keys()).items()}
    indexation, settle = read_indexation(reader, accounts), settlement_date(day, venue.special_closings)
    yield POSITION_COLUMNS
    for security, position in sorted(positions.items()):
        held = indexation.in_dollars(position, settle)
        book = book_of(rows[security].book if security in rows else "", held)
        yield position_values(held, venue.id_source, names.get(security, ""), indexation.ratio(security, settle), book)


def position_values(
    held: Position, id_source: IdSource, description: str, index_ratio: Decimal | None, book: str
) -> tuple[object, ...]:
    """The values under `POSITION_COLUMNS`. The link serves them too."""
    return (
        for_export(held.security, id_source), held.size, rounded(held.cost, 8), rounded(held.realized, 2),
        held.opening, held.bought, held.sold, description, index_ratio, book, held.size * FACE,
    )  # fmt: skip
