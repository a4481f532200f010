"""The engine's parts, put together. Start here to see which part takes a command or a report."""

from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from twoway.domain.bonds.typed_terms import TYPED_TERMS
from twoway.domain.errors import InputError
from twoway.domain.orders import reports
from twoway.domain.orders.lines import Purpose
from twoway.domain.terms import Feed
from twoway.engine.inbound.acks import Acks
from twoway.engine.inbound.booking import Booking
from twoway.engine.inbound.booking_folder import BookingFolder
from twoway.engine.inbound.fill_totals import FillTotals
from twoway.engine.inbound.fills import Fills
from twoway.engine.inbound.mark_outs import MarkOuts
from twoway.engine.inbound.recovery import recover_postings, warn_of_absurd_fills
from twoway.engine.inbound.remainders import Remainders
from twoway.engine.live_link.inbox import LiveLinkInbox
from twoway.engine.live_link.merging import RowMerger
from twoway.engine.live_link.standing import LiveLinkStanding
from twoway.engine.live_link.writes import LiveLinkWrites
from twoway.engine.orders.requests import Requests
from twoway.engine.orders.tickets import Tickets
from twoway.engine.outbound.clearance import Clearance
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.outbound.gate import Gate
from twoway.engine.outbound.overreach import Overreach
from twoway.engine.outbound.refused_pulls import RefusedPulls
from twoway.engine.outbound.risk_gate import RiskGate
from twoway.engine.outbound.staging import Staging
from twoway.engine.publisher import ROWS_AN_UPDATE, ROWS_WHILE_BUSY, Changes, HeldRows
from twoway.engine.quotes.curve_changes import CurveChanges
from twoway.engine.quotes.curve_watch import CurveWatch
from twoway.engine.quotes.following import Following
from twoway.engine.quotes.loading import Loading
from twoway.engine.quotes.quoting import Quoting
from twoway.engine.quotes.reactions import Reactions
from twoway.engine.quotes.sending import Sending
from twoway.engine.quotes.sheet_curves import SheetCurves
from twoway.engine.quotes.term_changes import TermChanges
from twoway.engine.quotes.undoing import Undoing
from twoway.engine.safety.automation import Automation
from twoway.engine.safety.connections import Connections
from twoway.engine.safety.controls import Controls
from twoway.engine.safety.limit_guard import LimitGuard
from twoway.engine.safety.notices import Notices
from twoway.engine.safety.restoring import Restoring
from twoway.engine.safety.resume_plan import ResumePlan
from twoway.engine.safety.risk_watch import RiskWatch
from twoway.engine.safety.skew import SkewWarning
from twoway.engine.safety.timer import PullTimer
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.bookkeeping.hand_trades import HandTrades
from twoway.engine.state.bookkeeping.statements import Statements
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.histories import Histories
from twoway.engine.state.inventory.holdings import Holdings
from twoway.engine.state.markets import Markets
from twoway.engine.state.permission import Permission
from twoway.engine.state.positions import Positions
from twoway.engine.state.profit.profits import Profits
from twoway.engine.state.risk.desk_risk import DeskRisk
from twoway.engine.state.risk.reduce_only import ReduceOnly
from twoway.engine.state.services import Services
from twoway.journal.reader import JournalReader
from twoway.market_data import pipe
from twoway.protocol import commands, curves
from twoway.protocol.envelope import Envelope
from twoway.protocol.following import FollowCurve
from twoway.protocol.inflation import LoadCpi
from twoway.protocol.live_link import ArmLiveLink, DisarmLiveLink, MergeLevels, RenewLiveLinkTokens, UnreadCurve
from twoway.protocol.positions import AcceptBreaks, CancelTrade, CorrectTrade, ImportPositions
from twoway.protocol.risk import RiskSummary, SetReduceOnly
from twoway.protocol.rules import SampleRule, SetRules
from twoway.protocol.terms import EditTerms
from twoway.protocol.updates import Severity, Summary

# Only TR's notices arrive in order with our acks and fills. Another session may replay an old halt.
_TR_ONLY = {reports.MarketChanged, reports.AllCancelled}
_ON_DC = {
    reports.Executed,
    reports.Completed,
    reports.Unreadable,
    reports.FillsInDoubt,
    reports.LinkUp,
    reports.LinkDown,
}


