"""One turn of the engine: commands, then reports, then the live link's writes, then prices, then market data.

Once a frame, a turn also checks the deadlines before it sends prices, and publishes what has changed at its end. The
loop has no thread or socket of its own. `runner.py` turns it on a thread, and tests turn it by hand.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Protocol

from twoway.domain.orders.reports import Executed, FillsInDoubt, LinkDown, Report, VenueTime
from twoway.domain.terms import Feed
from twoway.engine.desk import Desk
from twoway.engine.inbound.intake import COMMIT_SECONDS, Intake
from twoway.engine.publisher import Publisher, Subscriber
from twoway.engine.state.announcer import Announcer
from twoway.engine.state.clocks import Clock, DeskClock
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.ids import Ids
from twoway.engine.state.links import Links, TradingSessions
from twoway.engine.state.pacer import Pacer
from twoway.engine.state.risk.limits_in_force import LimitsInForce
from twoway.engine.state.services import Services
from twoway.journal.reader import JournalReader
from twoway.journal.writer import JournalWriter
from twoway.market_data import pipe
from twoway.profile import Profile
from twoway.protocol.commands import Kill, PullAll
from twoway.protocol.envelope import Envelope
from twoway.protocol.updates import Severity

FRAME_SECONDS = 1 / 60
_STOPS = (PullAll, Kill)
CLOSING = "The desk is closing"
_COMMANDS_A_TURN = 128
_BUSY_COMMANDS = 80
"""With so many commands in one frame, the rows that are out of view are held as they are during a reprice."""
_REPORTS_A_TURN = 512
_MOST_DEFERRED_ACKS = 10_000
_LONG_TURN_SECONDS = 0.05
"""Once a turn has run for this long, it stops now and then to book the fills that have arrived."""


class MarketFeeds(Protocol):
    """The engine's end of the market data process."""

    def tell(self, subscription: pipe.Subscription) -> None: ...
    def take(self) -> pipe.MarketUpdate | None: ...


