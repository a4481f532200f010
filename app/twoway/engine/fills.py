"""A fill, correction or bust: booked first, whatever else is true, and then matched to its line."""

from twoway.domain.executions import Execution, Kind, Trade
from twoway.domain.levels import format_price
from twoway.domain.lines import Line, Purpose
from twoway.domain.postings import Outcome, Posting
from twoway.domain.pricing import cash_difference
from twoway.domain.reports import Executed
from twoway.domain.sizes import QuantityModel
from twoway.domain.terms import Feed, Side, Status
from twoway.engine.acks import Acks
from twoway.engine.blotter import Blotter
from twoway.engine.books import Books
from twoway.engine.context import Context
from twoway.engine.controls import Controls
from twoway.engine.lines import Lines
from twoway.engine.reactions import Reactions
from twoway.engine.restoring import Restoring
from twoway.engine.staging import Staging
from twoway.engine.views import Severity


class Fills:
    def __init__(
        self,
        context: Context,
        blotter: Blotter,
        books: Books,
        lines: Lines,
        staging: Staging,
        reactions: Reactions,
        acks: Acks,
        controls: Controls,
        restoring: Restoring,
    ) -> None:
        self._context, self._blotter, self._books, self._lines = context, blotter, books, lines
        self._staging, self._reactions, self._acks = staging, reactions, acks
        self._controls, self._restoring = controls, restoring
        self._early: dict[str, tuple[Line, Posting, Executed]] = {}

    def executed(self, feed: Feed, report: Executed) -> None:
        execution = report.execution
        trade, news = self._books.book(execution)
        found = self._lines.find(report.id, report.venue_id, report.security)
        if found and (found[0].security, found[0].side) != (execution.security, execution.side):
            found = None
        if news:
            self._announce(execution, found[1] if found else None)
        if trade is not None:
            self._compare(execution, trade, news)
        if found is None:
            if news and self._is_trading_now(execution):
                self._controls.count_fill(execution.size)
            return
        line, posting = found
        self._lines.changed[line] = None
        # Only the line's own feed keeps fills in order with acks. The drop copy's word serves once that is cut.
        if feed is Feed.DC and not posting.cut_off:
            if execution.exec_id not in posting.exec_ids:
                self._early[execution.exec_id] = line, posting, report
        else:
            self._early.pop(execution.exec_id, None)
            self._count(line, posting, report)

    def _compare(self, execution: Execution, trade: Trade, news: bool) -> None:
        """Raise an alarm where a report does not fit what is already booked under its ExecID."""
        first, fault = trade.first, ""
        if execution.kind is not Kind.FILL:
            if news and first.kind is not Kind.FILL:
                fault = "was changed by the venue, but we have no record of that fill"
        elif (execution.size, execution.price) != (first.size, first.price):
            fault = f"came again as {execution.size:,} at {execution.price}, and stays {first.size:,} at {first.price}"
        elif execution.venue_id != first.venue_id and execution.own_id != first.own_id:
            fault = f"came again under another order, {execution.own_id}, and is booked only once"
        if fault:
            text = f"Fill {trade.exec_id} in {first.security} {fault}. The position may be wrong: check with the venue."
            self._context.alert(Severity.ALARM, text, once=True)

    def _is_trading_now(self, execution: Execution) -> bool:
        """Whether a fill that names no price of ours may yet be of one that is live, and so counts for the breaker."""
        age = self._context.clock.wall() - execution.at.timestamp()
        return execution.kind is Kind.FILL and not execution.on_screen and age < self._context.limits.breaker_seconds

    def count_early(self) -> None:
        """A link has been lost, and may never repeat what the drop copy has shown."""
        for exec_id, (line, posting, report) in list(self._early.items()):
            if line.feed not in self._context.up:
                del self._early[exec_id]
                self._count(line, posting, report)

    def _count(self, line: Line, posting: Posting, report: Executed) -> None:
        execution = report.execution
        if not posting.started or not posting.is_new_fill(execution.exec_id):
            return
        if execution.kind is not Kind.FILL:
            self._amended(line, posting, report)
        else:
            late = posting.cut_off
            self._filled(line, posting, report)
            if not late:
                self._controls.count_fill(execution.size)

    def _announce(self, execution: Execution, posting: Posting | None) -> None:
        bond = self._blotter.describe(execution.security)[0]
        price = f" at {format_price(execution.price, bond.in_32nds)}" if execution.price else ""
        words = f"{'Bought' if execution.side is Side.BUY else 'Sold'} {execution.size:,} {bond.name}{price}"
        if execution.kind is not Kind.FILL:
            what = "corrected" if execution.kind is Kind.CORRECTION else "busted"
            self._context.alert(Severity.WARNING, f"The venue {what} fill {execution.refers_to}: {words}.")
        elif execution.note:
            self._context.alert(
                Severity.NOTICE if execution.on_screen else Severity.ALARM, f"{words}. {execution.note}."
            )
        elif posting is None or (posting.finished and execution.feed is not Feed.DC):
            whose = "an ID that we do not know" if posting is None else "which had already ended"
            self._context.alert(Severity.WARNING, f"{words} under {execution.own_id}, {whose}. It is booked.")
        elif execution.day < self._context.today:
            self._context.alert(Severity.WARNING, f"{words} on {execution.day}, reported only now. It is booked.")
        settle = self._blotter.benchmarks.settlement
        if execution.kind is not Kind.BUST and (difference := cash_difference(bond, execution, settle)):
            self._context.alert(Severity.WARNING, f"{words}: the venue's cash differs from ours, {difference}.")

    def _filled(self, line: Line, posting: Posting, report: Executed) -> None:
        current, size = posting is line.current, report.execution.size
        was_wanted = line.wanted is not None
        outcome = posting.fill(report, rests=line.feed is Feed.TR and (line.order is None or line.order.rests))
        if posting.lost and line.order and line.order.request:
            # Its amend had no ack, so either size is to be expected.
            outcome = Outcome.EXPECTED
        self.use_up(line, posting, size)
        if current and (wanted := line.wanted) is not None:
            if posting.unwanted or size >= wanted.size:
                line.wanted, line.rest, line.reason = None, posting.ending or Status.FILLED, ""
                if not posting.unwanted:
                    posting.withdraw()
            elif posting.model is QuantityModel.CANCEL_ON_FILL and (line.order is None or line.order.rests):
                line.withdraw(reason="A fill cancels the rest")
            else:
                line.wanted = wanted.sized(wanted.size - size)
        elif line.wanted is not None and line.purpose is Purpose.ANSWER:
            # The next answer keeps its own price, which need not be the row's.
            if size >= line.wanted.size:
                line.withdraw(Status.FILLED)
            else:
                line.wanted = line.wanted.sized(line.wanted.size - size)
        elif line.wanted is not None and (row := self._blotter.rows.get(line.security)) and line.order is None:
            # The side's next quote is waiting for this one to go, and must not put the filled size back.
            if size >= line.wanted.size:
                line.withdraw(Status.FILLED)
            else:
                self._staging.want(line, row)
        elif posting.ending is Status.FILLED:
            line.rest, line.reason = Status.FILLED, ""
        self._acks.conclude(line, posting, outcome)
        line.traded += size
        if line.purpose is not Purpose.ORDER:
            # An answer's fill can pull its row, but never refills or moves it.
            self._reactions.react(line, was_wanted and outcome is Outcome.EXPECTED and line.purpose is Purpose.QUOTE)

    def use_up(self, line: Line, posting: Posting, size: int) -> None:
        """Take filled bonds off what the row stages, and off what a restore would send."""
        if line.purpose is Purpose.ORDER:
            self._restoring.order_filled(posting.id, size)
        elif line.purpose is Purpose.QUOTE and (row := self._blotter.rows.get(line.security)):
            quote = row.quote(line.side)
            if size >= quote.size:
                self._restoring.forget_sides([row.id], line.side)
            self._blotter.put(row.with_quote(line.side, quote.after_fill(size)))
            self._blotter.note_fill(row.id, line.side, size)

    def _amended(self, line: Line, posting: Posting, report: Executed) -> None:
        """The venue does not say whether a bust reopens size, so a change in its counts ends the posting."""
        live = posting.live.size if posting.live else 0
        reopened = report.open is not None and report.open > live
        recounted = posting.may_be_live and (report.open not in (None, live) or report.filled != posting.filled)
        if reopened or recounted:
            if posting is line.current:
                line.withdraw(reason="The venue changed one of its fills")
            posting.filled = min(posting.filled, posting.filled if report.filled is None else report.filled)
            posting.reopen(max(report.open or 0, live), report.order_price)
            self._acks.conclude(line, posting, Outcome.EXPECTED)
