"""What stops trading: F12, Kill, the breaker, a fill in doubt, and the desk's own faults."""

from collections.abc import Iterable, Sequence

from twoway.domain.errors import InputError
from twoway.domain.orders.lines import Line, Purpose
from twoway.domain.risk.breaker import Breaker
from twoway.domain.terms import Feed
from twoway.domain.wording import count
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.safety.automation import Automation
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.lock import fills_in_doubt
from twoway.engine.state.permission import Permission
from twoway.engine.state.resumable import Resumable
from twoway.engine.state.services import Services
from twoway.protocol.commands import Kill, PullAll, Unlock
from twoway.protocol.updates import Severity


class Controls:
    """Owns the breaker and the steps of a Kill, and sets the lock and the fault in `Permission`.

    Pulls always go first. The lock is saved, and the link dropped, only after them.
    """

    def __init__(
        self,
        services: Services,
        permission: Permission,
        exposure: Exposure,
        dispatcher: Dispatcher,
        resumable: Resumable,
        automations: Sequence[Automation],
    ) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._journal = services.journal
        self._limits = services.limits
        self._links = services.links
        self._permission = permission
        self._exposure = exposure
        self._dispatcher = dispatcher
        self._resumable = resumable
        self._automations = automations
        self._breaker = Breaker(services.limits.now)
        self._drop_at: float | None = None
        """The deadline by which a Kill drops the link, while one is under way."""
        self._journal_failed = False
        """Whether the present fault is the journal's, which is the only kind that can be cleared without a restart."""
        self._must_disarm = False

    def stop(self, lines: Iterable[Line], reason: str = "", *, only: Feed | None = None) -> None:
        """Pull these lines until Resume, and disarm all automation, or `only` that which sends on one feed."""
        self._dispatcher.suspend(lines, reason=reason)
        self._resumable.save()
        self._disarm(only)

    def _disarm(self, only: Feed | None = None) -> None:
        for automation in self._automations:
            if only in (None, automation.feed):
                automation.disarm()

    def pull_ahead(self, command: PullAll | Kill) -> None:
        """Send an F12's or a Kill's pulls from the middle of a long command.

        The command itself still has its turn afterwards, before any price is sent.
        """
        lines = [
            line for line in self._exposure.active() if isinstance(command, Kill) or line.purpose is not Purpose.ORDER
        ]
        self._dispatcher.suspend(lines)

    def close_ahead(self, cause: str) -> None:
        """The desk is closing in the middle of a long command. Automation is disarmed once that command has ended."""
        self._permission.set_fault(cause)
        self._resumable.note_outage(self._exposure.active())
        self.pull_ahead(Kill())

    def pull_all(self, reason: str = "") -> None:
        quotes = [line for line in self._exposure.active() if line.purpose is not Purpose.ORDER]
        self.stop(quotes, reason)
        self._announcer.reply(f"Pulling {count(len(quotes), 'quote')}." if quotes else "No quote is live.")

    def kill(self) -> None:
        self._pull_and_lock("Kill was pressed", Severity.WARNING)
        self._disarm()

    def trip(self, cause: str) -> None:
        """Act as Kill does. This may interrupt a long command, so automation is disarmed only at the next tick."""
        self._pull_and_lock(cause, Severity.ALARM)
        self._must_disarm = True

    def _pull_and_lock(self, cause: str, severity: Severity) -> None:
        was_locked = self._permission.locked
        self._permission.lock(was_locked or cause)
        self._dispatcher.withdraw(self._exposure.active(), reason=cause)
        self._resumable.forget()
        self._drop_at = self._drop_at or self._clock.steady() + self._limits.now.kill_seconds
        if not was_locked:
            self._permission.save_lock()
            self._announcer.alert(severity, f"{cause}. Everything is pulled, and sending is locked.")

    def _finish_kill(self) -> None:
        """The venue cancels all that it holds for us when the link drops, whether or not we know of it."""
        self._drop_at = None
        self._links.drop_and_return("Dropped so that the venue cancels anything that is left")

    def unlock(self, command: Unlock) -> None:
        if not self._permission.locked:
            raise InputError("Sending is not locked.")
        if not command.confirmed:
            text = f"Unlock sending? {self._permission.locked}. Nothing goes live until you send it."
            return self._announcer.ask(text, "Unlock", Unlock(confirmed=True))
        self._disarm_if_tripped()
        if self._drop_at is not None:
            self._finish_kill()
        self._breaker = Breaker(self._limits.now)
        self._permission.unlock()
        return self._announcer.alert(Severity.NOTICE, "Sending is unlocked.")

    def _disarm_if_tripped(self) -> None:
        if self._must_disarm:
            self._must_disarm = False
            self._disarm()

    def follow_limits(self) -> None:
        self._breaker.set_limits(self._limits.now)

    def count_fill(self, size: int) -> None:
        self._trip_breaker(self._breaker.fill(self._clock.steady(), size))

    def count_reject(self) -> None:
        self._trip_breaker(self._breaker.reject(self._clock.steady()))

    def _trip_breaker(self, cause: str | None) -> None:
        if cause and not self._permission.locked:
            self.trip(f"The breaker tripped: {cause}")

    def doubt_fills(self, cause: str) -> None:
        """The position cannot be trusted, so quoting stops as it does for the breaker."""
        text = fills_in_doubt(cause)
        if self._permission.locked:
            self._announcer.alert(Severity.ALARM, f"{text}. Check the position with the venue.", once=True)
        else:
            self.trip(text)

    def stop_for_good(self, cause: str) -> None:
        """Pull and cancel everything, and allow no more sending. A later run can restore what was live."""
        self._permission.set_fault(cause)
        self._resumable.note_outage(self._exposure.active())
        self.stop(self._exposure.active(), cause)

    def fail(self, cause: str) -> None:
        """The desk cannot be trusted: pull, and drop the link so that the venue cancels what is left."""
        # The first fault's cause is kept, unless it was the journal's. That one can be cleared, so any other replaces
        # it.
        first = not self._permission.fault or self._journal_failed
        self._journal_failed = False
        try:
            self.stop_for_good(cause if first else self._permission.fault)
        finally:
            self._links.drop_for_good("Dropped after a fault")
        if first:
            self._announcer.alert(Severity.ALARM, f"{cause}. Everything is pulled and the link is dropped.")

    def journal_failed(self, failure: str) -> None:
        if not self._permission.fault:
            self.fail(f"The journal cannot be written ({failure})")
            self._journal_failed = True

    def clear_fault(self) -> None:
        """Log on again after a fault of the journal. Any other fault needs a restart."""
        if not self._journal_failed:
            raise InputError(f"{self._permission.fault}. Start Twoway again.")
        if failure := self._journal.failure:
            raise InputError(f"The journal still cannot be written: {failure}.")
        # The journal's writer kept what it could not write, and has now written it.
        self._journal_failed = False
        self._permission.set_fault("")
        for feed in self._links.trading_feeds:
            self._links.sessions.connect(feed)
        self._announcer.alert(Severity.NOTICE, "The journal can be written again. Logging on.")

    def tick(self) -> None:
        if self._journal.failure:
            self.journal_failed(self._journal.failure)
        self._disarm_if_tripped()
        if self._drop_at is not None and (not self._exposure.open or self._clock.steady() >= self._drop_at):
            self._finish_kill()
