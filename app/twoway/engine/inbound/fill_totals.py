"""Checks the fills that are booked against what the venue says has traded."""

from collections import deque
from collections.abc import Iterator

from twoway.domain.orders.lines import Line
from twoway.domain.orders.postings import Posting, root_id
from twoway.domain.orders.reports import NO_VENUE_ID, PostingReport
from twoway.domain.positions.executions import Kind, Trade
from twoway.engine.safety.controls import Controls
from twoway.engine.state.exposure import Found
from twoway.engine.state.positions import Positions
from twoway.engine.state.services import Services


class FillTotals:
    """Owns the postings that the venue has called filled, until their last fill comes or is overdue.

    Nothing is ever booked from an order's total (CumQty, tag 14), because it need not fall after a bust. The total can
    only show that a fill is missing or doubled.
    """

    def __init__(self, services: Services, positions: Positions, controls: Controls) -> None:
        self._clock = services.clock
        self._limits = services.limits
        self._positions = positions
        self._controls = controls
        self._said_filled: deque[tuple[float, Line, Posting]] = deque()

    def check(self, report: PostingReport, total: int | None, found: Found | None, *, is_latest: bool = False) -> None:
        """Stop quoting if the venue's total for an order is more than the fills that any feed has shown.

        The venue may count a corrected or busted fill as it now stands, or as it was first reported. A report that
        `is_latest` must fit one or the other. An older report may show a total from some moment in between.
        """
        if not total or (found and total <= found[1].filled) or not report.id:
            return
        security = found[0].security if found else report.security
        standing = as_reported = at_most = 0
        for trade in self._trades(security, report, found):
            standing += abs(trade.change)
            as_reported += trade.first.size
            at_most += max(entry.size for entry in trade.history)
            if total <= standing:
                return
        if total in (as_reported, at_most) or (total < at_most and not is_latest):
            return
        # The missing fills may be from an earlier day, which is not read from the journal at start-up.
        earlier = self._positions.earlier_fills(security, root_id(report.id))
        if not earlier or total > at_most + earlier:
            said = f"The venue says that {total:,} of {report.id} in {security} traded"
            self._controls.doubt_fills(f"{said}, but its fills add up to {standing:,}")

    def is_overcounted(self, report: PostingReport, total: int | None, found: Found) -> bool:
        """Whether a fill that has just been counted takes us past the venue's total, with no bust to explain it."""
        if total is None or total >= found[1].filled:
            return False
        trades = self._trades(found[0].security, report, found)
        return all(entry.kind is Kind.FILL for trade in trades for entry in trade.history)

    def _trades(self, security: str, report: PostingReport, found: Found | None) -> Iterator[Trade]:
        """An order's trades, newest first."""
        own_id = root_id(found[1].id if found else report.id)
        for trade in reversed(self._positions.trades(security)):
            first = trade.first
            if root_id(first.own_id) == own_id or first.venue_id == report.venue_id not in NO_VENUE_ID:
                yield trade

    def expect_last_fill(self, line: Line, posting: Posting) -> None:
        """The venue says that the posting has filled in full. Wait for the fill, which may come just afterwards."""
        if posting.risk and not posting.saw_last_fill:
            self._said_filled.append((self._clock.steady() + self._limits.now.ack_seconds, line, posting))

    def tick(self) -> None:
        while self._said_filled and self._said_filled[0][0] <= self._clock.steady():
            _, line, posting = self._said_filled.popleft()
            if not posting.saw_last_fill:
                self._controls.doubt_fills(
                    f"The venue says that {posting.id} in {line.security} has filled, but its last fill never came"
                )
