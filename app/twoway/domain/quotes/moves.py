"""Moving a row's prices. A side stays fixed in the basis that the trader gave it."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from twoway.domain.bonds import bond_math
from twoway.domain.bonds.levels import Basis, Level
from twoway.domain.errors import InputError
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.quotes.rows import Quote, Row, check_price
from twoway.domain.quotes.standing_lean import StandingLean
from twoway.domain.terms import Side


class Move(NamedTuple):
    """A change to many rows' prices. `apply` takes a row, its pricer and our position, and may raise InputError.

    One that `sets_prices` makes a benchmark fresh. A row that moves together with its benchmark ends at the price that
    it was moved to, unless the move is `by_spread`.
    """

    verb: str
    apply: Callable[[Row, Pricer, int], Row]
    sets_prices: bool = True
    by_spread: bool = False


def shift(row: Row, pricer: Pricer, basis: Basis, bid_by: Decimal, offer_by: Decimal) -> Row:
    """Move each side by points of price, or by basis points of yield or spread."""
    if basis is Basis.SPREAD and pricer.benchmark_yield is None:
        raise InputError("It has no benchmark with a yield, so it has no spread to shift.")
    move = _by_price if basis is Basis.PRICE else _by_yield
    return replace(row, bid=move(row.bid, pricer, bid_by), offer=move(row.offer, pricer, offer_by))


def _by_price(quote: Quote, pricer: Pricer, points: Decimal) -> Quote:
    if quote.level is None or quote.price is None or not points:
        return quote
    return at_price(quote, pricer, quote.price + points)


def at_price(quote: Quote, pricer: Pricer, price: Decimal) -> Quote:
    check_price(price)
    return quote.at(pricer.level_at(quote.level.basis if quote.level else Basis.PRICE, price), price)


def _by_yield(quote: Quote, pricer: Pricer, basis_points: Decimal) -> Quote:
    level = quote.level
    if level is None or quote.price is None or not basis_points:
        return quote
    if level.basis in (Basis.YIELD, Basis.SPREAD):
        moved = Level(level.basis, level.value + (basis_points if level.basis is Basis.SPREAD else basis_points / 100))
        return quote.at(moved, pricer.price(moved))
    if (percent := pricer.yield_at(quote.price)) is None:
        raise InputError("It is quoted by price alone, so it has no yield to shift.")
    return at_price(quote, pricer, pricer.price(Level(Basis.YIELD, Decimal(percent) + basis_points / 100)))


def restate_spreads(before: Row, moved: Row, pricer: Pricer) -> Row:
    """Keep the prices that a row was just moved to, over a benchmark that has moved too."""
    for side in Side:
        quote = moved.quote(side)
        if (
            quote.level
            and quote.level.basis is Basis.SPREAD
            and quote.price
            and quote.price != before.quote(side).price
        ):
            moved = moved.with_quote(side, at_price(quote, pricer, quote.price))
    return moved


def set_width(row: Row, pricer: Pricer, basis: Basis, width: Decimal) -> Row:
    """Keep the mid, and put the sides some points of price, or basis points of yield, apart."""
    if not width > 0:
        raise InputError("A width must be above zero.")
    if row.bid.price is None or row.offer.price is None:
        raise InputError("It needs both a bid and an offer to have a width.")
    if basis is Basis.PRICE:
        wider = width - (row.offer.price - row.bid.price)
        half = round(wider / 2, 8)
        return shift(row, pricer, basis, -half, wider - half)
    bid, offer = pricer.yield_of(row.bid), pricer.yield_of(row.offer)
    if bid is None or offer is None:
        raise InputError("It is quoted by price alone, so it has no width in yield.")
    half = round((width - Decimal(bid - offer) * 100) / 2, 4)
    return shift(row, pricer, Basis.YIELD, half, -half)


def widen(row: Row, pricer: Pricer, basis: Basis, by: Decimal) -> Row:
    """Move each side away from the other by points of price or basis points of yield, or towards it if negative."""
    wider = shift(row, pricer, basis, -by, by) if basis is Basis.PRICE else shift(row, pricer, Basis.YIELD, by, -by)
    if by < 0 and wider.bid.price and wider.offer.price and wider.bid.price >= wider.offer.price:
        raise InputError("That would take its bid up to its offer.")
    return wider


def set_tier_distance(row: Row, pricer: Pricer, basis: Basis, distance: Decimal | None) -> Row:
    """Put each tier some points of price, or basis points of yield, wider than its side. None takes the tiers off."""

    def tiered(quote: Quote, sign: int) -> Quote:
        if distance is None or quote.price is None:
            return replace(quote, tier=None)
        if basis is Basis.PRICE:
            return replace(quote, tier=check_price(quote.price + sign * distance))
        return replace(quote, tier=_by_yield(replace(quote, tier=None), pricer, -sign * distance).price)

    return replace(row, bid=tiered(row.bid, -1), offer=tiered(row.offer, 1))


def lean_ticks(position: int, bonds_a_tick: int, most_ticks: int) -> int:
    """How many ticks a position moves its prices: down when long, and up when short."""
    if bonds_a_tick < 1 or most_ticks < 0:
        raise InputError("A lean needs at least one bond a tick, and a limit of zero ticks or more.")
    ticks = min(abs(position) // bonds_a_tick, most_ticks)
    return -ticks if position > 0 else ticks


def lean(row: Row, pricer: Pricer, basis: Basis, ticks: int, step: Decimal | None) -> Row:
    """Raise both sides by `ticks`, in place of the last lean. A tick is the row's own, or else a `step` in `basis`."""
    if step is not None and step <= 0:
        raise InputError("A lean's step must be above zero.")
    if row.standing_lean and ticks:
        raise InputError("It has a standing lean, which moves it already. Clear that to lean it once.")
    if step is None or basis is Basis.PRICE:
        points = (step or row.step) * ticks
        moved = shift(row, pricer, Basis.PRICE, points - row.bid_lean, points - row.offer_lean)
        return replace(moved, bid_lean=points, offer_lean=points)
    upright = shift(row, pricer, Basis.PRICE, -row.bid_lean, -row.offer_lean)
    moved = shift(upright, pricer, Basis.YIELD, -step * ticks, -step * ticks)
    return replace(
        moved, bid_lean=_points_between(upright.bid, moved.bid), offer_lean=_points_between(upright.offer, moved.offer)
    )


