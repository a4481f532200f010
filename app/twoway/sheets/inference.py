"""What a bond's identifier and description say of its kind.

A doubtful word may take a bond's yield away, which costs nothing. Only a certain one may give it a formula.
"""

import re
from decimal import Decimal

from twoway.domain.bonds import CouponType, Product
from twoway.sheets.columns import plain_name
from twoway.sheets.spellings import PRODUCTS

# Not all of 912 is the Treasury's: 912909 is US Steel.
_TREASURY_CUSIP = re.compile(r"912(?:79[3-9]|8[0-3]\w)\w{3}")
_NO_COUPON_CUSIP = re.compile(r"912(?:79[3-9]|803|82[01]|83[34])\w{3}")
_TREASURY = re.compile(r"(?:U\.? ?S\.?A?|UNITED STATES) (?:TREAS(?:URY)?|TSY)\b|UST (?:BOND|NOTE|BILL)|T-?BILL\b")
_TREASURY_WORDS = (
    (CouponType.INFLATION, re.compile(r"\b(?:TIP|TII|INFL?|INFLTN|IX|TRIX)\b")),
    (CouponType.FLOATING, re.compile(r"^TF\b")),
)
_WORDS = (
    (CouponType.INFLATION, re.compile(r"\b(?:TIPS|TII|INFLATION|CPI|I/L|INDEX.LINKED)\b")),
    (
        CouponType.FLOATING,
        re.compile(r"\b(?:FRNS?|FLOAT(?:ING|ERS?)?|FLTG?|FLTR|VAR|VARIABLE|VRN|VRDN|SOFR|LIBOR|F2F|FXD/FLTG)\b"),
    ),
    (CouponType.STEP, re.compile(r"\bSTEP(?:PED|UP|DOWN)?\b")),
)
_ZERO = re.compile(r"\bZERO[ -](?:COUPON|CPN)\b")
_TREASURY_ZERO = re.compile(r"\b(?:STRIPS?|T?BILLS?)\b")


def infer_product(security: str, description: str, security_type: str) -> Product | None:
    if _TREASURY_CUSIP.fullmatch(security) or _TREASURY.match(description.upper()):
        return Product.GOVERNMENT
    named = PRODUCTS.get(plain_name(security_type)) if security_type else None
    # Funds file agencies and foreign states, which count days differently, under "Government" too.
    return None if named is Product.GOVERNMENT else named


def infer_coupon_type(security: str, words: str, product: Product | None, coupon: Decimal | None) -> CouponType | None:
    words, treasury = words.upper(), product is Product.GOVERNMENT
    for kind, pattern in (*_WORDS, *(_TREASURY_WORDS if treasury else ())) if words else ():
        if pattern.search(words):
            return kind
    if coupon:
        return None
    certain = _NO_COUPON_CUSIP.fullmatch(security) or _ZERO.search(words) or (treasury and _TREASURY_ZERO.search(words))
    return CouponType.ZERO if certain else None
