"""Which rows a row's price rests on, and the cycles that those can form."""

from collections.abc import Callable, Collection, Container, Iterable
from datetime import date

from twoway.domain.bonds.inflation import real_nominal_clash
from twoway.domain.bonds.levels import Basis
from twoway.domain.errors import InputError
from twoway.domain.market.bond_curves import BondPoint
from twoway.domain.market.curve_names import CurvePlace, Tenor, place_of
from twoway.domain.market.sources import SourceYield
from twoway.domain.quotes.rows import Row

Spot = Tenor | date | None
"""Where a row reads its curve: at a tenor, at its maturity, or nowhere, for lack of a maturity."""

_SPREAD = Basis.SPREAD


def on_spread(row: Row) -> bool:
    bid, offer = row.bid.level, row.offer.level
    return (bid is not None and bid.basis is _SPREAD) or (offer is not None and offer.basis is _SPREAD)


def curve_under(row: Row) -> CurvePlace | None:
    """The curve or point that a row is priced over, if its benchmark is not a bond."""
    return place_of(row.benchmark) if row.benchmark else None


def curve_of(row: Row) -> CurvePlace | None:
    """The curve that a row's bond is a point of."""
    return place_of(row.curve_point) if row.curve_point else None


def spot_of(row: Row, place: CurvePlace) -> Spot:
    """A whole curve is read at maturity, also for a bond that is priced to its call."""
    return place.tenor or row.bond.maturity


def as_point(row: Row, source: SourceYield) -> BondPoint:
    place = curve_of(row)
    return BondPoint(row.id, row.bond.maturity, place.tenor if place else None, source)


def points_of_replaced_curves(going: Iterable[Row], staying: Iterable[Row], present: Container[str]) -> list[Row]:
    """Of the bonds that are going, the points of curves that will be made of other bonds altogether.

    `present` are the bonds on the blotter now. With even one of them left in it, a curve is the old one with a gap.
    """
    if not (points := [(row, place.curve) for row in going if (place := curve_of(row))]):
        return []
    heirs = [(row.id, place.curve) for row in staying if (place := curve_of(row))]
    replaced = {curve for _, curve in heirs} - {curve for security, curve in heirs if security in present}
    return [row for row, curve in points if curve in replaced]


def succeeded(going: Iterable[Row], staying: Iterable[Row]) -> list[Row]:
    """Of the bonds that are going, the points of curves whose place one that stays will take, as a new issue does."""
    if not (points := [(row, place) for row in going if (place := curve_of(row))]):
        return []
    heirs = [(place.curve, as_point(row, SourceYield())) for row in staying if (place := curve_of(row))]
    return [
        row
        for row, place in points
        if any(curve == place.curve and as_point(row, SourceYield()).is_replaced_by(heir) for curve, heir in heirs)
    ]


def points_beneath(place: CurvePlace, points: Collection[Row]) -> list[str]:
    """Of a curve's bonds, those that a reading may use: the one that is named, or else all."""
    named = [row.id for row in points if curve_of(row) == place] if place.tenor else []
    return named or [row.id for row in points]


def benchmark_clash(row: Row, find: Callable[[str], Row | None]) -> str:
    """Why a row cannot use its benchmark, if one of them has a real yield and the other a nominal one."""
    if place := curve_under(row):
        return real_nominal_clash(row.bond, place.curve)
    base = find(row.benchmark) if row.benchmark else None
    return real_nominal_clash(row.bond, base.bond) if base else ""


def check_real_and_nominal(row: Row, find: Callable[[str], Row | None]) -> None:
    """Raises InputError if the row would put a real yield into a nominal price or curve, or the reverse."""
    if (place := curve_of(row)) and (clash := real_nominal_clash(row.bond, place.curve)):
        raise InputError(f"It cannot be a point of {place.curve}. {clash}.")
    if on_spread(row) and (clash := benchmark_clash(row, find)):
        raise InputError(f"{clash}.")


def cycle_words(members: list[str]) -> str:
    names = [*members, members[0]] if len(members) < 6 else [*members[:4], "…", members[0]]
    return f"The benchmarks form a cycle: {' → '.join(names)}."


def own_curve_words(row: Row) -> str:
    return f"The benchmarks form a cycle: {row.id} is a spread over {row.benchmark}, which rests on {row.id} itself."


def benchmark_cycle(row: Row, find: Callable[[str], Row | None]) -> str | None:
    """An error message, if following bonds' benchmarks from this row leads back to it. A tracked bond ends a chain."""
    chain, step = {row.id: None}, None if row.track else row.benchmark
    while step is not None and step not in chain:
        chain[step] = None
        step = found.benchmark if (found := find(step)) and not found.track else None
    return cycle_words(list(chain)) if step == row.id else None


def curve_cycle(row: Row, find: Callable[[str], Row | None], points: Callable[[str], Iterable[Row]]) -> str | None:
    """An error message, if a row's spread rests on its own yield by way of a curve. `points` gives a curve's bonds.

    A bond that is quoted by price or yield may name its own curve, since its spread is then only shown.
    """
    seen, waiting, own = {row.id}, [row], curve_of(row)
    while waiting:
        step = waiting.pop()
        if step.benchmark is None or step.track or not on_spread(step):
            continue
        beneath = [step.benchmark]
        if place := curve_under(step):
            others = [point for point in points(place.curve) if point.id != row.id]
            beneath = points_beneath(place, [*others, row] if own and own.curve == place.curve else others)
        if row.id in beneath:
            return own_curve_words(row)
        waiting += [found for security in beneath if security not in seen and (found := find(security))]
        seen.update(beneath)
    return None