class Loop:
    """Owns the queue of commands and the order in which the desk's work is done.

    Only `submit`, `subscribe` and `ask_to_close` may be called from another thread. Each of them then calls `wake`.
    """

    def __init__(
        self,
        profile: Profile,
        journal: JournalWriter,
        reader: JournalReader,
        clock: Clock,
        open_sessions: Callable[[Intake], TradingSessions],
        market: MarketFeeds,
        wake: Callable[[], None],
    ) -> None:
        self._journal = journal
        self._market = market
        self._wake = wake
        self._clock, exposure = DeskClock(clock), Exposure(profile, journal)
        announcer = Announcer(journal, self._clock)
        limits = LimitsInForce(profile.limits, self._clock, journal, announcer, reader)
        self.intake = Intake(profile, journal, clock, wake, exposure.particulars)
        self._sessions = open_sessions(self.intake)
        self.services = Services(
            profile,
            self._clock,
            Links(profile, self._sessions),
            journal,
            announcer,
            Pacer(self._let_pulls_through, self._hold_acks),
            Ids(journal.run),
            limits,
        )
        self.progress = 0
        """A count that rises for as long as the engine is not hung."""
        self.is_closing = False
        self._commands: deque[Envelope] = deque()
        self._joining: deque[Subscriber] = deque()
        """New subscribers, which the next turn hands to the publisher."""
        self._urgent: PullAll | Kill | None = None
        """A queued F12 or Kill, whose pulls may be sent from the middle of a long command."""
        self._queued_stops: deque[Envelope] = deque()
        """Every F12 and Kill that is among the queued commands."""
        self._booked_ahead: set[Report] = set()
        """The queued reports that have been booked ahead of their turn."""
        self._next_frame = 0.0
        self._commands_in_turn = self._commands_in_frame = 0
        self._unread_since = self._fills_due = math.inf
        self.desk = Desk(self.services, exposure, reader, wake, market.tell)
        self.live_link = self.desk.link_inbox
        self.publisher = Publisher(self.desk.blotter, self.intake.take_log)

    def submit(self, envelope: Envelope) -> None:
        if isinstance(command := envelope.command, _STOPS):
            self._queued_stops.append(envelope)
        self._commands.append(envelope)
        if isinstance(command, _STOPS):
            self._urgent = command
        self._wake()

    def subscribe(self, subscriber: Subscriber) -> None:
        """Add a subscriber. Its first updates hold the whole desk as it then stands."""
        self._joining.append(subscriber)
        self._wake()

    def ask_to_close(self) -> None:
        self.is_closing = True
        self._wake()

    @property
    def seconds_to_frame(self) -> float:
        return max(self._next_frame - self._clock.steady(), 0)

    def turn(self, *, with_frame: bool = False) -> bool:
        """Returns whether there is more to do at once. It includes a frame if one is due, or if `with_frame` is set."""
        desk, intake = self.desk, self.intake
        self.progress += 1
        while self._joining:
            self.publisher.subscribe(self._joining.popleft(), desk.everything())
        self._hold_acks(intake.batching and not self._commands)
        # Commands come first, so that a pull never queues behind reports.
        self._commands_in_turn = 0
        is_flooded = self._take_commands()
        if self.live_link.pulls:
            desk.link_writes.take_pulls(self._commands.__len__)
        self._take_reports()
        # Deadlines are checked before any price is sent, since after a pause a queued price may be stale or late.
        if is_frame := with_frame or self._clock.steady() >= self._next_frame:
            self._tick()
        if desk.link_writes.has_work and not self._commands:
            desk.link_writes.take_writes(self._commands.__len__)
            desk.requests.keep_up(rows=True)
        if self._commands and not is_flooded:
            # A steady stream always has a command waiting by now, and would leave the prices to go in late bursts.
            is_flooded = self._take_commands()
        may_send = not self._commands or (is_flooded and not self._queued_stops)
        more = may_send and desk.pump(len(intake.deferred_acks))
        desk.link_writes.answer()
        intake.batching = desk.dispatcher.is_in_burst
        self._hold_acks(intake.batching and more)
        if update := self._market.take():
            desk.market_update(update)
            more = more or bool(desk.blotter.benchmarks.due) or desk.requests.has_work
        if is_frame:
            self._end_frame()
        has_acks_due = intake.deferred_acks and not desk.dispatcher.may_defer_acks()
        return bool(more or self._commands or intake.reports or has_acks_due or desk.link_writes.has_work)

    def _take_commands(self) -> bool:
        """Returns whether a flood of commands was left waiting, so that prices, acks and deadlines have their turn.

        An F12 or Kill behind a flood has its pulls sent at once, and no price leaves until it has had its turn.
        """
        self._fills_due = self._clock.steady() + _LONG_TURN_SECONDS
        while self._commands:
            if self._commands_in_turn >= _COMMANDS_A_TURN:
                if not (self._queued_stops or self.is_closing):
                    return True
                self._let_pulls_through()
                self._commands_in_turn = 0
            if isinstance(command := (envelope := self._commands.popleft()).command, _STOPS):
                self._queued_stops.remove(envelope)
                if command is self._urgent:
                    self._urgent = None
            self._commands_in_turn += 1
            self._commands_in_frame += 1
            self.desk.command(envelope)
            self._attend_to_fills()
        return False

    def _take_reports(self) -> None:
        desk, intake = self.desk, self.intake
        # While one report is being acted on, those behind it must wait their turn.
        self._fills_due = math.inf
        self._booked_ahead.clear()
        if not self._defer_acks():
            for ack in self.services.pacer.interruptible(intake.take_deferred_acks()):
                desk.report(Feed.TR, ack)
            for _ in range(min(len(intake.reports), _REPORTS_A_TURN)):
                desk.report(*intake.take())
        self._fills_due = self._clock.steady() + _LONG_TURN_SECONDS
        if intake.faults:
            desk.controls.fail(intake.faults.popleft())
        if intake.journal_stalled:
            desk.controls.journal_failed(self._journal.failure or f"no write within {COMMIT_SECONDS} s")
            intake.journal_stalled = self._journal.behind

    def _defer_acks(self) -> bool:
        """Set a burst's acks aside, so that its old prices are replaced sooner. Returns whether they may all stay so.

        A deferred ack is as if still in the socket: its quote counts at both prices. Any other report ends the wait,
        so a fill or a refusal is acted on in its order, and before another price is sent.
        """
        desk, intake = self.desk, self.intake
        if not desk.dispatcher.may_defer_acks() or len(intake.deferred_acks) > _MOST_DEFERRED_ACKS:
            return False
        while not intake.defer_acks():
            if not isinstance(intake.reports[0][1], VenueTime):
                return False
            desk.report(*intake.take())
        return True

    def _tick(self) -> None:
        desk, intake, now = self.desk, self.intake, self._clock.steady()
        self._next_frame = now + FRAME_SECONDS
        self._unread_since = min(self._unread_since, now) if intake.reports else math.inf
        # An answer that seems late may be among the unread reports, but that excuses it for a second at most.
        desk.tick(unread=0 <= now - self._unread_since < 1)

    def _end_frame(self) -> None:
        desk, intake, now = self.desk, self.intake, self._clock.steady()
        while intake.warnings:
            self.services.announcer.alert(Severity.ALARM, intake.warnings.popleft(), once=True)
        busy = intake.batching or desk.is_repricing or self._commands_in_frame > _BUSY_COMMANDS
        self._commands_in_frame = 0
        self.publisher.publish(desk.end_frame(busy=busy), desk.summary(), desk.in_view, now, busy=busy)

    def _hold_acks(self, in_burst: bool) -> None:
        self._sessions.gather(Feed.TR, in_burst)

    def _let_pulls_through(self) -> None:
        """Long jobs call this through the `Pacer`, so that F12, the timer, Kill, closing and fills never wait."""
        self.progress += 1
        if (urgent := self._urgent) is not None:
            self._urgent = None
            if any(envelope.command is urgent for envelope in tuple(self._queued_stops)):
                self.desk.controls.pull_ahead(urgent)
        if self.live_link.take_urgent():
            self.desk.controls.pull_ahead(PullAll())
        self.desk.timer.pull_ahead()
        if self.is_closing and not self.desk.permission.fault:
            # Once the window has closed the trader cannot press F12, so closing must not wait for a long command
            # either.
            self.desk.controls.close_ahead(CLOSING)
        self._attend_to_fills()

    def _attend_to_fills(self) -> None:
        """Once a turn has run long, book and show the fills that wait, so that the breaker does not wait either."""
        if self._clock.steady() < self._fills_due:
            return
        # If the breaker trips, its pulls are themselves a long job, which must not re-enter this method.
        self._fills_due = math.inf
        for feed, report, _ in tuple(self.intake.reports):
            if isinstance(report, LinkDown):
                # Fills queued behind a lost link were fetched late. The desk can tell that only after it has handled
                # the loss.
                break
            if isinstance(report, Executed | FillsInDoubt) and report not in self._booked_ahead:
                self._booked_ahead.add(report)
                self.desk.report_ahead(feed, report)
        if changes := self.desk.take_urgent_changes():
            self.publisher.publish_without_rows(changes, self.desk.summary(), self._clock.steady())
        self._fills_due = self._clock.steady() + _LONG_TURN_SECONDS
