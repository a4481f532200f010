"""CUSIP, ISIN and FIGI.

Inside the program a bond goes by one name: its CUSIP where it has one, else its ISIN or FIGI.
"""

from enum import Enum
from functools import lru_cache

from stdnum import cusip, figi, isin

from twoway.domain.errors import InputError


class IdSource(Enum):
    CUSIP = "cusip"
    ISIN = "isin"
    FIGI = "figi"


_CUSIP = IdSource.CUSIP


def parse_id(text: str) -> str:
    """The bond's name within Twoway, after verifying the check digit."""
    code = "".join(text.split()).upper()
    if not code:
        raise InputError("The identifier is missing. Give a CUSIP, ISIN or FIGI.")
    if len(code) in (8, 11) and code.isascii() and code.isalnum() and code[2:3].isdigit():
        raise InputError(lacks_check_digit(code))
    if not code.isascii() or len(code) not in (9, 12):
        raise InputError(f"{text.strip()} is not an identifier. A CUSIP has 9 characters; an ISIN or a FIGI has 12.")
    kind = source_of(code)
    if not {IdSource.CUSIP: cusip, IdSource.ISIN: isin, IdSource.FIGI: figi}[kind].is_valid(code):
        raise InputError(f"{code} is not a valid {kind.name}: its check digit does not fit. Look for a typo.")
    return from_wire(code)


def lacks_check_digit(code: str) -> str:
    """The digit is not supplied: without it, nothing would show a typo in the rest."""
    kind = "a CUSIP" if len(code) == 8 else "an ISIN"
    return f"{code} has {len(code)} characters, like {kind} that lacks its check digit. Give all {len(code) + 1}."


def source_of(code: str) -> IdSource:
    if len(code) == 9:
        return IdSource.CUSIP
    return IdSource.FIGI if code.startswith("BBG") or _only_a_figi(code) else IdSource.ISIN


def _only_a_figi(code: str) -> bool:
    return code[2:3] == "G" and figi.is_valid(code) and not isin.is_valid(code)


def from_wire(code: str) -> str:
    """The name of a bond that the venue mentions. It never fails: a fill must be booked."""
    return _cusip_within(code) if len(code) == 12 and code.startswith("US") else code


@lru_cache(maxsize=1 << 16)
def _cusip_within(code: str) -> str:
    return code[2:11] if isin.is_valid(code) and cusip.is_valid(code[2:11]) else code


def to_wire(security: str, source: IdSource) -> str:
    """The bond's identifier in the scheme that the venue uses for this firm."""
    return security if source is _CUSIP and len(security) == 9 else _converted(security, source)


@lru_cache(maxsize=1 << 16)
def _converted(security: str, source: IdSource) -> str:
    kind = source_of(security)
    if kind is source:
        return security
    if kind is IdSource.CUSIP and source is IdSource.ISIN and security.isalnum():
        return f"US{security}{isin.calc_check_digit('US' + security)}"
    raise InputError(
        f"{security} cannot be converted from {kind.name} to {source.name}, "
        f"which is this profile's id_source. Give the bond's {source.name}."
    )


def for_export(security: str, source: IdSource) -> str:
    """As `to_wire`, but a bond that the scheme cannot name keeps the name that it has."""
    try:
        return to_wire(security, source)
    except InputError:
        return security
