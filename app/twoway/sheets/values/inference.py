"""What a bond's identifier and description say of its kind.

An uncertain keyword may make a bond go by price alone, which is safe. Only a certain one may choose a yield formula.
"""

import re
from decimal import Decimal

from twoway.domain.bonds.bond import CouponType, Product
from twoway.sheets.layout.columns import header_words, plain_name
from twoway.sheets.layout.phrases import FIXED_TO_FLOATING
from twoway.sheets.values.spellings import PRODUCTS

# Not every CUSIP that begins with 912 is the Treasury's: 912909 is US Steel.
_TREASURY_CUSIP = re.compile(r"912(?:79[3-9]|8[0-3]\w)\w{3}")
_NO_COUPON_CUSIP = re.compile(r"912(?:79[3-9]|803|82[01]|83[34])\w{3}")
_TREASURY = re.compile(r"(?:U\.? ?S\.?A?|UNITED STATES) (?:TREAS(?:URY)?|TSY)\b|UST (?:BOND|NOTE|BILL)|T-?BILL\b")
_TREASURY_TYPE = re.compile(rf"{_TREASURY.pattern}|(?:TIPS|TREASURY (?:BILL|NOTE|STRIP)S?)$")
_TREASURY_WORDS = (
    (CouponType.INFLATION, re.compile(r"\b(?:TIP|TII|INFL?|INFLTN|IX|TRIX)\b")),
    (CouponType.FLOATING, re.compile(r"^TF\b")),
)
_KEYWORDS = {
    CouponType.INFLATION: "TIPS|TII|INFLATION|CPI|I/L|INDEX.LINKED",
    CouponType.FLOATING: "FRNS?|FLOAT(?:ING|ERS?)?|FLTG?|FLTR|VAR|VARIABLE|VRN|VRD[NO]|SOFR|LIBOR|FTF"
    # Terminals put a V before a coupon that will change, as in JPM V4.323 04/26/28.
    r"|ADJUSTABLE|ADJ.R(?:ATE|TE?)|V\d\d?(?:\.\d+| \d/\d)? (?:\d\d/\d\d/\d+|PERP)",
    CouponType.STEP: "STEP(?:PED|UP|DOWN)?",
}
_WORDS = tuple((kind, re.compile(rf"\b(?:{words})\b")) for kind, words in _KEYWORDS.items())
_ANY_KEYWORD = re.compile("|".join(_KEYWORDS.values()))
"""Most descriptions have no keyword, and this one quick search shows it."""
_OTHER_SENSES = re.compile(
    # In a municipal's description, VAR before a purpose stands for "various".
    r"\bVAR\W+(?:PUR|PRP|PROJ|PRJ|CAP(?:ITAL)?\b|IMP|GEN(?:ERAL)?\W+PUR|PUB|FAC|SCH|CORRECT|ENERGI"
    r"|CNTYS|COUNTIES|CITIES|DEPTS|PJS)"
    # The keyword is part of the issuer's name or of the project's.
    r"|\b(?:CPI|TII|TIPS|STEP|FLOAT|FLT|VAR)\W+(?:INC|LLC|LTD|PLC|CO|GROUP|GRP|HOLDINGS?|HLDGS?|INTERNATIONAL|INTL"
    r"|INDUSTRIES|PROPERTY|PPTY|CARD|CG|AERO\w*|NETWORK|ENERGY|ACADEMY|CHARTER|SCHOOLS?|GLASS)\b"
    r"|^CPI CORP\b|\bSTEP\W+BY\W+STEP\b|\b(?:FIRST|NEXT|ONE) STEP\b(?!\W*(?:UP|DOWN|DATE|CPN|COUPON)\b)"
    r"|\bFLOATING (?:BRIDGE|BRDG|HOSP|DOCK|SOLAR|WIND|LNG)|\bVARIABLE (?:ANNUITY|LIFE)|\bINFLATION REDUCTION"
    r"|\b(?:NON|NOT|NO)\W+(?:FLOAT\w*|VARIABLE|STEP\w*|INFLATION|TIPS)\b"
)
_HEADINGS = (
    (CouponType.INFLATION, re.compile(r"inflation|\binfl\b|(index|idx) ?(ratio|factor|linked)|cpi|\b(tips|tiin)\b")),
    (
        CouponType.FLOATING,
        re.compile(r"float|\b(frn|flt|fltr|reset)\b|variable|(quoted|discount) margin|(reference|ref) (rate|index)"),
    ),
    (CouponType.STEP, re.compile(r"\bstep(ped| ?up| ?down)?\b(?! size)(?<!size step)|(coupon|cpn) sched")),
)
_ZERO = re.compile(r"\bZERO[ -](?:COUPON|CPN)\b")
_TREASURY_ZERO = re.compile(r"\b(?:STRIPS?|T?BILLS?)\b")
_STRIP = re.compile(r"\b(?:STRIP(?:S|PED)?|PRIN(?:CIPAL)?|CORPUS|TINT|TPRN|REFCORP|RESOLUTION|ZEROS?)\b|^SP? 0\b")
_CERTIFICATE = re.compile(r"\bCDS?\b|\bC(?:ERTIFICATES?|TFS?) (?:OF )?DEP")
_INTEREST_AT_MATURITY = re.compile(r"(?:INT(?:EREST)?\.?(?: PAID| PAYABLE)?|PAYS) ?(?:AT|@) ?MAT(?:URITY)?\b")


