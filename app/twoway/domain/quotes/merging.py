"""Merging a sheet's row into the staged row, column by column."""

from collections.abc import Set
from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.bonds.bond import AT_MATURITY, CouponType
from twoway.domain.bonds.levels import Basis
from twoway.domain.quotes.columns import BOND_TERMS, SETTINGS, ValueKind, columns_of
from twoway.domain.quotes.rows import Quote, Row, without_rates
from twoway.domain.terms import Side


class _SideColumns:
    """The names of one side's columns. `level` is also the name of that side's field in `Row`."""

    def __init__(self, side: Side) -> None:
        (self.level,) = columns_of(ValueKind.LEVEL, side=side)
        (self.size,) = columns_of(ValueKind.SIZE, side=side)
        (self.tier,) = columns_of(ValueKind.PRICE, side=side)
        self._levels = columns_of(ValueKind.LEVEL, ValueKind.RATE, side=side)

    def has_level_in(self, columns: Set[str]) -> bool:
        return not columns.isdisjoint(self._levels)


_TERMS = tuple(name for name in BOND_TERMS if name != "id")
_SIDES = tuple(map(_SideColumns, Side))


def overlay(old: Row, new: Row, columns: Set[str]) -> Row:
    """`old`, with the named columns as they are in `new`."""
    terms = {name: getattr(new.bond, name) for name in _TERMS if name in columns}
    # Terms that the sheet implies without a column are taken too. Otherwise a floater could keep a fixed bond's yield.
    if new.bond.coupon_type not in (CouponType.FIXED, CouponType.ZERO):
        terms["coupon_type"] = new.bond.coupon_type
    if old.bond.product is None and new.bond.product:
        terms["product"] = new.bond.product
    if new.bond.prerefunded_price and "prerefunded_date" in columns:
        terms["prerefunded_price"] = new.bond.prerefunded_price
    if new.bond.strip:
        terms["strip"] = True
    if new.bond.pays_at_maturity:
        terms |= {name: value for name in ("dated", "day_count") if (value := getattr(new.bond, name))}
        terms |= {"frequency": AT_MATURITY} if new.bond.frequency == AT_MATURITY else {}
    if new.bond.unread_call:
        # The staged yields were priced without that call, and can no longer be priced at all.
        old, terms["unread_call"] = without_rates(old), new.bond.unread_call
    settings = {name: getattr(new, name) for name in SETTINGS if name in columns}
    quotes = {side.level: _quote(getattr(old, side.level), getattr(new, side.level), side, columns) for side in _SIDES}
    settings |= {f"{side.level}_lean": Decimal(0) for side in _SIDES if side.has_level_in(columns)}
    if "offer_size" in columns:
        settings["offers_position"] = new.offers_position
    return replace(old, bond=replace(old.bond, **terms) if terms else old.bond, **quotes, **settings)


def _quote(old: Quote, new: Quote, side: _SideColumns, columns: Set[str]) -> Quote:
    if side.has_level_in(columns):
        if new.level is None:
            old = Quote(None, None, old.size, old.full_size)
        elif new.level.basis is Basis.PRICE:
            old = old.at(new.level, new.level.value)
        else:
            old = replace(old, level=new.level)
    if side.tier in columns and old.level is not None:
        # A tier moves with its price. Clearing the old price keeps the tier as given when the new level is priced.
        old = replace(old, tier=new.tier, price=old.price if old.level.basis is Basis.PRICE else None)
    return old.sized(new.size) if side.size in columns else old


def changed_columns(before: Row, after: Row) -> set[str]:
    """The columns in which two readings of a sheet's row differ."""
    changed = {name for name in _TERMS if getattr(before.bond, name) != getattr(after.bond, name)}
    changed |= {name for name in SETTINGS if getattr(before, name) != getattr(after, name)}
    changed |= set(before.origins.stated) ^ set(after.origins.stated)
    changed |= {"offer_size"} if before.offers_position != after.offers_position else set()
    for side in _SIDES:
        old, new = getattr(before, side.level), getattr(after, side.level)
        if old.level != new.level:
            changed |= {side.level, side.tier} if new.tier is not None else {side.level}
        changed |= {side.tier} if old.tier != new.tier else set()
        changed |= {side.size} if old.size != new.size else set()
    return changed
