"""What the desk saw when a trade was done and afterwards, as the journal stores it.

Nothing here depends on the trade's size, and only `percent` on its price. So a correction or a bust changes what the
trade was worth without changing its context.
"""

from datetime import date
from decimal import Decimal
from enum import Enum

from msgspec import Struct

from twoway.domain.bonds.bond import Bond

FORMAT = 1
HORIZONS = (60, 300, 1800)
"""The seconds after a fill at which it is marked out."""
GRACE_SECONDS = 5
"""How long after its time a mark-out may still be taken."""

TradeKey = tuple[str, date, str]


class Unknown(Enum):
    """Why there is no mid. The values are stored."""

    NO_MARKET = "no market"
    STALE = "stale"
    NOT_OPEN = "not open"
    NO_BENCHMARK = "no benchmark"
    HEARD_LATE = "heard late"
    BY_HAND = "by hand"
    NOT_RUNNING = "not running"

    @property
    def words(self) -> str:
        return _WORDS[self]


_WORDS = {
    Unknown.NO_MARKET: "other people had no two-sided market in sight, or it was wider than the price band",
    Unknown.STALE: "the market data was down, late or yet to arrive",
    Unknown.NOT_OPEN: "the venue was not open",
    Unknown.NO_BENCHMARK: "the benchmark's move could not be measured",
    Unknown.HEARD_LATE: "the fill was heard late",
    Unknown.BY_HAND: "a trade that is booked by hand has no exact time",
    Unknown.NOT_RUNNING: "the desk was not watching at that time",
}


class TradeContext(Struct, frozen=True, gc=False, omit_defaults=True):
    """One trade's bond, book and market.

    `at` is the trade's time, in seconds since the epoch. `percent` is the yield at `price` for `settlement`, kept so
    that a year of fills need not be solved again. `benchmark_yield` is what our prices rested on at the time of the
    fill, and `market_yield` the same benchmark's at other people's prices. `mid` is the mid of other people's prices at
    that time. `later` has their mid at each of the `HORIZONS` that has passed, with the benchmark's move taken off.
    """

    format: int
    key: TradeKey
    at: float
    bond: Bond
    book: str = ""
    trader: str = ""
    price: Decimal | None = None
    settlement: date | None = None
    percent: float | None = None
    index_ratio: Decimal | None = None
    benchmark: str = ""
    benchmark_yield: float | None = None
    market_yield: float | None = None
    mid: Decimal | None = None
    why_no_mid: Unknown = Unknown.NOT_RUNNING
    later: tuple["LaterMid", ...] = ()


class LaterMid(Struct, frozen=True, gc=False, omit_defaults=True):
    """The `net` mid, and the basis points of the benchmark's move that were taken off it; or `why` there is none."""

    net: Decimal | None = None
    move_bp: float = 0
    why: Unknown | None = None


def state_key(key: TradeKey) -> str:
    """Where the journal keeps a context. The keys sort by day."""
    security, day, exec_id = key
    return f"{state_prefix(day)} {security} {exec_id}"


def state_prefix(day: date) -> str:
    return f"trade {day.isoformat()}"
