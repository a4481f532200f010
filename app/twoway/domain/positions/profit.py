"""Profit in dollars: on one position, and summed over many of which some may be unknown."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from twoway.domain.bonds.bond import principal
from twoway.domain.bonds.inflation import UNINDEXED
from twoway.domain.positions.executions import Position
from twoway.domain.positions.marks import MarkSource


def marked_profit(position: Position, mark: Decimal | None, factor: Decimal | None = UNINDEXED) -> Decimal | None:
    """The unrealized profit at the price `mark`. `factor` is a TIPS's index ratio. With any unknown, it is None."""
    if not position.size:
        return Decimal(0)
    if mark is None or position.cost is None or factor is None:
        return None
    return principal(position.size, mark - position.cost) * factor


class DollarTotal(NamedTuple):
    """The sum of the figures that are known, with how many were `known` and how many `unknown`."""

    dollars: Decimal
    known: int
    unknown: int


def dollar_total(figures: Iterable[Decimal | None]) -> DollarTotal:
    listed = list(figures)
    known = [dollars for dollars in listed if dollars is not None]
    return DollarTotal(sum(known, Decimal(0)), len(known), len(listed) - len(known))


class BondProfit(Struct, frozen=True, gc=False, omit_defaults=True):
    """One bond's profit on one day, in dollars and cents. None is unknown. The journal stores this struct.

    The day's profit has four parts: `realized`, the change in `marks`, `carry`, and what late corrections, busts and
    fills have `adjusted` of earlier days. `earlier` is profit that was made on no day of ours, such as before an
    import, and that joined the total on this day. `total` is every day's profit and `earlier`, up to this one.
    `unrealized` is the mark less the average cost, and `value` is the principal at the mark.
    """

    security: str
    day: date
    book: str = ""
    size: int = 0
    mark: Decimal | None = None
    source: MarkSource | None = None
    realized: Decimal | None = None
    marks: Decimal | None = None
    carry: Decimal | None = None
    adjusted: Decimal | None = None
    earlier: Decimal | None = None
    total: Decimal | None = None
    unrealized: Decimal | None = None
    held_since: date | None = None
    total_lacks_carry: bool = False
    value: Decimal | None = None

    @property
    def parts(self) -> tuple[Decimal | None, ...]:
        return self.realized, self.marks, self.carry, self.adjusted

    @property
    def is_partial(self) -> bool:
        return None in self.parts

    @property
    def today(self) -> Decimal | None:
        """The sum of the parts that are known. With one unknown, zeros in the others do not make the day's a zero."""
        known = sum(filter(None, self.parts), Decimal(0))
        return None if self.is_partial and not any(self.parts) else known

    @property
    def total_is_partial(self) -> bool:
        return self.total is None or self.total_lacks_carry

    @property
    def age(self) -> int | None:
        """The days for which the position has been held."""
        return max((self.day - self.held_since).days, 0) if self.size and self.held_since else None


class DeskProfit(Struct, frozen=True, gc=False):
    """What is known of today's profit and of the total, with the number of bonds on which some of each is unknown.

    `sold_out` is the part of the total that was made on bonds which are neither held nor traded today.
    """

    today: Decimal = Decimal(0)
    total: Decimal = Decimal(0)
    unknown: int = 0
    total_unknown: int = 0
    sold_out: Decimal = Decimal(0)

    def with_bond(self, old: BondProfit | None, new: BondProfit | None) -> "DeskProfit":
        """These sums with one bond's figures in place of its old ones."""
        today, total, unknown, total_unknown = self.today, self.total, self.unknown, self.total_unknown
        for sign, bond in ((-1, old), (1, new)):
            if bond:
                today += sign * (bond.today or 0)
                total += sign * (bond.total or 0)
                unknown += sign * bond.is_partial
                total_unknown += sign * bond.total_is_partial
        return DeskProfit(today, total, unknown, total_unknown, self.sold_out)

    def with_sold_out(self, dollars: Decimal) -> "DeskProfit":
        return DeskProfit(self.today, self.total + dollars, self.unknown, self.total_unknown, self.sold_out + dollars)
