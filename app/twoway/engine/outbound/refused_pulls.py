"""Pulls that the venue refused without saying that the price is gone. Each is sent again until it works."""

import heapq
import itertools

from twoway.domain.orders.lines import Line
from twoway.domain.orders.postings import Posting
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.state.services import Services
from twoway.protocol.updates import Severity

_PAUSES = (0.5, 1, 2, 4)
"""The seconds to wait after each refusal. The last is kept up for as long as it takes."""
_BURST_SECONDS = 0.1


class RefusedPulls:
    """Owns the schedule on which refused pulls are sent again.

    The usual cause of a refusal is the venue's throttle, so unlike a first pull these keep within the message rate.
    """

    def __init__(self, services: Services, dispatcher: Dispatcher) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._limits = services.limits
        self._dispatcher = dispatcher
        self._due: list[tuple[float, int, Line, Posting, int]] = []
        """A heap of retries: when each is due, a tie-breaker, the line, the posting, and its refusals so far."""
        self._order = itertools.count()
        self._alarmed: set[Posting] = set()
        self._allowance = self._ticked_at = 0.0

    def add(self, line: Line, posting: Posting, *, expected: bool) -> None:
        """Schedule another pull. A refusal that was `expected`, as after a lost link, raises no alarm."""
        pause = _PAUSES[min(posting.refusals, len(_PAUSES)) - 1]
        entry = self._clock.steady() + pause, next(self._order), line, posting, posting.refusals
        heapq.heappush(self._due, entry)
        if expected:
            return
        # One alarm covers all that are refused while an earlier one is still outstanding.
        if not any(earlier.refusals for earlier in self._alarmed):
            self._alarmed.clear()
            self._announcer.alert(
                Severity.ALARM,
                f"{line.security}: Pull refused: {posting.refusal.rstrip('.')}. It may still be live. Whatever the "
                "venue refuses to pull stays counted, and is pulled again until it is gone. Kill drops the link.",
            )
        self._alarmed.add(posting)

    def tick(self) -> None:
        now, rate = self._clock.steady(), self._limits.now.messages_per_second
        self._allowance = min(self._allowance + (now - self._ticked_at) * rate, max(rate * _BURST_SECONDS, 1))
        self._ticked_at = now
        while self._due and self._due[0][0] <= now and self._allowance >= 1:
            _, _, line, posting, refusals = heapq.heappop(self._due)
            # The retry is dropped if the posting has gone since, or has been pulled again in some other way.
            if posting.refusals == refusals and not posting.pulls:
                self._allowance -= 1
                posting.withdraw()
                self._dispatcher.review(line)
