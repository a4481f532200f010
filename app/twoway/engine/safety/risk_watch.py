"""Takes off the live prices that would now pass a limit on risk, and leaves those that reduce it.

The gate checks a price as it is sent. After that a fill, a voice trade, an import, a mark or the limit itself can move.
Here a line counts at the size that it will have once the venue has caught up with it: one that is being pulled counts
for nothing, so that no other is pulled on its account. A larger size that is yet to be sent is left to the gate.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

from twoway.domain.orders.lines import Line, Purpose
from twoway.domain.risk.dollar_risk import check_dv01, check_gross_value, check_reduces, closable, is_over, opening
from twoway.domain.terms import Side, Status
from twoway.domain.wording import count
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.inventory.holdings import Holdings
from twoway.engine.state.positions import Positions
from twoway.engine.state.risk.desk_risk import DeskRisk
from twoway.engine.state.risk.reduce_only import ReduceOnly
from twoway.engine.state.services import Services
from twoway.protocol.updates import Severity

_RETRY_SECONDS = 1
_SECONDS_A_HUNDRED_LINES = 0.01
"""When only marks have moved, a large book is gone through less often: once a second for 10,000 lines."""

Sizes = dict[Line, int]
Breaches = Iterator[tuple[Line, str]]


class RiskWatch:
    """Owns the knowledge of when the live prices were last judged, and of what that judgement took on trust."""

    def __init__(
        self,
        services: Services,
        positions: Positions,
        holdings: Holdings,
        exposure: Exposure,
        risk: DeskRisk,
        reduce_only: ReduceOnly,
        dispatcher: Dispatcher,
    ) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._limits = services.limits
        self._positions = positions
        self._holdings = holdings
        self._exposure = exposure
        self._risk = risk
        self._reduce_only = reduce_only
        self._dispatcher = dispatcher
        self._judged: object = None
        self._drifts = 0
        self._next_look, self._retry_at = 0.0, math.inf
        self._shrinking: Sizes = {}
        """The lines that were counted at less than the venue holds, because they were being cut or pulled."""

    def pump(self) -> bool:
        """Act on any change in the positions or the limits. Returns True while no price may be sent on the sums."""
        risk, reduces = self._risk, self._reduce_only.cause
        if not (risk.is_limited or reduces):
            self._judged = None
            return False
        if risk.pump():
            return True
        if (state := (risk.shifts, reduces, self._limits.now)) != self._judged:
            self._judged = state
            self._judge()
        return False

    def tick(self) -> None:
        """Look again if marks have moved, or if a cut or a cancel that was counted on has not come about."""
        if self._judged is None:
            return
        now, shrinking = self._clock.steady(), self._shrinking
        if now < self._next_look:
            return
        has_grown = any(self._size(line) > size for line, size in shrinking.items())
        self._shrinking = {line: size for line, size in shrinking.items() if self._exposure.risk(line) > size}
        if has_grown or now >= self._retry_at or self._risk.drifts != self._drifts:
            self._judged = None

    def take_off(self, breaches: dict[Line, str]) -> None:
        by_reason: defaultdict[str, list[Line]] = defaultdict(list)
        for line, reason in breaches.items():
            by_reason[reason].append(line)
        for reason, lines in by_reason.items():
            self._dispatcher.withdraw(lines, Status.BLOCKED, reason)
        for line, reason in breaches.items():
            self._announcer.audit("limit", f"Pulled {line.side.value} {line.security}: {reason}")
        if breaches:
            text = f"Pulled {count(len(breaches), 'price')} that would pass a limit. {next(iter(by_reason))}."
            self._announcer.alert(Severity.WARNING, text, cause="limits in dollars")

    def _judge(self) -> None:
        risk, limits, now = self._risk, self._limits.now, self._clock.steady()
        self._drifts, self._retry_at, self._shrinking = risk.drifts, math.inf, {}
        is_near_dv01 = limits.max_dv01 and is_over(risk.dv01.used + risk.largest_dv01, limits.max_dv01)
        is_over_value = limits.max_gross_value and is_over(risk.gross_value, limits.max_gross_value)
        if not (self._reduce_only.cause or is_near_dv01 or is_over_value):
            return
        sizes = {line: self._size(line) for line in self._exposure.active()}
        self._next_look = now + len(sizes) // 100 * _SECONDS_A_HUNDRED_LINES
        self._shrinking = {line: size for line, size in sizes.items() if self._exposure.risk(line) > size}
        checks = (
            self._over_dv01(sizes, limits.max_dv01) if limits.max_dv01 else (),
            self._not_reducing(sizes) if self._reduce_only.cause else (),
            self._over_value(sizes, limits.max_gross_value) if limits.max_gross_value and is_over_value else (),
        )
        breaches = {}
        for check in checks:
            for line, reason in check:
                breaches[line], sizes[line] = reason, 0
        if breaches:
            # The venue may refuse to cancel an order, which then stands again.
            self._retry_at = now + _RETRY_SECONDS
            self.take_off(breaches)

    def _size(self, line: Line) -> int:
        wanted, current = line.wanted, line.current
        if wanted is None or current is None:
            return 0
        return max(min(wanted.size, current.risk) - self._holdings.early(line), 0)

    def _over_dv01(self, sizes: Sizes, limit: float) -> Breaches:
        risk, largest = self._risk, 0.0
        room = limit - risk.dv01.used
        for line, size in sizes.items():
            each = risk.each(line.security)
            largest = max(largest, self._exposure.risk(line) * each.dv01)
            if size and size * each.dv01 > room:
                position = self._positions.size(line.security)
                if reason := check_dv01(limit, risk.dv01, each, position, size * line.side.sign):
                    yield line, reason
        risk.largest_dv01 = largest

    def _adding(self, sizes: Sizes) -> Iterator[tuple[Line, int, int]]:
        """The lines that do more than close a position, each with the position and the bonds on its side before it.

        Where several share a side, ticket orders have the first claim on the position, and then the larger lines.
        """
        sides: defaultdict[tuple[str, Side], list[Line]] = defaultdict(list)
        for line, size in sizes.items():
            if size:
                sides[line.security, line.side].append(line)
        for (security, side), lines in sides.items():
            position, closing = self._positions.size(security), 0
            adding = []
            for line in sorted(lines, key=lambda line: (line.purpose is not Purpose.ORDER, -sizes[line])):
                if closing + sizes[line] <= closable(position, side.sign):
                    closing += sizes[line]
                else:
                    adding.append(line)
            for line in adding:
                yield line, position, closing

    def _not_reducing(self, sizes: Sizes) -> Breaches:
        for line, position, closing in self._adding(sizes):
            if reason := check_reduces(position, line.side.sign, closing + sizes[line]):
                yield line, reason

    def _over_value(self, sizes: Sizes, limit: float) -> Breaches:
        """Ticket orders keep their places first, and then the smaller prices, so that the fewest come off."""
        risk, gross = self._risk, self._risk.held_value
        kept: dict[tuple[str, Side], int] = {}

        def rank(adding: tuple[Line, int, int]) -> tuple[bool, float]:
            line = adding[0]
            return line.purpose is not Purpose.ORDER, sizes[line] * risk.each(line.security).value

        for line, position, closing in sorted(self._adding(sizes), key=rank):
            place, sign = (line.security, line.side), line.side.sign
            working = kept.get(place, closing)
            bonds = opening(position, sign, working + sizes[line]) - opening(position, sign, working)
            if reason := check_gross_value(limit, gross, value := bonds * risk.each(line.security).value):
                yield line, reason
            else:
                gross, kept[place] = gross + value, working + sizes[line]
