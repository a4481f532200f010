"""Customers who want a bid in a bond that nobody quotes, and the rivals who answer them."""

import random
from collections import deque
from decimal import ROUND_FLOOR, Decimal

from twoway.simulator.marketplace.requests import COLLECTION_SECONDS
from twoway.simulator.treasury_curve import DriftingCurve
from twoway.simulator.venue import Venue

_SECONDS_BETWEEN = (3, 6)
_SIZES = (5, 10, 10, 15, 20, 25, 25, 50, 100)
_RIVALS = 3
# Distances are in half-widths behind fair value. In these bonds a half-width is 10 bp of yield.
_RIVAL_DISTANCES = (0.5, 3.5)
_RESERVE_DISTANCE = 4
_QUOTED_SECONDS = 1860
_TICK = Decimal("0.001")


class BidsWanted:
    """Each customer sells to the best bid when the collection ends. The rivals who lost then take their bids away.

    Once the firm has traded such a bond, a rival quotes it for half an hour, so that the trade can be marked out.
    """

    def __init__(self, venue: Venue, curve: DriftingCurve) -> None:
        self._venue, self._curve = venue, curve
        self._random = random.Random(f"bids wanted {venue.settings.seed}")
        self._due = venue.clock() + _SECONDS_BETWEEN[0]
        self._rival_bids: deque[tuple[float, str]] = deque()
        """When each is to be withdrawn, and its OrderID."""
        self._markets: dict[str, tuple[float, list[str]]] = {}
        """For each bond that is quoted for a while, until when, and the rival's OrderIDs."""
        self._fills_seen = len(venue.fills)

    def act(self) -> None:
        venue, now = self._venue, self._venue.clock()
        while self._rival_bids and self._rival_bids[0][0] <= now:
            venue.withdraw(self._rival_bids.popleft()[1])
        self._quote_what_traded(now)
        if now >= self._due and venue.unquoted and "RQ" in venue.feeds_up:
            self._due = now + self._random.uniform(*_SECONDS_BETWEEN)
            self._ask(self._random.choice(venue.unquoted))

    def _quote_what_traded(self, now: float) -> None:
        venue = self._venue
        for security in [security for security, (until, _) in self._markets.items() if until <= now]:
            for order_id in self._markets.pop(security)[1]:
                venue.withdraw(order_id)
        fills, self._fills_seen = venue.fills[self._fills_seen :], len(venue.fills)
        for security in (fill.order.security for fill in fills):
            listing = venue.listings.get(security)
            if listing and not listing.is_quoted and security not in self._markets:
                fair = self._curve.fair_value(listing)
                prices = {"bid": fair - listing.width / 2, "offer": fair + listing.width / 2}
                orders = [venue.post(security, side, price.quantize(_TICK), 25) for side, price in prices.items()]
                self._markets[security] = now + _QUOTED_SECONDS, orders

    def _ask(self, security: str) -> None:
        venue, listing = self._venue, self._venue.listings[security]
        fair, size = self._curve.fair_value(listing), self._random.choice(_SIZES)

        def bid(distance: float) -> Decimal:
            return (fair - Decimal(distance) * listing.width / 2).quantize(_TICK, ROUND_FLOOR)

        venue.request(security, "sell", size, reserve=bid(_RESERVE_DISTANCE))
        for _ in range(_RIVALS):
            order_id = venue.post(security, "bid", bid(self._random.uniform(*_RIVAL_DISTANCES)), size)
            self._rival_bids.append((venue.clock() + COLLECTION_SECONDS + 1, order_id))
