"""What the engine tells its subscribers. Every value is immutable, so it can cross threads."""

from datetime import date
from decimal import Decimal
from enum import Enum

from msgspec import Struct

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.bond_math import PLACES
from twoway.domain.bonds.inflation import cash_factor
from twoway.domain.history.context import TradeContext
from twoway.domain.market.best_prices import Doubt, Ladder, Standing, Top
from twoway.domain.orders.order import Order
from twoway.domain.positions.executions import Position, Trade
from twoway.domain.positions.marks import Mark, MarkBasis, mark_of
from twoway.domain.positions.profit import BondProfit, DeskProfit
from twoway.domain.quotes.caution import Caution
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.quotes.rows import Row
from twoway.domain.quotes.sheet import Inventory, Sheet
from twoway.domain.risk.dollar_risk import PositionRisk
from twoway.domain.terms import Feed, MarketState, Side, Status, Terms
from twoway.protocol.commands import Command
from twoway.protocol.curves import CurveView
from twoway.protocol.following import FollowedView
from twoway.protocol.live_link import LiveLinkView
from twoway.protocol.risk import LimitsView, RiskSummary
from twoway.protocol.rules import RuleSamples, RuleView


class SideView(Struct, frozen=True, gc=False, omit_defaults=True):
    """`live` is what the venue last confirmed, which trails the row while an edit is on its way.

    A side that has a `caution` goes to the venue wider or smaller than its row, at the `cautious` terms. `leaned`
    are the row's terms with its standing lean, if that moves them.
    """

    status: Status = Status.STAGED
    reason: str = ""
    live: Terms | None = None
    caution: Caution | None = None
    cautious: Terms | None = None
    leaned: Terms | None = None

    @property
    def quoted(self) -> Terms | None:
        """The terms that go to the venue, where they are not the row's own."""
        return self.cautious or self.leaned


UNSENT = SideView()


class MarketSide(Struct, frozen=True, gc=False):
    """One side of the venue's market. The `best` price may be our own.

    `standing` compares the row's price, live or not, with everyone else's, and `by` is the points between them. Both
    are None without a price of ours or a current market.
    """

    best: Top | None = None
    standing: Standing | None = None
    by: Decimal | None = None


class MarketView(Struct, frozen=True, gc=False):
    """A market that is not `current` holds the last prices heard before its feed was lost or it became unknown."""

    bid: MarketSide
    offer: MarketSide
    last: Top | None
    current: bool
    last_current: bool


class TrackedView(Struct, frozen=True, gc=False):
    """The yield that a tracked bond gives to the rows over it. While its market is `lost`, and why, it is the last."""

    percent: float | None = None
    lost: str = ""


class RowView(Struct, frozen=True, gc=False, omit_defaults=True):
    """`inventory` is today's opening position, if a sheet gave one.

    `benchmark_yield` is None while the benchmark is missing or stale.
    `unpriced` is why a level in yield or spread cannot be sent now, such as a stale benchmark.
    `market_doubt` is why the venue's market in the bond is unknown.
    `index_ratio` is a TIPS's for `settlement`, if it is known.
    `parted` says how a typed benchmark has parted from the venue's market in this bond.
    """

    row: Row
    bid: SideView = UNSENT
    offer: SideView = UNSENT
    position: int = 0
    inventory: Inventory | None = None
    settlement: date = date.max
    benchmark_yield: float | None = None
    unpriced: str = ""
    market: MarketView | None = None
    market_doubt: Doubt | None = None
    places: int = PLACES
    index_ratio: Decimal | None = None
    tracked: TrackedView | None = None
    parted: str = ""
    mark_basis: MarkBasis | None = None

    @property
    def cash_factor(self) -> Decimal | None:
        """1, or a TIPS's index ratio, or None where that is unknown."""
        return cash_factor(self.row.bond, self.index_ratio)

    def is_live(self, side: Side) -> bool:
        """Whether the venue holds, or may hold, this side."""
        return (self.bid if side.buys else self.offer).status.at_risk

    def rival(self, side: Side) -> Decimal | None:
        """The best price on this side of a current market, leaving out the row's own."""
        if self.market is None or not self.market.current:
            return None
        market, state = (self.market.bid, self.bid) if side.buys else (self.market.offer, self.offer)
        price = (state.quoted or self.row.quote(side)).price
        if price and market.standing is Standing.BEST:
            return market.by and price - market.by * side.sign
        return market.best.price if market.best else None

    @property
    def pricer(self) -> Pricer:
        """Yields, spreads and cash are worked out only for what is on screen."""
        return Pricer(self.row.bond, self.settlement, self.benchmark_yield, self.places, index_ratio=self.index_ratio)

    @property
    def marked(self) -> Mark | None:
        """The mark by this moment's prices alone. Profit uses `BondProfit.mark`, which outlasts a lost price."""
        return mark_of(self.row, self.pricer, self.rival(Side.BUY), self.rival(Side.SELL), self.mark_basis)

    @property
    def mark(self) -> Decimal | None:
        return marked.price if (marked := self.marked) else None


