"""What the link says in JSON. The server, its OpenAPI description and the Python client all go by these types.

They are public, so a field may be added but never renamed. A decimal is written as a text, which keeps it exact.
"""

from datetime import date, datetime
from decimal import Decimal

from msgspec import Struct, field

from twoway.domain.terms import MarketState, Side, Status


class LinkSummary(Struct, frozen=True):
    """The desk at a glance.

    `connected` is whether the trading session is up. `live` counts the quote sides at risk, of the `sides` that have a
    price and a size, and `gross` is in bonds. `locked` and `fault` say why nothing can be sent, or are empty. `armed`
    is whether the link may write, and `age` is the seconds since it last did. `stale` counts the rows and curves that
    it priced and must give again. `profit_today`, `profit_total` and `dv01` are the dollars that are known, and each
    `_unknown` counts the bonds that they leave out, whole or in part.
    """

    name: str
    environment: str
    connected: bool
    market: MarketState
    live: int
    sides: int
    unconfirmed: int
    open_orders: int
    gross: int
    restorable: int
    locked: str
    fault: str
    armed: bool
    age: int | None
    stale_seconds: float
    stale: int
    profit_today: Decimal
    profit_unknown: int
    dv01: Decimal
    dv01_unknown: int
    reduce_only: bool
    profit_total: Decimal
    profit_total_unknown: int


class LinkRow(Struct, frozen=True, gc=False):
    """A row of the blotter.

    `bid` and `offer` are its levels as a sheet has them, such as 99.500, 4.25y or +85, and each `_price` is what that
    comes to. Each `_size` is the bonds still open. `live_bid` and `live_offer` are the prices that the venue last
    confirmed. `position` is in signed bonds, as it stands now.
    """

    id: str
    description: str
    book: str
    benchmark: str | None
    position: int
    bid: str | None
    bid_price: Decimal | None
    bid_size: int
    tier_bid: Decimal | None
    bid_status: Status
    bid_reason: str
    live_bid: Decimal | None
    offer: str | None
    offer_price: Decimal | None
    offer_size: int
    tier_offer: Decimal | None
    offer_status: Status
    offer_reason: str
    live_offer: Decimal | None


class LinkPosition(Struct, frozen=True, gc=False):
    """A bond that is held or has traded today. Sizes are signed bonds, profits are dollars, and null is unknown.

    `unrealized` is the `mark` less the average cost. `profit_in_part` says that `profit_today` or `profit_total` leaves
    out a part that is unknown. `dv01` is dollars a basis point, and is negative for a short position.
    """

    id: str
    position: int
    average_cost: Decimal | None
    realized_today: Decimal | None
    opening: int
    bought_today: int
    sold_today: int
    description: str
    index_ratio: Decimal | None
    book: str
    mark: Decimal | None
    unrealized: Decimal | None
    profit_today: Decimal | None
    profit_total: Decimal | None
    profit_in_part: bool
    age_days: int | None
    dv01: Decimal | None


class LinkFill(Struct, frozen=True, gc=False):
    """A trade as it now stands. A correction or a bust comes under the same `key`, and replaces the earlier word."""

    key: str
    exec_id: str
    id: str
    side: Side
    size: int
    price: Decimal | None
    time: datetime
    settlement_date: date | None
    contra_firm: str
    principal: Decimal | None
    accrued: Decimal | None
    net_money: Decimal | None
    corrected: bool
    busted: bool
    kind: str
    rule: str


class LinkPoint(Struct, frozen=True, gc=False):
    """A point of a curve: its yield in percent, and the basis points that it has moved today."""

    tenor: str
    percent: Decimal | None = field(name="yield")
    change: Decimal | None


class LinkCurve(Struct, frozen=True):
    """`fault` says why the curve cannot be trusted, or is empty."""

    name: str
    source: str
    dated: date | None
    good_at: datetime | None
    stale_at: datetime | None
    fault: str
    points: tuple[LinkPoint, ...]


class LinkAlert(Struct, frozen=True, gc=False):
    """An alert, whose `severity` is notice, warning or alarm."""

    time: datetime
    severity: str
    text: str


class LinkRemoval(Struct, frozen=True, gc=False):
    """A row has left the blotter."""

    id: str


class LinkReset(Struct, frozen=True, gc=False):
    """The stream has not been continuous. Read the positions again."""

    text: str


LinkEvent = LinkFill | LinkRow | LinkAlert | LinkRemoval | LinkReset
EVENT_TYPES: dict[str, type[LinkEvent]] = {
    "fill": LinkFill,
    "row": LinkRow,
    "alert": LinkAlert,
    "removed": LinkRemoval,
    "reset": LinkReset,
}


class LinkRefusal(Struct, frozen=True, gc=False):
    """`line` is the row's line in a CSV text, or its place in a JSON list, counted from 1."""

    line: int
    id: str
    cause: str


class LinkReceipt(Struct, frozen=True):
    """What became of a write. `taken` are the bonds, or the curve, that were taken or pulled.

    `command_id` finds it in the audit trail.
    """

    text: str
    taken: tuple[str, ...]
    refused: tuple[LinkRefusal, ...]
    notes: tuple[str, ...]
    command_id: str


class LinkFailure(Struct, frozen=True):
    """Why a request was refused whole."""

    error: str
