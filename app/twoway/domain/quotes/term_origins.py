"""A row's terms are its own where a sheet or the trader gave them, and otherwise the security master's.

`Row.bond` holds the terms in force, and `Row.origins` says whose each is. `own_row` takes the master's away, and
`completed` puts them back as the master now has them. A change to a row's own terms goes between the two.
"""

from collections.abc import Mapping, Set
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from msgspec.structs import asdict, replace

from twoway.domain.bonds import bond_math
from twoway.domain.bonds.bond import Bond, CouponType
from twoway.domain.bonds.calls import PAR
from twoway.domain.bonds.levels import Basis
from twoway.domain.bonds.redemptions import all_calls
from twoway.domain.bonds.security import CALL_FIELDS, Security
from twoway.domain.quotes.call_doubts import with_call_warnings
from twoway.domain.quotes.rows import Row, TermOrigins
from twoway.domain.quotes.sheet import Listing, Sheet

EVALUATED_LIFE = timedelta(7)
"""An evaluated price that is older than this is no reference."""
REFERENCE = "reference"
UNSET: dict[str, Any] = {name: value for name, value in asdict(Bond("")).items() if name != "id"}
"""Each term, with the value that it has until one is given."""

_NOBODYS = TermOrigins()
_ALL_CALLS = frozenset({*CALL_FIELDS, "unread_call"})
_ALWAYS_SHOWN = ("coupon_type", "frequency")
"""These have a value even when none was given, so a row notes that it is the master's, however usual it is."""
DATES_BEFORE_MATURITY = ("dated", "first_coupon", "call_date", "par_call_date", "prerefunded_date")
_DECISIVE = ("coupon", "maturity", "coupon_type", "frequency", "prerefunded_date", "prerefunded_price", "base_cpi")
_CONVENTIONS = ("product", "dated", "first_coupon", "day_count", "strip")


def evaluated_reference(security: Security | None, today: date) -> Decimal | None:
    """The evaluated price, if it is recent enough to measure the price band from."""
    if security is None or (security.evaluated_date and today - security.evaluated_date > EVALUATED_LIFE):
        return None
    return security.evaluated_price


def own_row(row: Row) -> Row:
    """The row without what the master gave it."""
    if not (given := row.origins.master):
        return row
    return replace(
        row,
        bond=replace(row.bond, **{name: UNSET[name] for name in given if name in UNSET}),
        reference=None if REFERENCE in given else row.reference,
        origins=_origins((), row.origins.typed, row.origins.stated),
    )


def masters_part(row: Row) -> Security | None:
    """What the master gave a row, for a time when the master cannot be asked."""
    if not (given := row.origins.master):
        return None
    bond = Bond(row.id, **{name: getattr(row.bond, name) for name in given if name in UNSET})
    return Security(bond, calls_stated=not row.origins.calls_unknown)


def completed(own: Row, security: Security | None, reference: Decimal | None) -> Row:
    """A row of own values, with the master's terms and a reference wherever it has none."""
    if security is None:
        return own
    bond, origins = own.bond, own.origins
    if bond.coupon is None and bond.coupon_type in (CouponType.FIXED, CouponType.ZERO) and _at_a_discount(own):
        # A discount rate makes a row a bill, unless the master knows of a coupon. Then that level is refused.
        bond = replace(bond, coupon_type=CouponType.FIXED if security.bond.coupon else CouponType.ZERO)
    taken = _taken(bond, {*origins.typed, *origins.stated}, security.bond)
    names = (*taken, REFERENCE) if reference and own.reference is None else tuple(taken)
    bond = replace(bond, **taken)
    calls_unknown = "maturity" in taken and not (bond.unread_call or knows_calls(bond, origins, security))
    return replace(
        own,
        bond=bond,
        reference=own.reference or reference,
        origins=_origins(names, origins.typed, origins.stated, calls_unknown),
    )


def knows_calls(bond: Bond, origins: TermOrigins, security: Security | None) -> bool:
    """Whether a sheet, the trader or the master has given a row's calls, or has said that it has none."""
    said = (
        (security and security.calls_known)
        or all_calls(bond)
        or bond.prerefunded_date
        or not {*origins.typed, *origins.stated}.isdisjoint(CALL_FIELDS)
    )
    return Security(bond, bool(said)).calls_known


def _at_a_discount(row: Row) -> bool:
    return any(quote.level and quote.level.basis is Basis.DISCOUNT for quote in (row.bid, row.offer))


def _taken(own: Bond, given: set[str], master: Bond) -> dict[str, Any]:
    """The master's terms that a bond takes. Those that would contradict its own are left out."""
    taken = {
        name: value
        for name, unset in UNSET.items()
        if ((value := getattr(master, name)) != unset or name in _ALWAYS_SHOWN)
        and name not in given
        and getattr(own, name) == unset
    }
    # The master does not know which settlement date its ratio was for.
    unfit = {"index_ratio"}
    if _has_own_calls(own, given, master):
        unfit |= _ALL_CALLS
    if own.prerefunded_date and own.prerefunded_date != master.prerefunded_date:
        unfit.add("prerefunded_price")
    if own.coupon_type is CouponType.ZERO:
        unfit.add("coupon")
    if own.coupon and master.coupon_type is CouponType.ZERO:
        unfit |= {"coupon_type", "strip"}
    if own.maturity and own.maturity != master.maturity:
        unfit |= {
            "first_coupon",
            *(name for name in DATES_BEFORE_MATURITY if name in taken and taken[name] > own.maturity),
        }
        unfit |= {"calls"} if master.calls and master.calls[-1].day > own.maturity else set()
    return {name: value for name, value in taken.items() if name not in unfit}


