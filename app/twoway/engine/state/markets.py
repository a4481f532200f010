"""The venue's market in the blotter's bonds, with our own prices told apart from everyone else's."""

import math
from collections.abc import Callable, Container
from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.market.best_prices import Best, Doubt, Ladder, Market, Top, fair_mid, is_better, standing
from twoway.domain.market.feed_health import LATE_SECONDS
from twoway.domain.market.tracking import Flaw, OthersMarket, judge_market
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import PUBLIC_FEEDS, Feed, Side, Terms
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.feed_monitor import FeedMonitor
from twoway.engine.state.services import Services
from twoway.market_data import pipe
from twoway.protocol.updates import MarketSide, MarketView

# MD can go on showing a price of ours for a moment after we have left it.
_ECHO_SECONDS = 2
_NOTHING = MarketSide()


class Markets:
    """Owns the engine's copy of the market in each blotter bond and each watched one, as it was last given.

    A rival is the best price on a side that is not ours. An echo is a price of ours that MD still shows after we have
    left it. No price is ever derived from an unknown market, though its last rival is still not crossed.
    """

    def __init__(self, services: Services, exposure: Exposure, tell: Callable[[pipe.Subscription], None]) -> None:
        self._clock = services.clock
        self._limits = services.limits
        self._pricing = services.profile.pricing
        self._links = services.links
        self._exposure = exposure
        self.tell = tell
        self.has_feeds = any(feed in PUBLIC_FEEDS for feed in services.links.feeds)
        self.feeds = FeedMonitor(services)
        self.known: dict[str, Market] = {}
        self.changed: dict[str, None] = {}
        self._ladder: Ladder | None = None
        self._on_screen: tuple[str, ...] = ()
        self._tracked: tuple[str, ...] = ()
        self._subscribed: dict[str, None] = {}
        self._listed: frozenset[str] = frozenset()
        self._watched: dict[str, set[str]] = {}
        """The bonds subscribed for a request or a mark-out, with their watchers. The blotter's are `_listed`."""
        self._fetched: set[str] = set()
        """The bonds for which the market data process has given us all that it has, even if that is nothing."""
        self._awaited: set[str] = set()
        self._maybe_known: list[str] = []
        self._echoes: dict[str, float] = {}
        """For each bond in which a price is being taken for our echo, when that must be looked at again."""
        self._own_tops: dict[tuple[str, Side], tuple[Top, float]] = {}
        """Each best price on MD whose size was exactly ours, and until when it may still be an echo of ours."""

    def doubt(self, security: str) -> Doubt | None:
        """Why the bond's market is unknown, if it is."""
        if not self.has_feeds:
            return None
        self.review_feeds()
        return self.feeds.doubt(self.known.get(security)) or (Doubt.FETCHING if self.is_fetching(security) else None)

    def is_fetching(self, security: str) -> bool:
        return bool(self.feeds.current) and security not in self._fetched

    def why_unknown(self, security: str) -> str:
        """The bond's `doubt` in words, which are empty when its market is known."""
        return doubt.words if (doubt := self.doubt(security)) else ""

    def await_market(self, security: str) -> None:
        """Have `take_awaited` return the bond once its market may have become known."""
        self._awaited.add(security)

    def take_awaited(self) -> list[str]:
        self.review_feeds()
        ids, self._maybe_known = self._maybe_known, []
        return ids

    def take_update(self, update: pipe.MarketUpdate) -> None:
        self.feeds.take_update(update)
        self.review_feeds()
        self._fetched.difference_update(update.owed)
        self.changed.update(dict.fromkeys(update.owed))
        for market in update.markets:
            self._take(market.security, market)
        for security in update.blank:
            self._take(security, Market(security) if security in self.known else None)
        self._ladder = update.ladder or self._ladder

    def _take(self, security: str, market: Market | None) -> None:
        if security not in self._subscribed:
            # The bond left the blotter while its market was in the pipe.
            return
        self._fetched.add(security)
        self.changed[security] = None
        if security in self._awaited:
            self._awaited.remove(security)
            self._maybe_known.append(security)
        if market is None:
            return
        self.known[security] = market
        for side, best in ((Side.BUY, market.bid), (Side.SELL, market.offer)):
            if (own := self._own_tops.get((security, side))) and own[0] != best.top:
                del self._own_tops[security, side]

    def review_feeds(self) -> None:
        if self.feeds.review():
            self.changed.update(self._subscribed)
            self._maybe_known += self._awaited
            self._awaited.clear()

    def feed_changed(self, feed: Feed) -> None:
        """The prices from a feed that is lost are shown as old. A feed that is back starts from nothing."""
        self.changed.update(dict.fromkeys(self.known))
        if feed in self._links.up:
            self.known = {security: _without(market, feed) for security, market in self.known.items()}

    def subscribe(self, ids: tuple[str, ...]) -> None:
        self._listed, self._subscribed = frozenset(ids), dict.fromkeys((*ids, *self._watched))
        self._fetched.intersection_update(self._subscribed)
        self.known = {security: self.known[security] for security in self._subscribed if security in self.known}
        self._own_tops = {key: own for key, own in self._own_tops.items() if key[0] in self.known}
        self.tell(pipe.SubscribeBonds(ids))

    def watch(self, security: str, watcher: str = "requests") -> None:
        """Follow a bond's market, whether or not it is on the blotter, until each watcher has called `unwatch`."""
        if not self.has_feeds:
            return
        if security not in self._watched:
            self._subscribed[security] = None
            self.tell(pipe.Watch(security, True))
        self._watched.setdefault(security, set()).add(watcher)

    def unwatch(self, security: str, watcher: str = "requests") -> None:
        if (watchers := self._watched.get(security)) is None:
            return
        watchers.discard(watcher)
        if not watchers:
            del self._watched[security]
            self.tell(pipe.Watch(security, False))
            if security not in self._listed:
                del self._subscribed[security]
                self._fetched.discard(security)
                self._awaited.discard(security)
                self.known.pop(security, None)
                for side in Side:
                    self._own_tops.pop((security, side), None)

    def prefer_on_screen(self, ids: tuple[str, ...]) -> None:
        self._on_screen = ids
        self.tell(pipe.Prefer(self._tracked + ids))

    def prefer_tracked(self, ids: tuple[str, ...]) -> None:
        self._tracked = ids
        self.tell(pipe.Prefer(ids + self._on_screen))

    def rival(self, security: str, side: Side) -> Decimal | None:
        """The best price on that side that is not ours. There is none in an unknown market."""
        return None if self.doubt(security) else self._rival(security, side, self.feeds.current)

    def rivals(self, security: str) -> tuple[Decimal | None, Decimal | None]:
        """The `rival` bid and offer."""
        if security not in self.known or self.doubt(security):
            return None, None
        feeds = self.feeds.current
        return self._rival(security, Side.BUY, feeds), self._rival(security, Side.SELL, feeds)

    def last_heard_rival(self, security: str, side: Side) -> Decimal | None:
        """As `rival`, but in an unknown market it returns the last one heard, which must still not be crossed."""
        return self._rival(security, side, self._links.up if self.doubt(security) else self.feeds.current)

    def _rival(self, security: str, side: Side, up: Container[Feed]) -> Decimal | None:
        if (market := self.known.get(security)) is None:
            return None
        best = market.bid if side.buys else market.offer
        book = self._book_rival(security, side, best) if Feed.OB in up else None
        top = best.top if Feed.MD in up else None
        if top is None or (book and not is_better(side, top.price, book.price)):
            return book.price if book else None
        # MD's price is better than any rival's on OB. If OB shows an order at that price, it can only be ours.
        if (Feed.OB in up and best.book and best.book.price == top.price) or self._is_ours(security, side, top):
            return book.price if book else None
        return top.price

    def _book_rival(self, security: str, side: Side, best: Best) -> Top | None:
        """The best rival on OB. Another account on our connection is a rival too, unless this desk sent its order."""
        for level in best.sisters:
            if best.rival and not is_better(side, level.price, best.rival.price):
                break
            if level.size > self._held(security, side, level) and not self._was_just_left(security, side, level):
                return level
        return best.rival

    def _is_ours(self, security: str, side: Side, top: Top) -> bool:
        """MD does not say whose its best price is, so its size must tell."""
        held = self._held(security, side, top)
        if top.size == held:
            self._own_tops[security, side] = top, math.inf
        return top.size <= held or self._was_ours(security, side, top) or self._was_just_left(security, side, top)

    def _held(self, security: str, side: Side, top: Top) -> int:
        """The bonds that we have, or are about to have, at that price."""
        held = 0
        for line in self._exposure.of(security):
            for posting in line.postings if line.side is side else ():
                there = [terms.size for terms in (posting.live, posting.standing) if terms and _shows(terms, top)]
                held += max(there, default=0)
        return held

    def _was_ours(self, security: str, side: Side, top: Top) -> bool:
        """Whether MD has yet to show a fill, or a move, that has shrunk what we hold at its price."""
        if (own := self._own_tops.get((security, side))) is None:
            return False
        now = self._clock.steady()
        until = min(own[1], now + _ECHO_SECONDS)
        self._own_tops[security, side] = top, until
        if now < until:
            self._echoes[security] = until
        return now < until

    def _was_just_left(self, security: str, side: Side, top: Top, seconds: float = _ECHO_SECONDS) -> bool:
        recently = self._clock.steady() - seconds
        for at, terms in self._exposure.recently_left.get((security, side), ()):
            if at > recently and _shows(terms, top) and top.size == terms.size:
                self._echoes[security] = at + seconds
                return True
        return False

    def forget_echoes(self) -> None:
        """Republish each bond whose echo has timed out. A price that is still there is someone else's after all."""
        now = self._clock.steady()
        for security in [security for security, until in self._echoes.items() if until <= now]:
            del self._echoes[security]
            self.changed[security] = None

    def reference(self, security: str) -> Decimal | None:
        """The mid of other people's prices, if the market is known and tight enough to measure the price band from."""
        return fair_mid(*self.rivals(security), self._limits.now.price_band)

    def others(self, security: str, yield_at: Callable[[Decimal], float | None]) -> OthersMarket:
        """Other people's market in a bond, judged by the profile's limits for tracking."""
        if doubt := self.doubt(security):
            return OthersMarket(flaw=doubt)
        if not self.feeds.current:
            return OthersMarket(flaw=Flaw.DOWN if self.has_feeds else Flaw.NO_FEED)
        if (market := self.known.get(security)) is None:
            return OthersMarket(flaw=Flaw.EMPTY)
        bid, offer = self._in_size(security, Side.BUY, market.bid), self._in_size(security, Side.SELL, market.offer)
        return judge_market(bid, offer, yield_at, self._pricing.max_width_bp)

    def _in_size(self, security: str, side: Side, best: Best) -> Decimal | Flaw:
        """Other people's best price for `min_track_size` bonds, or why there is none."""
        md, ob = Feed.MD in self.feeds.current, Feed.OB in self.feeds.current
        on_book = (best.in_size or (Flaw.THIN if best.rival else Flaw.EMPTY)) if ob else Flaw.EMPTY
        top = best.top if md else None
        if top is None or (ob and best.book and not is_better(side, top.price, best.book.price)):
            return on_book
        # MD shows a price that OB does not, and only its size can tell whose it is.
        if self._is_ours(security, side, top) or self._was_just_left(security, side, top, LATE_SECONDS + 1):
            flaw = Flaw.HIDDEN
        elif top.size - self._held(security, side, top) < self._pricing.min_track_size:
            flaw = Flaw.THIN
        else:
            return top.price
        return flaw if on_book is Flaw.EMPTY else on_book

    def best_prices(self, security: str) -> tuple[Decimal | None, Decimal | None]:
        """The best bid and offer, whoever's they are, while the market is current."""
        if (market := self.known.get(security)) is None or self.doubt(security):
            return None, None
        md, ob = Feed.MD in self.feeds.current, Feed.OB in self.feeds.current
        bid, offer = _shown(market.bid, md, ob), _shown(market.offer, md, ob)
        return bid.price if bid else None, offer.price if offer else None

    def take_changes(self) -> tuple[dict[str, None], Ladder | None]:
        changes = self.changed, self._ladder
        self.changed, self._ladder = {}, None
        return changes

    def view(self, row: Row) -> MarketView | None:
        if (market := self.known.get(row.bond.id)) is None:
            return None
        feeds = () if self.doubt(row.bond.id) else self.feeds.current
        md, ob = Feed.MD in feeds, Feed.OB in feeds
        bid, offer = self._side(row, Side.BUY, market.bid, md, ob), self._side(row, Side.SELL, market.offer, md, ob)
        return MarketView(bid, offer, market.last, md or ob, md)

    def _side(self, row: Row, side: Side, best: Best, md: bool, ob: bool) -> MarketSide:
        if not md and not ob:
            return MarketSide(best.top or best.book)
        shown, price = _shown(best, md, ob), row.quote(side).price
        if price is None or shown is None:
            return MarketSide(shown) if shown else _NOTHING
        return MarketSide(shown, *standing(side, price, self._rival(row.bond.id, side, self.feeds.current)))


def _shown(best: Best, md: bool, ob: bool) -> Top | None:
    return (best.top if md else None) or (best.book if ob else None)


def _shows(terms: Terms, top: Top) -> bool:
    """The venue does not say whether a dealer is shown regular or tiered prices."""
    return top.price in (terms.price, terms.tier)


def _without(market: Market, feed: Feed) -> Market:
    if feed is Feed.MD:
        bid, offer = replace(market.bid, top=None), replace(market.offer, top=None)
        return Market(market.security, bid, offer, heard_on_ob=market.heard_on_ob)
    bid, offer = Best(market.bid.top), Best(market.offer.top)
    return Market(market.security, bid, offer, market.last, heard_on_md=market.heard_on_md)
