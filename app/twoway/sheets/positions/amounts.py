"""A file's dollar amounts and prices, and what its costs are."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache

from msgspec.structs import replace

from twoway.domain.bonds.bond import FACE
from twoway.domain.errors import InputError
from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.layout.columns import header_words, size_unit
from twoway.sheets.positions.columns import SAMPLED, PositionColumns, cell_at
from twoway.sheets.values.figures import Notation, find_notation
from twoway.sheets.values.spellings import is_blank

_NUMBER = re.compile(r"\d{1,15}(\.\d{0,20})?|\.\d{1,20}", re.ASCII)
_PLAIN_PRICE = re.compile(r"[1-9]\d{0,2}\.\d{1,6}", re.ASCII)
_SCALES = {"k": 1000, "mm": 1_000_000}


def file_notation(grid: Grid, columns: PositionColumns, rows: Sequence[Record]) -> Notation:
    def texts(*places: int | None) -> list[str]:
        return [text for row in rows[:SAMPLED] for place in places if (text := cell_at(row, place))]

    named = columns.named.get
    # In an amount, only a last mark that is not before three digits must be the decimal mark.
    amounts = texts(named("value"), named("total_cost"), named("cost"), *columns.quantities)
    endings = [found[0] for text in amounts if (found := re.search(r"\d[.,](\d\d?|\d{4,})(?![\d.,])", text))]
    prices = [text for text in texts(named("price"), named("unit_cost"), named("coupon")) if len(text) < 40]
    notation = find_notation([*prices, *endings], grid.separator)
    # Two points in a figure are thousands marks. So is one in dollars of par, where semicolons separate the cells.
    least = 1 if grid.separator == ";" and is_in_par(columns.quantity_label) else 2
    is_grouped = any(re.fullmatch(rf"\W*[1-9]\d?\d?(\.\d{{3}}){{{least},}}\W*", text) for text in amounts)
    return replace(notation, commas=True) if is_grouped and not notation.points else notation


def is_in_par(label: str) -> bool:
    suffix = size_unit(label)
    return suffix == "$" or (not suffix and "nominal" in header_words(label))


def read_amount(text: str, notation: Notation) -> Decimal | None:
    """A signed number, which may have a dollar sign and thousands marks. It is None if the text is no number."""
    if _NUMBER.fullmatch(text) and (notation.points or not notation.commas):
        return Decimal(text)
    text = re.sub(r"(?i)usd|\$| ?dr$", "", text).strip()
    is_negative = bool(re.search(r"(?i)^[-(−–<]|(-|cr)$", text))
    bare = re.sub(r"(?i)^[-+(−–< ]+|([-)> ]|cr)+$|[\s'’]", "", text[:60])
    bare = bare.replace(".", "").replace(",", ".") if notation.commas and not notation.points else bare.replace(",", "")
    return (-Decimal(bare) if is_negative else Decimal(bare)) if _NUMBER.fullmatch(bare) else None


def read_without_side(text: str, notation: Notation) -> Decimal | None:
    """An amount that may end in L or S, for long or short. That letter is dropped."""
    return read_amount(text.rstrip(" LSls"), notation)


def read_dollars(row: Record, columns: PositionColumns, role: str, notation: Notation) -> Decimal | None:
    """An amount under a heading that may say it is in thousands."""
    if (place := columns.named.get(role)) is None or not (amount := read_amount(cell_at(row, place), notation)):
        return None
    return amount * _scale(columns.header.labels[place])


@lru_cache(64)
def _scale(label: str) -> int:
    return _SCALES.get(size_unit(label), 1)


def read_price(row: Record, place: int | None, notation: Notation) -> Decimal | None:
    if _PLAIN_PRICE.fullmatch(text := cell_at(row, place)):
        return Decimal(text)
    try:
        return None if is_blank(text) else notation.price(text)
    except InputError:
        return None


CostReading = Callable[[Decimal, int], Decimal]
"""Makes a price of the figure in a cost column, given the row's bonds."""


def as_total(dollars: Decimal, bonds: int) -> Decimal:
    return round(dollars * 100 / FACE / bonds, 8)


_AS_UNIT: tuple[CostReading, ...] = (lambda price, _: price, lambda a_bond, _: a_bond / 10, lambda one, _: one * 100)
_READINGS = {
    "unit_cost": (*_AS_UNIT, as_total),
    "total_cost": (as_total,),
    "cost": (_AS_UNIT[0], as_total, *_AS_UNIT[1:]),
}


def is_near(cost: Decimal, price: Decimal | None) -> bool:
    return price <= cost * 4 <= price * 16 if price else 3 <= cost <= 250


def could_have_cost(cost: Decimal, price: Decimal | None) -> bool:
    """A bond may have lost nearly all that it cost, but will not have gained twenty times that."""
    return (price or 0) < cost * 20 and cost < 1000 and (cost < 250 or is_near(cost, price))


def find_cost_reading(role: str, figures: Sequence[tuple[Decimal, int, Decimal | None]]) -> CostReading | None:
    """The reading that makes prices of most of a column. Each figure comes with its row's bonds and market price."""

    def fits(reading: CostReading) -> int:
        return sum(is_near(reading(figure, bonds), price) for figure, bonds, price in figures[:SAMPLED])

    best = max(_READINGS[role], key=fits)
    return best if fits(best) * 2 > len(figures[:SAMPLED]) else None
