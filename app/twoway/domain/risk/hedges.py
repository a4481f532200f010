"""The trades in the curve's Treasuries that would take the DV01 out of some positions.

A curve is a straight line between its points. So each position's DV01 is shared between the Treasuries on either side
of the date that it is priced to, the nearer taking more, and beyond an end it all goes to the last. A Treasury of the
curve keeps its own DV01, so a hedge that has been done is not asked for again.
"""

from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

from twoway.domain.bonds.bond import Bond
from twoway.domain.market.curve_names import TREASURIES
from twoway.domain.market.curves import neighbours
from twoway.domain.quotes.dependence import curve_of
from twoway.domain.quotes.rows import Row
from twoway.domain.risk.valuation import MarkedRow, PlacedRisk, placed_risk

Marked = TypeVar("Marked", bound=MarkedRow)
_DAYS_A_YEAR = 365.25


class Hedge(NamedTuple, Generic[Marked]):
    """`dv01` is the dollars that fall to this Treasury, and `size` the bonds that offset them: negative to sell."""

    treasury: Marked
    dv01: float
    size: int


def is_curve_treasury(row: Row) -> bool:
    place = curve_of(row) if row.curve_point else None
    return place is not None and place.curve == TREASURIES


class Hedging(Generic[Marked]):
    """Adds up the DV01 that falls to each Treasury. One with no DV01 of its own cannot hedge, and is in `unusable`."""

    def __init__(self, treasuries: Iterable[Marked]) -> None:
        self.unusable: list[Marked] = []
        by_day: dict[int, tuple[Marked, float]] = {}
        for treasury in treasuries:
            one_bond = placed_risk(1, treasury)
            if one_bond.dv01 and one_bond.years is not None:
                by_day.setdefault(_days(one_bond.years), (treasury, one_bond.dv01))
            else:
                self.unusable.append(treasury)
        self._days = sorted(by_day)
        self._points = [by_day[day] for day in self._days]
        self._dv01s = [0.0] * len(self._days)

    def add(self, risk: PlacedRisk) -> None:
        """A position with no DV01 adds nothing. Whoever shows the hedge must say so."""
        if self._days and risk.dv01 and risk.years is not None:
            before, after, share = neighbours(self._days, _days(risk.years))
            self._dv01s[before] += risk.dv01 * (1 - share)
            self._dv01s[after] += risk.dv01 * share

    @property
    def hedges(self) -> list[Hedge[Marked]]:
        """One for each Treasury that can hedge, shortest first."""
        return [
            Hedge(treasury, dv01, _nearest_size(treasury.row.bond, -dv01 / a_bond))
            for (treasury, a_bond), dv01 in zip(self._points, self._dv01s, strict=True)
        ]


def _days(years: float) -> int:
    return round(years * _DAYS_A_YEAR)


def _nearest_size(bond: Bond, bonds: float) -> int:
    """The signed size that is nearest to `bonds`, of those that the denominations allow. It may be none."""
    least, step = bond.denominations
    below = bond.round_down(int(abs(bonds)))
    above = below + step if below else least
    size = above if above - abs(bonds) < abs(bonds) - below else below
    return size if bonds > 0 else -size
