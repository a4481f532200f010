"""Invented rivals and customers, who make the practice venue feel like a market."""

import itertools
import random
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from twoway.simulator.bids_wanted import BidsWanted
from twoway.simulator.listings import Listing
from twoway.simulator.marketplace.settlement import trade_date
from twoway.simulator.treasury_curve import DriftingCurve
from twoway.simulator.venue import Resting, Venue

# Distances are in half-widths: 1 is how far the sample sheet's bid and offer lie from fair value.
# A bond's own drift stays below the nearest rival's distance, so no rival passes fair value, let alone
# reaches the sheet's other side. The nearest rival is inside the sheet's price about as often as outside it.
_GREATEST_DRIFT = 0.4
_LEVELS = ((0.55, 1.55), (1.7, 2.6), (2.9, 4.2))
# A Treasury has no drift of its own and its best prices are equally far out, so its mid lies on the curve.
_BEST_TREASURY = (0.7, 1.4)
_TREASURY_SIZES = (500, 750, 1000, 1500, 2000)
_JOINS_FIRM = 0.25
_THROUGH_ALL_LEVELS = 6

_RIVAL_SIZES = (50, 50, 75, 100, 100, 150, 200, 250, 500)
_CUSTOMER_SIZES = (5, 10, 10, 15, 20, 25, 25, 50)
_CUSTOMERS = ("CUST", "ADVR", "RETL")
_SHARP_CUSTOMER = "HAWK"
_SHARP_WITHIN = 0.9
"""The sharp customer takes only a price that is nearer than this to fair value, or through it."""
_SECONDS_BETWEEN = {
    "curve": (0.8, 1.2),
    "requote": (0.05, 0.15),
    "trade": (0.4, 1.4),
    "visit": (3, 7),
    "request": (7, 13),
}


@dataclass
class _Bond:
    security: str
    listing: Listing
    fair: Decimal
    drift: float = 0
    best_distance: float = 1
    rivals: dict[tuple[str, int], str] = field(default_factory=dict)
    """OrderIDs by side and level."""

    @property
    def is_treasury_note(self) -> bool:
        """A nominal note or bond. Together they make the curve."""
        return self.listing.product == "government" and bool(self.listing.coupon) and not self.listing.is_tips

    def price(self, side: str, distance: float) -> Decimal:
        """A price on the bond's grid, `distance` behind fair value on that side."""
        listing = self.listing
        in_32nds = listing.product == "government" and listing.coupon
        tick = Decimal(1) / 256 if in_32nds else Decimal("0.001")
        offset = Decimal(self.drift + (-distance if side == "bid" else distance)) * listing.width / 2
        ticks = (self.fair + offset) / tick
        return ticks.to_integral_value(ROUND_FLOOR if side == "bid" else ROUND_CEILING) * tick

    def lot(self, bonds: int) -> int:
        """The nearest tradable size, rounding down."""
        least, step = self.listing.min_size, self.listing.size_step
        return least + max(bonds - least, 0) // step * step


