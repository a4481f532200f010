"""What a file's row makes of a bond that the master already has. A file erases nothing that it does not speak of."""

import re
from collections.abc import Set
from typing import Any

from msgspec.structs import replace

from twoway.domain.bonds.bond import Bond, CouponType
from twoway.domain.bonds.calls import PAR
from twoway.domain.bonds.redemptions import all_calls
from twoway.domain.bonds.security import (
    CALL_FIELDS,
    SECURITY_FIELDS,
    Security,
    differing_fields,
    field_values,
    with_fields,
)
from twoway.domain.errors import InputError
from twoway.domain.quotes.term_origins import DATES_BEFORE_MATURITY
from twoway.securities.showing import is_one_call_at_par
from twoway.securities.treasury import treasury_name
from twoway.sheets.layout.unread import mentions_a_call
from twoway.sheets.values.evidence import is_call_flag

_UNSET = dict(zip(SECURITY_FIELDS, field_values(Security(Bond(""))), strict=True))
_NO_CALLS = {name: _UNSET[name] for name in CALL_FIELDS}
_CLEARED_BY_A_BLANK = frozenset({"prerefunded_date", "prerefunded_price", "restricted"})
_NO_ORDINARY_CALL = re.compile(r"pre.?re|refund|escrow|put|tender", re.I)


class Merger:
    """`columns` are the file's columns in which a blank says something, and `labels` are all its headings."""

    def __init__(self, columns: Set[str], labels: Set[str], from_treasury: bool) -> None:
        self._labels, self._from_treasury = labels, from_treasury
        self._cleared = {name: _UNSET[name] for name in _CLEARED_BY_A_BLANK & columns}
        self._call_columns = {name: _UNSET[name] for name in CALL_FIELDS if name in columns}
        self._gives_calls = not columns.isdisjoint({"call_date", "calls"})

    def merged(self, old: Security, new: Security, cells: dict[str, Any]) -> Security:
        """`new` is what the row says alone, and `cells` are its values by column. Raises InputError on a conflict."""
        if old.bond == new.bond:
            # Most rows of a daily file bring nothing but a price.
            priced = new if new.evaluated_price else old
            return Security(
                old.bond, old.calls_stated or new.calls_stated, priced.evaluated_price, priced.evaluated_date
            )
        given = {name: value for name, value in zip(_UNSET, field_values(new), strict=True) if value != _UNSET[name]}
        values = self._cleared | (self._calls_replaced(new.bond) if new.calls_stated else {}) | given
        if old.bond.unread_call and self._answers_doubt(old.bond.unread_call, new):
            values.setdefault("unread_call", "")
        if new.bond.call_price == PAR and is_one_call_at_par(old.bond):
            values["call_price"] = old.bond.call_price
        if old.bond.product and not ("product" in cells or self._from_treasury):
            # This row's product is only inferred.
            values.pop("product", None)
        if (
            new.bond.unread_call
            and is_call_flag(new.bond.unread_call)
            and not self._gives_calls
            and all_calls(old.bond)
        ):
            del values["unread_call"]
        if "strip" in cells:
            values["strip"] = new.bond.strip
        if "frequency" in cells:
            values["frequency"] = new.bond.frequency
        values |= _coupon_terms(old.bond, new.bond, cells)
        if self._from_treasury:
            values.pop("description", None)
        security = with_fields(old, values)
        bond = security.bond
        if self._from_treasury and old.bond.description in ("", treasury_name(old.bond)):
            security = replace(security, bond=replace(bond, description=treasury_name(bond)))
        if bond != old.bond:
            _check_dates(bond)
        if security.calls_stated and (column := speaks_of_a_missing_call(bond)) in differing_fields(old, security):
            # An earlier file said that the bond has no call, and this one says otherwise without giving it.
            return with_fields(security, {"unread_call": column})
        return security

    def _calls_replaced(self, new: Bond) -> dict[str, Any]:
        """The call fields that a row clears, before its own are put in."""
        if self._gives_calls and not (new.call_date or new.calls or new.par_call_date or new.unread_call):
            return _NO_CALLS
        # A schedule includes the next call.
        return self._call_columns | ({"call_date": None, "call_price": None} if new.calls else {})

    def _answers_doubt(self, heading: str, new: Security) -> bool:
        """Whether a row settles the call that an earlier file had under a heading which was not read."""
        if _NO_ORDINARY_CALL.search(heading):
            return heading in self._labels or bool(new.bond.prerefunded_date)
        return new.calls_stated and (self._gives_calls or heading in self._labels)


def speaks_of_a_missing_call(bond: Bond) -> str:
    """The column, if any. A sheet only warns of this, but nobody sees the master's row before a rule bids on it."""
    if bond.call_date or bond.calls or bond.par_call_date or bond.prerefunded_date or bond.unread_call:
        return ""
    if bond.call_price and bond.call_price != PAR:
        return "call_price"
    return "description" if mentions_a_call(bond.description) else ""


def _coupon_terms(old: Bond, new: Bond, cells: dict[str, Any]) -> dict[str, Any]:
    if new.coupon_type is CouponType.ZERO and old.coupon:
        return {"coupon": new.coupon}
    if new.coupon_type is not CouponType.FIXED:
        return {}
    # Brokers list these as fixed, which a TIPS's real coupon is, and a fixed-to-floating coupon is for now.
    is_called_fixed = old.is_tips or old.coupon_type is CouponType.FIXED_TO_FLOATING
    is_stated = cells.get("coupon_type") is CouponType.FIXED and not is_called_fixed
    return {"coupon_type": CouponType.FIXED} if is_stated or (old.coupon_type is CouponType.ZERO and new.coupon) else {}


def _check_dates(bond: Bond) -> None:
    days = {name: getattr(bond, name) for name in DATES_BEFORE_MATURITY} | {
        "calls": bond.calls[-1].day if bond.calls else None
    }
    for name, day in days.items():
        if day and bond.maturity and day > bond.maturity:
            raise InputError(
                f"{name}: With what the master already has, {day} would be after the maturity, {bond.maturity}. "
                "Give both columns."
            )