def leaned(row: Row, pricer: Pricer, position: int) -> Row:
    """The row at the prices that its standing lean gives, in place of any other lean. It is never stored."""
    if (standing := row.standing_lean) is None:
        return row
    if cause := why_cannot_lean(row, pricer.settle):
        raise InputError(cause)
    upright = _at_points(row, -row.bid_lean, -row.offer_lean)
    if not (ticks := lean_ticks(position, standing.bonds_a_tick, standing.most_ticks)):
        return upright
    if standing.step is None or standing.basis is Basis.PRICE:
        points = (standing.step or row.step) * ticks
        return _at_points(upright, points, points)
    moved = shift(upright, pricer, Basis.YIELD, -standing.step * ticks, -standing.step * ticks)
    if moved.is_crossed:
        # Each price is rounded apart, which can close a very narrow market. The same points on both sides cannot.
        points = _points_between(upright.bid, moved.bid)
        return _at_points(upright, points, points)
    return moved


def change_of_lean(row: Row, pricer: Pricer, position: int, standing: StandingLean) -> Row:
    """For a forecast: the row moved as far as its quotes would move, if this became its standing lean."""
    before = row if why_cannot_lean(row, pricer.settle) else leaned(row, pricer, position)
    after = leaned(replace(row, standing_lean=standing), pricer, position)
    return _at_points(row, _points_between(before.bid, after.bid), _points_between(before.offer, after.offer))


def why_cannot_lean(row: Row, settle: date) -> str:
    """Why the row's standing lean gives it no price. It is empty if it does."""
    is_in_yield = row.standing_lean is not None and row.standing_lean.basis is not Basis.PRICE
    if is_in_yield and isinstance(reason := bond_math.formula(row.bond, settle), str):
        return f"It cannot lean in basis points: {reason}. Lean it by ticks or points."
    return ""


def _at_points(row: Row, bid_by: Decimal, offer_by: Decimal) -> Row:
    """Each side that moves becomes a plain price, which saves working out its yield."""

    def moved(quote: Quote, points: Decimal) -> Quote:
        if quote.price is None or not points:
            return quote
        price = check_price(quote.price + points)
        return quote.at(Level(Basis.PRICE, price), price)

    return replace(row, bid=moved(row.bid, bid_by), offer=moved(row.offer, offer_by)) if bid_by or offer_by else row


def _points_between(before: Quote, after: Quote) -> Decimal:
    return after.price - before.price if after.price and before.price else Decimal(0)
