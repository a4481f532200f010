"""The changes that the market data feeds announce, and the best prices in a bond's resting orders.

Nearly all changes are in bonds that nobody looks at. So a change carries its `figures` as the feed's own text,
which is read only when the bond's market is wanted.
"""

from decimal import Decimal
from enum import Enum
from itertools import groupby

from msgspec import Struct

from twoway.domain.market.best_prices import Best, Ladder, Resting, Top
from twoway.domain.terms import Side

_LADDER_ORDERS = 40

Orders = list[tuple[Side, Resting]]
"""One bond's resting orders, oldest first."""


class EntryType(Enum):
    BID = "bid"
    OFFER = "offer"
    TRADE = "trade"

    __hash__ = object.__hash__


class TopChanged(Struct, frozen=True, gc=False):
    """With no `figures` the entry is deleted."""

    security: str
    entry: EntryType
    id: str
    figures: str


class TopsMoved(Struct, frozen=True, gc=False):
    """A run of plain changes to best prices: for each bond, the last message that moved its bid, or its offer.

    Most are overtaken before anyone asks for them, and so are never read any further.
    """

    bids: dict[str, str]
    offers: dict[str, str]


class TopsReplaced(Struct, frozen=True, gc=False):
    """A bond's snapshot, which replaces all that MD has said of it. Each entry has its ID and its figures."""

    security: str
    entries: dict[EntryType, tuple[str, str]]


class OrderChanged(Struct, frozen=True, gc=False):
    """With no `figures` it has left the book. `replaces` is its earlier ID, if that differs."""

    security: str
    id: str
    figures: str
    ours: bool = False
    replaces: str = ""


Change = TopChanged | TopsMoved | TopsReplaced | OrderChanged


def best_of(side: Side, top: Top | None, orders: Orders, track_size: int) -> Best:
    if not (ranked := _ranked(side, orders)):
        return Best(top)
    rivals = [order for order in ranked if not order.ours and not order.sister]
    sisters = groupby([order for order in ranked if order.sister], lambda order: order.price)
    levels = tuple([Top(price, sum(order.size for order in level)) for price, level in sisters])
    return Best(top, _level(ranked), _level(rivals), levels, _price_for(track_size, rivals))


def _price_for(size: int, ranked: list[Resting]) -> Decimal | None:
    """The price of the order at which these first add up to `size`. An odd lot ahead of it moves nothing."""
    for order in ranked:
        if (size := size - order.size) <= 0:
            return order.price
    return None


def ladder_of(security: str, orders: Orders) -> Ladder:
    return Ladder(security, *(tuple(_ranked(side, orders)[:_LADDER_ORDERS]) for side in Side))


def _ranked(side: Side, orders: Orders) -> list[Resting]:
    on_side = [order for its_side, order in orders if its_side is side]
    return sorted(on_side, key=lambda order: order.price, reverse=side.buys)


def _level(orders: list[Resting]) -> Top | None:
    if not orders:
        return None
    best = orders[0]
    return Top(best.price, sum(order.size for order in orders if order.price == best.price), best.percent)
