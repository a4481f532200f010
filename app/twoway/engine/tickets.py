"""Orders from the ticket."""

from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.bonds import Bond
from twoway.domain.days import trading_day
from twoway.domain.errors import InputError
from twoway.domain.identifiers import parse_id, to_wire
from twoway.domain.ledger import fill_totals
from twoway.domain.levels import format_price
from twoway.domain.lines import Line, Purpose
from twoway.domain.orders import Order, check_terms
from twoway.domain.postings import Posting
from twoway.domain.rows import Row
from twoway.domain.terms import Status
from twoway.engine.blotter import Blotter
from twoway.engine.books import Books
from twoway.engine.commands import AmendOrder, CancelOrders, PlaceOrder
from twoway.engine.context import Context
from twoway.engine.dispatcher import Dispatcher
from twoway.engine.gate import Gate
from twoway.engine.lines import Lines
from twoway.engine.views import OrderView
from twoway.journal.reader import JournalReader


class Tickets:
    def __init__(
        self, context: Context, blotter: Blotter, books: Books, lines: Lines, gate: Gate, dispatcher: Dispatcher
    ) -> None:
        self._context, self._blotter, self._books = context, blotter, books
        self._lines, self._gate, self._dispatcher = lines, gate, dispatcher
        self._tickets: dict[Line, tuple[Posting, OrderView]] = {}
        self._by_id: dict[str, Line] = {}

    @property
    def open(self) -> int:
        return sum(bool(line.postings) for line in self._tickets)

    def recover(self, reader: JournalReader) -> None:
        """Take up today's orders, and any older ones that may still be live."""
        since = "" if any(line.order for line in self._lines.active()) else self._context.today.isoformat()
        for view in reader.values("orders", OrderView, since):
            if found := self._lines.open.get(view.id):
                line, posting = found
            elif trading_day(view.at) >= self._context.today:
                line = Line(Purpose.ORDER, view.order.security, view.order.side, True, view.order)
                line.rest, line.reason = Status.OFF if view.status.at_risk else view.status, view.reason
                posting = self._lines.add_posting(line, view.id)
                posting.withdraw()
                posting.head = view.current_id
            else:
                continue
            posting.venue_id = view.venue_id
            self._keep(line, posting, view)

    def _keep(self, line: Line, posting: Posting, view: OrderView) -> None:
        self._tickets[line] = posting, view
        self._by_id[view.id] = line
        self._lines.settle(line)

    def place(self, command: PlaceOrder) -> None:
        if cause := self._gate.shut():
            raise InputError(f"The order was not sent. {cause}.")
        order = replace(command.order, security=parse_id(command.order.security))
        to_wire(order.security, self._context.profile.venue.id_source)
        row, price = self._blotter.rows.get(order.security) or Row(Bond(order.security)), order.terms.price
        if price is not None and self._gate.reference(order.security) is None:
            if not command.confirmed:
                text = (
                    f"There is no market and no reference price for {row.bond.name}. Send this order, and measure "
                    f"the price band from {format_price(price, row.bond.in_32nds)} from now on?"
                )
                return self._context.ask(text, "Send", replace(command, confirmed=True))
            self._blotter.put(replace(row, reference=price))
        return self.start(order)

    def start(self, order: Order) -> None:
        line = Line(Purpose.ORDER, order.security, order.side, True, order)
        self._dispatcher.want(line, order.terms)
        posting = self._dispatcher.open_posting(line)
        self._keep(line, posting, OrderView(posting.id, self._context.clock.wall(), order, Status.PENDING))

    def amend(self, command: AmendOrder) -> None:
        line, terms = self._line(command.id), command.terms
        if line.wanted is None or line.order is None or not line.order.rests:
            raise InputError("Only a resting limit order can be amended, and this one is not resting.")
        check_terms(terms)
        if terms.price is None or terms.aon != line.wanted.aon:
            raise InputError("The venue lets an amend change only quantity, price and tiered price.")
        if line.wanted.tier is not None and terms.tier is None:
            raise InputError("An amend cannot be trusted to remove a tiered price. Cancel, and send a new order.")
        since = 0 if command.filled is None else max(self._filled(line)[0] - command.filled, 0)
        if since >= terms.size:
            self._context.reply(f"{since:,} filled while you were amending, so the rest is cancelled.")
            return self._dispatcher.withdraw([line], reason="Cancelled")
        return self._dispatcher.want(line, terms.sized(terms.size - since))

    def cancel(self, command: CancelOrders) -> None:
        self._dispatcher.withdraw([self._line(each) for each in command.ids if each in self._by_id], reason="Cancelled")

    def _line(self, order_id: str) -> Line:
        if order_id not in self._by_id:
            raise InputError(f"There is no order {order_id}.")
        return self._by_id[order_id]

    def _filled(self, line: Line) -> tuple[int, Decimal | None]:
        return fill_totals(self._tickets[line][1].id, self._books.trades(line.security))

    def view(self, line: Line) -> OrderView | None:
        """The order as it stands, which is also journaled."""
        if line not in self._tickets:
            return None
        posting, old = self._tickets[line]
        order = old.order if posting.live is None or not posting.live.size else replace(old.order, terms=posting.live)
        filled, average = self._filled(line)
        size = posting.risk if posting.started else line.wanted.size if line.wanted else 0
        view = OrderView(
            old.id, old.at, order, line.status, line.reason, size, filled, average, posting.head, posting.venue_id
        )
        self._tickets[line] = posting, view
        self._context.journal.put("orders", f"{trading_day(view.at)} {view.at:017.6f} {view.id}", view)
        return view

    def roll(self) -> None:
        """Forget the orders of earlier days that have ended."""
        self._tickets = {line: ticket for line, ticket in self._tickets.items() if line.postings}
        self._by_id = {view.id: line for line, (_, view) in self._tickets.items()}
        self._lines.changed.update(dict.fromkeys(self._tickets))
