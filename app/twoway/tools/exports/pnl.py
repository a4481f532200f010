"""The table of profit, with a line for each day and bond."""

from twoway.domain.bonds.bond import FACE
from twoway.domain.bonds.identifiers import for_export
from twoway.history.columns import rounded
from twoway.history.profits import profits_in
from twoway.tools.exports.scope import CsvRows, Scope


def pnl_rows(scope: Scope) -> CsvRows:
    profits, bonds = profits_in(scope.reader, scope.period)
    yield (
        "date", "id", "description", "book", "position", "face", "mark", "mark_from", "realized", "mark_change",
        "carry", "adjustments", "profit", "earlier_profit", "total", "unrealized", "age_days", "in_part",
    )  # fmt: skip
    for each in profits:
        bond = bonds.get(each.security)
        yield (
            each.day, for_export(each.security, scope.profile.venue.id_source), bond and bond.description, each.book,
            each.size, each.size * FACE, rounded(each.mark, 8), each.source, *each.parts, each.today, each.earlier,
            each.total, each.unrealized, each.age, each.is_partial,
        )  # fmt: skip
