"""Makes a bond's terms from a row's values."""

from datetime import date
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from twoway.domain.bonds.bond import AT_MATURITY, Bond, CouponType, DayCount, Product
from twoway.domain.errors import InputError
from twoway.domain.quotes.columns import BOND_TERMS, ROW_COLUMNS
from twoway.sheets.layout.columns import DATES
from twoway.sheets.values.call_schedules import TEXTS_THAT_MAY_NAME_A_CALL, call_terms, missing_call
from twoway.sheets.values.dates import bond_dates
from twoway.sheets.values.inference import (
    infer_coupon_type,
    infer_product,
    names_a_certificate,
    names_a_kind,
    names_a_strip,
    names_interest_at_maturity,
    pays_no_coupon,
)

_CALLS = frozenset({"calls", "par_call_date", "prerefunded_date"})
_TERMS = frozenset(Bond.__struct_fields__) - {"id", *DATES, *_CALLS}
_DATES = tuple(name for name in DATES if name in Bond.__struct_fields__ and name not in _CALLS)
_PLAIN_TERMS = frozenset({"description", "product", "coupon", "call_price", "state", "rating", "min_size", "size_step"})
_PLAIN_DATES = ("maturity", "dated", "call_date")
_NOT_TERMS = {*ROW_COLUMNS} - {*BOND_TERMS}
_PLAIN = frozenset({*_PLAIN_TERMS, *_PLAIN_DATES, *_NOT_TERMS, "type_words"})
_NEVER_TREASURY = (Product.CORPORATE, Product.MUNICIPAL, Product.AGENCY)


def make_bond(security: str, values: dict[str, Any], today: date) -> Bond:
    """Most rows are of a plain fixed-rate bond, from which nothing need be inferred. Those take a short cut."""
    coupon = values.get("coupon")
    is_plain = _PLAIN.issuperset(values) and values.get("product") in _NEVER_TREASURY and type(coupon) is Decimal
    words = f"{values.get('description', '')} | {values.get('type_words', '')}"
    if is_plain and coupon and not (pays_no_coupon(security) or names_a_kind(words)):
        terms: dict[str, Any] = {name: values[name] for name in _PLAIN_TERMS.intersection(values)}
        terms |= bond_dates({name: values[name] for name in _PLAIN_DATES if name in values}, today, False)
        bond = Bond(security, **terms)
        if values.keys().isdisjoint(TEXTS_THAT_MAY_NAME_A_CALL) or not missing_call(bond, values, today):
            return bond
    return inferred_bond(security, values, today)


def inferred_bond(security: str, values: dict[str, Any], today: date) -> Bond:
    terms = {name: values[name] for name in _TERMS.intersection(values)}
    description, security_type = terms.get("description", ""), values.get("security_type", "")
    # The bars keep the last word of one cell from being read as the neighbour of the first word of the next.
    words = " | ".join(filter(None, (description, security_type, terms.get("sector"), values.get("type_words"))))
    terms["product"] = terms.get("product") or infer_product(security, description, security_type)
    indexed = "base_cpi" in terms or terms.get("index_ratio", 1) != 1
    if indexed:
        terms["product"] = terms["product"] or Product.GOVERNMENT
    treasury = terms["product"] is Product.GOVERNMENT
    if terms.get("coupon_type") == AT_MATURITY:
        terms["frequency"] = terms.pop("coupon_type")
    elif "frequency" not in terms and "first_coupon" not in values and names_interest_at_maturity(words):
        terms["frequency"] = AT_MATURITY
    if terms.get("frequency") is CouponType.ZERO:
        if terms.get("coupon"):
            raise InputError(f"frequency: A coupon of {terms['coupon']} needs 1, 2, 4 or 12 payments a year.")
        del terms["frequency"]
    if isinstance(terms.get("day_count"), str):
        del terms["day_count"]
    _decide_coupon_type(security, terms, words, CouponType.INFLATION if indexed else values.get("kind"))
    if terms.get("coupon_type") is not CouponType.INFLATION:
        # Lists give a plain bond the ratio 1.
        terms.pop("index_ratio", None)
    if treasury and not terms.get("coupon") and names_a_strip(words):
        terms["strip"] = True
    dates = {name: values[name] for name in _DATES if name in values}
    if terms.get("frequency") == AT_MATURITY:
        _decide_single_payment(terms, words)
    one_coupon = "maturity" in dates and dates.get("first_coupon") == dates["maturity"]
    # A bond that pays only once is never reopened, so its interest runs from its issue.
    if "issue_date" in values and not treasury and (one_coupon or terms.get("frequency") == AT_MATURITY):
        dates.setdefault("dated", values["issue_date"])
    if dates:
        terms |= bond_dates(dates, today, treasury)
    if not _CALLS.isdisjoint(values):
        terms |= call_terms(values, terms.get("maturity"), terms.get("dated"), today)
    bond = Bond(security, **terms)
    if not bond.unread_call and (column := missing_call(bond, values, today)):
        return replace(bond, unread_call=column)
    return bond


def shows_a_kind(security: str, description: str, coupon: Decimal | None) -> bool:
    """Whether `make_bond` takes anything from the identifier or the description, of a bond that is no Treasury."""
    return bool(
        infer_product(security, description, "")
        or infer_coupon_type(security, description, None, coupon)
        or names_interest_at_maturity(description)
    )


def _decide_coupon_type(security: str, terms: dict[str, Any], words: str, shown: CouponType | None) -> None:
    """Decides the coupon type. `shown` is a type that another column proves, which outweighs a stated "fixed"."""
    if type(terms.get("coupon")) is CouponType:
        shown = terms.pop("coupon")
    stated = terms.get("coupon_type")
    if stated is CouponType.ZERO and terms.get("coupon"):
        raise InputError(f"coupon: {terms['coupon']} does not fit the coupon type zero. Correct one of them.")
    if stated is None and terms.get("coupon") and pays_no_coupon(security):
        # Lists put a bill's discount rate or yield in their column of rates.
        del terms["coupon"]
    if stated in (None, CouponType.FIXED):
        named = infer_coupon_type(security, words, terms["product"], terms.get("coupon"))
        changes_at_call = named is CouponType.FIXED_TO_FLOATING
        inferred = named if changes_at_call and shown is CouponType.FLOATING else shown or named
        is_tips = inferred is CouponType.INFLATION and terms["product"] is Product.GOVERNMENT
        # Brokers list these as fixed, which a TIPS's real coupon is, and a fixed-to-floating coupon is for now.
        if stated is None or shown or is_tips or changes_at_call:
            terms["coupon_type"] = inferred or CouponType.FIXED


def _decide_single_payment(terms: dict[str, Any], words: str) -> None:
    if terms.get("coupon") == 0 or terms.get("coupon_type") is CouponType.ZERO:
        # A zero is said to pay at maturity too, but its yield compounds twice a year.
        del terms["frequency"]
    elif names_a_certificate(words):
        terms.setdefault("day_count", DayCount.ACTUAL_365)
