"""One request for orders, and our answer to it."""

from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.levels import Level
from twoway.domain.bonds.sizes import MAX_SIZE
from twoway.domain.orders.lines import Cause, Line
from twoway.domain.orders.reports import Requested
from twoway.domain.rules.rule import Rule
from twoway.domain.terms import Side, Status, Terms
from twoway.engine.state.clocks import Moment
from twoway.protocol.updates import RequestView, Result


class RequestForOrders:
    """One side of a request, and our answer to it. A summons that names no side is two of these, one for each side.

    - `wire_id`: the venue's ID for the request. `size`: the bonds wanted, or None if a summons does not say.
    - `collect_by`, `firm_by`: its deadlines on the steady clock. The view has them on the wall clock.
    - `follows`: the answer retreats when its row or rule does. `unasked`: automation gave it, not the trader.
    - `by_rule`: the rule that the answer follows, as that rule stood when it was given.
    - `spread`: a typed spread that the answer follows, and its benchmark.
    - `answered_on`: the bond's terms when the answer was given.
    - `waits`: it came while answering was armed, and could not be answered yet.
    - `pulled_again`: the answer was still unconfirmed when the request ended, and has had its second pull.
    - `shown`: the terms that the trader was last asked to confirm.
    - `is_in_play`: when it was last shown, it took answers or had one out. `published`: the view last given out.
    - `printed`: the price at which the venue says that the bond has traded since. `is_decided`: no later one counts.
    - `counted_asked`, `counted_answered`, `counted_won`: it has been added to that count of requests.
    """

    def __init__(self, key: str, side: Side, report: Requested, now: Moment) -> None:
        waited = max(now.wall - report.arrived, 0)
        collect, firm = report.collect_seconds - waited, report.firm_seconds - waited
        self.key = key
        self.security = report.security
        self.side = side
        self.wire_id = report.id
        self.size = report.size
        self.collect_by = now.steady + collect
        self.firm_by = now.steady + firm
        self.view = RequestView(
            key, now.wall, report.security, side, report.size or 0, report.summon, now.wall + collect, now.wall + firm
        )
        self.published: RequestView | None = None
        self.line: Line | None = None
        self.shown: Terms | None = None
        self.by_rule: Rule | None = None
        self.spread: tuple[Level, str | None] | None = None
        self.answered_on: Bond | None = None
        self.printed: Decimal | None = None
        self.follows = self.unasked = self.waits = self.cancelled = self.pulled_again = self.is_decided = False
        self.is_in_play = True
        self.counted_asked = self.counted_answered = self.counted_won = False

    def resize(self, size: int) -> None:
        self.size = size
        self.view = replace(self.view, size=size)

    @property
    def is_answer_out(self) -> bool:
        return self.line is not None and self.line.wanted is not None

    @property
    def bonds_filled(self) -> int:
        return self.line.traded if self.line else 0

    @property
    def leaves(self) -> int:
        """The most bonds that an answer may still be for."""
        return (self.size or MAX_SIZE) - self.bonds_filled

    def is_collecting(self, now: float) -> bool:
        return not self.cancelled and now < min(self.collect_by, self.firm_by)

    def takes_answers(self, now: float) -> bool:
        """A summons can be answered until its firm window ends."""
        return self.is_collecting(now) or (self.view.summon and not self.cancelled and now < self.firm_by)

    def result(self, now: float) -> Result:
        if (line := self.line) is None:
            return Result.OPEN if self.takes_answers(now) else Result.UNANSWERED
        if line.traded:
            return Result.TRADED
        if (status := line.status).at_risk:
            return Result.ANSWERED
        if status in (Status.REJECTED, Status.BLOCKED):
            return Result.REJECTED
        is_over = self.firm_by - now < 1
        ran_out = line.cause is Cause.FIRM_WINDOW_ENDED or (line.cause is Cause.VENUE_CANCELLED and is_over)
        return Result.EXPIRED if ran_out else Result.WITHDRAWN
