"""What positions are worth and how much risk they carry: the mark, DV01, and their sums by maturity."""

from bisect import bisect_left
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Protocol

from twoway.domain.bonds import bond_math
from twoway.domain.bonds.bond import FACE, Bond, Product
from twoway.domain.quotes.rows import Row
from twoway.domain.risk.dollar_risk import PositionRisk

BUCKET_ENDS = (1, 3, 5, 7, 10, 20)
"""The longest maturity, in years, in each bucket. One more bucket takes all that is longer."""


def mid_price(bid: Decimal | None, offer: Decimal | None) -> Decimal | None:
    """Halfway between the two prices or, if there is only one, that price."""
    return (bid + offer) / 2 if bid and offer else bid or offer


def is_outside_market(row: Row, best_bid: Decimal | None, best_offer: Decimal | None) -> bool:
    """Whether our mid is above the best offer or below the best bid.

    A row with only one side counts only if that side crosses the market. A low bid or a high offer is just passive.
    """
    if (mid := row.mid) is None:
        return False
    is_rich = best_offer is not None and row.bid.price is not None and mid > best_offer
    return is_rich or (best_bid is not None and row.offer.price is not None and mid < best_bid)


def face_value(size: int) -> int:
    """The dollars of face value in `size` bonds."""
    return size * FACE


def percent_of_limit(size: int, limit: int) -> int:
    """Rounded up, so that the figure never shows less risk than there is."""
    return -(-size * 100 // limit)


def years_to_maturity(bond: Bond, settle: date) -> float | None:
    return None if bond.maturity is None else (bond.maturity - settle).days / 365.25


class MarkedRow(Protocol):
    """A blotter row with its settlement date and mark. Where one is optional, None is a bond not on the blotter."""

    @property
    def row(self) -> Row: ...
    @property
    def settlement(self) -> date: ...
    @property
    def mark(self) -> Decimal | None: ...
    @property
    def cash_factor(self) -> Decimal | None: ...


def years_at_risk(marked: MarkedRow) -> float | None:
    """Years to the date that the mark is priced to, as its DV01 is. With no yield, to the last day that it can run."""
    return _years_to_worst(marked.row.bond, marked.settlement, marked.mark)


def _years_to_worst(bond: Bond, settle: date, mark: Decimal | None) -> float | None:
    end = bond_math.priced_to(bond, bond_math.yield_of(bond, mark, settle), settle) if mark else None
    end = end or bond.prerefunded_date or bond.maturity
    return None if end is None else (end - settle).days / 365.25


def position_dv01(size: int, marked: MarkedRow | None) -> float | None:
    """The DV01 in dollars at the mark. It is None with no mark, no yield or, for a TIPS, no index ratio."""
    if marked is None or (mark := marked.mark) is None or (factor := marked.cash_factor) is None:
        return None
    dv01 = bond_math.dv01(marked.row.bond, size, mark, marked.settlement)
    return dv01 and dv01 * float(factor)


def why_no_dv01(marked: MarkedRow | None) -> str:
    """What a bond lacks, if `position_dv01` gives it none."""
    if marked is None:
        return "its terms are unknown"
    if isinstance(reason := bond_math.formula(marked.row.bond, marked.settlement), str):
        return reason
    if marked.mark is None:
        return "it has no price"
    return "it has no index ratio" if marked.cash_factor is None else "its price gives no yield"


class PlacedRisk(NamedTuple):
    """A position's signed `size`, its years to the date that it is priced to, and its DV01. None is unknown.

    `stand_in` is the dollars that the limit counts in place of a DV01 that is unknown.
    """

    size: int
    product: Product | None
    years: float | None
    dv01: float | None
    stand_in: float = 0


def placed_as_counted(size: int, counted: PositionRisk) -> PlacedRisk:
    """A position at the figures that the limits use for its bond."""
    bond, each = counted.bond, counted.each
    years = _years_to_worst(bond, counted.settlement, counted.mark)
    if each.estimated:
        return PlacedRisk(size, bond.product, years, None, abs(size) * each.dv01)
    return PlacedRisk(size, bond.product, years, size * each.dv01)


def placed_risk(size: int, marked: MarkedRow | None) -> PlacedRisk:
    if marked is None:
        return PlacedRisk(size, None, None, None)
    return PlacedRisk(size, marked.row.bond.product, years_at_risk(marked), position_dv01(size, marked))


@dataclass
class LongShort:
    """The positive and the negative figures, summed apart. `short` is negative or zero."""

    long: float = 0
    short: float = 0

    @property
    def net(self) -> float:
        return self.long + self.short

    def add(self, figure: float) -> None:
        if figure > 0:
            self.long += figure
        else:
            self.short += figure


@dataclass
class RiskBucket:
    """The bonds and DV01 of some positions. `unknown` counts those with no DV01, for want of terms or of a price.

    `products` has the same for each product that is among them.
    """

    bonds: LongShort = field(default_factory=LongShort)
    dv01: LongShort = field(default_factory=LongShort)
    unknown: int = 0
    stand_in: float = 0
    products: dict[Product | None, "RiskBucket"] = field(default_factory=dict)

    def add(self, risk: PlacedRisk) -> None:
        if risk.product not in self.products:
            self.products[risk.product] = RiskBucket()
        for bucket in (self, self.products[risk.product]):
            bucket._count(risk)

    def _count(self, risk: PlacedRisk) -> None:
        self.bonds.add(risk.size)
        if risk.dv01 is None:
            self.unknown += 1
            self.stand_in += risk.stand_in
        else:
            self.dv01.add(risk.dv01)


class RiskByMaturity:
    """Positions summed into the buckets of `BUCKET_ENDS` by the date that each is priced to, and all in `total`."""

    def __init__(self) -> None:
        self.total = RiskBucket()
        self._dated = [RiskBucket() for _ in range(len(BUCKET_ENDS) + 1)]
        self._undated = RiskBucket()

    @property
    def buckets(self) -> list[RiskBucket]:
        """Shortest first. A last bucket is added if any position's maturity is unknown."""
        return [*self._dated, self._undated] if self._undated.unknown else self._dated

    def add(self, risk: PlacedRisk) -> None:
        if not risk.size:
            return
        bucket = self._undated if risk.years is None else self._dated[bisect_left(BUCKET_ENDS, risk.years)]
        bucket.add(risk)
        self.total.add(risk)
