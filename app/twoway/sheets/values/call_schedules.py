"""Call schedules, par calls and pre-refundings, from their cells to a bond's terms.

A cell that cannot be read does not reject its row. It leaves the bond with an `unread_call`, so that its price and
position load and no level is made from a yield.
"""

import re
from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.calls import PAR, Call, check_call_price, dates_within, in_order, split_schedule
from twoway.domain.bonds.redemptions import all_calls
from twoway.domain.errors import InputError
from twoway.sheets.layout.columns import plain_name
from twoway.sheets.layout.unread import mentions_a_call
from twoway.sheets.values.dates import WrittenDate, call_day
from twoway.sheets.values.spellings import NOT_CALLABLE, SAYS_NO

_LONGEST_SETTLEMENT = timedelta(5)
TEXTS_THAT_MAY_NAME_A_CALL = ("book", "state", "rating", "sector")
_PREREFUNDED = re.compile(r"\bpre-? ?re(f|\b)", re.I)
_NOT_A_CALL = frozenset({*NOT_CALLABLE, "mat", "mty", "m", "worst"})
"""What a list's Priced To may say of a bond that has no call."""


class WrittenCall(NamedTuple):
    day: WrittenDate
    price: Decimal | None


class CallReader(NamedTuple):
    """The parsers of the call columns, in a file's own conventions."""

    read_date: Callable[[str], WrittenDate]
    read_price: Callable[[str], Decimal | None]

    def price(self, text: str) -> Decimal | None:
        price = PAR if text.lower() == "par" else self.read_price(text)
        return price and check_call_price(price)

    def schedule(self, text: str) -> tuple[WrittenCall, ...] | None:
        if _says_none(text):
            return None
        return tuple(
            WrittenCall(self.read_date(day), check_call_price(self.price(price) or Decimal(0)))
            for day, price in split_schedule(text)
        )

    def prerefunding(self, text: str) -> WrittenCall | None:
        """A date, which may have its price beside it."""
        if _says_none(text):
            return None
        if "@" in text and len(dates_within(text)) == 1 and (calls := self.schedule(text)):
            return calls[0]
        return WrittenCall(self.read_date(text), None)

    def par_call(self, text: str) -> WrittenCall | None:
        call = self.prerefunding(text)
        if call and call.price not in (None, PAR):
            raise InputError(f"{text} is not a call at par.")
        return call


def _says_none(text: str) -> bool:
    word = plain_name(text)
    return word in NOT_CALLABLE or bool(word and SAYS_NO.fullmatch(word))


def call_terms(values: dict[str, Any], maturity: date | None, dated: date | None, today: date) -> dict[str, Any]:
    """The fields of `Bond` that a row's schedule, par call and pre-refunding give."""
    terms: dict[str, Any] = {}
    for name in ("par_call_date", "prerefunded_date"):
        if name in values:
            terms[name] = call_day(name, values[name].day, maturity, dated, today)
    if "prerefunded_date" in values and (price := values["prerefunded_date"].price):
        if values.get("prerefunded_price", price) != price:
            raise InputError("prerefunded_price: It differs from the price beside the date. Correct one of them.")
        terms["prerefunded_price"] = price
    if "calls" in values:
        calls = [Call(call_day("calls", day, maturity, dated, today), price) for day, price in values["calls"]]
        try:
            terms["calls"] = in_order(calls, maturity)
        except InputError as error:
            raise InputError(f"calls: {error}") from None
    return terms


def missing_call(bond: Bond, values: dict[str, Any], today: date) -> str:
    """The column, if any, which shows that the bond has a call or a pre-refunding that the row does not give."""
    if bond.prerefunded_date:
        return ""
    if bond.prerefunded_price not in (None, PAR):
        return "prerefunded_price"
    if _lacks_a_premium(bond):
        return "call_price"
    for name in TEXTS_THAT_MAY_NAME_A_CALL:
        label = values.get(name)
        if label and mentions_a_call(label) and (_PREREFUNDED.search(label) or not all_calls(bond)):
            return name
    priced_to = values.get("priced_to")
    return "priced_to" if priced_to and not _is_known(bond, priced_to, today) else ""


def _lacks_a_premium(bond: Bond) -> bool:
    """A call before the par call is at a premium, or is a make-whole call. Neither may be taken as par."""
    if bond.call_price or not (bond.call_date and bond.par_call_date) or bond.call_date >= bond.par_call_date:
        return False
    return not any(call.day <= bond.call_date for call in bond.calls)


def _is_known(bond: Bond, priced_to: WrittenDate | str, today: date) -> bool:
    """Whether the redemption that a list prices the bond to is one that its terms give."""
    days = [call.day for call in all_calls(bond)]
    if isinstance(priced_to, str):
        return priced_to in _NOT_A_CALL or (bool(days) and "prere" not in priced_to)
    # A bond that can be called already is priced to a day that moves with the calendar.
    return priced_to.day in (bond.maturity, *days) or (bool(days) and days[0] <= today + _LONGEST_SETTLEMENT)
