"""The words that files use for nothing, for yes and no, and for a bond's kind."""

import re
from collections.abc import Mapping
from typing import TypeVar

from twoway.domain.bonds import CouponType, Product
from twoway.domain.errors import InputError
from twoway.domain.rows import parse_flag
from twoway.domain.terms import Side
from twoway.sheets.columns import plain_name

T = TypeVar("T")

_BLANKS = frozenset(
    {"", "-", "--", "---", "–", "—", "n/a", "na", "n.a.", "n/a(n/a)", "none", "null", "nan", "nat", "\\n", "$-", "$ -"}
    | {"#n/a n/a", "#n/a field not applicable"}
)
FORMULA_ERROR = re.compile(r"#(N/A.*|[A-Z/0]+[!?]|#+)")


def _by_word(words: Mapping[T, str]) -> dict[str, T]:
    return {word: value for value, spelt in words.items() for word in spelt.split()}


PRODUCTS = _by_word(
    {
        Product.GOVERNMENT: "government govt gov treasury treasuries ustreasury ust tsy",
        Product.CORPORATE: "corporate corporates corp corporatebond",
        Product.AGENCY: "agency agencies agcy",
        Product.MUNICIPAL: "municipal municipals muni munis municipalbond",
    }
)
COUPON_TYPES = _by_word(
    {
        CouponType.FIXED: "fixed fix fixedrate",
        CouponType.ZERO: "zero zerocoupon zerocpn",
        CouponType.FLOATING: "floating float floater flt frn floatingrate variable var",
        CouponType.STEP: "step stepup stepped stepcpn stepcoupon",
        CouponType.INFLATION: "inflation tips inflationlinked indexlinked",
    }
)
FREQUENCIES = _by_word(
    {
        0: "0 atmaturity zero",
        1: "1 annual annually",
        2: "2 semiannual semiannually semi sa",
        4: "4 quarterly",
        12: "12 monthly",
    }
)
# Buy and Sell are absent: a broker's "Sell" is the row on which the customer sells, which is the bid.
SIDES = _by_word({Side.BUY: "bid", Side.SELL: "ask offer"})


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def choose(text: str, words: Mapping[str, T], expected: str) -> T:
    if (word := plain_name(re.sub(r"[.,]0+$", "", text))) not in words or re.search(
        r"\d\W+[1-9]|-\d|[.,]\d*[1-9]", text
    ):
        raise InputError(f"{text} is not one of {expected}.")
    return words[word]


def read_flag(text: str) -> bool:
    return parse_flag({"t": "yes", "f": "no", "1.0": "yes", "0.0": "no"}.get(text.lower(), text))
