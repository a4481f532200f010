"""What the market data process knows, and which part of it the engine has yet to be sent."""

import math
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable

from twoway.domain.bonds.identifiers import for_export
from twoway.domain.market.best_prices import FeedState, Ladder, Market
from twoway.domain.market.depth import Change, EntryType, Orders, TopChanged, TopsMoved, best_of, ladder_of
from twoway.domain.market.feed_health import LATE_SECONDS, SNAPSHOT_QUIET_SECONDS, Lag, Snapshot
from twoway.domain.terms import PUBLIC_FEEDS, Feed, Side
from twoway.fix.messages.market_data import decode_all, is_logon, read_order, read_top, sending_time
from twoway.market_data.pipe import MarketUpdate
from twoway.market_data.store import Store
from twoway.profile import Profile

MARKETS_A_FRAME = 20
_BLANKS_A_FRAME = 200
_TRADES_KEPT = 20
_WARNINGS_KEPT = 10
_LONGEST_TEXT = 500
_TEST_SECONDS = 2
# So many new bonds in a second mean that a snapshot has resumed. On OB, a few come in ordinary trading.
_SNAPSHOT_BURST = {Feed.MD: 2, Feed.OB: 20}
# A healthy feed is silent for no longer than it takes to miss a heartbeat and be sent a test request.
_SILENT_HEARTBEATS = 1.2


