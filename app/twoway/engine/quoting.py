"""The trader's commands on rows: add, edit, move, send, pull and remove."""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from twoway.domain.bonds import FACE, Bond
from twoway.domain.errors import InputError
from twoway.domain.identifiers import parse_id, to_wire
from twoway.domain.levels import format_price
from twoway.domain.rows import Row, edit_row, shift
from twoway.domain.terms import Side
from twoway.engine.blotter import Blotter
from twoway.engine.commands import AddBond, EditCells, Nudge, Pull, RemoveBonds, Send, Widen
from twoway.engine.context import Context, count
from twoway.engine.dispatcher import Dispatcher
from twoway.engine.gate import Gate


class Quoting:
    def __init__(self, context: Context, blotter: Blotter, gate: Gate, dispatcher: Dispatcher) -> None:
        self._context, self._blotter, self._gate, self._dispatcher = context, blotter, gate, dispatcher

    def rows(self, ids: Iterable[str]) -> list[Row]:
        rows, leaving = self._blotter.rows, self._blotter.leaving
        found = [rows[security] for security in dict.fromkeys(ids) if security in rows and security not in leaving]
        if not found:
            raise InputError("None of those bonds is in the blotter.")
        return found

    def update(self, row: Row) -> None:
        """Stage a row. Its live sides follow it; the others stay as they are."""
        self._blotter.put(row)
        for line in self._blotter.lines([row.id]):
            if line.wanted is not None:
                if (terms := row.terms(line.side)) is None:
                    self._dispatcher.withdraw([line])
                else:
                    self._dispatcher.want(line, terms)

    def change(self, ids: Iterable[str], change: Callable[[Row], Row]) -> None:
        """Apply a change to each row that can take it."""
        faults = []
        for row in self.rows(ids):
            try:
                self.update(change(row))
            except InputError as error:
                faults.append(f"{row.bond.name}: {error}")
        if faults:
            more = f" {count(len(faults) - 1, 'other row')} stayed unchanged too." if faults[1:] else ""
            self._context.refuse(faults[0] + more)

    def add(self, command: AddBond) -> None:
        security = parse_id(command.identifier)
        to_wire(security, self._context.profile.venue.id_source)
        if security in self._blotter.rows and security not in self._blotter.leaving:
            raise InputError(f"{security} is already in the blotter.")
        self._blotter.leaving.discard(security)
        self._blotter.put(self._blotter.rows.get(security) or Row(Bond(security)))
        self._context.reply(f"Added {security}.")

    def remove(self, command: RemoveBonds) -> None:
        ids = [row.id for row in self.rows(command.ids)]
        self._dispatcher.withdraw(self._blotter.lines(ids), reason="Removed")
        self._blotter.leaving.update(ids)
        self._context.reply(f"Removed {count(len(ids), 'bond')}.")

    def edit(self, command: EditCells) -> None:
        self.change(command.ids, lambda row: edit_row(row, command.column, command.text))

    def nudge(self, command: Nudge) -> None:
        self.change(command.ids, lambda row: shift(row, by := row.step * command.ticks, by))

    def widen(self, command: Widen) -> None:
        self.change(command.ids, lambda row: shift(row, -(by := row.step * command.ticks), by))

    def pull(self, command: Pull) -> None:
        self._dispatcher.withdraw(self._blotter.lines(command.ids, command.side))

    def send(self, command: Send) -> None:
        if cause := self._gate.shut():
            raise InputError(f"Nothing was sent. {cause}.")
        sides = [command.side] if command.side else list(Side)
        rows = self.rows(command.ids)
        quotes = [(row, side, terms) for row in rows for side in sides if (terms := row.terms(side))]
        if not quotes:
            raise InputError("Nothing was sent. A side needs both a price and a size.")
        unanchored = {row.id: _anchored(row) for row, _, _ in quotes if self._gate.reference(row.id) is None}
        if not command.confirmed and (len(rows) > 1 or unanchored):
            face = sum(terms.size for _, _, terms in quotes) * FACE
            bonds = count(len({row.id for row, _, _ in quotes}), "bond")
            text = f"Send {count(len(quotes), 'quote')} on {bonds}, ${face:,} gross face?"
            if unanchored:
                text += (
                    f"\nThere is no market and no reference price for {count(len(unanchored), 'bond')}. "
                    "From now on the price band is measured from the price below."
                )
            details = tuple(
                f"{row.bond.name}: {format_price(row.reference, row.bond.in_32nds)}"
                for row in unanchored.values()
                if row.reference
            )
            return self._context.ask(text, "Send", replace(command, confirmed=True), details)
        for row in unanchored.values():
            self._blotter.put(row)
        for row, side, terms in quotes:
            self._dispatcher.want(self._blotter.line(row.id, side), terms)
        return None


def _anchored(row: Row) -> Row:
    """The row with its own mid as its reference."""
    prices = [quote.price for quote in (row.bid, row.offer) if quote.price is not None]
    return replace(row, reference=round(sum(prices[1:], prices[0]) / len(prices), 8))
