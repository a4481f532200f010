"""The price that a position is valued at, and where it came from."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.errors import InputError
from twoway.domain.market.curves import neighbours
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.quotes.rows import Row

_WIDEST_MARKET = 2
"""In points. The mid of a wider market says little, since one side may be only a hopeful price."""

_SLIP = Decimal("1.5")
"""A digit too many or too few, or a yield that was typed as a price, is out by more than this factor."""


class MarkSource(Enum):
    """The journal stores these values."""

    OTHERS = "others"
    SPREAD_OVER_MARKET = "spread over market"
    SPREAD = "spread"
    MARKET = "market"
    LAST_TRACKED = "last tracked"
    OURS = "ours"
    REFERENCE = "reference"
    CLEARING = "clearing file"
    LAST_MARK = "last mark"
    LAST_TRADE = "last trade"

    @property
    def weight(self) -> int:
        """2 if the mark rests on the venue's market, 1 if on our own levels, and 0 if it only stands in for them."""
        if self in (MarkSource.REFERENCE, MarkSource.CLEARING, MarkSource.LAST_MARK, MarkSource.LAST_TRADE):
            return 0
        return 1 if self in (MarkSource.SPREAD, MarkSource.OURS) else 2


class Mark(NamedTuple):
    price: Decimal
    source: MarkSource


class MarkBasis(Struct, frozen=True, gc=False):
    """What the engine knows of a mark beyond the row and the best prices: a `price`, or its benchmark's yield."""

    source: MarkSource
    price: Decimal | None = None
    benchmark_yield: float | None = None


def mark_of(
    row: Row, pricer: Pricer, bid: Decimal | None, offer: Decimal | None, basis: MarkBasis | None = None
) -> Mark | None:
    """The first mark that there is, in the order of `MarkSource`. `bid` and `offer` are other people's best prices.

    A row that is quoted by spread comes before its own market. It is valued over its benchmark's mark, so that it moves
    with the Treasury that hedges it.
    """
    if basis and basis.benchmark_yield is not None:
        over = pricer._replace(benchmark_yield=basis.benchmark_yield)
        with suppress(InputError):
            if mid := replace(row, bid=over.priced(row.bid), offer=over.priced(row.offer)).mid:
                return Mark(mid, basis.source)
    if basis and basis.price and basis.source is MarkSource.OTHERS:
        return Mark(basis.price, basis.source)
    if basis and basis.price:
        return in_market(Mark(basis.price, basis.source), bid, offer)
    if mid := row.mid:
        return in_market(Mark(mid, MarkSource.OURS), bid, offer)
    return in_market(Mark(row.reference, MarkSource.REFERENCE) if row.reference else None, bid, offer)


def in_market(mark: Mark | None, bid: Decimal | None, offer: Decimal | None) -> Mark | None:
    """The mid of other people's market if it is narrow. If it is wide or has one side, it only bounds the mark."""
    if bid and offer and (mark is None or offer - bid <= _WIDEST_MARKET):
        return Mark(round((bid + offer) / 2, 8), MarkSource.MARKET)
    if mark and bid and mark.price <= bid:
        return Mark(bid, MarkSource.MARKET)
    if mark and offer and mark.price >= offer:
        return Mark(offer, MarkSource.MARKET)
    return mark


def has_slip(row: Row, known: Decimal, band: Decimal) -> bool:
    """Whether a price looks mistyped: the band would block it, it is far from the `known` one, and it stands alone."""
    bid, offer = row.bid.price, row.offer.price
    if bid and offer and abs(offer - bid) <= 2 * band:
        return False
    prices = filter(None, (bid, offer))
    return any(abs(price - known) > band and max(price, known) > _SLIP * min(price, known) for price in prices)


def gap_at(gaps: Mapping[date, float], day: date) -> float | None:
    """A figure that is known at some maturities, read at another: linear between them, and flat beyond the ends."""
    if not (days := sorted(gaps)):
        return None
    before, after, share = neighbours([each.toordinal() for each in days], day.toordinal())
    return gaps[days[before]] + (gaps[days[after]] - gaps[days[before]]) * share
