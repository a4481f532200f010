"""Which market data feeds can be believed at the moment."""

import math

from twoway.domain.market.best_prices import Doubt, FeedState, Market
from twoway.domain.market.feed_health import LATE_SECONDS, Lag
from twoway.domain.terms import PUBLIC_FEEDS, Feed
from twoway.engine.state.services import Services
from twoway.market_data import pipe
from twoway.protocol.updates import Severity
from twoway.system.children import BEAT_SECONDS


class FeedMonitor:
    """Owns how each market data feed stands, and so decides whether a bond's market is known.

    - `current`: the feeds that are logged on and not `late`.
    - `snapshots`: how many bonds have come so far, for each feed whose snapshot is still arriving.

    A feed that is plainly down makes no market unknown, so that the desk can work without it. A feed that is trying its
    first logon does. So does one that was lost while late or in its snapshot, until its next try at a logon has
    succeeded or failed.
    """

    def __init__(self, services: Services) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self.current: frozenset[Feed] = frozenset()
        self.late: frozenset[Feed] = frozenset()
        self.snapshots: dict[Feed, int] = {}
        self._connecting = {feed for feed in services.links.feeds if feed in PUBLIC_FEEDS}
        self._complete: frozenset[Feed] = frozenset()
        """The current feeds whose silence on a bond means that it has no market."""
        self._pipe = Lag()
        """How far the pipe from the market data process is behind."""
        self._late_at: dict[Feed, float] = {}
        """For each feed that is logged on, when it will be late if no more updates come."""
        self._review_at = math.inf
        self._last_review: object = None

    def take_update(self, update: pipe.MarketUpdate) -> None:
        for feed, cause in update.links:
            was_in_doubt = self._late_at.pop(feed, None) is not None and (feed in self.late or feed in self.snapshots)
            if cause is not None and (was_in_doubt or feed in update.emptied):
                self._connecting.add(feed)
            else:
                self._connecting.discard(feed)
        now = self._clock.steady()
        if update.sent_at is not None:
            self._pipe.measure(update.sent_at, now)
        self._late_at = {state.feed: self._when_late(state, now) for state in update.feeds}
        self.snapshots = {state.feed: state.snapshot for state in update.feeds if state.snapshot is not None}
        self._review_at = now

    def _when_late(self, state: FeedState, now: float) -> float:
        """When the feed will be late if no more updates come. An update is due at least every `BEAT_SECONDS`."""
        to_spare = LATE_SECONDS - state.behind - self._pipe.seconds
        return now + BEAT_SECONDS + to_spare if to_spare >= 0 else -math.inf

    def review(self) -> bool:
        """Take account of the latest update and of the time. Returns whether any feed's state has changed."""
        if self._review_at == math.inf or (now := self._clock.steady()) < self._review_at:
            return False
        late = frozenset([feed for feed, at in self._late_at.items() if at <= now])
        self._announce(late)
        self.late, self.current = late, frozenset(self._late_at.keys() - late)
        self._review_at = min([self._late_at[feed] for feed in self.current], default=math.inf)
        self._complete = self.current.difference(self.snapshots)
        if Feed.MD in self._late_at or Feed.MD in self._connecting:
            # The venue does not promise that OB opens with the orders that already rest. So where there is an MD feed,
            # only its silence shows that a bond has no market.
            self._complete -= {Feed.OB}
        before, self._last_review = self._last_review, (self.current, late, set(self.snapshots), set(self._connecting))
        return before != self._last_review

    def _announce(self, late: frozenset[Feed]) -> None:
        for feed in late - self.late:
            text = f"{feed.name} is late: it is over {LATE_SECONDS} s behind, so nothing is priced from it."
            self._announcer.alert(Severity.WARNING, text, once=True, cause="late market data")
        for feed in (self.late - late) & self._late_at.keys():
            self._announcer.alert(Severity.NOTICE, f"{feed.name} has caught up.", once=True)

    def doubt(self, market: Market | None) -> Doubt | None:
        """Why a bond's market is unknown, given what the feeds have said of it, or None if it is known."""
        if self._complete:
            return None
        if market and any(market.is_heard_on(feed) for feed in self.current):
            return None
        if self.late:
            return Doubt.LATE
        if self.snapshots:
            return Doubt.SNAPSHOT
        return Doubt.CONNECTING if self._connecting else None
