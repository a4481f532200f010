"""Sessions that come and go: what a logon, a lost link and a gap fill mean for our prices."""

import math

from msgspec.structs import replace

from twoway.domain.errors import InputError
from twoway.domain.orders.reports import LinkDown, Skipped
from twoway.domain.terms import PUBLIC_FEEDS, Feed
from twoway.domain.wording import count
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.safety.controls import Controls
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.permission import Permission
from twoway.engine.state.resumable import Resumable
from twoway.engine.state.services import Services
from twoway.fix.session.resuming import NEXT_IN, NEXT_OUT
from twoway.protocol.commands import Reconnect, SetSequence
from twoway.protocol.updates import Severity

_TOGETHER_SECONDS = 5
"""Sessions that are lost within this long of each other are taken to be lost for one cause."""


class Connections:
    """The only part that marks a session up or down. After a lost link, its prices count as live until pulled."""

    def __init__(
        self,
        services: Services,
        permission: Permission,
        exposure: Exposure,
        dispatcher: Dispatcher,
        controls: Controls,
        resumable: Resumable,
    ) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._journal = services.journal
        self._links = services.links
        self._permission = permission
        self._exposure = exposure
        self._dispatcher = dispatcher
        self._controls = controls
        self._resumable = resumable
        self._outages: dict[Feed, str] = {}
        """For each session that is down, the first cause of its outage, under which its alerts share a line."""
        self._latest_outage = "", -math.inf

    def link_up(self, feed: Feed) -> None:
        """Send the pulls that have been owed since the link was lost."""
        self._links.mark_up(feed)
        self._outages.pop(feed, None)
        self._announcer.audit("link", f"{feed.name} is logged on")
        for line in self._exposure.active() if feed not in PUBLIC_FEEDS else ():
            self._dispatcher.review(line)

    def link_down(self, feed: Feed, report: LinkDown) -> None:
        """Withdraw what was on the lost session, and remember it for Restore. The pulls are sent at the next logon."""
        before = self._links.views[feed]
        self._links.mark_down(feed, report.cause)
        lines = [line for line in self._exposure.active() if line.feed is feed]
        if before.up and feed in (Feed.TR, Feed.RQ):
            self._resumable.note_outage(lines)
            for line in lines:
                line.on_disconnect()
            if feed is Feed.TR:
                # With TR gone, the venue may cancel what was sent on RQ before our pull gets there.
                for line in self._exposure.active():
                    line.expect_gone()
                self._controls.stop(self._exposure.active(), "The link was lost")
            else:
                # Quotes on TR outlive RQ, and so does any automation that sends on TR.
                self._controls.stop(lines, "The link was lost", only=Feed.RQ)
        if before.cause != report.cause and not self._permission.fault:
            exposed = f" {count(len(lines), 'price')} may still be live until the venue notices." if lines else ""
            severity = Severity.ALARM if lines else Severity.WARNING
            text = f"{feed.name}: {report.cause}.{exposed}"
            self._announcer.alert(severity, text, once=not before.up, cause=self._outage_of(feed, report.cause))

    def _outage_of(self, feed: Feed, cause: str) -> str:
        if feed not in self._outages:
            if (now := self._clock.steady()) - self._latest_outage[1] > _TOGETHER_SECONDS:
                self._latest_outage = cause, now
            self._outages[feed] = self._latest_outage[0]
        return self._outages[feed]

    def skipped(self, feed: Feed, report: Skipped) -> None:
        """The venue asked for a resend, and got a gap fill so that no old price is replayed.

        Each posting whose message was in the gap is pulled, or pulled again.
        """
        lost = 0
        for line, posting in list(self._exposure.open.values()):
            numbers = [message.number for message in (posting.sent, *posting.pulls) if message]
            if line.feed is feed and any(report.first <= number <= report.last for number in numbers):
                lost += not posting.unwanted
                line.on_messages_lost(posting)
                self._dispatcher.review(line)
        if lost:
            text = f"The venue missed some of our messages, so {count(lost, 'price')} had to be pulled."
            self._announcer.alert(Severity.WARNING, text, cause="missed messages")

    def reconnect(self, command: Reconnect) -> None:
        if self._permission.fault:
            self._controls.clear_fault()
        elif failure := self._journal.failure:
            raise InputError(f"The journal cannot be written: {failure}.")
        elif command.confirmed:
            self._links.drop_and_return("Dropped by the trader")
        else:
            text = "Drop the trading link and log on again? The venue will cancel every quote and order."
            self._announcer.ask(text, "Reconnect", Reconnect(confirmed=True))

    def set_sequence(self, command: SetSequence) -> None:
        feed = command.feed
        if feed not in self._links.trading_feeds:
            raise InputError(f"This profile keeps no sequence numbers for {feed.name}.")
        if feed in self._links.up:
            raise InputError(f"{feed.name} is logged on, so its numbers already agree with the venue's.")
        both_ways = ("out", NEXT_OUT[feed], command.next_out), ("in", NEXT_IN[feed], command.next_in)
        asked = [(way, key, number) for way, key, number in both_ways if number is not None]
        if not asked or not all(0 < number < 2**31 for _, _, number in asked):
            raise InputError("Give a next number out, in, or both. They start at 1.")
        words = " and ".join(f"next {way} to {number:,}" for way, _, number in asked)
        if not command.confirmed:
            text = f"Set {feed.name}'s {words}? Do this only when the venue asks: a wrong number can skip fills."
            return self._announcer.ask(text, "Set", replace(command, confirmed=True))
        self._links.sessions.set_numbers(feed, command.next_out, command.next_in)
        for _, key, number in asked:
            self._journal.put("state", key, number)
        self._journal.commit(sync=True)
        return self._announcer.alert(Severity.NOTICE, f"Set {feed.name}'s {words}.")
