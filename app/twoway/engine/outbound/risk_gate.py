"""The gate's checks on risk: reduce-only, `max_dv01` and `max_gross_value`."""

from collections.abc import Mapping
from typing import NamedTuple

from twoway.domain.orders.lines import Line
from twoway.domain.risk.dollar_risk import check_dv01, check_gross_value, check_reduces, opening
from twoway.domain.terms import Side, Terms
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.positions import Positions
from twoway.engine.state.risk.desk_risk import DeskRisk
from twoway.engine.state.risk.reduce_only import ReduceOnly
from twoway.engine.state.services import Services


class RiskVerdict(NamedTuple):
    """Why a price may not be sent or, if it may, the dollars that it adds to the gross value."""

    reason: str | None = None
    added_value: float = 0


_PASSED = RiskVerdict()


class RiskGate:
    """It holds no state. With none of its limits in force, a check works nothing out."""

    def __init__(self, services: Services, positions: Positions, risk: DeskRisk, reduce_only: ReduceOnly) -> None:
        self._limits = services.limits
        self._pacer = services.pacer
        self._positions = positions
        self._risk = risk
        self._reduce_only = reduce_only

    def catch_up(self) -> None:
        """Bring the sums up to date, for a command that checks prices before the dispatcher does."""
        while self._risk.is_limited and self._risk.pump():
            self._pacer.let_pulls_through()

    def check(self, line: Line, terms: Terms, *, working: int, added: int, planned: float = 0) -> RiskVerdict:
        """The `terms` would add `added` bonds to those `working` on their side.

        `planned` is the value of other prices that are to be sent first, and are not yet counted.
        """
        risk, reduces = self._risk, self._reduce_only.cause
        if not (risk.is_limited or reduces):
            return _PASSED
        limits, position, sign = self._limits.now, self._positions.size(line.security), line.side.sign
        if reduces and (reason := check_reduces(position, sign, working + added)):
            return RiskVerdict(reason)
        if not risk.is_limited:
            return _PASSED
        risk.pump()
        each = risk.each_now(line.security, terms.price)
        if limits.max_dv01 and (reason := check_dv01(limits.max_dv01, risk.dv01, each, position, sign * terms.size)):
            return RiskVerdict(reason)
        if not limits.max_gross_value:
            return _PASSED
        value = (opening(position, sign, working + added) - opening(position, sign, working)) * each.value
        return RiskVerdict(check_gross_value(limits.max_gross_value, risk.gross_value + planned, value), value)

    def value_freed(self, leaving: Mapping[tuple[str, Side], int], exposure: Exposure) -> float:
        """The gross value that goes once these bonds, by bond and side, have left the venue."""
        if not self._limits.now.max_gross_value:
            return 0
        freed = 0.0
        for (security, side), bonds in leaving.items():
            position, working = self._positions.size(security), exposure.working_on(security, side)
            fewer = opening(position, side.sign, working) - opening(position, side.sign, working - bonds)
            freed += fewer and fewer * self._risk.each(security).value
        return freed
