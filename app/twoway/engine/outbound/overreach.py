"""Takes off the prices that a position from outside has left beyond the limits on size."""

from collections.abc import Collection

from twoway.domain.orders.lines import Line
from twoway.domain.risk.limits import Limits
from twoway.domain.wording import count, first_few
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.positions import Positions
from twoway.engine.state.services import Services
from twoway.protocol.updates import Severity


class Overreach:
    """The gate checks a price when it is sent. A position that comes from outside is a fact, whatever the limits."""

    def __init__(self, services: Services, positions: Positions, exposure: Exposure, dispatcher: Dispatcher) -> None:
        self._services = services
        self._positions = positions
        self._exposure = exposure
        self._dispatcher = dispatcher

    def tick(self) -> None:
        """Hold to `max_long` and `max_short` the bonds that have moved with no fill of a price of ours."""
        moved, limits = self._positions.unforeseen, self._services.limits.now
        lines = [line for each in sorted(moved) for line in self._exposure.of(each) if self._reaches_past(line, limits)]
        moved.clear()
        if lines:
            cause = "A change in the position left no room for it within max_long or max_short"
            self._dispatcher.withdraw(lines, reason=cause)
            bonds = first_few(list(dict.fromkeys(line.security for line in lines)))
            text = f"Pulled {count(len(lines), 'price')} that would now pass max_long or max_short: {bonds}."
            self._services.announcer.alert(Severity.WARNING, text)

    def check(
        self, moved: Collection[str], what: str = "An imported position", news: str = "The positions have changed."
    ) -> None:
        """Pull what would take these bonds further past a limit. What reduces a position stays. The words say why."""
        limits, positions, causes = self._services.limits.now, self._positions, []
        for name, sign, most in (("max_long", 1, limits.max_long), ("max_short", -1, limits.max_short)):
            if over := [f"{each} {positions.size(each):+,}" for each in moved if positions.size(each) * sign > most]:
                causes.append(f"Over {name} {most:,}: {first_few(over)}.")
        lines = {line: None for each in moved for line in self._exposure.of(each) if self._reaches_past(line, limits)}
        if moved and (gross := positions.gross + self._exposure.working) > limits.max_gross_size:
            causes.append(f"Gross {gross:,} is over max_gross_size {limits.max_gross_size:,}.")
            lines |= {line: None for line, _ in self._exposure.open.values() if self._adds(line)}
        if lines:
            self._dispatcher.withdraw(lines, reason=f"{what} left no room for it within the limits")
            causes.append(f"Pulled {count(len(lines), 'price')} that would pass a limit.")
        if causes:
            self._services.announcer.alert(Severity.WARNING, f"{news} {' '.join(causes)}")

    def _reach(self, line: Line) -> int:
        """The position on the line's side, if all that is working there filled."""
        return self._positions.size(line.security) * line.side.sign + self._exposure.working_on(
            line.security, line.side
        )

    def _reaches_past(self, line: Line, limits: Limits) -> bool:
        return line.wanted is not None and self._reach(line) > (limits.max_long if line.side.buys else limits.max_short)

    def _adds(self, line: Line) -> bool:
        return line.wanted is not None and self._reach(line) > abs(self._positions.size(line.security))
