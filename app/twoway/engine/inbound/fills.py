"""Matches each fill, correction and bust to the line that traded, once it is booked."""

from twoway.domain.orders.lines import Line, Purpose
from twoway.domain.orders.postings import Outcome, Posting
from twoway.domain.orders.reports import Executed
from twoway.domain.positions.executions import Kind
from twoway.domain.terms import Feed
from twoway.engine.inbound.acks import Acks
from twoway.engine.inbound.booking import Booking
from twoway.engine.inbound.remainders import Remainders
from twoway.engine.quotes.reactions import Reactions
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.inventory.holdings import Holdings
from twoway.engine.state.services import Services


class Fills:
    """Owns the fills that only the drop copy has shown so far. Each fill is taken off its posting once.

    Only a line's own session keeps its fills in order with its acks. So a drop-copy fill moves the position at once,
    but changes a posting only after the posting's own session has dropped.
    """

    def __init__(
        self,
        services: Services,
        exposure: Exposure,
        holdings: Holdings,
        booking: Booking,
        remainders: Remainders,
        reactions: Reactions,
        acks: Acks,
    ) -> None:
        self._links = services.links
        self._exposure = exposure
        self._holdings = holdings
        self._booking = booking
        self._remainders = remainders
        self._reactions = reactions
        self._acks = acks
        self._only_on_drop_copy: dict[str, tuple[Line, Posting, Executed]] = {}

    def book_ahead(self, report: Executed) -> None:
        """Move the position and tell the breaker, in the middle of a long command. The rows wait for `executed`."""
        found, counts_for_breaker = self._booking.book(report)
        if found is not None:
            self._holdings.note_booked(found[1], report.execution)
        if counts_for_breaker:
            self._booking.tell_breaker(report)

    def executed(self, feed: Feed, report: Executed) -> None:
        found, counts_for_breaker = self._booking.book(report)
        if found is not None:
            self._match(feed, *found, report)
        elif feed is Feed.TR and self._booking.leaves_a_stray(report):
            self._acks.adopt(feed, report, report.open or 0, report.order_price, as_order=True)
        if counts_for_breaker:
            self._booking.tell_breaker(report)

    def _match(self, feed: Feed, line: Line, posting: Posting, report: Executed) -> None:
        exec_id = report.execution.exec_id
        self._exposure.changed[line] = None
        if feed is not Feed.DC or posting.cut_off:
            self._only_on_drop_copy.pop(exec_id, None)
            self._count(line, posting, report)
        elif exec_id not in posting.exec_ids:
            self._only_on_drop_copy[exec_id] = line, posting, report
            self._holdings.note_booked(posting, report.execution)

    def count_drop_copies(self) -> None:
        """A session has dropped, and may never report the fills that the drop copy has shown. Apply them now."""
        for exec_id, (line, posting, report) in list(self._only_on_drop_copy.items()):
            if line.feed not in self._links.up:
                del self._only_on_drop_copy[exec_id]
                self._count(line, posting, report)

    def _count(self, line: Line, posting: Posting, report: Executed) -> None:
        self._holdings.note_counted(posting, report.execution)
        if not posting.started or not posting.is_new_fill(report.execution.exec_id):
            return
        if report.execution.kind is Kind.FILL:
            self._filled(line, posting, report)
        else:
            line.on_fill_changed(posting, report)
            self._acks.conclude(line, posting, Outcome.EXPECTED)

    def _filled(self, line: Line, posting: Posting, report: Executed) -> None:
        was_current, was_wanted = posting is line.current, line.wanted is not None
        outcome = self._remainders.take_off(line, posting, report)
        is_sound = outcome is Outcome.EXPECTED
        if was_current and self._booking.finds_overcount(report, line, posting):
            line.withdraw(reason="The venue's total is not ours")
            is_sound = False
        self._acks.conclude(line, posting, outcome)
        if line.purpose is not Purpose.ORDER:
            # An answer's fill can pull its row, but never refills or moves it.
            self._reactions.react(line, was_wanted and is_sound and line.purpose is Purpose.QUOTE)