class Crowd:
    """Everything that the crowd does follows from the seed, the venue's clock and what the firm has resting."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._random = random.Random(venue.settings.seed)
        self._bonds = {name: _Bond(name, each, each.price) for name, each in venue.listings.items() if each.is_quoted}
        self.curve = DriftingCurve(self._random, trade_date(venue.clock()))
        self._customers = itertools.cycle(_CUSTOMERS)
        self._bids_wanted = BidsWanted(venue, self.curve)
        self._due = {name: self._next_time(name) for name in _SECONDS_BETWEEN}
        for bond in self._bonds.values():
            self._requote(bond)

    def act(self) -> None:
        if self._venue.state != "open":
            return
        self._bids_wanted.act()
        if self._is_due("visit"):
            self._visit_firm()
        if not self._bonds:
            return
        if self._is_due("curve"):
            self.curve.step()
            for bond in self._bonds.values():
                if bond.is_treasury_note or self._is_left_behind(bond):
                    self._requote(bond)
        if self._is_due("requote"):
            self._requote(self._any_bond())
        if self._is_due("trade"):
            self._trade_with_rivals(self._any_bond())
        if self._is_due("request") and "RQ" in self._venue.feeds_up:
            self._request()

    def _next_time(self, name: str) -> float:
        return self._venue.clock() + self._random.uniform(*_SECONDS_BETWEEN[name])

    def _is_due(self, name: str) -> bool:
        if self._venue.clock() < self._due[name]:
            return False
        self._due[name] = self._next_time(name)
        return True

    def _any_bond(self) -> _Bond:
        return self._random.choice(list(self._bonds.values()))

    def _is_left_behind(self, bond: _Bond) -> bool:
        return abs(self.curve.fair_value(bond.listing) - bond.fair) > bond.listing.width / 8

    def _requote(self, bond: _Bond) -> None:
        before, bond.fair = bond.fair, self.curve.fair_value(bond.listing)
        # The side that the move takes away from the market goes first, so that the rivals do not meet each other.
        sides = ("offer", "bid") if bond.fair > before else ("bid", "offer")
        if bond.is_treasury_note:
            self._requote_treasury(bond, sides)
            return
        drift = 0.85 * bond.drift + self._random.gauss(0, 0.2)
        bond.drift = max(-_GREATEST_DRIFT, min(_GREATEST_DRIFT, drift))
        for side in sides:
            for level, distances in enumerate(_LEVELS):
                price = bond.price(side, self._random.uniform(*distances))
                if level == 0 and self._random.random() < _JOINS_FIRM:
                    price = self._firms_price(bond, side) or price
                self._place(bond, side, level, price, _RIVAL_SIZES)

    def _requote_treasury(self, bond: _Bond, sides: tuple[str, str]) -> None:
        nearest, furthest = _BEST_TREASURY
        bond.best_distance = max(nearest, min(furthest, bond.best_distance + self._random.uniform(-0.12, 0.12)))
        for side in sides:
            for level in range(len(_LEVELS)):
                self._place(bond, side, level, bond.price(side, bond.best_distance + level), _TREASURY_SIZES)

    def _place(self, bond: _Bond, side: str, level: int, price: Decimal, sizes: tuple[int, ...]) -> None:
        size = bond.lot(self._random.choice(sizes))
        if not self._venue.move(bond.rivals.get((side, level), ""), price, size):
            aon = level == len(_LEVELS) - 1 and self._random.random() < 0.25
            bond.rivals[side, level] = self._venue.post(bond.security, side, price, size, aon=aon)

    def _firms_price(self, bond: _Bond, side: str) -> Decimal | None:
        """One of the firm's prices, if it is one that a rival might match."""
        low, high = sorted(bond.price(side, distance) for distance in _LEVELS[0])
        ours = (r.price for r in self._venue.resting() if (r.security, r.side) == (bond.security, side))
        return next((price for price in ours if low <= price <= high), None)

    def _trade_with_rivals(self, bond: _Bond) -> None:
        """A small trade for the chart. Its limit stops short of the firm's price: only `_visit_firm` fills that."""
        side = self._random.choice(("bid", "offer"))
        limit, sign = bond.price(side, _LEVELS[0][1]), 1 if side == "bid" else -1
        for resting in self._venue.resting():
            if (resting.security, resting.side) == (bond.security, side):
                limit = sign * max(sign * limit, sign * resting.price + Decimal("0.000001"))
        self._venue.trade(bond.security, side, bond.lot(self._random.choice(_CUSTOMER_SIZES)), price=limit)

    def _visit_firm(self) -> None:
        """A customer trades down the book as far as one of the firm's prices, and takes part of it."""
        near = [resting for resting in self._venue.resting() if self._is_near_market(resting)]
        if not near:
            return
        divisible = [resting for resting in near if not resting.aon]
        target = self._random.choice(divisible if divisible and self._random.random() < 0.9 else near)
        bond = self._bonds.get(target.security)
        size = target.size
        if not target.aon:
            part = max(1, round(size * self._random.uniform(0.08, 0.3)))
            # A bond with no listing may be a municipal, so what is quoted in fives is traded in fives.
            in_fives = part >= 5 or (not bond and size % 5 == 0)
            part = max(5, part // 5 * 5) if in_fives else part
            size = min(size, bond.lot(part) if bond else part)
        size += self._venue.size_ahead(target)
        self._venue.trade(target.security, target.side, size, price=target.price, firm=self._customer_for(target))
        if bond:
            self._requote(bond)

    def _customer_for(self, target: Resting) -> str:
        if bond := self._bonds.get(target.security):
            beyond = target.price - bond.price(target.side, _SHARP_WITHIN)
            if beyond > 0 if target.side == "bid" else beyond < 0:
                return _SHARP_CUSTOMER
        return next(self._customers)

    def _is_near_market(self, resting: Resting) -> bool:
        listing = self._venue.listings.get(resting.security)
        if listing is None:
            return True
        if not listing.is_quoted and resting.feed == "RQ":
            # An answer to a bid-wanted trades only by beating the rivals.
            return False
        bond = self._bonds.get(resting.security) or _Bond(resting.security, listing, self.curve.fair_value(listing))
        if bond.is_treasury_note:
            # No customer is large enough to clear a Treasury's rivals, and leave the curve without a market.
            return not self._venue.size_ahead(resting)
        behind = bond.fair - resting.price if resting.side == "bid" else resting.price - bond.fair
        return behind <= max(3 * bond.listing.width, Decimal("0.5"))

    def _request(self) -> None:
        quoted = [self._bonds[r.security] for r in self._venue.resting() if r.security in self._bonds]
        bond = self._random.choice(quoted) if quoted and self._random.random() < 0.7 else self._any_bond()
        side, meets = self._random.choice((("buy", "offer"), ("sell", "bid")))
        # The rivals can fill all of it within the reserve, so nothing is left resting across the market.
        self._requote(bond)
        size = bond.lot(self._random.choice(_CUSTOMER_SIZES))
        self._venue.request(bond.security, side, size, reserve=bond.price(meets, _THROUGH_ALL_LEVELS))
