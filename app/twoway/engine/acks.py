"""The venue's word on our quotes and orders: acks, cancels and refusals."""

from twoway.domain.errors import InputError
from twoway.domain.identifiers import to_wire
from twoway.domain.lines import VENUE_CANCELLED, Line, Purpose
from twoway.domain.postings import Outcome, Posting, Request
from twoway.domain.reports import Bounced, Cancelled, Completed, OrderAccepted, PostingReport, QuoteAccepted, Refused
from twoway.domain.terms import Feed, Status
from twoway.engine.context import Context
from twoway.engine.controls import Controls
from twoway.engine.dispatcher import Dispatcher
from twoway.engine.gate import Gate
from twoway.engine.lines import Found, Lines
from twoway.engine.restoring import Restoring
from twoway.engine.views import Severity

MISMATCH = "The venue's open size or price is not ours"


class Acks:
    def __init__(
        self,
        context: Context,
        lines: Lines,
        gate: Gate,
        dispatcher: Dispatcher,
        controls: Controls,
        restoring: Restoring,
    ) -> None:
        self._gate, self._restoring = gate, restoring
        self._context, self._lines, self._dispatcher, self._controls = context, lines, dispatcher, controls

    def _find(self, feed: Feed, report: PostingReport, what: str) -> Found | None:
        found = self._lines.find(report.id, report.venue_id, report.security)
        if found is None:
            text = f"The venue {what} {report.id} in {report.security or 'no named bond'}, an ID that we do not know."
            self._context.alert(Severity.WARNING, text, once=True)
        return found

    def quote_accepted(self, feed: Feed, report: QuoteAccepted) -> None:
        # Nearly every report is the plain ack of a new price, which is worth a path of its own.
        if (known := self._lines.open.get(report.id)) and known[1].take_plain_ack(report):
            return self._dispatcher.review(known[0], price_only=True)
        if found := self._find(feed, report, "accepted") or (report.size != 0 and self._adopt(feed, report)):
            self.conclude(*found, found[1].quote_accepted(report))

    def _adopt(self, feed: Feed, report: QuoteAccepted) -> Found | None:
        """A quote of ours that we have no record of is firm all the same, so count it and pull it."""
        try:
            to_wire(report.security, self._context.profile.venue.id_source)
        except InputError:
            return None
        if report.side is None or "." in report.id or not (report.id + report.security).isascii():
            return None
        line = Line(Purpose.QUOTE, report.security, report.side, as_order=False)
        line.feed = feed
        posting = self._lines.add_posting(line, report.id)
        posting.started = posting.unwanted = True
        return line, posting

    def order_accepted(self, feed: Feed, report: OrderAccepted) -> None:
        if found := self._find(feed, report, "accepted"):
            self.conclude(*found, found[1].order_accepted(report))

    def cancelled(self, feed: Feed, report: Cancelled) -> None:
        if found := self._find(feed, report, "cancelled"):
            line, posting = found
            self._reconcile(line, posting, report.filled)
            if posting is line.current:
                # This may be the first sign of a halt.
                self._restoring.add(line)
                usual = VENUE_CANCELLED if line.order is None or line.order.rests else "Nothing more to trade"
                line.wanted, line.rest, line.reason = None, Status.OFF, report.text or usual
                if line.feed is Feed.RQ:
                    # Here a cancel is the usual end of the firm window.
                    line.reason = VENUE_CANCELLED
                elif line.order is None or line.order.rests:
                    self._context.alert(Severity.WARNING, "The venue cancelled prices of ours unasked.", once=True)
            posting.cancelled(echoes_pull=report.echoes_pull)
            self.conclude(line, posting, Outcome.EXPECTED)

    def completed(self, feed: Feed, report: Completed) -> None:
        # Its fills have already been flagged if the ID is unknown.
        if found := self._lines.find(report.id, report.venue_id, report.security):
            line, posting = found
            self._reconcile(line, posting, report.filled)
            if report.final:
                if posting is line.current:
                    line.wanted, line.rest = None, Status.OFF
                posting.completed()
                self.conclude(line, posting, Outcome.EXPECTED)

    def _reconcile(self, line: Line, posting: Posting, filled: int | None) -> None:
        """Tag 14 is never booked from: it need not rise after a bust. It can only show that a fill is missing."""
        if filled is not None and filled > posting.filled and posting.started:
            self._context.alert(
                Severity.ALARM,
                f"The venue says that {filled:,} of {posting.id} in {line.security} traded, but its fills add up to "
                f"{posting.filled:,}. The position may be wrong: check with the venue.",
                once=True,
            )

    def refused(self, feed: Feed, report: Refused) -> None:
        if not (found := self._find(feed, report, f"refused ({report.text})")):
            return
        line, posting = found
        if request := posting.refused_request(report.id, report.echoes_pull):
            self._refusal(line, posting, request, report.text, gone=report.gone, still_open=report.still_open)
        elif posting is line.current and (not line.as_order or (report.id == posting.head and not report.still_open)):
            # It answers nothing that we await, so the price may or may not stand.
            posting.doubtful = True
            self._dispatcher.withdraw([line], Status.REJECTED, report.text)

    def bounced(self, feed: Feed, report: Bounced) -> None:
        self._context.alert(Severity.WARNING, f"The venue could not read our message: {report.text}", once=True)
        if sent := self._dispatcher.sent_as(feed, report.number):
            self._refusal(*sent, report.text, bounced=True)

    def _refusal(self, line: Line, posting: Posting, request: Request, text: str, **how: bool) -> None:
        was_current = posting is line.current
        outcome = posting.refused(request, **how)
        ticket = line.purpose is Purpose.ORDER
        if outcome is Outcome.PULL_REFUSED:
            line.reason = f"{'Cancel' if ticket else 'Pull'} refused: {text}"
            self._context.alert(Severity.ALARM, f"{line.security}: {line.reason}. It may still be live.")
            if ticket and posting.live is not None and not (self._gate.locked or self._gate.fault):
                posting.reinstate()
                self._restoring.forget_orders([posting.id])
                line.wanted = posting.live
        elif outcome is Outcome.AMEND_REFUSED and ticket:
            line.reason = f"Amend refused: {text}"
            self._context.alert(Severity.WARNING, f"{line.security}: {line.reason}. The order keeps its old terms.")
            wanted, asked = line.wanted, request.terms
            if wanted and asked and wanted.size <= asked.size and wanted.sized(asked.size) == asked:
                line.wanted = posting.live
        elif was_current:
            line.withdraw(Status.OFF if outcome is Outcome.EXPECTED else Status.REJECTED, text)
            if ticket:
                self._context.alert(Severity.WARNING, f"The order in {line.security} was refused: {text}")
        self.conclude(line, posting, outcome)
        if outcome is not Outcome.EXPECTED:
            self._controls.count_reject()

    def conclude(self, line: Line, posting: Posting, outcome: Outcome) -> None:
        self._lines.revive(line, posting)
        if outcome is Outcome.MISMATCH:
            self._dispatcher.withdraw([line], reason=MISMATCH)
            model = self._context.profile.venue.quantity_model.value
            self._context.alert(
                Severity.ALARM,
                f"{line.security}: {MISMATCH}, so {posting.id} was pulled. "
                f"The profile's quantity_model ({model}) or quantity_unit may be wrong.",
            )
        else:
            self._dispatcher.review(line)
