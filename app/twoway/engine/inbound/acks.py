"""The venue's answers about our quotes and orders: acks, cancels and refusals."""

from decimal import Decimal

from twoway.domain.bonds.identifiers import parse_id, to_wire
from twoway.domain.errors import InputError
from twoway.domain.orders.lines import Line, Purpose
from twoway.domain.orders.postings import InFlight, Outcome, Posting
from twoway.domain.orders.reports import (
    NO_VENUE_ID,
    Bounced,
    Cancelled,
    Completed,
    Evidence,
    OrderAccepted,
    PostingReport,
    QuoteAccepted,
    Refused,
    Restated,
)
from twoway.domain.terms import Feed, Status
from twoway.engine.inbound.fill_totals import FillTotals
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.outbound.refused_pulls import RefusedPulls
from twoway.engine.safety.controls import Controls
from twoway.engine.state.exposure import Exposure, Found
from twoway.engine.state.permission import Permission
from twoway.engine.state.resumable import Resumable
from twoway.engine.state.services import Services
from twoway.protocol.updates import Severity

MISMATCH = "The venue's open size or price is not ours"


class Acks:
    """Finds the posting that a report is about, tells it or its line, and acts on the outcome. It has no state."""

    def __init__(
        self,
        services: Services,
        exposure: Exposure,
        permission: Permission,
        dispatcher: Dispatcher,
        controls: Controls,
        resumable: Resumable,
        totals: FillTotals,
        refused_pulls: RefusedPulls,
    ) -> None:
        self._announcer = services.announcer
        self._ids = services.ids
        self._profile = services.profile
        self._exposure = exposure
        self._permission = permission
        self._dispatcher = dispatcher
        self._controls = controls
        self._resumable = resumable
        self._totals = totals
        self._refused_pulls = refused_pulls

    def _find(self, report: PostingReport, what: str) -> Found | None:
        found = self._exposure.find(report.id, report.venue_id, report.security)
        if found is None:
            text = f"The venue {what} {report.id} in {report.security or 'no named bond'}, an ID that we do not know."
            self._announcer.alert(Severity.WARNING, text, once=True)
        return found

    def _find_accepted(self, report: PostingReport) -> Found | None:
        """The posting that an ack is for. An ack for another bond, side or order than its ID suggests matches none."""
        if (found := self._find(report, "accepted")) is None:
            return None
        line, posting = found
        is_named = report.id in (posting.id, posting.head, posting.latest_id)
        is_other_order = line.as_order and not is_named and report.venue_id not in (*NO_VENUE_ID, posting.venue_id)
        if is_other_order or report.security not in ("", line.security) or report.side not in (None, line.side):
            text = f"The venue accepted {report.id} in {report.security}, which is not what we sent under that ID."
            self._announcer.alert(Severity.WARNING, text, once=True)
            return None
        return found

    def quote_accepted(self, feed: Feed, report: QuoteAccepted) -> None:
        # Nearly every report is the plain ack of a new price, which is worth a path of its own.
        if known := self._exposure.open.get(report.id):
            line, posting = known
            if report.security == line.security and report.side is line.side and posting.take_plain_ack(report):
                return self._dispatcher.review(line, price_only=True)
        if found := self._find_accepted(report):
            self.conclude(*found, found[1].on_quote_accepted(report))
        elif report.size != 0:
            self.adopt(feed, report, report.size or 1, report.price, as_order=False)

    def order_accepted(self, feed: Feed, report: OrderAccepted) -> None:
        if found := self._find_accepted(report):
            self.conclude(*found, found[1].on_order_accepted(report))
        elif report.open != 0:
            self.adopt(feed, report, max(report.open or report.size or 1, 1), None, as_order=True)
        self._totals.check(report, report.filled, found)

    def adopt(self, feed: Feed, report: PostingReport, size: int, price: Decimal | None, *, as_order: bool) -> None:
        """A price of ours that we have no record of is firm all the same, so count it and pull it."""
        # RQ does not accept a cancel of an order, and no pull can be written without a side, a bond and a usable ID.
        if report.side is None or (as_order and feed is not Feed.TR) or not self._can_name(report):
            cause = (
                f"The venue holds a price of ours, {report.id or 'with no ID'}, that only dropping the link can pull"
            )
            return self._controls.trip(cause)
        line = Line(Purpose.STRAY, report.security, report.side, as_order, feed=feed)
        posting = self._exposure.add_posting(line, report.id, self._ids.new())
        posting.adopt(size, price)
        return self._dispatcher.review(line)

    def _can_name(self, report: PostingReport) -> bool:
        """Whether the report's bond and ID can be written in a pull, and the ID is not already in use."""
        try:
            to_wire(report.security, self._profile.venue.id_source)
            is_identifier = parse_id(report.security) == report.security
        except InputError:
            return False
        is_plain = bool(report.id) and report.id.isascii() and report.id.isprintable()
        return is_identifier and is_plain and report.id not in self._exposure.open

    def cancelled(self, feed: Feed, report: Cancelled) -> None:
        if found := self._find(report, "cancelled"):
            line, posting = found
            if posting is line.current:
                # This may be the first sign of a halt, so the trader must be able to restore the price.
                self._resumable.add(line, line.wanted)
                if line.rests and line.feed is not Feed.RQ:
                    self._announcer.alert(Severity.WARNING, "The venue cancelled prices of ours unasked.", once=True)
            line.on_cancelled(posting, report)
            self.conclude(line, posting, Outcome.EXPECTED)
        self._totals.check(report, report.filled, found)

    def completed(self, feed: Feed, report: Completed) -> None:
        # An unknown ID raises no warning here, because its fills have already raised one.
        found = self._exposure.find(report.id, report.venue_id, report.security)
        if found and report.final and feed is not Feed.DC:
            line, posting = found
            if report.lacks_total:
                self._totals.expect_last_fill(line, posting)
            line.on_completed(posting)
            self.conclude(line, posting, Outcome.EXPECTED)
        self._totals.check(report, report.filled, found)

    def refused(self, feed: Feed, report: Refused) -> None:
        found = self._find(report, f"refused ({report.text})")
        self._totals.check(report, report.filled, found)
        if found is None:
            return
        line, posting = found
        about_itself = not line.as_order or (report.id == posting.head and report.evidence is not Evidence.STILL_OPEN)
        if message := posting.refused_message(report.id, report.echoes_pull):
            self._refusal(line, posting, message, report.evidence, report.text)
        elif posting is line.current and about_itself and not report.replayed:
            # The refusal answers no message that we await, so the price may or may not be live. Pull it to be sure.
            self._dispatcher.withdraw([line], Status.REJECTED, report.text)

    def restated(self, feed: Feed, report: Restated) -> None:
        if report.unknown_type:
            text = f"{feed.name}: Order {report.id} has the unknown report type 150={report.unknown_type}"
            self._announcer.alert(Severity.ALARM, f"{text}. See the FIX log, and check with the venue.")
        self._totals.check(report, report.filled, self._exposure.find(report.id, report.venue_id, report.security))

    def bounced(self, feed: Feed, report: Bounced) -> None:
        self._announcer.alert(Severity.WARNING, f"The venue could not read our message: {report.text}", once=True)
        if sent := self._dispatcher.sent_as(feed, report.number):
            # The message never reached the marketplace, so the reject is no evidence about the price. The exception is
            # after a lost link, when this may be how the venue refuses an ID that it no longer knows.
            unseen = report.evidence is Evidence.NONE and not sent[1].cut_off
            self._refusal(*sent, Evidence.BUSY if unseen else report.evidence, report.text)

    def _refusal(self, line: Line, posting: Posting, message: InFlight, evidence: Evidence, text: str) -> None:
        was_current, ticket = posting is line.current, line.purpose is Purpose.ORDER
        if evidence is Evidence.FILLED:
            self._totals.expect_last_fill(line, posting)
        outcome = line.on_refused(posting, message, evidence, text)
        if outcome in (Outcome.PULL_REFUSED, Outcome.PULL_UNPROVEN):
            self._pull_refused(line, posting, expected=outcome is Outcome.PULL_UNPROVEN)
        elif outcome is Outcome.AMEND_REFUSED and ticket:
            self._announcer.alert(
                Severity.WARNING,
                f"{line.security}: {line.reason}. The order keeps its old terms.",
                cause=f"refused: {text}",
            )
        elif was_current and ticket:
            self._announcer.alert(
                Severity.WARNING, f"The order in {line.security} was refused: {text}", cause=f"refused: {text}"
            )
        self.conclude(line, posting, outcome)
        is_retry = posting.refusals > 1
        if outcome not in (Outcome.EXPECTED, Outcome.PULL_UNPROVEN) and not is_retry:
            self._controls.count_reject()

    def _pull_refused(self, line: Line, posting: Posting, *, expected: bool) -> None:
        """Pull again, unless it is a ticket order on a running desk. That stands until the trader cancels again."""
        is_open_ticket = line.purpose is Purpose.ORDER and posting.live is not None and not posting.doubtful
        has_stopped = self._permission.locked or self._permission.fault
        if is_open_ticket and posting.refusals == 1 and not has_stopped:
            line.on_cancel_refused(posting)
            self._announcer.alert(
                Severity.ALARM, f"{line.security}: {line.reason}. It may still be live.", cause=line.reason
            )
            self._resumable.forget_orders([posting.id])
        else:
            self._refused_pulls.add(line, posting, expected=expected)

    def conclude(self, line: Line, posting: Posting, outcome: Outcome) -> None:
        """The last step for any report: update the totals, and pull the line if the venue disagrees with us."""
        self._exposure.revive(line, posting)
        if outcome is Outcome.MISMATCH:
            self._dispatcher.withdraw([line], reason=MISMATCH)
            model = self._profile.venue.quantity_model.value
            self._announcer.alert(
                Severity.ALARM,
                f"{line.security}: {MISMATCH}, so {posting.id} was pulled. "
                f"The profile's quantity_model ({model}) or quantity_unit may be wrong.",
            )
        else:
            self._dispatcher.review(line)