def infer_product(security: str, description: str, security_type: str) -> Product | None:
    if _TREASURY_CUSIP.fullmatch(security) or _TREASURY.match(description.upper()):
        return Product.GOVERNMENT
    if not security_type:
        return None
    if _TREASURY_TYPE.match(security_type.upper()):
        return Product.GOVERNMENT
    named = PRODUCTS.get(plain_name(security_type))
    # Funds file agencies and foreign states, which count days differently, under "Government" too.
    return None if named is Product.GOVERNMENT else named


def kind_in_words(words: str, treasury: bool = False) -> CouponType | None:
    """The kind of changing coupon that a description names."""
    words = words.upper()
    if ("FIX" in words or "FXD" in words or "F2F" in words) and FIXED_TO_FLOATING.search(words.lower()):
        return CouponType.FIXED_TO_FLOATING
    patterns = _WORDS if _ANY_KEYWORD.search(words) else ()
    for kind, pattern in patterns + _TREASURY_WORDS if treasury else patterns:
        if pattern.search(words) and pattern.search(_OTHER_SENSES.sub("_", words)):
            return kind
    return None


def kind_in_heading(heading: str) -> CouponType | None:
    """The only kind of bond that has a value under this heading, such as Inflation Factor or Next Reset Date."""
    words = " ".join(header_words(heading[:200]))
    return next((kind for kind, pattern in _HEADINGS if pattern.search(words)), None)


def infer_coupon_type(security: str, words: str, product: Product | None, coupon: Decimal | None) -> CouponType | None:
    words, treasury = words.upper(), product is Product.GOVERNMENT
    if words and (kind := kind_in_words(words, treasury)):
        return kind
    if coupon:
        return None
    certain = pays_no_coupon(security) or _ZERO.search(words) or (treasury and _TREASURY_ZERO.search(words))
    return CouponType.ZERO if certain else None


def pays_no_coupon(security: str) -> bool:
    """Whether the CUSIP is that of a Treasury bill or strip."""
    return bool(_NO_COUPON_CUSIP.fullmatch(security))


def names_a_strip(words: str) -> bool:
    """Whether the words name a strip. The answer holds only for a government bond with no coupon."""
    return bool(_STRIP.search(words.upper())) and "BILL" not in words.upper()


def names_interest_at_maturity(words: str) -> bool:
    words = words.upper()
    return "MAT" in words and bool(_INTEREST_AT_MATURITY.search(words))


def names_a_kind(words: str) -> bool:
    """Whether the words may say anything of the coupon of a bond that has one, and is no Treasury."""
    words = words.upper()
    return "MAT" in words or bool(words and kind_in_words(words, False))


def names_a_certificate(words: str) -> bool:
    return bool(_CERTIFICATE.search(words.upper()))
