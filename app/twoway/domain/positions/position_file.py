"""A clearing firm's file of positions, as it was read."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.quotes.sheet import Rejection


class Holding(Struct, frozen=True, gc=False):
    """Signed bonds, with their cost as a price. None is unknown."""

    security: str
    size: int
    cost: Decimal | None = None
    purchased: date | None = None
    book: str = ""
    description: str = ""
    market_price: Decimal | None = None


class PositionFile(Struct, frozen=True):
    """One holding for each bond, at the close of `as_of`. An undated file is of the present.

    A bond with a row among the `rejections` has no holding, since the sum of its other rows would be wrong.
    """

    source: str
    holdings: tuple[Holding, ...]
    as_of: date | None = None
    accounts: tuple[str, ...] = ()
    rejections: tuple[Rejection, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def net(self) -> int:
        return sum(holding.size for holding in self.holdings)

    @property
    def market_prices(self) -> dict[str, Decimal]:
        return {each.security: each.market_price for each in self.holdings if each.market_price}

    def __repr__(self) -> str:
        return f"PositionFile({self.source!r}, {len(self.holdings)} bonds, as of {self.as_of or 'now'})"


def summed(lots: Sequence[Holding]) -> Holding:
    """One bond's rows as one. Those on the side of the net position give its cost, its age and its book."""
    if len(lots) == 1:
        return lots[0]
    size = sum(lot.size for lot in lots)
    held = [lot for lot in lots if lot.size * size > 0]
    values = [lot.cost * lot.size for lot in held if lot.cost]
    cost = round(sum(values, Decimal(0)) / sum(lot.size for lot in held), 8) if 0 < len(values) == len(held) else None
    purchased = min((lot.purchased for lot in held if lot.purchased), default=None)
    books: dict[str, int] = {}
    for lot in held or lots:
        books[lot.book] = books.get(lot.book, 0) + abs(lot.size)
    return replace(lots[0], size=size, cost=cost, purchased=purchased, book=max(books, key=books.__getitem__))