def _has_own_calls(own: Bond, given: set[str], master: Bond) -> bool:
    """A list may give the next call's date alone. If the master has that call, it supplies the price and the rest."""
    if own.calls or own.par_call_date or not given.isdisjoint(("calls", "call_date")):
        return True
    if own.call_date is None:
        return False
    return own.call_price is not None or all(call.day != own.call_date for call in all_calls(master))


@lru_cache(maxsize=1 << 10)
def _origins(
    master: tuple[str, ...], typed: tuple[str, ...], stated: tuple[str, ...], calls_unknown: bool = False
) -> TermOrigins:
    """Thousands of rows share a few of these."""
    return TermOrigins(master, typed, stated, calls_unknown)


def from_sheet(listing: Listing) -> Row:
    """A sheet's row, with a note of the usual values that it states."""
    return replace(listing.row, origins=_origins((), (), listing.stated)) if listing.stated else listing.row


def completed_sheet(sheet: Sheet, securities: Mapping[str, Security], today: date) -> Sheet:
    """The sheet as a desk that has these securities would load it."""

    def complete(listing: Listing) -> Listing:
        if (security := securities.get(listing.row.id)) is None:
            return listing
        return replace(listing, row=completed(from_sheet(listing), security, evaluated_reference(security, today)))

    return with_call_warnings(replace(sheet, listings=tuple(map(complete, sheet.listings))))


def with_merged_origins(merged: Row, new: Row, columns: Set[str]) -> Row:
    """A row of own values, into which `columns` of a sheet's row were merged. Those are now the sheet's."""
    if merged.origins == new.origins == _NOBODYS:
        return merged
    replaced = {*columns, *(() if columns.isdisjoint(CALL_FIELDS) else CALL_FIELDS)}
    typed = tuple(name for name in merged.origins.typed if name not in replaced)
    stated = {*merged.origins.stated} - replaced | {*new.origins.stated} & replaced
    return replace(merged, origins=_origins((), typed, tuple(sorted(stated))))


def keeping_typed(old: Row, new: Row) -> Row:
    """A sheet's row that replaces an old one, with the terms that were typed there and that the sheet does not give."""
    if not old.origins.typed:
        return new
    typed = Bond(old.id, **{name: getattr(old.bond, name) for name in old.origins.typed})
    fitting = _taken(new.bond, set(new.origins.stated), typed)
    # That a bond has no call, for one, can be typed too.
    cleared = {name for name in old.origins.typed if getattr(typed, name) == getattr(new.bond, name) == UNSET[name]}
    if all_calls(new.bond):
        cleared -= _ALL_CALLS
    kept = tuple(name for name in old.origins.typed if name in fitting or name in cleared)
    bond = replace(new.bond, **{name: getattr(typed, name) for name in kept})
    return replace(new, bond=bond, origins=_origins((), kept, new.origins.stated))


def with_typed(row: Row, values: Mapping[str, Any], cleared: Set[str] = frozenset()) -> Row:
    """The row's own values, with some typed, and the `cleared` ones left to the master."""
    own = own_row(row)
    bond = replace(own.bond, **{name: UNSET[name] for name in cleared}, **values)
    typed = tuple(sorted({*own.origins.typed, *values} - cleared))
    stated = tuple(name for name in own.origins.stated if name not in values and name not in cleared)
    return replace(own, bond=bond, origins=_origins((), typed, stated))


def with_own_reference(row: Row) -> Row:
    """The row, whose reference has just been set, and so is not the master's."""
    if REFERENCE not in (origins := row.origins).master:
        return row
    given = tuple(name for name in origins.master if name != REFERENCE)
    return replace(row, origins=_origins(given, origins.typed, origins.stated, origins.calls_unknown))


def changes_in_pricing(old: Bond, new: Bond, settle: date) -> list[str]:
    """The terms that differ and bear on a price or yield. A dated date that is long past, for one, does not."""
    if old == new:
        return []
    changed = [name for name in _DECISIVE if getattr(old, name) != getattr(new, name)]
    if all_calls(old) != all_calls(new) or bool(old.unread_call) != bool(new.unread_call):
        changed.append("calls")
    conventions = [name for name in _CONVENTIONS if getattr(old, name) != getattr(new, name)]
    reclassed = old.product and old.product is not new.product
    if conventions and (changed or reclassed or _figures(old, settle) != _figures(new, settle)):
        changed += conventions
    return changed


def changes_in_quoting(old: Bond, new: Bond, settle: date) -> list[str]:
    """The terms that differ, of those on which a quote rests: its price, and the sizes that it may have."""
    return changes_in_pricing(old, new, settle) + ["denominations"] * (old.denominations != new.denominations)


def _figures(bond: Bond, settle: date) -> list[float | None]:
    figures = bond_math.accrued(bond, settle), bond_math.yield_of(bond, PAR - 1, settle)
    return [figure and round(figure, 9) for figure in figures]
