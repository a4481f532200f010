"""A quote side or an order: what is **wanted**, beside the postings that carry it out."""

from enum import Enum

from twoway.domain.orders import Order
from twoway.domain.postings import Action, Posting
from twoway.domain.terms import Feed, Side, Status, Terms


class Purpose(Enum):
    QUOTE = "quote"
    ORDER = "order"


class Line:
    """
    - `postings`: those not finished, oldest first. Only the last can be wanted.
    - `rest`, `reason`: the status once the venue holds nothing, and why.
    - `order`: a ticket order's fixed particulars.
    """

    __slots__ = ("as_order", "feed", "order", "postings", "purpose", "reason", "rest", "security", "side", "wanted")

    def __init__(self, purpose: Purpose, security: str, side: Side, as_order: bool, order: Order | None = None) -> None:
        self.purpose = purpose
        self.security = security
        self.side = side
        self.as_order = as_order
        self.order = order
        self.feed = Feed.TR
        self.wanted: Terms | None = None
        self.postings: list[Posting] = []
        self.rest = Status.STAGED
        self.reason = ""

    @property
    def current(self) -> Posting | None:
        return self.postings[-1] if self.postings and not self.postings[-1].unwanted else None

    @property
    def live(self) -> Terms | None:
        return self.postings[-1].live if self.postings else None

    @property
    def status(self) -> Status:
        for posting in self.postings:
            if posting.unconfirmed:
                return Status.UNCONFIRMED
        if self.wanted is None:
            if any(posting.live or posting.lost or posting.pulls or posting.owed for posting in self.postings):
                return Status.PULLING
            return self.rest
        current = self.current
        if current is None or current.live is None:
            return Status.PENDING
        if current.price is not None or current.live != self.wanted:
            return Status.AMENDING
        return Status.PART_FILLED if current.filled else Status.LIVE

    def withdraw(self, rest: Status = Status.OFF, reason: str = "") -> None:
        """Want nothing. A line that had already stopped keeps the cause that stopped it."""
        if self.wanted is not None or rest is not Status.OFF:
            self.rest, self.reason = rest, reason
        self.wanted = None
        for posting in self.postings:
            posting.withdraw()


def next_price(line: Line) -> Action | None:
    """Compare wanted, sent and live, and give the kind of price message that is due, if any."""
    if line.wanted is None:
        return None
    current = line.current
    if current is not None and current.started:
        # One amend is in flight at a time; later changes collapse into the newest.
        return Action.AMEND if current.price is None and current.live != line.wanted else None
    for posting in line.postings:
        # A new ID waits for the old one to go, so that a side is never live twice. If that
        # pull goes unanswered, the old one is counted as live and the trader may quote on.
        if posting is not current and not (posting.pulls and posting.pulls[0].overdue):
            return None
    return Action.NEW


def retreats(side: Side, live: Terms | None, wanted: Terms) -> bool:
    """Whether the live terms offer something that the trader no longer means to."""
    if live is None or live.price is None or wanted.price is None:
        return False
    if wanted.size < live.size:
        return True
    tier, live_tier = wanted.tier or wanted.price, live.tier or live.price
    if side is Side.BUY:
        return wanted.price < live.price or tier < live_tier
    return wanted.price > live.price or tier > live_tier


def needs_new_id(line: Line, live: Terms, wanted: Terms) -> bool:
    """Whether a change is one that an amend cannot be trusted to make."""
    # A replace may not change all-or-none, and the venue does not say whether leaving a
    # tier or the all-or-none qualifier out of an update removes it.
    if live.tier is not None and wanted.tier is None:
        return True
    return live.aon != wanted.aon and (line.as_order or live.aon)
