"""The matching engine: the life of an order once it has been accepted, and the firm's fills."""

from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal

from twoway.simulator.identifiers import Serials
from twoway.simulator.listings import Listing
from twoway.simulator.marketplace import settlement
from twoway.simulator.marketplace.book import DAY, Book, Fill, Order
from twoway.simulator.marketplace.market_data import MarketData
from twoway.simulator.marketplace.reports import Reports
from twoway.simulator.settings import Settings
from twoway.simulator.wire import Outgoing

_FINISHED_IDS_KEPT = 100_000


class Market:
    def __init__(self, settings: Settings, clock: Callable[[], float]) -> None:
        self.settings, self.clock = settings, clock
        self.listings: dict[str, Listing] = {}
        self.state = "open"
        self.locked_out = False
        self.outbox: deque[Outgoing] = deque()
        self.serials = Serials(clock())
        self.books: defaultdict[str, Book] = defaultdict(Book)
        self.reports = Reports(settings, self.listings, self.outbox, self.serials, clock)
        self.data = MarketData(settings, self.listings, self.books, self.outbox, self.serials, clock)
        self.fills: dict[str, Fill] = {}
        self.ours: dict[tuple[str, str], Order] = {}
        """The firm's unfinished orders, by kind and current ID."""
        self.theirs: dict[str, Order] = {}
        """Everyone else's orders, by OrderID."""
        self._finished: OrderedDict[tuple[str, str], Order] = OrderedDict()

    def find(self, kind: str, own_id: str) -> Order | None:
        """The firm's order that goes, or lately went, by this ID."""
        return self.ours.get((kind, own_id)) or self._finished.get((kind, own_id))

    def register(self, order: Order) -> None:
        if order.feed:
            self.ours[order.kind, order.id] = order
        else:
            self.theirs[order.order_id] = order

    def rename(self, order: Order, own_id: str) -> None:
        self._retire(order)
        order.id = own_id
        self.register(order)

    def remember(self, order: Order, own_id: str) -> None:
        """Note an ID as used, so that it cannot name anything new."""
        self._finished[order.kind, own_id] = order
        if len(self._finished) > _FINISHED_IDS_KEPT:
            self._finished.popitem(last=False)

    def enter(self, order: Order) -> None:
        """Trade what crosses, then rest or cancel the remainder."""
        self.register(order)
        self._work(order, shown=False)

    def amend(
        self, order: Order, price: Decimal, tier: Decimal | None, leaves: int, acknowledge: Callable[[], None]
    ) -> None:
        """Give a resting order new terms. `acknowledge` runs once they apply, before any fill that they cause."""
        book = self.books[order.security]
        # A smaller size keeps its place in the queue. The venue is silent on a larger one; most books requeue it.
        if (price, tier) == (order.price, order.tier) and leaves <= order.leaves:
            book.cut(order, leaves)
        else:
            book.remove(order)
            order.price, order.tier, order.leaves = price, tier, leaves
        acknowledge()
        self._work(order, shown=True)

    def remove(self, order: Order) -> None:
        """End an order without telling its owner."""
        if order.resting:
            self.books[order.security].remove(order)
            self.data.order_changed(order, "C")
        order.leaves, order.cancelled = 0, True
        self._retire(order)

    def cancel(self, order: Order, *, cancel_id: str = "", why: str = "") -> None:
        open_size = order.leaves
        self.remove(order)
        if not order.feed:
            return
        if order.kind == "quote":
            self.reports.quote_removed(order, open_size)
        else:
            self.reports.cancelled(order, cancel_id, why)
        self.close_ticket(order, cancel_id)

    def close_ticket(self, order: Order, cancel_id: str = "") -> None:
        if order.traded or self.settings.ticket_for_unfilled:
            self.reports.ticket(order, cancel_id)

    def clear(self, orders: Iterable[Order], *, report: bool, why: str = "") -> None:
        for order in list(orders):
            if report:
                self.cancel(order, why=why)
            else:
                self.remove(order)

    def uncross(self) -> None:
        """Match the orders that crossed during the pre-open. The later order is the taker."""
        orders = [*self.ours.values(), *self.theirs.values()]
        for order in sorted(orders, key=lambda order: order.order_id, reverse=True):
            if order.resting and self.books[order.security].matches(order):
                self._work(order, shown=True)

    def book_fill(self, order: Order, size: int, price: Decimal, contra: str) -> None:
        """Record one side of a trade whose size has already left the order."""
        order.traded += size
        if order.feed:
            settles = settlement.settlement_date(self.clock())
            fill = Fill(
                exec_id=self.serials.next("EXE"),
                security=order.security,
                side=order.side,
                size=size,
                price=price,
                settles=settles,
                principal=settlement.principal(self.listings.get(order.security), size, price),
                accrued=settlement.accrued(self.listings.get(order.security), size, settles),
                contra=contra,
                order=order,
            )
            self.fills[fill.exec_id] = fill
            order.count(fill)
            order.last_price = price
            self.reports.fill(fill)
            if not order.leaves:
                self.reports.ticket(order)

    def correct(self, exec_id: str, size: int, price: Decimal, *, names: str = "") -> None:
        before = self.fills[exec_id]
        after = self.fills[exec_id] = replace(
            before,
            size=size,
            price=price,
            principal=settlement.principal(self.listings.get(before.security), size, price),
            accrued=settlement.accrued(self.listings.get(before.security), size, before.settles),
        )
        before.order.count(before, -1)
        before.order.count(after)
        self.reports.correction(after, names or exec_id)

    def bust(self, exec_id: str) -> None:
        fill = self.fills.pop(exec_id)
        fill.order.count(fill, -1)
        self.reports.bust(fill)

    def _work(self, taker: Order, *, shown: bool) -> None:
        book = self.books[taker.security]
        matches = book.matches(taker) if self.state == "open" else []
        if matches and taker.resting:
            book.remove(taker)
        for maker, size, price in matches:
            book.cut(maker, maker.leaves - size)
            taker.leaves -= size
            self.data.traded(taker.security, taker.side, size, price)
            self.data.order_changed(maker, "R" if maker.leaves else "C")
            self.book_fill(maker, size, price, taker.owner)
            self.book_fill(taker, size, price, maker.owner)
            self._after_trading(maker)
        if matches:
            self._after_trading(taker)
        if taker.leaves and (taker.at_market or taker.time_in_force != DAY):
            self.cancel(taker, why="No liquidity for the remainder")
        if taker.leaves:
            if not taker.resting:
                book.add(taker)
            self.data.order_changed(taker, "R" if shown else "N")
        elif shown:
            self.data.order_changed(taker, "C")

    def _after_trading(self, order: Order) -> None:
        if not order.leaves:
            self._retire(order)
        elif order.feed and self.settings.quantity_model == "cancel_on_fill":
            self.cancel(order, why="Cancel on fill")

    def _retire(self, order: Order) -> None:
        if order.feed:
            del self.ours[order.kind, order.id]
            self.remember(order, order.id)
        else:
            del self.theirs[order.order_id]