class OrderView(Struct, frozen=True, gc=False):
    """A ticket order. `order` holds its latest accepted price; `id` stays the same through amends.

    `command_id` names the command that placed it. The journal stores this struct.
    """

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
    command_id: str = ""


class Result(Enum):
    """How a request for an order stands, or ended, for us."""

    OPEN = "Open"
    ANSWERED = "Answered"
    TRADED = "Traded"
    EXPIRED = "Expired"
    WITHDRAWN = "Withdrawn"
    REJECTED = "Rejected"
    UNANSWERED = "Not answered"


class RequestView(Struct, frozen=True, gc=False):
    """Someone's request. `side` is the side that we would take, and times are seconds since the epoch.

    It can be answered until `collect_until`, and an answer stands until `firm_until`. `status` is our answer's.
    A summons that names no size has a `size` of 0, and one that names no side is shown once for each side.
    `reason` says why there is no suggestion, or why the answer ended.

    `bond` is None if its terms are unknown, and `incomplete` says what the security master's lack. `rule` names the
    rule that decides, or that gave our answer. A spread is over `benchmark`, whose yield is None if missing or stale.
    `traded_at` is the price of our fill or, without one, of the venue's trade in the bond since the request came.
    """

    id: str
    at: float
    security: str
    side: Side
    size: int
    summon: bool
    collect_until: float
    firm_until: float
    result: Result = Result.OPEN
    suggested: Terms | None = None
    answer: Terms | None = None
    status: Status | None = None
    filled: int = 0
    reason: str = ""
    bond: Bond | None = None
    incomplete: str = ""
    position: int = 0
    settlement: date = date.max
    places: int = PLACES
    benchmark: str = ""
    benchmark_yield: float | None = None
    rule: str = ""
    traded_at: Decimal | None = None

    @property
    def pricer(self) -> Pricer:
        return Pricer(self.bond or Bond(self.security), self.settlement, self.benchmark_yield, self.places)


class History(Struct, frozen=True, gc=False):
    """One bond today. Each series is times and prices, alternating; a price of NaN is a time with none."""

    security: str
    market_bid: tuple[float, ...] = ()
    market_offer: tuple[float, ...] = ()
    our_bid: tuple[float, ...] = ()
    our_offer: tuple[float, ...] = ()
    trades: tuple[float, ...] = ()


class Severity(Enum):
    NOTICE = "notice"
    WARNING = "warning"
    ALARM = "alarm"


class Alert(Struct, frozen=True, gc=False):
    """Something for the alerts panel. `at` is in seconds since the epoch.

    Alerts whose words differ but that have one `cause` share a line there.
    """

    at: float
    severity: Severity
    text: str
    cause: str = ""


class Reply(Struct, frozen=True, gc=False):
    """A short message for the status line: what a command did, or why it was refused.

    `command_id` is the ID of that command's envelope.
    """

    text: str
    refused: bool = False
    command_id: str = ""


