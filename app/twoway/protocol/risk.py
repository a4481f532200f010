"""Risk in dollars and the limits in force, as the engine tells of them, and the switch for reduce-only."""

from enum import Enum

from msgspec import Struct

from twoway.domain.risk.tightening import LimitInForce
from twoway.protocol.commands import Command


class SetReduceOnly(Command, frozen=True):
    """While it is on, the quotes and orders in a bond may together only close its position. It outlives a restart."""

    on: bool = True


class ReduceOnlyCause(Enum):
    BY_HAND = "It was switched on by hand"
    LOSS = "Today's loss passed max_loss, so it lasts until the next day or a higher max_loss"


class RiskSummary(Struct, frozen=True, gc=False):
    """The sums that the limits are measured against, in dollars.

    `dv01` is the net of the positions that have one. `stand_in` is counted for the `estimated` positions that do not.
    `gross_value` is that of all positions and, if there is a `max_gross_value`, of all that could add to them.
    """

    dv01: float = 0
    stand_in: float = 0
    estimated: int = 0
    gross_value: float = 0
    reduce_only: ReduceOnlyCause | None = None

    @property
    def dv01_used(self) -> float:
        """What `max_dv01` is measured against."""
        return abs(self.dv01) + self.stand_in


class LimitsView(Struct, frozen=True, gc=False):
    """Every key of `[limits]`, and the firm's `files`. While those have a `fault`, their last good values hold."""

    limits: tuple[LimitInForce, ...] = ()
    files: tuple[str, ...] = ()
    fault: str = ""

    def value(self, key: str) -> float | None:
        """The limit in force, or None if there is none."""
        return next((float(each.value) for each in self.limits if each.key == key and each.value is not None), None)
