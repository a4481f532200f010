"""The words that quotes and orders share."""

from decimal import Decimal
from enum import Enum

from msgspec import Struct


class Side(Enum):
    BUY = "buy"
    SELL = "sell"

    # Sides key the hottest dictionaries, and Enum hashes in Python.
    __hash__ = object.__hash__

    @property
    def sign(self) -> int:
        return 1 if self is Side.BUY else -1

    @property
    def other(self) -> "Side":
        return Side.SELL if self is Side.BUY else Side.BUY

    @property
    def quote_name(self) -> str:
        return "bid" if self is Side.BUY else "offer"


class Feed(Enum):
    """The venue's FIX sessions."""

    TR = "tr"
    MD = "md"
    OB = "ob"
    RQ = "rq"
    DC = "dc"

    __hash__ = object.__hash__


PUBLIC_FEEDS = (Feed.MD, Feed.OB)


class MarketState(Enum):
    UNKNOWN = "unknown"
    PRE_OPEN = "pre-open"
    OPEN = "open"
    HALTED = "halted"
    CLOSED = "closed"

    @property
    def holds_orders(self) -> bool:
        return self not in (MarketState.HALTED, MarketState.CLOSED)


class Status(Enum):
    STAGED = "Staged"
    PENDING = "Pending"
    LIVE = "Live"
    AMENDING = "Amending"
    PULLING = "Pulling"
    OFF = "Off"
    PART_FILLED = "Part-filled"
    FILLED = "Filled"
    REJECTED = "Rejected"
    BLOCKED = "Blocked"
    UNCONFIRMED = "Unconfirmed"

    __hash__ = object.__hash__

    @property
    def at_risk(self) -> bool:
        """Whether the venue may hold a price of ours, now or in a moment."""
        return self not in _AT_REST


_AT_REST = frozenset({Status.STAGED, Status.OFF, Status.FILLED, Status.REJECTED, Status.BLOCKED})


class Terms(Struct, frozen=True, gc=False, array_like=True):
    """What one side offers to do. `size` is the open size in bonds; a market order has no price."""

    price: Decimal | None
    size: int
    tier: Decimal | None = None
    aon: bool = False

    def sized(self, size: int) -> "Terms":
        return Terms(self.price, size, self.tier, self.aon)

    def keenest(self, side: Side) -> Decimal | None:
        """The price, regular or tiered, that is worst for us."""
        if self.tier is None or self.price is None:
            return self.price
        return max(self.price, self.tier) if side is Side.BUY else min(self.price, self.tier)