class Question(Struct, frozen=True):
    """If the trader agrees, submit `command` under `command_id`. `verb` labels the button; `details` may be long."""

    text: str
    verb: str
    command: Command
    details: tuple[str, ...] = ()
    command_id: str = ""


class LogLine(Struct, frozen=True, gc=False):
    """One FIX message as it crossed the wire. `twoway.fix.messages.explain` makes it readable."""

    at: float
    feed: Feed
    outgoing: bool
    text: str


class LinkView(Struct, frozen=True, gc=False):
    """`cause` says why a link is down.

    A market data feed may be up but `late`. While its `snapshot` is arriving, that is the number of bonds so far.
    """

    feed: Feed
    up: bool = False
    cause: str = "Connecting"
    late: bool = False
    snapshot: int | None = None


class TimerView(Struct, frozen=True, gc=False):
    """Every quote will be pulled `at` this time, in seconds since the epoch."""

    at: float
    seconds_left: int


class Summary(Struct, frozen=True):
    """The desk at a glance.

    `live` counts the quote sides at risk, of the `sides` that have a price and size; answers count in both.
    `gross` is in bonds.
    `locked` is why sending is locked, until `Unlock`. `fault` is a failure that stops all trading.
    `restorable` counts what is kept for `Restore`. `followed` are the files that are followed, and `undoes`
    says what `Undo` would take back. `armed` is whether requests are answered unasked; of the requests
    `answered` today, `won` have traded. `waiting` counts the prices that are held back
    until their market is known.
    `cautious` counts the sides that go wider or smaller than their rows, and `cautions` says how.
    `timer_pulls` counts the times that the `timer` has acted since the desk opened.
    `index_ratios` are those that are known for today's settlement, also of TIPS that are off the blotter.
    `profit` is the sum of the updates' `profits`.
    `live_link` is None unless the profile turns the live link on.
    `booking_trouble` is why trades are not reaching the profile's booking folder. It does not stop trading.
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
    followed: tuple[FollowedView, ...] = ()
    undoes: str = ""
    armed: bool = False
    margin: Decimal = Decimal(0)
    answered: int = 0
    won: int = 0
    waiting: int = 0
    cautious: int = 0
    cautions: tuple[Caution, ...] = ()
    timer: TimerView | None = None
    timer_pulls: int = 0
    index_ratios: tuple[tuple[str, Decimal], ...] = ()
    live_link: LiveLinkView | None = None
    profit: DeskProfit = DeskProfit()
    risk: RiskSummary = RiskSummary()
    booking_trouble: str = ""


class Update(Struct, frozen=True):
    """What changed since the last update. At most one comes a frame.

    The summary is always current. When thousands of rows change at once, they are spread over several updates.
    `order` is the whole blotter's ids in sheet order, given only when rows came, went or moved.
    `trades` replace any earlier trade with the same key. `new_day` says that trades, orders and
    positions start afresh from this update. `loaded` is a sheet just applied, for its rejections.
    `contexts` hold the market at each trade and at its mark-outs, and replace any earlier one with the same key.
    `ladder` and `history` are of the bond named by `Focus`; a ladder is current only while OB is up.
    `curves` are all of the curves, given whenever any has changed, and so are `rules` and `limits`.
    `risks` replace any earlier one of the same bond, and carry over to a new day. One of size 0 has gone.
    `profits` replace any earlier figures of the same bond, and also start afresh with a `new_day`.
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
    requests: tuple[RequestView, ...] = ()
    ladder: Ladder | None = None
    history: History | None = None
    curves: tuple[CurveView, ...] | None = None
    rules: tuple[RuleView, ...] | None = None
    samples: tuple[RuleSamples, ...] = ()
    risks: tuple[PositionRisk, ...] = ()
    limits: LimitsView | None = None
    profits: tuple[BondProfit, ...] = ()
    contexts: tuple[TradeContext, ...] = ()
