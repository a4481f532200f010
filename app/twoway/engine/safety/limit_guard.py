"""What the desk does when the day's loss passes `max_loss`, and when the firm changes its limits."""

from twoway.domain.orders.lines import Line
from twoway.domain.risk.dollar_risk import dollars_up, limit_words, unknown_profit_words
from twoway.domain.risk.limits import Limits
from twoway.engine.outbound.gate import Gate
from twoway.engine.outbound.overreach import Overreach
from twoway.engine.safety.controls import Controls
from twoway.engine.safety.risk_watch import RiskWatch
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.profit.profits import Profits
from twoway.engine.state.risk.desk_risk import DeskRisk
from twoway.engine.state.risk.reduce_only import ReduceOnly
from twoway.engine.state.services import Services
from twoway.protocol.risk import ReduceOnlyCause
from twoway.protocol.updates import Severity

_ON_ONE_PRICE = ("max_size", "max_value", "price_band")
_ON_SIZES = ("max_gross_size", "max_long", "max_short")


class LimitGuard:
    """Owns the warning that some profit is unknown. `ReduceOnly` remembers that `max_loss` has tripped."""

    def __init__(
        self,
        services: Services,
        exposure: Exposure,
        profits: Profits,
        risk: DeskRisk,
        reduce_only: ReduceOnly,
        gate: Gate,
        overreach: Overreach,
        watch: RiskWatch,
        controls: Controls,
    ) -> None:
        self._announcer = services.announcer
        self._limits = services.limits
        self._pacer = services.pacer
        self._exposure = exposure
        self._profits = profits
        self._risk = risk
        self._reduce_only = reduce_only
        self._gate = gate
        self._overreach = overreach
        self._watch = watch
        self._controls = controls
        self._was_unknown = False

    def check_loss(self) -> None:
        if (limit := self._limits.now.max_loss) is None:
            return
        profit = self._profits.desk
        if profit.unknown and not self._was_unknown:
            self._announcer.alert(Severity.WARNING, f"{unknown_profit_words(profit.unknown)} See Positions.", once=True)
        self._was_unknown = bool(profit.unknown)
        if (loss := -float(profit.today)) <= limit or self._reduce_only.cause is ReduceOnlyCause.LOSS:
            return
        cause = f"today's loss of {dollars_up(loss)} is over max_loss {limit_words(limit)}"
        self._controls.trip(f"The breaker tripped: {cause}")
        self._reduce_only.note_loss(limit)
        self._announcer.alert(Severity.WARNING, f"After Unlock the rest of the day is reduce-only, since {cause}.")

    def tick(self) -> None:
        self._overreach.tick()
        before = self._limits.now
        if not self._limits.poll():
            return
        self._controls.follow_limits()
        self._risk.follow_limits()
        if _is_any_lower(_ON_ONE_PRICE, self._limits.now, before):
            self._watch.take_off(self._prices_over())
        if _is_any_lower(_ON_SIZES, self._limits.now, before):
            quoted = {line.security: None for line in self._exposure.active()}
            self._overreach.check(quoted, "The firm's new limits", "The limits have changed.")

    def _prices_over(self) -> dict[Line, str]:
        over = {}
        for line in self._pacer.interruptible(list(self._exposure.active())):
            standing = line.current.standing if line.current else None
            for terms in (standing, line.wanted) if line.wanted else ():
                if terms and (reason := self._gate.check_price(line, terms)):
                    over[line] = reason
        return over


def _is_any_lower(keys: tuple[str, ...], new: Limits, old: Limits) -> bool:
    return any(getattr(new, key) < getattr(old, key) for key in keys)
