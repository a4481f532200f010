"""Makes a listing, which is a bond with its quotes, from a row's values."""

import re
from datetime import date
from decimal import Decimal
from typing import Any

from twoway.domain.bonds.bond import Bond, CouponType
from twoway.domain.bonds.levels import HIGHEST_YIELD, Basis, Level, plain
from twoway.domain.errors import InputError
from twoway.domain.quotes.columns import SETTINGS
from twoway.domain.quotes.rows import WHOLE_POSITION, Quote, Row, with_level, without_rates
from twoway.domain.quotes.sheet import Inventory, Listing
from twoway.domain.terms import Side
from twoway.sheets.values.bond_terms import make_bond

_NEAR = 5
"""Points from the reference within which a bare number is believed to be a price."""
# An enum's members are slow to look up, and these are wanted for every row.
_PRICE, _DISCOUNT = Basis.PRICE, Basis.DISCOUNT
_SIZES, _TIERS = ({side: name.format(side) for side in ("bid", "offer")} for name in ("{}_size", "tier_{}"))
_MAY_DIFFER = frozenset({"description", "type_words", "unread_call", "issue_date", "priced_to", "rating", "sector"})


def make_listing(security: str, values: dict[str, Any], line: int, columns: frozenset[str], today: date) -> Listing:
    if values.get("bid_size") == WHOLE_POSITION:
        raise InputError("bid_size: Only an offer's size can be pos. Give the bid a number of bonds.")
    if offers_position := values.get("offer_size") == WHOLE_POSITION:
        values = values | {"offer_size": 0}
    bid, offer = _quote("bid", values, columns), _quote("offer", values, columns)
    bond = make_bond(security, values, today)
    if bought := values.get("purchase_date"):
        last_century = bought.short and bought.day.year > today.year + 1
        values = values | {"purchase_date": bought.shifted(-1) if last_century else bought.day}
    settings = {name: values[name] for name in SETTINGS.intersection(values)}
    row = Row(bond, bid, offer, offers_position=offers_position, **settings)
    if bid.level and bid.level.basis is _DISCOUNT:
        row = with_level(row, Side.BUY, bid.level)
    if offer.level and offer.level.basis is _DISCOUNT:
        row = with_level(row, Side.SELL, offer.level)
    if isinstance(values.get("day_count"), str) and without_rates(row) != row:
        raise InputError(f"day_count: {values['day_count']} is not one that we know. Quote this bond by price.")
    if row.benchmark:
        _check_for_lost_signs(row)
    if bid.price and offer.price and offer.price < HIGHEST_YIELD and offer.price < bid.price:
        low = plain(offer.price)
        raise InputError(
            f"offer: {low}, below the bid, looks like a yield and not a price. "
            f"Write {low}y, or {low}d for a discount rate, or look for a missing cell that has shifted the row."
        )
    inventory = Inventory(values["position"], values.get("cost")) if "position" in values else None
    return Listing(row, inventory, line, stated=_stated(row.bond, values, columns))


def _stated(bond: Bond, values: dict[str, Any], columns: frozenset[str]) -> tuple[str, ...]:
    """The terms that a row gives at the values which they would have had anyway."""
    stated: tuple[str, ...] = (values["no_calls"],) if "no_calls" in values else ()
    if "coupon_type" not in values and "frequency" not in values:
        return stated
    is_fixed = "coupon_type" in values and bond.coupon_type is CouponType.FIXED
    is_half_yearly: bool = values.get("frequency") == 2
    if is_fixed and is_half_yearly and "coupon" in columns and "coupon" not in values:
        # A saved sheet says fixed and 2 even of a bond that has no terms.
        return stated
    return stated + ("coupon_type",) * is_fixed + ("frequency",) * is_half_yearly


def _quote(side: str, values: dict[str, Any], columns: frozenset[str]) -> Quote:
    level: Level | None = values.get(side)
    if level is None:
        by_yield, by_spread = values.get(f"{side}_yield"), values.get(f"{side}_spread")
        if by_yield and by_spread and "benchmark" not in values:
            raise InputError(f"{side}: The row gives both a yield and a spread. Clear one, or ignore its column.")
        level = by_spread or by_yield
    size, tier = values.get(_SIZES[side], 0), values.get(_TIERS[side])
    # A sheet without this side's levels may be merged into rows that have them.
    if tier is not None and level is None and side in columns:
        raise InputError(f"tier_{side}: A tiered price needs a regular price on the same side.")
    return Quote(level, level.value if level and level.basis is _PRICE else None, size, size, tier)


def could_be_spread(price: Decimal) -> bool:
    """Whether a price is written with as few places as a spread that has lost its plus sign."""
    return bool(re.fullmatch(r"\d+(\.\d\d?)?", str(price)))


def _check_for_lost_signs(row: Row) -> None:
    """Rejects a price that may be a spread, since Excel turns +85 into 85.

    A bid below its offer cannot be a pair of spreads, because a bid's spread is the wider of the two.
    """
    bid, offer = row.bid.price, row.offer.price
    if bid and offer and bid < offer:
        return
    for name, price in (("bid", bid), ("offer", offer)):
        if not price or not could_be_spread(price):
            continue
        unlikely = abs(price - row.reference) > _NEAR if row.reference else price % Decimal("0.25") == 0
        if unlikely or (bid and offer):
            raise InputError(lost_sign(name, price))


def lost_sign(side: str, price: Decimal) -> str:
    return (
        f"{side}: {plain(price)}, on a row with a benchmark, could be a spread whose plus sign Excel dropped. "
        f"Write {plain(price)}bp for a spread, or '{price:.3f} for a price."
    )


def by_side(values: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """For a file with a row for each side: the side, and the values under that side's own columns."""
    if "side" not in values:
        raise InputError("side: The row says neither bid nor ask. Write one of them.")
    side = values["side"].quote_name
    names = {"price": side, "size": f"{side}_size"}
    return side, {names.get(name, name): value for name, value in values.items() if name != "side"}


def joined(first: dict[str, Any], second: dict[str, Any], first_line: int) -> dict[str, Any]:
    """The values of a bond's bid row and offer row as one, if they agree wherever both give a value."""
    for name in sorted(first.keys() & second.keys() - _MAY_DIFFER):
        if first[name] != second[name]:
            raise InputError(f"{name}: It differs from the same bond's on line {first_line}. Make the two agree.")
    return second | first
