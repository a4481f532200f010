"""The types that quotes and orders share."""

from decimal import Decimal
from enum import Enum

from msgspec import Struct


class Side(Enum):
    BUY = "buy"
    SELL = "sell"

    def __init__(self, value: str) -> None:
        # Plain attributes, since looking up `Side.BUY` is slow enough to show in a profile.
        self.buys = value == "buy"
        self.sign = 1 if self.buys else -1
        self.quote_name = "bid" if self.buys else "offer"
        self.past_tense = "Bought" if self.buys else "Sold"

    # Sides key the hottest dictionaries, and Enum hashes in Python.
    __hash__ = object.__hash__

    @classmethod
    def of(cls, position: int) -> "Side":
        return cls.SELL if position < 0 else cls.BUY

    @property
    def other(self) -> "Side":
        return Side.SELL if self is Side.BUY else Side.BUY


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

    def __init__(self, value: str) -> None:
        self.holds_orders = value not in ("halted", "closed")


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

    def most_aggressive(self, side: Side) -> Decimal | None:
        """The price, regular or tiered, that is best for the other party."""
        if self.tier is None or self.price is None:
            return self.price
        return max(self.price, self.tier) if side.buys else min(self.price, self.tier)

    def is_crossed_by(self, price: Decimal, side: Side) -> bool:
        """Whether a price on `side` meets these terms on the other."""
        if self.price is None:
            return False
        if side.buys:
            return price >= self.price or (self.tier is not None and price >= self.tier)
        return price <= self.price or (self.tier is not None and price <= self.tier)
