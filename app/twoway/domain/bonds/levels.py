"""Prices as traders type and read them."""

import re
from decimal import Decimal
from enum import Enum

from msgspec import Struct

from twoway.domain.errors import InputError

MAX_PRICE = Decimal(1000)
MAX_PLACES = 8
"""An eighth of a 32nd takes eight decimal places."""
LONGEST_FIGURE = 80
HIGHEST_YIELD = Decimal(20)
"""A price under this may be a yield that was written without its y."""

_DECIMAL = re.compile(r"\d+\.?\d*|\.\d+", re.ASCII)
_THIRTY_SECONDS = re.compile(r"(\d+)-(\d\d)([+\d]?)", re.ASCII)
_RATE = re.compile(r"(?P<number>[+-]?(?:\d+\.?\d{0,8}|\.\d{1,8})) ?(?P<unit>y|d|bps?)?", re.ASCII)


class Basis(Enum):
    """What the trader fixed."""

    PRICE = "price"
    YIELD = "yield"
    DISCOUNT = "discount rate"
    SPREAD = "spread"

    __hash__ = object.__hash__


class Level(Struct, frozen=True, gc=False, array_like=True):
    """A yield or discount rate is in percent, and a spread in basis points."""

    basis: Basis
    value: Decimal


_UNITS = {"y": Basis.YIELD, "d": Basis.DISCOUNT}


def short_figure(text: str) -> str:
    """The text without its padding. Thousands of digits would overflow a number, and take seconds to match."""
    if len(text := text.strip()) > LONGEST_FIGURE:
        raise InputError(f"{text[:20]}… is too long to be a value of this column.")
    return text


def parse_price(text: str) -> Decimal:
    """A price from `99.16`, `99-16`, `99-16+` or `99-162`. Zero passes; it means no price."""
    text = short_figure(text)
    if _DECIMAL.fullmatch(text):
        price = Decimal(text)
    elif parts := _THIRTY_SECONDS.fullmatch(text):
        price = _from_32nds(text, *parts.groups())
    else:
        raise InputError(f"{text or 'A blank'} is not a price. Write a decimal (99.5) or 32nds (99-16, 99-16+).")
    if price >= MAX_PRICE:
        raise InputError(f"{text} is not a price. Prices are in percent of face, below {MAX_PRICE}.")
    if price != round(price, MAX_PLACES):
        raise InputError(f"{text} has more than {MAX_PLACES} decimal places. Round it.")
    return price


def _from_32nds(text: str, points: str, whole: str, rest: str) -> Decimal:
    if int(whole) > 31:
        carried = f"{int(points) + int(whole) // 32}-{int(whole) % 32:02}"
        raise InputError(f"{text} is not a price. 32nds stop at 31; write {carried}.")
    eighths = 4 if rest == "+" else int(rest or 0)
    if eighths > 7:
        raise InputError(f"{text} is not a price. The third digit counts eighths of a 32nd and stops at 7.")
    return int(points) + Decimal(int(whole) * 8 + eighths) / 256


def parse_level(text: str) -> Level | None:
    """A price, `4.25y`, `4.1d`, or a spread: `+85`, `-12` or `85bp`. Blank or zero is no level."""
    text = short_figure(text).replace("\N{MINUS SIGN}", "-")
    # Only a sign or a unit makes a figure anything but a price.
    parts = None if text[:1].isdigit() and text[-1].isdigit() else _RATE.fullmatch(text.lower())
    if parts is None or not (parts["unit"] or text[0] in "+-"):
        price = parse_price(text) if text else None
        return Level(Basis.PRICE, price) if price else None
    basis, value = _UNITS.get(parts["unit"], Basis.SPREAD), Decimal(parts["number"])
    percent = value / 100 if basis is Basis.SPREAD else value
    if not -20 <= percent < 100:
        raise InputError(f"{text} is not a {basis.value} that can be quoted: it is outside -20% to 100%.")
    return Level(basis, value)


def plain(number: Decimal) -> str:
    """The exact digits, with no exponent and no trailing zeros."""
    # `str` is the quicker, but may use an exponent.
    if "E" in (text := str(number)):
        text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def format_price(price: Decimal, in_32nds: bool = False) -> str:
    """Text that `parse_price` reads back to the same price: 32nds only where they are exact."""
    if in_32nds and (eighths := price * 256) == int(eighths):
        points, rest = divmod(int(eighths), 256)
        return f"{points}-{rest // 8:02}{('', '1', '2', '3', '+', '5', '6', '7')[rest % 8]}"
    points_text, _, places = plain(price).partition(".")
    return f"{points_text}.{places:0<3}"


def nearest_32nds(price: Decimal) -> str:
    """For the eye alone. A `~` says that the price lies between eighths of a 32nd, and `parse_price` refuses it."""
    eighths = price * 256
    return format_price(Decimal(round(eighths)) / 256, True) + ("" if eighths == int(eighths) else "~")


def price_in_full(price: Decimal, in_32nds: bool) -> str:
    """For a sentence: the bond's own notation, with the exact figure beside it where 32nds cannot give that."""
    exact = format_price(price, in_32nds)
    return f"{nearest_32nds(price)} ({exact})" if in_32nds and "." in exact else exact


def format_level(level: Level, in_32nds: bool = False) -> str:
    """Text that `parse_level` reads back."""
    if level.basis is Basis.PRICE:
        return format_price(level.value, in_32nds)
    if level.basis is Basis.SPREAD:
        return f"{'' if level.value.is_signed() else '+'}{plain(level.value)}"
    return f"{plain(level.value)}{level.basis.value[0]}"


def parse_tick(text: str) -> Decimal:
    """A price step, as a price (`0.01`, `0-00+`) or a fraction of a point (`1/32`)."""
    fraction = re.fullmatch(r"\s*(\d{1,3})\s*/\s*([1-9]\d{0,3})\s*", text, re.ASCII)
    tick = Decimal(fraction[1]) / Decimal(fraction[2]) if fraction else parse_price(text)
    if not 0 < tick <= 1 or tick != round(tick, MAX_PLACES):
        raise InputError(f"{text.strip()} is not a tick. Give an exact step of at most a point, like 0.01 or 1/128.")
    return tick
