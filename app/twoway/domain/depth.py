"""Every bond's top of book and resting orders, as the market data feeds build them up."""

from enum import Enum
from itertools import groupby

from msgspec import Struct

from twoway.domain.market import Best, Ladder, Market, Resting, Top
from twoway.domain.terms import Side

_LADDER_ORDERS = 40
_TRADES_KEPT = 20


class Entry(Enum):
    BID = "bid"
    OFFER = "offer"
    TRADE = "trade"


class TopChanged(Struct, frozen=True, gc=False):
    """With no `top` the entry is deleted. A trade in a snapshot is old news."""

    security: str
    entry: Entry
    id: str
    top: Top | None
    in_snapshot: bool = False


class TopCleared(Struct, frozen=True, gc=False):
    """A snapshot follows, and replaces what MD has said of this bond."""

    security: str


class OrderChanged(Struct, frozen=True, gc=False):
    """With no `order` it has left the book. `replaces` is its earlier ID, if that differs."""

    security: str
    id: str
    side: Side | None
    order: Resting | None
    replaces: str = ""


Change = TopChanged | TopCleared | OrderChanged


class Depth:
    """One bond. A change for an ID that was never seen is taken as new, and a delete of one does nothing."""

    __slots__ = ("_orders", "_tops", "_trades")

    def __init__(self) -> None:
        self._tops: dict[Entry, tuple[str, Top]] = {}
        self._orders: dict[str, tuple[Side, Resting]] = {}
        self._trades: tuple[tuple[float, float], ...] = ()

    def __len__(self) -> int:
        return len(self._tops) + len(self._orders)

    def apply(self, change: Change, now: float) -> None:
        if isinstance(change, OrderChanged):
            self._orders.pop(change.replaces, None)
            if change.order is None or change.side is None:
                self._orders.pop(change.id, None)
            else:
                self._orders[change.id] = change.side, change.order
        elif isinstance(change, TopCleared):
            self.clear_tops()
        elif change.top is not None:
            self._tops[change.entry] = change.id, change.top
            if change.entry is Entry.TRADE and not change.in_snapshot:
                self._trades = (*self._trades[1 - _TRADES_KEPT :], (now, float(change.top.price)))
        elif (held := self._tops.get(change.entry)) and (change.id in (held[0], "") or not held[0]):
            del self._tops[change.entry]

    def clear_tops(self) -> None:
        self._tops.clear()

    def clear_orders(self) -> None:
        self._orders.clear()

    def _sorted(self, side: Side) -> list[Resting]:
        orders = [order for its_side, order in self._orders.values() if its_side is side]
        return sorted(orders, key=lambda order: order.price, reverse=side is Side.BUY)

    def _top(self, entry: Entry) -> Top | None:
        return self._tops[entry][1] if entry in self._tops else None

    def _best(self, entry: Entry, side: Side) -> Best:
        orders = self._sorted(side)
        rival = _level([order for order in orders if not order.ours and not order.sister])
        sisters = groupby([order for order in orders if order.sister], lambda order: order.price)
        levels = tuple([Top(price, sum(order.size for order in level)) for price, level in sisters])
        return Best(self._top(entry), _level(orders), rival, levels)

    def take_market(self, security: str) -> Market:
        trades, self._trades = self._trades, ()
        bid, offer = self._best(Entry.BID, Side.BUY), self._best(Entry.OFFER, Side.SELL)
        return Market(security, bid, offer, self._top(Entry.TRADE), trades)

    def ladder(self, security: str) -> Ladder:
        return Ladder(security, *(tuple(self._sorted(side)[:_LADDER_ORDERS]) for side in Side))


def _level(orders: list[Resting]) -> Top | None:
    if not orders:
        return None
    best = orders[0]
    return Top(best.price, sum(order.size for order in orders if order.price == best.price), best.percent)
