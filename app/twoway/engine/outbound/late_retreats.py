"""Retreats that have waited too long to be sent, and which of them must be pulled."""

from collections import deque

from twoway.domain.orders.lines import Line, Purpose
from twoway.domain.quotes.retreats import is_too_far_out
from twoway.domain.quotes.rows import Row
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.services import Services

LATE_SECONDS = 3
"""A retreat is late after this long, unless the profile sets `retreat_seconds`."""
_LOOK_SECONDS = 0.1
_JUDGED_AT_ONCE = 500


class LateRetreats:
    """Owns the time at which each line began to want a retreat that has not been sent.

    A late quote that only awaits its turn is left live while its old price is not far out, since pulling a whole book
    for a small move would cost as many messages as moving it. Every other late retreat is given up: an order's or an
    answer's, one behind a price that the venue has not answered, and all of them if the profile sets `retreat_seconds`.
    """

    def __init__(self, services: Services, blotter: Blotter) -> None:
        self._blotter = blotter
        self._limits = services.limits
        self.since: dict[Line, float] = {}
        self._in_order: deque[tuple[Line, float]] = deque()
        """Here and in `_left_live`, an entry counts only while its time is the one in `since`."""
        self._left_live: dict[Line, tuple[float, Row | None]] = {}
        """The late quotes, each with its row as it was when it was last judged."""
        self._next_look = 0.0

    @property
    def seconds(self) -> float:
        return self._limits.now.retreat_seconds or LATE_SECONDS

    def note(self, line: Line, now: float) -> None:
        if line not in self.since:
            self.since[line] = now
            self._in_order.append((line, now))

    def forget(self, line: Line) -> None:
        self.since.pop(line, None)

    def take_given_up(self, now: float) -> list[Line]:
        """The retreats that have just become late, and are not quotes that only await their turn."""
        given_up: dict[Line, None] = {}
        while self._in_order:
            line, since = self._in_order[0]
            if self.since.get(line) == since:
                if since > now - self.seconds:
                    break
                is_unanswered = line.current is not None and line.current.sent is not None
                if self._limits.now.retreat_seconds or is_unanswered or line.purpose is not Purpose.QUOTE:
                    given_up[line] = None
                else:
                    self._left_live[line], self._next_look = (since, None), now
            self._in_order.popleft()
        return list(given_up)

    def take_too_far_out(self, now: float) -> list[Line]:
        """The late quotes that must not stay live. Each is judged again whenever its row changes."""
        if not self._left_live or now < self._next_look:
            return []
        rows, since = self._blotter.rows, self.since
        self._left_live = {line: entry for line, entry in self._left_live.items() if since.get(line) == entry[0]}
        changed = [line for line, (_, judged) in self._left_live.items() if rows.get(line.security) is not judged]
        # The rest are judged in the next frames, so that a command never waits long.
        self._next_look = now if len(changed) > _JUDGED_AT_ONCE else now + _LOOK_SECONDS
        return [line for line in changed[:_JUDGED_AT_ONCE] if self._judge(line)]

    def _judge(self, line: Line) -> bool:
        row, live, wanted = self._blotter.rows.get(line.security), line.live, line.wanted
        # It goes to the back, so that every line is judged in turn even if all the rows keep changing.
        self._left_live[line] = self._left_live.pop(line)[0], row
        if row is None or live is None or wanted is None:
            return False
        return is_too_far_out(
            self._blotter.at_position(row), line.side, live, wanted, self._blotter.benchmarks.pricer(row)
        )
