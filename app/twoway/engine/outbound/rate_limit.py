"""How many prices may be sent now, and the warning for a book that is too large for that."""

import math
from collections import deque

from twoway.domain.orders.postings import InFlight, Posting
from twoway.domain.risk.rolling_count import RollingCount
from twoway.domain.wording import count
from twoway.engine.outbound.late_retreats import LATE_SECONDS
from twoway.engine.state.services import Services
from twoway.protocol.updates import Severity

_LONGEST_TRIP_SECONDS = 0.2


class RateLimit:
    """Owns the count of messages in the last second.

    The venue counts a message when it reads it. If one second's prices were delayed on the way and the next second's
    were not, it would see both in one. So a price's second starts only when it is answered, or after
    `_LONGEST_TRIP_SECONDS`. Pulls are never held, but they take from what is left for prices.
    """

    def __init__(self, services: Services) -> None:
        self._announcer = services.announcer
        self._limits = services.limits
        self._arrived = RollingCount(1)
        self._batches: deque[tuple[int, Posting, InFlight]] = deque()
        """The prices on their way: how many each batch has, and its last message. The venue answers in order."""
        self._on_the_way = self._pulls = 0
        self._has_warned = False

    @property
    def _rate(self) -> int:
        return self._limits.now.messages_per_second

    @property
    def _largest_book(self) -> int:
        return max(int(self._rate * (self._limits.now.retreat_seconds or LATE_SECONDS)), self._rate)

    def room(self, now: float) -> int:
        while self._batches:
            prices, posting, last = self._batches[0]
            arrived_by = last.at + _LONGEST_TRIP_SECONDS
            if now < arrived_by and posting.awaits(last):
                break
            self._batches.popleft()
            self._on_the_way -= prices
            self._arrived.add(min(now, arrived_by), prices)
        pulls, self._pulls = self._pulls, 0
        return self._rate - self._on_the_way - self._arrived.add(now, pulls)

    def count_prices(self, prices: int, posting: Posting, last: InFlight) -> None:
        self._batches.append((prices, posting, last))
        self._on_the_way += prices

    def count_pull(self) -> None:
        self._pulls += 1

    def check_book(self, quotes: int) -> None:
        """Warn as the book grows too large. It warns again only once the book has shrunk to half of what fits."""
        if quotes <= self._largest_book / 2:
            self._has_warned = False
        elif not self._has_warned and (warning := self.warning(quotes)):
            self._has_warned = True
            self._announcer.alert(Severity.WARNING, warning)

    def warning(self, quotes: int) -> str:
        """What to say of a book of this many quotes, if moving them all would leave some late."""
        if quotes <= self._largest_book:
            return ""
        return (
            f"The book is too large for its rate: at {count(self._rate, 'message')} a second, moving all its "
            f"{quotes:,} quotes takes {math.ceil(quotes / self._rate):,} s, and old prices stay live meanwhile. "
            f"Quote {self._largest_book:,} or fewer, or raise messages_per_second if the venue allows."
        )
