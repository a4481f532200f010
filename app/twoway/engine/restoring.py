"""What was live when a lost link, a halt or a restart took it off, until the trader restores it."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.bonds import FACE
from twoway.domain.errors import InputError
from twoway.domain.levels import format_price
from twoway.domain.lines import Line, Purpose
from twoway.domain.orders import Order
from twoway.domain.terms import Side, Terms
from twoway.engine.blotter import Blotter
from twoway.engine.commands import CancelOrders, Command, Pull, RemoveBonds, Restore, Send
from twoway.engine.context import Context, count
from twoway.engine.dispatcher import Dispatcher
from twoway.engine.gate import Gate
from twoway.engine.lines import Lines
from twoway.engine.tickets import Tickets
from twoway.journal.reader import JournalReader


class _Kept(Struct, frozen=True):
    quotes: tuple[tuple[str, Side], ...] = ()
    orders: tuple[tuple[str, Order], ...] = ()


class Restoring:
    """A quote comes back as its row now stands; an order as a new one, for what was left of it."""

    def __init__(
        self,
        context: Context,
        blotter: Blotter,
        lines: Lines,
        gate: Gate,
        dispatcher: Dispatcher,
        tickets: Tickets,
        reader: JournalReader,
    ) -> None:
        self._context, self._blotter, self._lines = context, blotter, lines
        self._gate, self._dispatcher, self._tickets = gate, dispatcher, tickets
        kept = reader.state("restorable", _Kept, _Kept())
        self._quotes = dict.fromkeys(kept.quotes)
        self._orders = dict(kept.orders)
        self._unsaved = False

    def __len__(self) -> int:
        return len(self._quotes) + len(self._orders)

    def remember(self, lines: Iterable[Line], *, save: bool = True) -> None:
        """Call it before the lines are withdrawn, so that the journal never holds them as neither."""
        for line in lines:
            if line.wanted is not None and line.purpose is Purpose.QUOTE:
                self._quotes[line.security, line.side] = None
            elif line.wanted is not None and line.order and line.order.rests and line.postings:
                self._orders[line.postings[-1].id] = replace(line.order, terms=line.wanted)
        self._unsaved = True
        if save:
            self.save()

    def forget(self) -> None:
        self._orders.clear()
        self.forget_quotes()

    def forget_quotes(self) -> None:
        self._quotes.clear()
        self._unsaved = True

    def forget_sides(self, ids: Iterable[str], side: Side | None = None) -> None:
        if self._quotes:
            for security in ids:
                for each in [side] if side else Side:
                    self._quotes.pop((security, each), None)
            self._unsaved = True

    def overtaken_by(self, command: Command) -> None:
        """What the trader has since pulled, cancelled or sent is no longer to be restored."""
        if isinstance(command, Pull) or (isinstance(command, Send) and not self._context.questions):
            self.forget_sides(command.ids, command.side)
        elif isinstance(command, RemoveBonds):
            self.forget_sides(command.ids)
        elif isinstance(command, CancelOrders):
            self._orders = {key: order for key, order in self._orders.items() if key not in command.ids}
            self._unsaved = True

    def order_filled(self, order_id: str, size: int) -> None:
        if order := self._orders.pop(order_id, None):
            if size < order.terms.size:
                self._orders[order_id] = replace(order, terms=order.terms.sized(order.terms.size - size))
            self._unsaved = True

    def save(self) -> None:
        if self._unsaved:
            self._unsaved = False
            self._context.journal.put("state", "restorable", _Kept(tuple(self._quotes), tuple(self._orders.items())))

    def restore(self, command: Restore) -> None:
        if cause := self._gate.shut():
            raise InputError(f"Nothing was restored. {cause}.")
        if any(posting.cut_off for _, posting in self._lines.open.values()):
            raise InputError("Nothing was restored. The venue has yet to say what became of the old prices.")
        rows = self._blotter.rows
        quotes = [
            (security, side, terms)
            for security, side in self._quotes
            if security in rows and security not in self._blotter.leaving and (terms := rows[security].terms(side))
        ]
        orders = list(self._orders.values())
        if not quotes and not orders:
            self.forget()
            raise InputError("There is nothing to restore.")
        if not command.confirmed:
            listed = [(security, side.quote_name, terms) for security, side, terms in quotes]
            listed += [(order.security, f"{order.side.value} order", order.terms) for order in orders]
            face = sum(terms.size for _, _, terms in listed) * FACE
            text = (
                f"Restore {count(len(quotes), 'quote')} and {count(len(orders), 'order')}, ${face:,} gross face? "
                "The market may have moved since they were live."
            )
            return self._context.ask(text, "Restore", Restore(True), tuple(self._words(*each) for each in listed))
        self.forget()
        for security, side, terms in quotes:
            self._dispatcher.want(self._blotter.line(security, side), terms)
        for order in orders:
            self._tickets.start(order)
        return None

    def _words(self, security: str, what: str, terms: Terms) -> str:
        bond = self._blotter.describe(security)[0]
        return f"{bond.name} {what}: {terms.size:,} at {terms.price and format_price(terms.price, bond.in_32nds)}"
