"""Books each fill, correction and bust into the position, whatever else is true, and reports anything odd in it."""

from twoway.domain.bonds.levels import price_in_full
from twoway.domain.orders.lines import Line
from twoway.domain.orders.postings import Posting
from twoway.domain.orders.reports import Executed
from twoway.domain.positions.executions import Execution, Kind, Trade
from twoway.domain.quotes.pricing import cash_difference
from twoway.domain.terms import Feed
from twoway.engine.inbound.fill_totals import FillTotals
from twoway.engine.safety.controls import Controls
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.exposure import Exposure, Found
from twoway.engine.state.lock import fills_in_doubt
from twoway.engine.state.positions import Positions
from twoway.engine.state.services import Services
from twoway.protocol.updates import Severity


class Booking:
    """It moves positions and changes no row, so it may be used in the middle of a long command. It has no state."""

    def __init__(
        self,
        services: Services,
        positions: Positions,
        exposure: Exposure,
        blotter: Blotter,
        controls: Controls,
        totals: FillTotals,
    ) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._limits = services.limits
        self._positions = positions
        self._exposure = exposure
        self._blotter = blotter
        self._controls = controls
        self._totals = totals

    def book(self, report: Executed) -> tuple[Found | None, bool]:
        """Returns the posting that traded, and whether this is a new fill that counts for the breaker.

        Booking a report a second time does no harm.
        """
        execution = report.execution
        held = self._positions.size(execution.security)
        trade, is_new = self._positions.book(execution)
        found = self._exposure.find(report.id, report.venue_id, report.security)
        if found and (found[0].security, found[0].side) != (execution.security, execution.side):
            if is_new and self._exposure.by_own_id(report.id):
                self._controls.doubt_fills(
                    f"Fill {execution.exec_id} is booked as a {execution.side.value} of {execution.security}, "
                    f"but we sent {report.id} to {found[0].side.value} {found[0].security}"
                )
            found = None
        if is_new:
            self._announce(report, found[1] if found else None)
        if trade is not None:
            self._compare(execution, trade, is_new)
        is_new_fill = is_new and execution.kind is Kind.FILL
        # A correction that has come ahead of its fill has its own alarm, and its total includes that fill.
        if trade is not None and trade.first.kind is Kind.FILL:
            self._totals.check(report, report.filled, found, is_latest=is_new_fill)
        if not is_new_fill:
            return found, False
        is_live = found is not None and found[1].started and not found[1].cut_off
        moved = self._positions.size(execution.security) - held
        is_left_out = trade is not None and len(trade.history) == 1 and moved != trade.change
        if is_live and is_left_out:
            self._controls.doubt_fills(
                f"Fill {execution.exec_id} in {execution.security} is dated {execution.day}, before the sheet's "
                "opening position, and was not added to it"
            )
        is_current = is_live if found else self._is_trading_now(execution)
        if is_left_out and not is_live:
            self._positions.warn_of_included_fill(execution)
        elif trade is not None and not is_left_out:
            self._weigh_against_import(trade, is_current=is_current)
        if execution.price is None:
            self._controls.doubt_fills(f"Fill {execution.exec_id} in {execution.security} came with no usable price")
        # Fills that are fetched after a lost link are no sign of a runaway.
        return found, is_current

    def _weigh_against_import(self, trade: Trade, *, is_current: bool) -> None:
        """A file that is dated today includes the fills done before it was imported, even those not yet reported.

        It cannot include one that was only on its way to us. The journal says which this is, for the next start.
        """
        positions = self._positions
        if not is_current and trade.first.day >= self._clock.today:
            positions.late_fill_heard_at = self._clock.wall()
        if not positions.predates_import(trade):
            return
        if is_current:
            positions.allow_for(trade, 0)
        else:
            positions.leave_out([trade])

    def tell_breaker(self, report: Executed) -> None:
        self._controls.count_fill(report.execution.size)

    def finds_overcount(self, report: Executed, line: Line, posting: Posting) -> bool:
        """Raise an alarm if a fill has taken a posting past the venue's total for it. The caller pulls it."""
        if not self._totals.is_overcounted(report, report.filled, (line, posting)):
            return False
        self._announcer.alert(
            Severity.ALARM,
            f"The venue says that {report.filled:,} of {posting.id} in {line.security} traded, but its fills add "
            f"up to {posting.filled:,}, so it was pulled. One may be doubled, or fills may be missing: check.",
        )
        return True

    def leaves_a_stray(self, report: Executed) -> bool:
        """Whether a fill shows that some of an order is still open, under an ID that we do not know."""
        is_open = (report.open or 0) > 0 and not report.completes
        return is_open and self._is_trading_now(report.execution) and self._exposure.by_own_id(report.id) is None

    def _is_trading_now(self, execution: Execution) -> bool:
        """Whether a fill is recent enough to be from a price that is live now, though it names no ID that we know."""
        clock = self._clock
        age = (self._clock.venue_time(clock.steady()) or clock.wall()) - execution.at.timestamp()
        return execution.kind is Kind.FILL and not execution.on_screen and age < self._limits.now.breaker_seconds

    def _announce(self, report: Executed, posting: Posting | None) -> None:
        execution = report.execution
        bond = self._blotter.describe(execution.security)[0]
        price = f" at {price_in_full(execution.price, bond.in_32nds)}" if execution.price else ""
        words = f"{execution.side.past_tense} {execution.size:,} {bond.name}{price}"
        if report.faulty:
            advice = "Check with the venue: while its reports are faulty, fills may be missing"
            self._announcer.alert(Severity.ALARM, f"{words}. {execution.note}. {advice}.")
        if execution.kind is not Kind.FILL:
            what = "corrected" if execution.kind is Kind.CORRECTION else "busted"
            self._announcer.alert(Severity.WARNING, f"The venue {what} fill {execution.refers_to}: {words}.")
        elif execution.on_screen:
            self._announcer.alert(Severity.NOTICE, f"{words}. Done in the venue's own screen.")
        elif posting is None or (posting.finished and execution.feed is not Feed.DC):
            whose = "an ID that we do not know" if posting is None else "which had already ended"
            self._announcer.alert(Severity.WARNING, f"{words} under {execution.own_id}, {whose}. It is booked.")
        elif execution.day < self._clock.today:
            self._announcer.alert(Severity.WARNING, f"{words} on {execution.day}, reported only now. It is booked.")
        settle = execution.settlement or self._blotter.benchmarks.settlement
        ratio = self._blotter.index_ratios.on(bond.id, settle)
        if execution.kind is not Kind.BUST and (difference := cash_difference(bond, execution, settle, ratio)):
            self._announcer.alert(
                Severity.WARNING, f"{words}: the venue's cash differs from ours, {difference}.", cause="cash differs"
            )

    def _compare(self, execution: Execution, trade: Trade, is_new: bool) -> None:
        """Raise an alarm where a report does not fit what is already booked under its ExecID."""
        first, fault = trade.first, ""
        if execution.kind is not Kind.FILL:
            if is_new and first.kind is not Kind.FILL:
                fault = "was changed by the venue, but we have no record of that fill"
        elif (execution.size, execution.price) != (first.size, first.price):
            fault = f"came again as {execution.size:,} at {execution.price}, and stays {first.size:,} at {first.price}"
        elif execution.venue_id != first.venue_id and execution.own_id != first.own_id:
            fault = f"came again under another order, {execution.own_id}, and is booked only once"
        if fault:
            text = fills_in_doubt(f"Fill {trade.exec_id} in {first.security} {fault}")
            self._announcer.alert(Severity.ALARM, f"{text}. Check the position with the venue.", once=True)
