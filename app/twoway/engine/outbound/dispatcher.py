"""Turns what lines want into messages: pulls at once, and prices through the gate and the rate limit.

A price takes three steps. `want` notes it. `_screen` checks it against the limits and queues it. `_release` makes the
checks that depend on the moment, and sends it. A price that fails a check is blocked, and its line is pulled.
"""

import itertools
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable
from functools import partial

from twoway.domain.bonds.sizes import QuantityModel
from twoway.domain.market.best_prices import is_advance
from twoway.domain.orders.lines import Cause, Line, Purpose, is_retreating, needs_new_id, next_price
from twoway.domain.orders.postings import InFlight, Posting
from twoway.domain.quotes.retreats import retreat_cost
from twoway.domain.terms import Feed, Status, Terms
from twoway.domain.wording import count
from twoway.engine.outbound.gate import Gate
from twoway.engine.outbound.late_retreats import LateRetreats
from twoway.engine.outbound.outbox import Outbox, Sent
from twoway.engine.outbound.price_queue import PriceQueue
from twoway.engine.outbound.quote_alerts import QuoteAlerts
from twoway.engine.outbound.rate_limit import RateLimit
from twoway.engine.outbound.send_warnings import ask_about_held_prices
from twoway.engine.outbound.waiting import Waiting, retreating_part
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.permission import Permission
from twoway.engine.state.services import Services
from twoway.protocol.commands import Warned
from twoway.protocol.updates import Severity

# A pull waits in the socket behind every price that the venue has yet to read, so the number of those is limited.
MAX_UNANSWERED = 500
# The most prices, and the most time, that are spent on sending before the loop looks for a new command, such as a pull.
_CHUNK = 128
_CHUNK_SECONDS = 0.008
_SORTING_SECONDS = 0.5
"""The longest that prices are held back so that all of a reprice can be put in order first."""
_DEFERRAL_SECONDS = 1.0
"""Acks are deferred only while the oldest price that awaits one is younger than this."""
_BURST = 64
"""With more prices than this to send at once, the engine sends and reads in batches."""