class Desk:
    """Owns every part of the engine, and routes each command and report to the part that handles it.

    Only the engine's thread touches it, by way of `loop.py`. Each part is built after all the parts that it uses.
    """

    def __init__(
        self,
        services: Services,
        exposure: Exposure,
        reader: JournalReader,
        wake: Callable[[], None],
        tell_feeds: Callable[[pipe.Subscription], None],
    ) -> None:
        """`wake` is called, from any thread, when `pump` has work to do."""
        self._announcer = services.announcer
        self._clock = services.clock
        self._limits = services.limits
        self._links = services.links
        self._on_screen: tuple[str, ...] = ()
        self._new_day = False
        self._held_rows = HeldRows()
        # State
        self.exposure = exposure
        self.permission = permission = Permission(services, reader)
        self.positions = positions = Positions(services, reader)
        self._markets = markets = Markets(services, exposure, tell_feeds)
        holdings = Holdings(services, positions, exposure)
        self.blotter = blotter = Blotter(services, positions, holdings, markets, reader)
        self.profits = Profits(services, positions, blotter, permission, reader)
        self._risk = risk = DeskRisk(services, positions, exposure, blotter, self.profits)
        self._reduce_only = reduce_only = ReduceOnly(services, reader)
        self._histories = Histories(services, blotter)
        # Outbound
        gate = Gate(services, exposure, positions, blotter, RiskGate(services, positions, risk, reduce_only))
        clearance = Clearance(services, blotter, gate)
        self.dispatcher = dispatcher = Dispatcher(services, permission, exposure, gate, blotter, wake)
        self._staging = staging = Staging(services, blotter, positions, exposure, dispatcher)
        overreach = Overreach(services, positions, exposure, dispatcher)
        self._refused_pulls = RefusedPulls(services, dispatcher)
        # Quotes
        self._undoing = undoing = Undoing(services, blotter, staging, dispatcher)
        self._quoting = quoting = Quoting(services, blotter, dispatcher, staging, undoing)
        sending = Sending(services, permission, blotter, gate, dispatcher, staging)
        curve_changes = CurveChanges(services, blotter, quoting, undoing)
        self._curve_watch = CurveWatch(services, blotter)
        self._term_changes = TermChanges(
            services, blotter, staging, dispatcher, undoing, lambda ids: self.requests.withdraw_in(ids, None)
        )
        sheet_curves = SheetCurves(blotter, curve_changes)
        self.loading = Loading(
            services, blotter, positions, staging, dispatcher, undoing, sheet_curves, self._term_changes
        )
        self.following = Following(services, blotter, dispatcher, self.loading, curve_changes, reader, wake)
        reactions = Reactions(blotter, staging, dispatcher)
        # Orders
        self._tickets = tickets = Tickets(services, permission, positions, exposure, clearance, dispatcher)
        self.requests = requests = Requests(
            services, blotter, positions, exposure, permission, clearance, dispatcher, reader
        )
        # Safety
        self._automations: tuple[Automation, ...] = (requests,)
        self._resumable = resumable = blotter.resumable
        plan = ResumePlan(services, blotter, positions, exposure, gate, staging)
        self._restoring = restoring = Restoring(
            services, permission, blotter, exposure, gate, dispatcher, staging, tickets, plan
        )
        self.controls = controls = Controls(services, permission, exposure, dispatcher, resumable, self._automations)
        self._risk_watch = watch = RiskWatch(services, positions, holdings, exposure, risk, reduce_only, dispatcher)
        self._limit_guard = LimitGuard(
            services, exposure, self.profits, risk, reduce_only, gate, overreach, watch, controls
        )
        self.timer = timer = PullTimer(services, controls, reader)
        self._connections = connections = Connections(services, permission, exposure, dispatcher, controls, resumable)
        self._notices = Notices(services, permission, exposure, controls, resumable)
        self._skew_warning = SkewWarning(services)
        # The live link
        self.link_inbox = inbox = LiveLinkInbox(wake, services.clock.steady)
        self._live_link = live_link = LiveLinkStanding(services, blotter, dispatcher, inbox)
        merger = RowMerger(blotter, staging)
        self.link_writes = LiveLinkWrites(
            services, inbox, live_link, merger, blotter, exposure, permission, gate, dispatcher, controls, self._pull
        )
        # Inbound
        self._totals = totals = FillTotals(services, positions, controls)
        acks = Acks(services, exposure, permission, dispatcher, controls, resumable, totals, self._refused_pulls)
        booking = Booking(services, positions, exposure, blotter, controls, totals)
        self._mark_outs = MarkOuts(services, blotter, positions, permission, requests.rules, reader)
        remainders = Remainders(blotter)
        self._fills = Fills(services, exposure, holdings, booking, remainders, reactions, acks)
        hand_trades = HandTrades(services, positions, blotter)
        self._statements = Statements(services, positions, overreach.check)
        self._view_commands: dict[type, Callable[[Any], None]] = {
            commands.Show: self._show,
            commands.Focus: self._focus,
            SampleRule: requests.sample,
        }
        """These change only what is shown, so they are not audited."""
        on_current_terms = commands.Send, commands.Restore, commands.AddBond, commands.LoadSheet, commands.Follow
        before_taking = self._mark_outs.before_taking
        self._first_steps: dict[type, Callable[[Any], None]] = {
            # These must see an import that ended a moment ago, and cannot wait for the next tick to find it.
            **dict.fromkeys(on_current_terms, lambda _: self._term_changes.catch_up()),
            # These may trade with other people's prices at once.
            commands.PlaceOrder: lambda command: before_taking([command.order.security]),
            commands.AmendOrder: lambda command: before_taking(
                view.order.security for view in tickets.views if view.id == command.id
            ),
            commands.Cross: lambda command: before_taking(security for security, _, _ in command.sides),
        }
        self._commands: dict[type, Callable[[Any], None]] = {
            commands.LoadSheet: self.loading.load,
            LoadCpi: blotter.index_ratios.load,
            commands.AddBond: quoting.add,
            commands.RemoveBonds: quoting.remove,
            commands.EditCells: self._edit,
            EditTerms: self._term_changes.edit,
            commands.Nudge: quoting.nudge,
            commands.Widen: quoting.move,
            commands.WidenBy: quoting.move,
            commands.Shift: quoting.move,
            commands.SetWidth: quoting.move,
            commands.SetTierDistance: quoting.move,
            commands.Lean: quoting.move,
            curves.SetCurve: curve_changes.set,
            curves.ShiftCurve: curve_changes.shift,
            curves.SetCurveStaleTime: curve_changes.set_stale_time,
            curves.VouchForCurve: curve_changes.vouch,
            curves.RemoveCurve: curve_changes.remove,
            commands.Undo: self._undoing.undo,
            commands.ForgetChanges: lambda _: self._undoing.forget(),
            commands.Follow: self.following.follow,
            FollowCurve: self.following.follow_curve,
            commands.Unfollow: self.following.unfollow,
            ArmLiveLink: live_link.arm,
            DisarmLiveLink: lambda _: live_link.disarm(),
            RenewLiveLinkTokens: live_link.renew_tokens,
            MergeLevels: lambda _: self._announcer.refuse("That is for the live link alone. Merge a sheet instead."),
            UnreadCurve: lambda _: self._announcer.refuse("That is for the live link alone."),
            commands.Send: sending.send,
            commands.Join: quoting.join,
            commands.Cross: quoting.cross,
            commands.Pull: self._pull,
            commands.Arm: requests.arm,
            commands.Disarm: lambda _: requests.disarm(),
            commands.SetMargin: requests.set_margin,
            SetRules: requests.set_rules,
            commands.Answer: requests.answer,
            commands.WithdrawAnswers: requests.withdraw,
            commands.PullAll: lambda _: controls.pull_all(),
            commands.PullAt: timer.set,
            commands.CancelTimer: lambda _: timer.cancel(),
            commands.Kill: lambda _: controls.kill(),
            commands.Unlock: controls.unlock,
            SetReduceOnly: reduce_only.switch,
            commands.Restore: restoring.restore,
            commands.BackToNormal: lambda _: restoring.back_to_normal(),
            commands.PlaceOrder: tickets.place,
            commands.AmendOrder: tickets.amend,
            commands.CancelOrders: tickets.cancel,
            commands.BookTrade: hand_trades.book,
            CorrectTrade: hand_trades.correct,
            CancelTrade: hand_trades.cancel,
            ImportPositions: self._take_position_file,
            AcceptBreaks: self._take_position_file,
            commands.Reconnect: connections.reconnect,
            commands.SetSequence: connections.set_sequence,
        }
        self._reports: dict[type, Callable[[Feed, Any], None]] = {
            reports.QuoteAccepted: acks.quote_accepted,
            reports.OrderAccepted: acks.order_accepted,
            reports.Cancelled: acks.cancelled,
            reports.Completed: acks.completed,
            reports.Refused: acks.refused,
            reports.Restated: acks.restated,
            reports.Bounced: acks.bounced,
            reports.Executed: self._executed,
            reports.MarketChanged: self._notices.market_changed,
            reports.AllCancelled: self._all_cancelled,
            reports.Requested: requests.requested,
            reports.Unreadable: self._unreadable,
            reports.FillsInDoubt: lambda feed, report: controls.doubt_fills(f"{feed.name}: {report.cause}"),
            reports.VenueTime: self._venue_time,
            reports.LinkUp: self._link_up,
            reports.LinkDown: self._link_down,
            reports.Skipped: connections.skipped,
        }
        recover_postings(services, reader, blotter, positions, exposure, remainders)
        tickets.recover(reader)
        warn_of_absurd_fills(services, positions)
        self.booking_folder = BookingFolder(services, reader)

    # Commands

    def command(self, envelope: Envelope) -> None:
        kind = type(command := envelope.command)
        if kind in self._view_commands:
            return self._view_commands[kind](command)
        if kind in self._first_steps:
            self._first_steps[kind](command)
        self._announcer.begin(envelope)
        try:
            if isinstance(command, commands.RowCommand):
                command = self._quoting.with_row_ids(command, also_known=self.exposure.of)
            self._commands[kind](command)
            self._restoring.overtaken_by(command)
        except InputError as error:
            self._announcer.refuse(str(error))
        finally:
            self._announcer.end()
        if self._risk.is_limited:
            self._risk.note_changes(self.blotter.changed)
        # An answer that follows its row must retreat in the same turn as the row does.
        return self.requests.keep_up(rows=True)

    def _show(self, command: commands.Show) -> None:
        self._on_screen = command.ids
        self._markets.prefer_on_screen(command.ids)

    def _focus(self, command: commands.Focus) -> None:
        self._histories.look_at(command.id)
        self._markets.tell(pipe.Look(command.id))

    def _edit(self, command: commands.EditCells) -> None:
        if command.column in TYPED_TERMS or (command.also and any(each in TYPED_TERMS for each in command.also)):
            self._term_changes.edit_cells(command)
        else:
            self._quoting.edit(command)

    def _take_position_file(self, command: ImportPositions | AcceptBreaks) -> None:
        if isinstance(command, ImportPositions):
            self._statements.take_file(command)
        else:
            self._statements.accept(command)
        self.profits.take_prices(command.file.as_of or self._clock.today, command.file.market_prices)

    def _pull(self, command: commands.Pull) -> None:
        self._quoting.pull(command)
        self.requests.withdraw_in(command.ids, command.side)

    # What the venue says

    def report(self, feed: Feed, report: reports.Report | None) -> None:
        if report is None:
            return
        kind = type(report)
        is_heeded = feed is Feed.TR or (kind in _ON_DC if feed is Feed.DC else kind not in _TR_ONLY)
        if is_heeded:
            self._reports[kind](feed, report)

    def report_ahead(self, feed: Feed, report: reports.Executed | reports.FillsInDoubt) -> None:
        """Act on a report in the middle of a long command, as far as is safe. It still has its turn afterwards."""
        if isinstance(report, reports.Executed):
            self._mark_outs.heard(report.execution)
            self._fills.book_ahead(report)
            self._risk_watch.pump()
        elif not self.permission.locked:
            self.report(feed, report)

    def market_update(self, update: pipe.MarketUpdate) -> None:
        for feed, cause in update.links:
            was_up = feed in self._links.up
            self.report(feed, reports.LinkUp() if cause is None else reports.LinkDown(cause))
            if was_up or cause is None:
                self._markets.feed_changed(feed)
        for warning in update.warnings:
            self._announcer.alert(Severity.WARNING, warning, once=True)
        self._markets.take_update(update)
        self.blotter.tracking.trackers.catch_up()
        self._histories.note_trades(update.markets)
        self.requests.note_markets(update)

    def _executed(self, feed: Feed, report: reports.Executed) -> None:
        self._mark_outs.heard(report.execution)
        self._fills.executed(feed, report)

    def _all_cancelled(self, _: Feed, report: reports.AllCancelled) -> None:
        self._notices.all_cancelled(report)
        if report.everything and not report.replayed:
            self._markets.tell(pipe.Forget())

    def _venue_time(self, feed: Feed, report: reports.VenueTime) -> None:
        self._clock.note_venue_time(report)
        if feed is Feed.TR:
            self._notices.note_time(report)

    def _link_up(self, feed: Feed, _: reports.LinkUp) -> None:
        if feed is Feed.TR:
            self._notices.note_logon()
        self._connections.link_up(feed)

    def _link_down(self, feed: Feed, report: reports.LinkDown) -> None:
        self._connections.link_down(feed, report)
        self._fills.count_drop_copies()

    def _unreadable(self, feed: Feed, report: reports.Unreadable) -> None:
        text = f"{feed.name}: {report.text}. See the FIX log, and check with the venue."
        self._announcer.alert(Severity.ALARM, text, cause="unreadable messages")

    # Work and time

    def pump(self, deferred_acks: int) -> bool:
        """Do a chunk of the work that is due. Returns whether there is more."""
        repriced = bool(self.blotter.benchmarks.due)
        more = self._staging.pump()
        if self._risk_watch.pump():
            return True
        if more and self._staging.has_source_to_reprice:
            # Any row may rest on that source, so none can be known to be current.
            return True
        self.requests.keep_up(rows=repriced)
        return self.dispatcher.pump(self._reprice_ahead, deferred_acks) or more

    def _reprice_ahead(self, security: str) -> None:
        """Reprice a row ahead of its turn. An answer that follows it must retreat before it is sent."""
        self._staging.reprice_ahead(security)
        if any(line.answers for line in self.exposure.of(security)):
            self.requests.keep_up(rows=True)

    @property
    def is_repricing(self) -> bool:
        return len(self.blotter.benchmarks.due) + self.dispatcher.unscreened > 256

    def tick(self, *, unread: bool = False) -> None:
        """Check every deadline. While reports are `unread`, no answer counts as late, since it may be among them."""
        self.timer.tick()
        self._follow_clock()
        self._term_changes.catch_up()
        self.blotter.tracking.tick()
        if not unread:
            self.dispatcher.tick()
            self._totals.tick()
        self._refused_pulls.tick()
        self._limit_guard.tick()
        self._risk_watch.tick()
        self.controls.tick()
        self.positions.tick()
        self._tickets.tick()
        self.following.tick()
        self._live_link.tick()
        for automation in self._automations:
            automation.tick()
        self.dispatcher.ask_about_held_prices()
        self.blotter.benchmarks.tick()
        self._curve_watch.tick()
        self.booking_folder.tick()
        self._markets.forget_echoes()

    def _follow_clock(self) -> None:
        """Whatever was derived from the wall clock follows it, forward or back."""
        if step := self._clock.take_step():
            self._announcer.audit("clock", f"The workstation's clock moved by {step:+,.1f} s")
            self.blotter.benchmarks.refresh_all()
            self.requests.follow_clock()
            self._histories.follow_clock(step)
        self._skew_warning.tick()
        if self._clock.take_new_day():
            self._new_day = True
            self.profits.close_day()
            self.positions.roll()
            self._mark_outs.roll()
            self._tickets.roll()
            self.blotter.roll()
            self.profits.roll()
            self._reduce_only.roll()
            self._undoing.forget()
            self._histories.clear()
            self._resumable.forget_orders()
            for automation in self._automations:
                automation.start_day()

    # What there is to publish

    def end_frame(self, *, busy: bool) -> Changes:
        """The frame's bookkeeping, which runs whether or not anyone is ready for an update. Returns what changed."""
        self.blotter.sweep()
        self.blotter.tracking.trackers.catch_up()
        self.blotter.save()
        lines = self.exposure.take_changed()
        self.blotter.changed.update(dict.fromkeys(self.blotter.index_ratios.end_frame()))
        self.requests.note_frame(lines)
        changes = self._take_trades_and_announcements()
        rows, changes.added, changes.reordered = self.blotter.take_changes()
        markets, changes.ladder = self._markets.take_changes()
        changes.rows = rows | markets | {line.security: None for line in lines}
        holds = busy and not changes.added
        changes.rows = self._held_rows.take_due(changes.rows, self.in_view, self._clock.steady(), holds=holds)
        changes.held, changes.is_repricing = self._held_rows, bool(self.blotter.benchmarks.due)
        if not self._held_rows:
            self.blotter.save_prices()
        changes.contexts = self._mark_outs.end_frame()
        if changes.trades:
            self.booking_folder.note_trades()
        changes.curves = self._curve_watch.take_views(changes.rows)
        changes.orders, changes.requests = self._tickets.record(lines), self.requests.refresh()
        changes.rules, changes.samples = self.requests.rules.take_views(), self.requests.take_samples()
        # A new row has no price on the venue yet, and its market comes as a change of its own.
        moved = (
            [each for each in changes.rows if each not in changes.added or each in markets]
            if changes.added
            else changes.rows
        )
        self._histories.note_changes(moved, ROWS_WHILE_BUSY if busy else ROWS_AN_UPDATE)
        changes.history, changes.loaded = self._histories.take(), self.loading.take_loaded()
        changes.rows |= self.blotter.tracking.marking.take_moved(changes.rows, changes.positions)
        self.profits.note_moved(changes.rows)
        changes.profits = self.profits.end_frame(rows_came_or_went=changes.reordered, busy=busy)
        self._limit_guard.check_loss()
        self._risk.note_changes(changes.rows)
        self._risk.note_changes(changes.profits)
        changes.risks, changes.limits = self._risk.end_frame(busy=busy), self._limits.take_view()
        return changes

    def take_urgent_changes(self) -> Changes | None:
        """Any trades and alerts, which must not wait for a long command to end."""
        return (
            self._take_trades_and_announcements() if self.positions.changed_trades or self._announcer.alerts else None
        )

    def _take_trades_and_announcements(self) -> Changes:
        changes, self._new_day = Changes(new_day=self._new_day), False
        changes.trades, positions = self.positions.take_changes()
        self._mark_outs.note(changes.trades)
        self.profits.note_booked(positions, changes.trades.values())
        for security in positions:
            # A trade off the blotter may be in a TIPS, which only the security master can tell.
            if security not in self.blotter.rows and (bond := self.blotter.securities.row(security).bond).is_tips:
                self.blotter.index_ratios.note(bond)
        changes.positions = self.blotter.index_ratios.in_dollars(positions)
        changes.alerts, changes.replies, changes.questions = self._announcer.take()
        return changes

    def everything(self) -> Changes:
        """The whole desk, for a new subscriber."""
        rows, (trades, positions) = self.blotter.rows, self.positions.todays()
        positions = self.blotter.index_ratios.in_dollars(positions)
        orders, requests, views = self._tickets.views, self.requests.views, self._curve_watch.views
        changes = Changes(dict.fromkeys(rows), set(rows), True, orders, requests, trades, positions)
        changes.profits = dict(self.profits.published)
        changes.contexts = dict(self._mark_outs.contexts)
        changes.curves, changes.rules = views or None, self.requests.rules.views or None
        changes.risks, changes.limits = self._risk.everything(), self._limits.view
        return changes

    @property
    def in_view(self) -> tuple[str, ...]:
        """The bonds that the trader is looking at."""
        return (*self._on_screen, self._histories.focus) if self._histories.focus else self._on_screen

    def summary(self) -> Summary:
        exposure, permission, requests, feeds = self.exposure, self.permission, self.requests, self._markets.feeds
        answers, dv01 = exposure.at_risk[Purpose.ANSWER], self._risk.dv01
        links = [
            replace(link, late=feed in feeds.late, snapshot=feeds.snapshots.get(feed))
            for feed, link in self._links.views.items()
        ]
        return Summary(
            links=tuple(links),
            market=permission.market,
            live=exposure.at_risk[Purpose.QUOTE] + exposure.at_risk[Purpose.STRAY] + answers,
            sides=self.blotter.sides + answers,
            unconfirmed=len(exposure.unconfirmed),
            open_orders=exposure.at_risk[Purpose.ORDER],
            gross=self.positions.gross + exposure.working,
            queued=self.dispatcher.queued,
            restorable=len(self._resumable),
            locked=permission.locked,
            fault=permission.fault,
            followed=self.following.views,
            undoes=self._undoing.next,
            armed=requests.armed,
            margin=requests.margin,
            answered=requests.rules.desk.answered,
            won=requests.rules.desk.won,
            waiting=len(self.dispatcher.waiting),
            cautious=len(self.blotter.cautions),
            cautions=self.blotter.cautions.in_force,
            timer=self.timer.view,
            timer_pulls=self.timer.pulls,
            index_ratios=self.blotter.index_ratios.known_today,
            profit=self.profits.desk,
            risk=RiskSummary(dv01.net, dv01.stand_in, dv01.estimated, self._risk.gross_value, self._reduce_only.cause),
            live_link=self._live_link.view,
            booking_trouble=self.booking_folder.trouble,
        )
