"""The venue's market in the blotter's bonds, with our own prices told apart from everyone else's."""

from collections.abc import Callable, Iterator
from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.market import Best, Ladder, Market, best_rival, fair_mid, standing
from twoway.domain.rows import Row
from twoway.domain.terms import Feed, Side
from twoway.engine.context import Context
from twoway.engine.lines import Lines
from twoway.engine.views import MarketSide, MarketView
from twoway.feeds import pipe

# MD can go on showing a price of ours for a moment after we have left it.
_ECHO_SECONDS = 2
_NOTHING = MarketSide()


class Markets:
    def __init__(self, context: Context, lines: Lines, tell: Callable[[pipe.Wish], None]) -> None:
        self._context, self._lines, self.tell = context, lines, tell
        self.known: dict[str, Market] = {}
        self.changed: dict[str, None] = {}
        self.ladder: Ladder | None = None

    def take(self, markets: tuple[Market, ...]) -> None:
        for market in markets:
            self.known[market.security] = market
            self.changed[market.security] = None

    def feed_changed(self, feed: Feed) -> None:
        """A feed that is lost greys what it said, and one that is back starts from nothing."""
        self.changed.update(dict.fromkeys(self.known))
        if feed in self._context.up:
            self.known = {security: _without(market, feed) for security, market in self.known.items()}

    def watch(self, ids: tuple[str, ...]) -> None:
        self.known = {security: self.known[security] for security in ids if security in self.known}
        self.tell(pipe.Watch(ids))

    def rival(self, security: str, side: Side) -> Decimal | None:
        """The best price on that side that is not ours, from the feeds that are up."""
        if (market := self.known.get(security)) is None:
            return None
        best, up = market.bid if side.buys else market.offer, self._context.up
        book = best.rival if Feed.OB in up else None
        top = best.top if Feed.MD in up else None
        if top is None or (book is not None and book.price == top.price):
            return book.price if book else None
        return best_rival(side, top, book, self._ours(security, side, best if Feed.OB in up else None))

    def _ours(self, security: str, side: Side, best: Best | None) -> Iterator[tuple[Decimal, int]]:
        """Every price and size of ours that MD might be showing."""
        if best and best.book and (best.rival is None or best.rival.price != best.book.price):
            yield best.book.price, best.book.size
        recently = self._context.clock.steady() - _ECHO_SECONDS
        held = [terms for at, terms in self._lines.left.get((security, side), ()) if at > recently]
        for line in self._lines.of(security):
            if line.side is side:
                for posting in line.postings:
                    held += [terms for terms in {posting.live, posting.standing} if terms]
        for terms in held:
            yield from ((price, terms.size) for price in (terms.price, terms.tier) if price)

    def reference(self, security: str) -> Decimal | None:
        if security not in self.known:
            return None
        bid, offer = self.rival(security, Side.BUY), self.rival(security, Side.SELL)
        return fair_mid(bid, offer, self._context.limits.price_band)

    def view(self, row: Row) -> MarketView | None:
        if (market := self.known.get(row.bond.id)) is None:
            return None
        md, ob = Feed.MD in self._context.up, Feed.OB in self._context.up
        bid, offer = self._side(row, Side.BUY, market.bid, md, ob), self._side(row, Side.SELL, market.offer, md, ob)
        return MarketView(bid, offer, market.last, md or ob, md)

    def _side(self, row: Row, side: Side, best: Best, md: bool, ob: bool) -> MarketSide:
        if not md and not ob:
            return MarketSide(best.top or best.book)
        shown, price = (best.top if md else None) or (best.book if ob else None), row.quote(side).price
        if price is None or shown is None:
            return MarketSide(shown) if shown else _NOTHING
        return MarketSide(shown, *standing(side, price, self.rival(row.bond.id, side)))


def _without(market: Market, feed: Feed) -> Market:
    if feed is Feed.MD:
        return Market(market.security, replace(market.bid, top=None), replace(market.offer, top=None))
    return Market(market.security, Best(market.bid.top), Best(market.offer.top), market.last)