class Cache:
    """The sessions' listener. It is called from the sessions' threads and from the two pipes' threads.

    A subscribed bond whose market has yet to be sent is in one of two queues. While it is in `_changed`, the engine
    may go on trusting the market that it has. While it is in `_owed` the engine may not, and is told so. A bond is
    owed if it is newly subscribed, has waited too long in `_changed`, or is on a feed whose book was discarded.
    """

    def __init__(self, profile: Profile, steady: Callable[[], float]) -> None:
        self.snapshot_quiet_seconds: float = SNAPSHOT_QUIET_SECONDS
        self.broken = False
        """A message could not be handled, so the book may be wrong."""
        self._venue, self._steady = profile.venue, steady
        self._track_size = profile.pricing.min_track_size
        self._lock = threading.Lock()
        self._store = Store()
        self._lags = {feed: Lag() for feed in PUBLIC_FEEDS}
        self._tested_at: dict[Feed, float] = {}
        self._gap_since: dict[Feed, float] = {}
        self._snapshots: dict[Feed, Snapshot] = {}
        """There is one for each feed that is logged on."""
        self._arriving: set[Feed] = set()
        self._emptied: set[Feed] = set()
        self._subscribed: dict[str, str] = {}
        self._listed: frozenset[str] = frozenset()
        self._watched: dict[str, str] = {}
        """The bonds that are subscribed for a request. Those of the blotter are `_listed`."""
        self._changed: OrderedDict[str, float] = OrderedDict()
        self._owed: OrderedDict[str, None] = OrderedDict()
        self._newly_owed: list[str] = []
        self._trades: dict[str, deque[tuple[float, float]]] = {}
        self._looked_at: str | None = None
        self._ladder_due = False
        self._preferred: list[str] = []
        self._links: list[tuple[Feed, str | None]] = []
        self._warnings: deque[str] = deque(maxlen=_WARNINGS_KEPT)

    # Calls from the sessions

    def received(self, feed: Feed, text: str, next_in: int) -> None:
        if is_logon(text) and abs(time.time() - (sending_time(text) or 0)) < LATE_SECONDS:
            with self._lock:
                # This Logon is on time by any measure, so forget the best lag, which a wrong clock may have set.
                self._lags[feed] = Lag()
        self.received_together(feed, [text], next_in)

    def received_together(self, feed: Feed, texts: list[str], next_in: int) -> None:
        """Apply the messages that arrived in one read. The last of them shows how late the feed is."""
        changes = decode_all(texts)
        sent_at = sending_time(texts[-1])
        with self._lock:
            new_bonds, now = self._store.apply(changes), self._steady()
            if new_bonds and feed in self._snapshots:
                self._snapshots[feed].count_bonds(new_bonds, now)
            if sent_at is not None:
                self._lags[feed].measure(sent_at, now)
            subscribed = self._subscribed
            for change in changes:
                if isinstance(change, TopsMoved):
                    for code in filter(subscribed.__contains__, (*change.bids, *change.offers)):
                        self._note_change(code, now)
                elif change.security in subscribed:
                    self._note_change(change.security, now)
                    self._note_trade(change)

    def _note_change(self, code: str, now: float) -> None:
        if code not in self._owed:
            self._changed.setdefault(code, now)

    def _note_trade(self, change: Change) -> None:
        if isinstance(change, TopChanged) and change.entry is EntryType.TRADE and (trade := read_top(change.figures)):
            trades = self._trades.setdefault(change.security, deque(maxlen=_TRADES_KEPT))
            trades.append((time.time(), float(trade.price)))

    def link_up(self, feed: Feed) -> None:
        with self._lock:
            self._store.clear(feed)
            self._snapshots[feed] = Snapshot(self._steady(), _SNAPSHOT_BURST[feed], self.snapshot_quiet_seconds)
            self._emptied.discard(feed)
            self._ladder_due = True
            self._links.append((feed, None))

    def link_down(self, feed: Feed, cause: str) -> None:
        with self._lock:
            if self._snapshots.pop(feed, None) is None:
                # The logon that was to bring a new book has failed, so the feed is now plainly down.
                self._emptied.discard(feed)
            self._links.append((feed, cause[:_LONGEST_TEXT]))

    def note_gaps(self, feeds: list[Feed]) -> None:
        """These feeds are waiting for a resend. The wait counts as lateness, and does not end a snapshot."""
        with self._lock:
            now = self._steady()
            self._gap_since = {feed: self._gap_since.get(feed, now) for feed in feeds}
            for feed in self._gap_since.keys() & self._snapshots.keys():
                if self._snapshots[feed].is_arriving(now):
                    self._snapshots[feed].count_bonds(0, now)

    def sent(self, feed: Feed, text: str, number: int) -> None:
        """Market data is not journaled."""

    def sent_together(self, feed: Feed, messages: list[bytes], next_out: int) -> None:
        """Market data is not journaled."""

    def heard(self, feed: Feed, pieces: list[bytes]) -> None:
        """Market data is not journaled."""

    def missed(self, feed: Feed, cause: str) -> None:
        """The session logs on again by itself, for a new snapshot."""
        with self._lock:
            self._empty(feed)
        self.warn(f"{feed.name}: {cause}.")

    def warn(self, text: str) -> None:
        with self._lock:
            self._warnings.append(text[:_LONGEST_TEXT])

    def broke(self, text: str) -> None:
        self.warn(text)
        self.broken = True

    # Requests from the engine

    def subscribe(self, ids: tuple[str, ...]) -> None:
        subscribed = {for_export(security, self._venue.id_source): security for security in ids}
        with self._lock:
            self._listed = frozenset(subscribed)
            subscribed |= self._watched
            for code in self._subscribed.keys() - subscribed.keys():
                for held in (self._changed, self._owed, self._trades):
                    held.pop(code, None)
            added, self._subscribed = [code for code in subscribed if code not in self._subscribed], subscribed
            self._owe(added)

    def watch(self, security: str, *, is_wanted: bool) -> None:
        code = for_export(security, self._venue.id_source)
        with self._lock:
            if is_wanted:
                self._watched[code] = self._subscribed[code] = security
                self._owe([code])
                self._owed.move_to_end(code, last=False)
            elif self._watched.pop(code, None) and code not in self._listed:
                for held in (self._subscribed, self._changed, self._owed, self._trades):
                    held.pop(code, None)

    def look_at(self, security: str | None) -> None:
        with self._lock:
            self._looked_at, self._ladder_due = security, True

    def prefer(self, ids: tuple[str, ...]) -> None:
        self._preferred = [for_export(security, self._venue.id_source) for security in ids]

    def forget_orders(self) -> bool:
        """Discard OB's orders, and return whether there were any. Only a new logon can tell which still rest."""
        with self._lock:
            if has_orders := self._store.has_orders():
                self._empty(Feed.OB)
            return has_orders

    def _empty(self, feed: Feed) -> None:
        """Discard the feed's book. Until its next logon, the feed counts as one whose snapshot has yet to come."""
        self._store.clear(feed)
        self._emptied.add(feed)
        self._ladder_due = True
        self._owe(list(self._subscribed))

    def _owe(self, codes: list[str]) -> None:
        for code in codes:
            self._changed.pop(code, None)
            self._owed[code] = None
            self._newly_owed.append(self._subscribed[code])

    # Updates for the engine

    def take_update(self) -> MarketUpdate:
        with self._lock:
            now = self._steady()
            states = tuple([self._state(feed, now) for feed in self._snapshots])
            ladder = self._take_ladder()
            markets, blank = self._take_markets()
            self._owe_stale_markets(states, now)
            # A bond that is sent in this update is no longer owed.
            sent = {*blank, *(market.security for market in markets)} if self._newly_owed else set()
            owed = tuple([security for security in self._newly_owed if security not in sent])
            update = MarketUpdate(
                links=tuple(self._links),
                markets=tuple(markets),
                ladder=ladder,
                warnings=tuple(self._warnings),
                feeds=states,
                emptied=frozenset(self._emptied),
                blank=tuple(blank),
                owed=owed,
            )
            self._links, self._newly_owed = [], []
            self._warnings.clear()
            return update

    def take_feeds_to_test(self) -> list[Feed]:
        """The late feeds that have gone quiet. Only a new message can show that one has caught up."""
        with self._lock:
            now, quiet = self._steady(), []
            for feed in self._snapshots:
                lag = self._lags[feed]
                latest = max(lag.measured_at or now, self._tested_at.get(feed, -math.inf))
                if lag.seconds > LATE_SECONDS and now - latest > _TEST_SECONDS:
                    self._tested_at[feed] = now
                    quiet.append(feed)
            return quiet

    def _state(self, feed: Feed, now: float) -> FeedState:
        lag, snapshot = self._lags[feed], self._snapshots[feed]
        silent = 0 if lag.measured_at is None else now - lag.measured_at
        behind = lag.seconds + max(silent - self._venue.heartbeat_seconds * _SILENT_HEARTBEATS, 0)
        behind = max(behind, now - self._gap_since.get(feed, now))
        is_arriving = snapshot.is_arriving(now) or feed in self._emptied
        return FeedState(feed, round(behind, 1), snapshot.bonds if is_arriving else None)

    def _owe_stale_markets(self, states: tuple[FeedState, ...], now: float) -> None:
        """Move to `_owed` the bonds that the engine would otherwise misjudge while they wait for their turn."""
        before, self._arriving = self._arriving, {state.feed for state in states if state.snapshot is not None}
        if before - self._arriving:
            # With the snapshot over, the engine takes a bond that it has not heard of as one with no market.
            self._owe(list(self._changed))
        behind = max((state.behind for state in states if state.behind <= LATE_SECONDS), default=0)
        while self._changed and now - self._changed[oldest := next(iter(self._changed))] + behind > LATE_SECONDS:
            self._owe([oldest])

    def _take_ladder(self) -> Ladder | None:
        if (security := self._looked_at) is None:
            return None
        code = for_export(security, self._venue.id_source)
        if not (self._ladder_due or code in self._changed or code in self._owed):
            return None
        self._ladder_due = False
        return ladder_of(security, self._orders(code))

    def _take_markets(self) -> tuple[list[Market], list[str]]:
        """Returns the next markets to send, and the next bonds of which the feeds have said nothing."""
        markets: list[Market] = []
        blank: list[str] = []

        def take(code: str) -> None:
            self._changed.pop(code, None)
            self._owed.pop(code, None)
            if market := self._take_market(code):
                markets.append(market)
            else:
                blank.append(self._subscribed[code])

        looked_at = [for_export(self._looked_at, self._venue.id_source)] if self._looked_at else []
        for code in (*looked_at, *self._preferred):
            if code in self._changed or code in self._owed:
                take(code)
        for queue in (self._changed, self._owed):
            most_markets, most_blank = len(markets) + MARKETS_A_FRAME, len(blank) + _BLANKS_A_FRAME
            while queue and len(markets) < most_markets and len(blank) < most_blank:
                take(next(iter(queue)))
        return markets, blank

    def _take_market(self, code: str) -> Market | None:
        had_snapshot, bid, offer, last = self._store.tops(code)
        orders, trades = self._orders(code), tuple(self._trades.pop(code, ()))
        heard_on_ob = Feed.OB not in self._emptied and self._store.is_heard_on_ob(code)
        heard_on_md = Feed.MD not in self._emptied and had_snapshot
        if not (heard_on_md or heard_on_ob or bid or offer or last or orders or trades):
            return None
        bids = best_of(Side.BUY, read_top(bid), orders, self._track_size)
        offers = best_of(Side.SELL, read_top(offer), orders, self._track_size)
        return Market(self._subscribed[code], bids, offers, read_top(last), trades, heard_on_md, heard_on_ob)

    def _orders(self, code: str) -> Orders:
        unit = self._venue.quantity_unit
        return [order for figures in self._store.orders(code) if (order := read_order(figures, unit))]
