"""The rows that the trader has staged, and the two quote lines behind each."""

from collections.abc import Iterable
from decimal import Decimal

from twoway.domain.bonds import Bond
from twoway.domain.lines import Line, Purpose
from twoway.domain.rows import Row
from twoway.domain.terms import Side, Status
from twoway.engine.books import Books
from twoway.engine.context import Context
from twoway.engine.views import RowView, SideView
from twoway.journal.reader import JournalReader
from twoway.profile import StreamAs

_STAGED = SideView()


class Blotter:
    def __init__(self, context: Context, books: Books, reader: JournalReader) -> None:
        self._context, self._books = context, books
        stored = {row.id: row for row in reader.values("rows", Row)}
        order = reader.state("order", tuple[str, ...], ())
        self.rows = {security: stored[security] for security in order if security in stored} | stored
        self.sides = sum(map(_sides, self.rows.values()))
        self.changed = dict.fromkeys(self.rows)
        self.reordered = True
        self.leaving: set[str] = set()
        self._lines: dict[Side, dict[str, Line]] = {Side.BUY: {}, Side.SELL: {}}

    def line(self, security: str, side: Side) -> Line:
        if (line := self._lines[side].get(security)) is None:
            as_order = self._context.profile.venue.stream_as is StreamAs.ORDERS
            line = self._lines[side][security] = Line(Purpose.QUOTE, security, side, as_order)
        return line

    def lines(self, ids: Iterable[str], side: Side | None = None) -> list[Line]:
        """The lines of those rows that have ever been sent."""
        sides = [self._lines[side]] if side else list(self._lines.values())
        return [line for security in ids for lines in sides if (line := lines.get(security))]

    def describe(self, security: str) -> tuple[Bond, Decimal | None]:
        row = self.rows.get(security)
        return (row.bond, row.reference) if row else (Bond(security), None)

    def put(self, row: Row) -> None:
        old = self.rows.get(security := row.bond.id)
        if row is not old:
            self.rows[security] = row
            self.sides += _sides(row) - (_sides(old) if old else 0)
            self.reordered = self.reordered or old is None
            self.changed[security] = None
            self._context.journal.put("rows", security, row)

    def arrange(self, first: Iterable[str]) -> None:
        self.rows = {security: self.rows[security] for security in first} | self.rows
        self.reordered = True

    def sweep(self) -> None:
        """Let go of removed rows once the venue holds nothing of them, and journal the rows' order."""
        for security in [each for each in self.leaving if not any(line.postings for line in self.lines([each]))]:
            self.leaving.discard(security)
            self.sides -= _sides(self.rows.pop(security))
            self.changed.pop(security, None)
            self.reordered = True
            self._context.journal.put("rows", security, None)
            for lines in self._lines.values():
                lines.pop(security, None)
        if self.reordered:
            self._context.journal.put("state", "order", tuple(self.rows))

    def view(self, security: str) -> RowView:
        account = self._books.accounts.get(security)
        return RowView(
            self.rows[security],
            _side_view(self._lines[Side.BUY].get(security)),
            _side_view(self._lines[Side.SELL].get(security)),
            account.position.size if account else 0,
            account.inventory if account else None,
        )


def _sides(row: Row) -> int:
    return bool(row.bid.size and row.bid.level) + bool(row.offer.size and row.offer.level)


def _side_view(line: Line | None) -> SideView:
    if line is None:
        return _STAGED
    status = line.status
    reason = line.reason or ("No answer from the venue" if status is Status.UNCONFIRMED else "")
    return SideView(status, reason, line.live)
