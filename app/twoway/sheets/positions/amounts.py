"""What a file's quantities count, and what its costs are."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from enum import Enum

from twoway.domain.bonds.bond import FACE
from twoway.domain.errors import InputError
from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.layout.columns import header_words, size_unit
from twoway.sheets.positions.columns import PositionColumns, cell_at
from twoway.sheets.values.figures import Notation, find_notation
from twoway.sheets.values.spellings import is_blank

_SAMPLED = 500
_NUMBER = re.compile(r"\d{1,15}(\.\d{0,20})?|\.\d{1,20}", re.ASCII)
_SCALES = {"k": 1000, "mm": 1_000_000}
_OWN_UNIT = re.compile(r"\$|\d ?(mm|m|k)\b", re.I)
_TOO_MANY_BONDS = 100_000


class PositionUnit(Enum):
    """What a bare quantity counts. Thousands of face value are bonds."""

    PAR = "par"
    BONDS = "bonds"
    MILLIONS = "millions"


SUFFIXES = {PositionUnit.PAR: "$", PositionUnit.BONDS: "", PositionUnit.MILLIONS: "mm"}
_FACE_OF = {PositionUnit.PAR: 1, PositionUnit.BONDS: FACE, PositionUnit.MILLIONS: 1_000_000}


def file_notation(grid: Grid, columns: PositionColumns, rows: Sequence[Record]) -> Notation:
    def texts(*places: int | None) -> list[str]:
        return [text for row in rows[:_SAMPLED] for place in places if (text := cell_at(row, place))]

    named = columns.named.get
    # In an amount, only a last mark that is not before three digits must be the decimal mark.
    amounts = texts(named("value"), named("total_cost"), named("cost"), *columns.quantities)
    endings = [found[0] for text in amounts if (found := re.search(r"\d[.,](\d\d?|\d{4,})(?![\d.,])", text))]
    prices = [text for text in texts(named("price"), named("unit_cost"), named("coupon")) if len(text) < 40]
    return find_notation([*prices, *endings], grid.separator)


def read_amount(text: str, notation: Notation) -> Decimal | None:
    """A signed number, which may have a dollar sign and thousands marks. It is None if the text is no number."""
    is_negative = bool(re.search(r"^\$? ?[-(−]|-$", text))
    bare = re.sub(r"^[-+(−$ ]+|[-) ]+$|[\s'’]", "", text)
    bare = bare.replace(".", "").replace(",", ".") if notation.commas and not notation.points else bare.replace(",", "")
    return (-Decimal(bare) if is_negative else Decimal(bare)) if _NUMBER.fullmatch(bare) else None


def read_dollars(row: Record, columns: PositionColumns, role: str, notation: Notation) -> Decimal | None:
    """An amount under a heading that may say it is in thousands."""
    if (place := columns.named.get(role)) is None or not (amount := read_amount(cell_at(row, place), notation)):
        return None
    return amount * _SCALES.get(size_unit(columns.header.labels[place]), 1)


def read_price(row: Record, place: int | None, notation: Notation) -> Decimal | None:
    try:
        return None if is_blank(text := cell_at(row, place)) else notation.price(text)
    except InputError:
        return None


def unit_in_heading(label: str) -> PositionUnit | None:
    if suffix := size_unit(label):
        return {"$": PositionUnit.PAR, "k": PositionUnit.BONDS, "mm": PositionUnit.MILLIONS}[suffix]
    words = header_words(label)
    return PositionUnit.BONDS if "bonds" in words else PositionUnit.PAR if "nominal" in words else None


def proven_unit(columns: PositionColumns, rows: Sequence[Record], notation: Notation) -> PositionUnit | None:
    """The unit in which nearly all quantities are worth their market value or, failing that, their total cost."""
    for role in ("value", "total_cost"):
        faces = []
        for row in rows[:_SAMPLED] if role in columns.named else ():
            figures = (read_amount(cell_at(row, place), notation) for place in columns.quantities)
            quantity = sum((abs(figure) for figure in figures if figure), Decimal(0))
            if quantity and (dollars := read_dollars(row, columns, role, notation)):
                price = read_price(row, columns.named.get("price"), notation)
                price = price if price and is_near(price, None) else Decimal(100)
                faces.append(abs(dollars) * 100 / price / quantity)
        for unit, face in _FACE_OF.items():
            # The range allows for an index ratio, and for a deep discount in a file that gives no prices.
            if faces and sum(face <= each * 20 <= face * 100 for each in faces) * 5 >= len(faces) * 4:
                return unit
    return None


def find_unit(columns: PositionColumns, rows: Sequence[Record], notation: Notation) -> tuple[PositionUnit | None, str]:
    """The unit and what shows it, or None and why it is not clear."""
    label = columns.quantity_label
    texts = [text for row in rows for place in columns.quantities if re.search("[1-9]", text := cell_at(row, place))]
    stated, proven = unit_in_heading(label), proven_unit(columns, rows, notation)
    if stated and proven and stated is not proven:
        return None, f'"{label}" says {stated.value}, but the dollar amounts beside it say {proven.value}'
    if proven:
        return proven, "as the dollar amounts show"
    bare = [abs(number) for text in texts if not _OWN_UNIT.search(text) and (number := read_amount(text, notation))]
    if stated is PositionUnit.PAR and bare and max(bare) < FACE:
        return None, f'Every figure under "{label}" is less than one bond, and may be in thousands'
    if stated:
        return stated, "as the heading says"
    if all(map(_OWN_UNIT.search, texts)):
        return PositionUnit.PAR, "as each figure says"
    is_our_own = label == "position" and columns.header.labels[columns.ids[0]] == "id"
    if is_our_own or (bare and min(bare) < FACE and max(bare) < _TOO_MANY_BONDS):
        return PositionUnit.BONDS, "as in a sheet" if is_our_own else "as the figures are too small for dollars"
    return None, f'"{label}" could count bonds or dollars of par, and nothing in the file shows which'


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


def find_cost_reading(role: str, figures: Sequence[tuple[Decimal, int, Decimal | None]]) -> CostReading | None:
    """The reading that makes prices of most of a column. Each figure comes with its row's bonds and market price."""

    def fits(reading: CostReading) -> int:
        return sum(is_near(reading(figure, bonds), price) for figure, bonds, price in figures[:_SAMPLED])

    best = max(_READINGS[role], key=fits)
    return best if fits(best) * 2 > len(figures[:_SAMPLED]) else None
