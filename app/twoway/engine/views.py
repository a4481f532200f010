"""What the engine tells the screen. Every value is immutable, so it can cross threads."""

from decimal import Decimal
from enum import Enum

from msgspec import Struct

from twoway.domain.executions import Position, Trade
from twoway.domain.orders import Order
from twoway.domain.rows import Row
from twoway.domain.sheet import Inventory, Sheet
from twoway.domain.terms import Feed, MarketState, Status, Terms
from twoway.engine.commands import Command


class SideView(Struct, frozen=True, gc=False):
    """`live` is the venue's word, which trails the row while an edit is on its way."""

    status: Status = Status.STAGED
    reason: str = ""
    live: Terms | None = None


class RowView(Struct, frozen=True, gc=False):
    """`inventory` is today's opening position, if a sheet gave one."""

    row: Row
    bid: SideView = SideView()
    offer: SideView = SideView()
    position: int = 0
    inventory: Inventory | None = None


class OrderView(Struct, frozen=True, gc=False):
    """A ticket order. `order` holds its latest accepted price; `id` stays the same through amends."""

    id: str
    at: float
    order: Order
    status: Status
    reason: str = ""
    open: int = 0
    filled: int = 0
    average_price: Decimal | None = None
    current_id: str = ""
    venue_id: str = ""


class Severity(Enum):
    NOTICE = "notice"
    WARNING = "warning"
    ALARM = "alarm"


class Alert(Struct, frozen=True, gc=False):
    """Something for the alerts panel. `at` is in seconds since the epoch."""

    at: float
    severity: Severity
    text: str


class Reply(Struct, frozen=True, gc=False):
    """A passing word for the status line: what a command did, or why it was refused.

    `about_order` marks a refusal of an order or of its amend.
    """

    text: str
    refused: bool = False
    about_order: bool = False


class Question(Struct, frozen=True):
    """Submit `command` if the trader agrees. `verb` labels the button; `details` may be long."""

    text: str
    verb: str
    command: Command
    details: tuple[str, ...] = ()


class LogLine(Struct, frozen=True, gc=False):
    """One FIX message as it crossed the wire. `twoway.fix.explain` makes it readable."""

    at: float
    feed: Feed
    outgoing: bool
    text: str


class LinkView(Struct, frozen=True, gc=False):
    """`cause` says why a link is down."""

    feed: Feed
    up: bool = False
    cause: str = "Connecting"


class Summary(Struct, frozen=True):
    """The desk at a glance.

    `live` counts the quote sides at risk, of the `sides` that have a price and size. `gross` is in bonds.
    `locked` is why sending is locked, until `Unlock`. `fault` is a failure that stops all trading.
    `restorable` counts what `Restore` would send.
    """

    links: tuple[LinkView, ...] = ()
    market: MarketState = MarketState.UNKNOWN
    live: int = 0
    sides: int = 0
    unconfirmed: int = 0
    open_orders: int = 0
    gross: int = 0
    queued: int = 0
    restorable: int = 0
    locked: str = ""
    fault: str = ""


class Update(Struct, frozen=True):
    """What changed since the last update; the first holds everything. At most one comes a frame.

    `order` is the whole blotter's ids in sheet order, given only when rows came, went or moved.
    `trades` replace any earlier trade with the same key. `new_day` says that trades, orders and
    positions start afresh from this update. `loaded` is a sheet just applied, for its rejections.
    """

    summary: Summary
    rows: tuple[RowView, ...] = ()
    order: tuple[str, ...] | None = None
    orders: tuple[OrderView, ...] = ()
    trades: tuple[Trade, ...] = ()
    positions: tuple[Position, ...] = ()
    alerts: tuple[Alert, ...] = ()
    replies: tuple[Reply, ...] = ()
    questions: tuple[Question, ...] = ()
    log: tuple[LogLine, ...] = ()
    loaded: Sheet | None = None
    new_day: bool = False
