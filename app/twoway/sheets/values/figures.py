"""Prices, rates and sizes in their usual spellings. A file's decimal mark is decided once, from all of it."""

import re
from collections.abc import Iterable
from decimal import Decimal

from msgspec import Struct

from twoway.domain.bonds.levels import MAX_PLACES, Basis, Level, parse_level, parse_price, plain
from twoway.domain.bonds.sizes import parse_position, parse_size
from twoway.domain.errors import InputError

LEAST_BARE_PERCENT = Decimal("0.125")
"""The Treasury's lowest coupon. A column of smaller numbers more likely holds fractions than percentages."""

_EIGHTHS = dict(zip("⅛¼⅜½⅝¾⅞", ("1/8", "1/4", "3/8", "1/2", "5/8", "3/4", "7/8"), strict=True))
_TIDY = str.maketrans(
    {**dict.fromkeys("−–\u2010\u2011", "-"), **dict.fromkeys("\xa0\u202f\u2009", " "), "’": "'"}
    | {sign: f" {fraction}" for sign, fraction in _EIGHTHS.items()}
)
_FRACTION = re.compile(r"(?:(\d{1,3})[ -]+)?(\d{1,3})/(2|4|8|16|32|64|128|256)", re.ASCII)
_LONG = re.compile(r"(?<![\d.])\d{1,9}\.\d{9,30}", re.ASCII)
# Excel's own scientific format, 9.91E+01, is left out: it has rounded the value.
_EXPONENT = re.compile(r"(?!\d\.\d\dE)\d(\.\d+)?[eE][+-]0?\d", re.ASCII)
_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([.,])\d{3}(?![\d.,])")
_WITH_MINIMUM = re.compile(
    r"(.*?\d\w*) ?(?:\( ?(?:(?:min\.?:? ?)?\$?[\d,.]+\w*(?: min)?|N/A|--) ?\)|min\.? ?[\d,]+)", re.I
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d+/\d+/\d+|[a-z]{3}-\d+|\d+-[a-z]{3}(-\d+)?", re.I)


class Notation(Struct, frozen=True):
    """Which decimal marks the file shows. `european` is a file in which a comma may well be one."""

    points: bool = False
    commas: bool = False
    european: bool = False

    def decimal(self, text: str) -> str:
        """A price or percentage, with a decimal point. It is below 1,000, so it has no thousands mark."""
        text = _tidy(text)
        if "," in text:
            if not self.commas:
                raise InputError(f"{text} has a comma, in a file that shows no decimal commas. Use a point.")
            text = text.replace(",", ".")
        if _EXPONENT.fullmatch(text):
            text = plain(Decimal(text))
        if parts := _FRACTION.fullmatch(text):
            if int(parts[2]) < int(parts[3]) and parts[1]:
                return plain(int(parts[1]) + Decimal(parts[2]) / int(parts[3]))
            return text
        # A formula's result has more places than any price can carry.
        return re.sub(_LONG, lambda long: plain(round(Decimal(long[0]), MAX_PLACES)), text)

    def _price_text(self, text: str) -> str:
        if _DATE.fullmatch(text):
            raise InputError(
                f"{text} is a date. Excel may have made it of a price in 32nds. "
                "Format the column as text and type the price again, or use a decimal."
            )
        return re.sub(r"(?<=\d)'(?=\d\d)", "-", self.decimal(re.sub(r"^\$ ?", "", text)))

    def price(self, text: str) -> Decimal | None:
        return parse_price(self._price_text(text)) or None

    def level(self, text: str) -> Level | None:
        text = re.sub(r"^[Tt] ?(?=[+-])", "", _tidy(text))
        if text.startswith(("+", "-")) or text.lower().endswith(("bp", "bps")):
            self._check_grouping(text, self.points != self.commas and ("," in text) == self.commas)
        return parse_level(self._price_text(text))

    def rate(self, text: str, basis: Basis) -> Level | None:
        """The level in a column of yields or spreads, where a bare zero means no quote."""
        if re.fullmatch(r"0*[.,]?0+ ?%?", text):
            return None
        text = re.sub(r"^\((.*)\)$", r"-\1", text)
        if basis is Basis.YIELD:
            text = text.removesuffix("%").strip()
        level = self.level(text if text[-1:].isalpha() else text + ("y" if basis is Basis.YIELD else "bp"))
        if level is None or level.basis is Basis.PRICE:
            raise InputError(f"{text} is not a {basis.value}.")
        return level

    def coupon(self, text: str) -> Decimal:
        number = self.decimal(text.removesuffix("%").strip())
        if number in _EIGHTHS.values():
            return Decimal(number[0]) / int(number[2])
        if not re.fullmatch(r"0*\d{1,2}(\.\d*)?|\.\d+", number, re.ASCII):
            raise InputError(f"{text} is not a coupon. Write a percentage, such as 4.25.")
        return Decimal(number)

    def size(self, text: str, unit: str = "", signed: bool = False) -> int:
        """`unit` is what the header says that a bare number counts."""
        text = _tidy(text)
        if both := _WITH_MINIMUM.fullmatch(text):
            # The figure in brackets is the least that one dealer will trade, not the bond's denomination.
            text = both[1]
        text = re.sub(r"(?<![\d.,])\d{1,3}([ ']\d{3})+(?!\d)", lambda run: re.sub("[ ']", "", run[0]), text)
        text = re.sub(r"^\$ ?([-(])", r"\1$", re.sub(r"^([^-]+)-$", r"-\1", text))
        if self.commas and not self.points:
            self._check_grouping(text, "," not in text)
            if re.search(r"(?<![\d.,])[1-9]\d{0,2}(\.\d{3})+(?![\d.])", text):
                text = text.replace(".", "")
            text = text.replace(",", ".")
        elif "," in text:
            self._check_grouping(text, not self.commas and (self.points or not self.european))
        else:
            self._check_grouping(text, self.points and not self.commas)
        if unit in ("k", "mm") and (dollars := re.fullmatch(r"\W*\$ ?([\d,]*)\.?\d*\)?", text)):
            # Under $1,000 is less than a bond, so such a figure can only be in the heading's unit.
            if len(dollars[1]) < 4:
                text = text.replace("$", "")
            elif unit == "k":
                raise InputError(f"{text} could be dollars or, as the heading says, thousands. Remove the dollar sign.")
        if unit and not re.search(r"[$a-zA-Z]", text):
            text = re.sub(r"[\d.,]+", r"$\g<0>" if unit == "$" else rf"\g<0>{unit}", text, count=1)
        return parse_position(text) if signed else parse_size(text)

    @staticmethod
    def _check_grouping(text: str, mark_is_known: bool) -> None:
        if not mark_is_known and (found := _GROUPED.search(text)):
            whole, fraction = found[0].replace(found[1], ""), plain(Decimal(found[0].replace(",", ".")))
            raise InputError(f"{text} could be {whole} or {fraction}. Write it without a thousands mark.")


def _tidy(text: str) -> str:
    return text if text.isascii() else " ".join(text.translate(_TIDY).split())


def find_notation(decimals: Iterable[str], separator: str) -> Notation:
    """Finds the file's decimal mark from the cells that hold prices and percentages."""
    points, places = False, set()
    for text in decimals:
        if ("," in text or not points) and (mark := re.fullmatch(r"\D*\d*([.,])(\d+)\D*", text)):
            points = points or mark[1] == "."
            places |= {len(mark[2])} if mark[1] == "," else set()
    # Where commas also separate the cells, 99,125 alone is more likely a slip than a convention.
    commas = bool(places) if separator != "," else bool(places - {3}) and not points
    return Notation(points, commas, european=separator == ";")


def may_be_fractions(percentages: Iterable[str]) -> bool:
    """Whether a column of coupons or yields looks like 0.0425 written for 4.25%."""
    bare = [float(text.replace(",", ".")) for text in percentages if re.fullmatch(r"\d{0,2}[.,]?\d+", text, re.ASCII)]
    return any(0 < number < LEAST_BARE_PERCENT for number in bare) and max(bare) < 0.25
