"""Risk in dollars: one bond's DV01 and value, their sums over the desk, and the limits on those sums.

The gate and the screen both take their figures from here. A figure that cannot be worked out has a stand-in that errs
on the side of more risk, and a stand-in never offsets anything.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import ceil

from msgspec import Struct

from twoway.domain.bonds import bond_math
from twoway.domain.bonds.bond import FACE, Bond
from twoway.domain.wording import count

UNDATED_YEARS = 30
"""A bond with no known maturity is taken to run this long."""
_PAR = Decimal(100)
_HIGHEST_INDEX_RATIO = 2.2
"""No TIPS that is outstanding has gained more than this from inflation."""
_ROUNDING = 1e-6
"""Running sums of floats may be out by this many dollars."""


class BondRisk(Struct, frozen=True, gc=False):
    """The DV01 and the principal of one bond, in dollars. If it is `estimated`, `dv01` is the stand-in."""

    dv01: float
    value: float
    estimated: bool = False


def bond_risk(
    bond: Bond, mark: Decimal | None, settle: date, index_ratio: Decimal | None = None, price: Decimal | None = None
) -> BondRisk:
    """One bond at its mark. With no mark it is valued at par, or at `price`, such as its cost, if that is higher.

    The stand-in for a DV01 is that of a bond worth par or more that pays nothing until it matures. No coupon, call or
    reset makes a duration longer than that.
    """
    factor = float(index_ratio or _HIGHEST_INDEX_RATIO) if bond.is_tips else 1.0
    worth = mark or max(price or _PAR, _PAR)
    value = float(worth) * factor * FACE / 100
    is_indexed = bool(index_ratio) or not bond.is_tips
    if mark and is_indexed and (dv01 := bond_math.dv01(bond, 1, mark, settle)) is not None:
        return BondRisk(dv01 * factor, value)
    end = bond.prerefunded_date or bond.maturity
    years = UNDATED_YEARS if end is None else max((end - settle).days, 0) / 365.25
    return BondRisk(max(value, FACE * factor) * years / 10_000, value, estimated=True)


class PositionRisk(Struct, frozen=True, gc=False):
    """A position as the limits count it. `size` is in signed bonds, and `each` is for one of them.

    `bond` has the terms that were used: its row's, or else the security master's. `mark` is None if it has none.
    """

    bond: Bond
    size: int
    each: BondRisk
    mark: Decimal | None
    settlement: date

    @property
    def security(self) -> str:
        return self.bond.id

    @property
    def dv01(self) -> float:
        """It is negative for a short position. It is a stand-in if `each.estimated` is set."""
        return self.size * self.each.dv01


@dataclass
class Dv01Sum:
    """The `net` DV01 of the positions that have one, and the `stand_in` for the `estimated` positions that do not."""

    net: float = 0
    stand_in: float = 0
    estimated: int = 0

    @property
    def used(self) -> float:
        """What `max_dv01` is measured against."""
        return abs(self.net) + self.stand_in

    def add(self, size: int, each: BondRisk, times: int = 1) -> None:
        """Count a position or, with `times` of -1, take it out again."""
        if not each.estimated:
            self.net += times * size * each.dv01
        elif size:
            self.estimated += times
            self.stand_in = self.stand_in + times * abs(size) * each.dv01 if self.estimated else 0


def is_over(dollars: float, limit: float) -> bool:
    return dollars > limit + _ROUNDING


def dollars_up(dollars: float) -> str:
    """Rounded up, so that a figure that is over a limit never reads the same as the limit."""
    return f"${ceil(dollars - _ROUNDING):,}"


def limit_words(limit: float) -> str:
    return f"${limit:,.2f}".removesuffix(".00")


def unknown_profit_words(bonds: int) -> str:
    return f"Some of today's profit is unknown on {count(bonds, 'bond')}, and max_loss counts only what is known."


def check_dv01(limit: float, total: Dv01Sum, each: BondRisk, position: int, change: int) -> str | None:
    """Why `change` signed bonds may not trade, or None.

    What brings the DV01 down may trade even over the limit, unless it overshoots past the limit on the other side.
    """
    if each.estimated:
        after = total.used + (abs(position + change) - abs(position)) * each.dv01
        overshoots = position * (position + change) < 0
    else:
        net = total.net + change * each.dv01
        after = abs(net) + total.stand_in
        overshoots = net * total.net < 0 and is_over(abs(net), 0)
    if not is_over(after, limit) or not (overshoots or is_over(after, total.used)):
        return None
    reason = f"DV01 {dollars_up(after)} would be over max_dv01 {limit_words(limit)}"
    if stand_in := (after - abs(total.net) if each.estimated else total.stand_in):
        return f"{reason}, counting {dollars_up(stand_in)} for bonds that have no DV01"
    return reason


def closable(position: int, sign: int) -> int:
    """The bonds that a side can trade before it adds to a position. `sign` is 1 for buying and -1 for selling."""
    return max(-sign * position, 0)


def opening(position: int, sign: int, working: int) -> int:
    """Those of the `working` bonds on a side that would add to a position, or start one the other way."""
    return max(working - closable(position, sign), 0)


def check_gross_value(limit: float, gross: float, added: float) -> str | None:
    if added > 0 and is_over(gross + added, limit):
        return f"Gross value {dollars_up(gross + added)} would be over max_gross_value {limit_words(limit)}"
    return None


def check_reduces(position: int, sign: int, working: int) -> str | None:
    """Under reduce-only, all the `working` bonds on a side must together do no more than close the position."""
    if working <= closable(position, sign):
        return None
    verb = "buying" if sign > 0 else "selling"
    if not position:
        return f"Reduce-only: {verb} {working:,} would open a position"
    effect = "flip" if closable(position, sign) else "add to"
    return f"Reduce-only: {verb} {working:,} in all would {effect} our position of {position:+,}"