class Dispatcher:
    """Owns each price from the moment that it is wanted until the venue answers it, and the deadlines on the way.

    No price is sent unless it has passed the gate and its ID is in the journal. A pull waits for neither.
    """

    def __init__(
        self,
        services: Services,
        permission: Permission,
        exposure: Exposure,
        gate: Gate,
        blotter: Blotter,
        wake: Callable[[], None],
    ) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._ids = services.ids
        self._journal = services.journal
        self._limits = services.limits
        self._links = services.links
        self._pacer = services.pacer
        self._permission = permission
        self._exposure = exposure
        self._gate = gate
        self._benchmarks = blotter.benchmarks
        self._markets = blotter.markets
        self._resumable = blotter.resumable
        self._wake = wake
        self._amends_reopen = services.profile.venue.quantity_model is QuantityModel.TRADITIONAL
        """Whether an amend that crosses a fill on the wire puts the filled bonds back."""
        self._outbox = Outbox(services, exposure)
        self._crossers: dict[Line, tuple[Terms, str]] = {}
        """The trader's quotes that were blocked because they would trade at once, and have yet to be asked about."""
        self._alerts = QuoteAlerts(services, blotter)
        self.waiting = Waiting(blotter.markets)
        self._rate = RateLimit(services)
        self.is_in_burst = False
        """Whether many prices were queued, some still are, and the rate limit is not what holds them."""
        self._retreat_awaits_ack = False
        """Whether any retreat in this burst has found its line's last price still unanswered."""
        self._sorting_since: float | None = None
        """Since when there have been rows to reprice or lines to screen."""
        self._unscreened: OrderedDict[Line, None] = OrderedDict()
        """The lines whose wanted terms have yet to be checked."""
        self._queue = PriceQueue()
        self._behind_old_price: dict[str, set[Line]] = {}
        """By bond, the lines that would cross an old price of ours that may still be live."""
        self._late = LateRetreats(services, blotter)
        self._held_since: OrderedDict[Line, float] = OrderedDict()
        """When each line began to wait for an old price of ours to go."""
        self._unrecorded: list[tuple[Line, Posting]] = []
        """New postings whose IDs have yet to be committed to the journal. Its thread then moves them to `_recorded`."""
        self._recorded: deque[list[tuple[Line, Posting]]] = deque()
        self._unanswered: set[Line] = set()
        """The lines that have a price in flight which is not yet overdue."""

    @property
    def queued(self) -> int:
        return len(self._queue)

    @property
    def unscreened(self) -> int:
        return len(self._unscreened)

    def rate_warning(self, added: int) -> str:
        """What to say before this many more quotes are sent, if the book would then be too large for the rate."""
        return self._rate.warning(self._exposure.at_risk[Purpose.QUOTE] + added)

    def want(self, line: Line, terms: Terms) -> None:
        """Give a line new terms. They are checked and sent by `pump`."""
        envelope, before = self._announcer.command, line.wanted
        if before is None:
            self._resumable.note_wanted(line)
        elif terms.size > before.size:
            self._alerts.note_larger(line)
        line.want(
            terms,
            by_hand=envelope is not None and envelope.origin.can_be_asked,
            command_id=envelope.id if envelope else "",
        )
        self._unscreened[line] = None
        self.waiting.ask_afresh(line)
        # The journal records a quote's size but does not follow its price, and the new size may wait long in the queue.
        if line.postings and before is not None and before.size == terms.size:
            self._exposure.changed[line] = None
        else:
            self._exposure.settle(line)

    def allow(self, line: Line, *, unknown_market: bool, crossing: bool) -> None:
        """The trader has been warned about what the line now wants, and has agreed to send it."""
        is_due = line.current is None or line.current.standing != line.wanted
        if self._markets.has_feeds and line.wanted is not None and is_due:
            if unknown_market:
                self.waiting.allow(line)
            if crossing:
                line.allow_crossing(line.wanted)
            self._unscreened[line] = None

    def allow_as_agreed(self, line: Line, terms: Terms, warned: Warned | None) -> None:
        """Let a line that was just given `terms` past what its question warned of.

        A script that confirms from the start has no `warned`. Its price may go into an unknown market, but not cross.
        """
        if warned is None:
            self.allow(line, unknown_market=True, crossing=False)
        elif line.wanted is not None and (warned.unknown or warned.crossing):
            crossing = (line.security, line.side, terms) in warned.crossing
            self.allow(line, unknown_market=line.security in warned.unknown, crossing=crossing)

    def open_posting(self, line: Line) -> Posting:
        posting = self._exposure.add_posting(line, self._ids.new())
        self._unrecorded.append((line, posting))
        self._exposure.settle(line)
        return posting

    def withdraw(
        self, lines: Iterable[Line], idle_status: Status = Status.OFF, reason: str = "", cause: Cause | None = None
    ) -> None:
        """Pull these lines for good: Resume will not send them, even if it would have until now."""
        self._pull(lines := list(lines), idle_status, reason, cause, resumable=False)
        self._resumable.give_up(lines)

    def suspend(self, lines: Iterable[Line], idle_status: Status = Status.OFF, reason: str = "") -> None:
        """Pull these lines for a cause that will pass, and keep for Resume those that were wanted."""
        lines = list(lines)
        blocked = [line for line in lines if line.wanted] if idle_status is Status.BLOCKED else ()
        self._pull(lines, idle_status, reason, None, resumable=True)
        for line in blocked:
            self._audit_block(line, reason)

    def _audit_block(self, line: Line, reason: str, terms: Terms | None = None) -> None:
        """A bond's history finds this entry by its side and identifier."""
        asked = f" {terms.size} at {terms.price or 'market'}" if terms else ""
        self._announcer.audit("limit", f"Blocked {line.side.value} {line.security}{asked}: {reason}")

    def _pull(
        self, lines: list[Line], idle_status: Status, reason: str, cause: Cause | None, *, resumable: bool
    ) -> None:
        """Every message is sent before any bookkeeping, and waits for no ack, limit or disk write."""
        if len(lines) > _BURST:
            self._pacer.hold_acks(True)
        for line in self._pacer.interruptible(lines):
            if self._crossers and idle_status is not Status.BLOCKED:
                self._crossers.pop(line, None)
            if resumable:
                self._resumable.add(line, line.wanted)
            line.withdraw(idle_status, reason, cause)
            self._send_pulls(line)
        self._outbox.flush()
        self._pacer.hold_acks(False)
        if resumable and len(lines) > 2:
            # The list reaches the journal before the postings are recorded as unwanted. A failed source pulls its rows
            # one by one, and those are left to the end of the frame.
            self._resumable.save()
        for line in self._pacer.interruptible(lines):
            self.review(line)

    def review(self, line: Line, *, price_only: bool = False) -> None:
        """Act on whatever has changed in a line: send the pulls that it owes, and screen any price that is now due.

        A change that is `price_only` alters no total and owes no pull, so those steps are skipped.
        """
        if price_only:
            self._exposure.changed[line] = None
            if line.live is line.wanted and not self._behind_old_price:
                self._unanswered.discard(line)
                self._late.forget(line)
                return
        else:
            self._send_pulls(line)
            self._outbox.flush()
            self._exposure.settle(line)
        current = line.current
        if current is None or current.sent is None:
            self._unanswered.discard(line)
        if line in self._late.since and not is_retreating(line):
            self._late.forget(line)
        if line.wanted is None:
            self._held_since.pop(line, None)
            self._queue.discard(line)
            self.waiting.forget(line)
        elif (current is None or current.live is not line.wanted) and next_price(line) is not None:
            self._unscreened[line] = None
        if self._behind_old_price:
            self._unscreened.update(dict.fromkeys(self._behind_old_price.pop(line.security, ())))

    def _send_pulls(self, line: Line) -> None:
        for posting in line.postings:
            if posting.owed and line.feed in self._links.up:
                now = self._clock.steady()
                for message in posting.send_pulls(now):
                    self._outbox.add(line, posting, message)
                    self._rate.count_pull()

    def may_defer_acks(self) -> bool:
        """Whether a burst is under way that nothing holds back, and in which no price or deadline turns on an ack."""
        if not self.is_in_burst or self._retreat_awaits_ack or self._behind_old_price:
            return False
        now, sent = self._clock.steady(), self._outbox.sent
        if sent and now - sent[0][2].at > min(self._limits.now.ack_seconds / 2, _DEFERRAL_SECONDS):
            return False
        return self._rate.room(now) >= self.queued + self._to_come

    @property
    def _to_come(self) -> int:
        """The most prices that have yet to reach the queue."""
        return 2 * len(self._benchmarks.due) + len(self._unscreened)

    def pump(self, reprice: Callable[[str], None], deferred_acks: int) -> bool:
        """Screen and send a chunk of the prices that are due. Returns whether more could be done at once.

        `reprice` reprices one row that is behind its benchmark, so that no price is sent on an old one.
        `deferred_acks` have arrived and are yet to be acted on. The venue has read their prices.
        """
        while self._recorded:
            for recorded, posting in self._recorded.popleft():
                posting.note_recorded()
                self._unscreened[recorded] = None
        unscreened = self._unscreened
        unscreened.update(dict.fromkeys(self.waiting.take_ready()))
        now = self._clock.steady()
        for _ in range(min(len(unscreened), _CHUNK * 2)):
            self._screen(unscreened.popitem(last=False)[0], now)
        most_unanswered = MAX_UNANSWERED + deferred_acks
        self._send_queued(now, reprice, most_unanswered)
        if self._unrecorded:
            # A restart must know every ID that may be live, so a new one is journaled before it is sent.
            self._journal.commit(partial(self._on_recorded, self._unrecorded))
            self._unrecorded = []
        has_room = self._rate.room(now) > 0
        self.is_in_burst = has_room and self.queued > (0 if self.is_in_burst else _BURST)
        self._retreat_awaits_ack &= self.is_in_burst
        can_send = self.queued and has_room and len(self._unanswered) < most_unanswered
        return bool(unscreened or can_send or self._exposure.sales_changed)

    def _send_queued(self, now: float, reprice: Callable[[str], None], most_unanswered: int) -> None:
        queue, behind, unscreened = self._queue, self._benchmarks.due, self._unscreened
        room, to_come = self._rate.room(now), self._to_come
        if not to_come or self._sorting_since is None:
            self._sorting_since = now if to_come else None
        # A retreat that must go first may be still to come. So advances wait and, if the rate has no room for all,
        # only the costliest retreat so far goes.
        is_sorting = self._sorting_since is not None and now - self._sorting_since < _SORTING_SECONDS
        most = 1 if is_sorting and to_come + len(queue) > room else _CHUNK
        room = min(room, _CHUNK, most_unanswered - len(self._unanswered))
        sent, last, steady, until = 0, None, self._clock.steady, self._clock.steady() + _CHUNK_SECONDS
        while sent < room and (sent < most or queue.has_singles) and steady() <= until:
            if (line := queue.next_line(advances=not is_sorting)) is None:
                break
            if line.security in behind:
                reprice(line.security)
            if line in unscreened:
                del unscreened[line]
                self._screen(line, now)
                # It may have stopped being a retreat, or be unable to go at all, so the queue chooses again.
                continue
            queue.discard(line)
            if message := self._release(line, now):
                sent, last = sent + 1, message
        self._outbox.flush()
        if last:
            self._rate.count_prices(sent, *last)

    def screen_ahead(self, line: Line) -> None:
        """Screen a line now, for a sender that must be told whether its price was blocked."""
        if line in self._unscreened:
            del self._unscreened[line]
            self._screen(line, self._clock.steady())

    def is_queued(self, line: Line) -> bool:
        return line in self._queue

    def check_exposure_ahead(self, line: Line) -> None:
        """For such a sender, block now a larger size that is still waiting, if its limits would block it now."""
        wanted, posting = line.wanted, line.current
        is_growing = wanted and posting and posting.standing and wanted.size > posting.standing.size
        if wanted and is_growing and (cause := self._gate.check_exposure(line, wanted)):
            self._block(line, cause)

    def _on_recorded(self, postings: list[tuple[Line, Posting]]) -> None:
        """Called on the journal's thread."""
        self._recorded.append(postings)
        self._wake()

    def _screen(self, line: Line, now: float) -> None:
        """Check what a line wants as soon as it wants it, so that a blocked price is pulled without queueing."""
        wanted, gate = line.wanted, self._gate
        if wanted is None:
            return None
        if cause := self._permission.why_cannot_send(line.feed) or gate.check_price(line, wanted):
            return self._block(line, cause)
        if crossed := gate.check_own_cross(line, wanted):
            cause, other = crossed
            if line.purpose is other.purpose is Purpose.QUOTE:
                self._block(other, cause)
            return self._block(line, cause)
        current = line.current
        if self._markets.has_feeds and self._sendable_terms(line, wanted, current) is None:
            return self._queue.discard(line)
        standing = current and (current.standing if current.sent else current.live)
        if current and standing and line.order is None:
            is_unsafe = self._amends_reopen and current.sent is None and gate.could_oversell(line, standing, wanted)
            if is_unsafe or needs_new_id(line, standing, wanted):
                self._queue.discard(line)
                current.withdraw()
                return self.review(line)
        cost = retreat_cost(line.side, standing, wanted) if standing else 0
        if cost or (current and current.sent and is_retreating(line)):
            self._late.note(line, now)
            if current and current.sent:
                self._retreat_awaits_ack = True
        else:
            self._late.forget(line)
        if next_price(line) is None:
            self._queue.discard(line)
            if (current is None or not current.started) and not line.returning:
                self._held_since.setdefault(line, now)
            else:
                self._held_since.pop(line, None)
        elif current is None:
            self._held_since.pop(line, None)
            self.open_posting(line)
        elif current.recorded:
            self._queue.add(line, cost, now)
        return None

    def _release(self, line: Line, now: float) -> tuple[Posting, InFlight] | None:
        """Send a price whose turn has come, if it still passes. Returns what was sent."""
        wanted, posting = line.wanted, line.current
        if wanted is None or posting is None or not posting.recorded or next_price(line) is None:
            return None
        # The market may have moved while the price queued.
        if self._markets.has_feeds and (wanted := self._sendable_terms(line, wanted, posting)) is None:
            return None
        price_only = posting.live is not None and posting.live.size == wanted.size and line.order is None
        if self._gate.must_wait(line, wanted):
            self._behind_old_price.setdefault(line.security, set()).add(line)
            if not line.side.buys:
                # It may be waiting for an offer of the position to make room.
                self._exposure.sales_changed.add(line.security)
            if not self._is_any_queued(line.security):
                self._held_since.setdefault(line, now)
            return None
        if cause := self._permission.why_cannot_send(line.feed) or (
            None if price_only else self._gate.check_exposure(line, wanted)
        ):
            self._block(line, cause)
            return None
        self._outbox.add(line, posting, message := line.send_price(posting, wanted, now))
        if wanted is line.wanted:
            self.waiting.forget(line)
        if line.order and line.is_own_request:
            # The venue does not acknowledge an amend of our own request while it is collecting answers.
            posting.assume_taken()
        if posting.sent is not None:
            self._unanswered.add(line)
        if self._held_since:
            self._held_since.pop(line, None)
        self._late.forget(line)
        if price_only and not line.as_order and not posting.filled:
            self._exposure.changed[line] = None
        else:
            self._exposure.settle(line)
        return posting, message

    def _is_any_queued(self, security: str) -> bool:
        """Whether a price in this bond awaits its turn. What waits behind it is then held by us, not by the venue."""
        return any(line in self._queue for line in self._exposure.of(security))

    def _sendable_terms(self, line: Line, wanted: Terms, posting: Posting | None) -> Terms | None:
        """The terms that the state of the market lets us send: all that is wanted, the part that retreats, or None."""
        if not self.waiting.holds(line, wanted):
            is_blocked = line.security in self._markets.known and self._would_cross(line, wanted, posting)
            return None if is_blocked else wanted
        self._exposure.changed[line] = None
        if (retreat := retreating_part(line, wanted)) is None:
            # Nothing is due from the line while it waits, so no deadline may pull it.
            self._held_since.pop(line, None)
            self._late.forget(line)
        return retreat

    def _would_cross(self, line: Line, wanted: Terms, posting: Posting | None) -> bool:
        """Block a price that would trade at once, unless the trader has agreed to it. Returns whether it was blocked.

        The trader is then asked about it, but not if automation set the price.
        """
        cause = self._gate.crossing(line.security, line.side, wanted, posting.standing if posting else None)
        if cause is None or wanted.price is None or line.is_own_request:
            return False
        agreed = line.may_cross
        if agreed and agreed.price == wanted.price and not is_advance(line.side, wanted, agreed):
            return False
        if line.by_hand and line.purpose is Purpose.QUOTE:
            self._crossers[line] = (
                wanted,
                f"{self._gate.words(line.security, line.side.quote_name, wanted)}. {cause}",
            )
        self._block(line, cause, Cause.WOULD_CROSS)
        return True

    def ask_about_held_prices(self) -> None:
        """Put one question about all of the trader's prices that the market has held up."""
        if self._unscreened:
            return
        crossers, self._crossers = self._crossers, {}
        if (waiting := self.waiting.take_questions()) or crossers:
            ask_about_held_prices(self._announcer, self._gate, crossers, waiting)

    def _block(self, line: Line, reason: str, cause: Cause | None = None) -> None:
        """Pull a line whose price failed a check. A ticket order whose amend is blocked keeps its old terms instead."""
        current = line.current
        self._audit_block(line, reason, line.wanted)
        if line.purpose is Purpose.ORDER:
            what = "Amend" if current and current.started else "Order"
            self._announcer.refuse(f"{what} blocked: {reason}", command_id=line.command_id)
            if current is not None and (standing := current.standing):
                line.keep(standing, f"Amend blocked: {reason}")
                self._late.forget(line)
                return self._exposure.settle(line)
        elif line.purpose is Purpose.QUOTE and current and current.standing and line not in self._crossers:
            self._alerts.note_blocked(line, reason)
        return self.withdraw([line], Status.BLOCKED, reason, cause)

    def sent_as(self, feed: Feed, number: int) -> Sent | None:
        """The unanswered message that went out under a FIX sequence number."""
        overdue = (
            (line, posting, message)
            for line in self._exposure.unconfirmed
            for posting in line.postings
            for message in (posting.sent, *posting.pulls)
            if message is not None
        )
        for candidates in (self._outbox.sent, overdue):
            for line, posting, message in candidates:
                if message.number == number and line.feed is feed and posting.awaits(message):
                    return line, posting, message
        return None

    def tick(self) -> None:
        """Enforce the deadlines: for the venue's answers, for prices held behind an old one, and for retreats."""
        now, limits, sent, late = self._clock.steady(), self._limits.now, self._outbox.sent, 0
        while sent:
            line, posting, message = sent[0]
            if posting.awaits(message):
                if now - message.at < limits.ack_seconds:
                    break
                posting.on_overdue(message)
                late += 1
                self._unanswered.discard(line)
                self.review(line)
            sent.popleft()
        if late:
            text = f"The venue has not answered within {limits.ack_seconds:g} s. What is unconfirmed counts as live."
            self._announcer.alert(Severity.ALARM, text, once=True)
        # A price that waited long for an old one to go must not surprise the trader by going live later.
        for line in _older_than(self._held_since, now - limits.ack_seconds - 1):
            del self._held_since[line]
            if not self._is_any_queued(line.security):
                self._block(line, "Held up by an old price that the venue has not let go")
        if given_up := self._late.take_given_up(now):
            cause = f"Could not retreat within {self._late.seconds:g} s"
            self.suspend(given_up, reason=cause)
            self._announcer.alert(Severity.WARNING, f"{cause}, so pulled {count(len(given_up), 'price')}.", cause=cause)
        if far_out := self._late.take_too_far_out(now):
            self._pull_until_their_turn(far_out)
        if not self._unscreened:
            self._alerts.tick()
        self._rate.check_book(self._exposure.at_risk[Purpose.QUOTE])

    def _pull_until_their_turn(self, lines: list[Line]) -> None:
        """Pull these lines' old prices. Each stays wanted, and queues for a new ID once the old one has gone."""
        for line in lines:
            line.stand_aside()
            self._queue.discard(line)
            self._held_since.pop(line, None)
            self._send_pulls(line)
        self._outbox.flush()
        for line in lines:
            self.review(line)
        self._announcer.audit("limit", f"Pulled {count(len(lines), 'late retreat')}, to return as the queue drains")
        text = "The rate limit left old prices too far out, so they are pulled. Each returns as the queue drains."
        self._announcer.alert(Severity.WARNING, text, once=True)


def _older_than(since: OrderedDict[Line, float], moment: float) -> list[Line]:
    return list(itertools.takewhile(lambda line: since[line] <= moment, since))
