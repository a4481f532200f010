"""A row's signed bonds, from all that the file says of its side and unit. Where those disagree, the row is refused."""

import re
from collections.abc import Sequence
from functools import cache

from twoway.domain.bonds.bond import FACE
from twoway.domain.bonds.levels import short_figure
from twoway.domain.errors import InputError
from twoway.sheets.formats.grid import Record
from twoway.sheets.positions.amounts import is_near, read_dollars, read_price
from twoway.sheets.positions.columns import UNIT_WORDS, PositionColumns, cell_at, is_negative
from twoway.sheets.positions.sides import SIGNS, Subheadings
from twoway.sheets.positions.units import SUFFIXES, PositionUnit, proven_unit, unit_of_row
from twoway.sheets.values.figures import Notation
from twoway.sheets.values.spellings import is_blank

_SIDED = re.compile(r"(.*[\d)]) ?(l|s|long|short)", re.I)
_UNIT_SIGN = re.compile("[$kKmM]")


def is_valued_short(row: Record, columns: PositionColumns, notation: Notation) -> bool:
    """Some reports show a short only in its market value."""
    value = read_dollars(row, columns, "value", notation)
    return value < 0 if value else bool(read_dollars(row, columns, "short_value", notation))


class SizeReader:
    def __init__(self, columns: PositionColumns, rows: Sequence[Record], notation: Notation, unit: PositionUnit):
        self._columns, self._notation, self._unit = columns, notation, unit
        self._quantity = cache(self._read_quantity)
        self._has_minus_signs = any(map(is_negative, {cell_at(row, columns.quantities[0]) for row in rows}))
        words = {cell_at(row, columns.named.get("side")).lower() for row in rows}
        self._names_both_sides = {1, -1} <= {columns.signs.get(word) for word in words}
        # A trader who has overruled the dollar amounts of the whole file has been warned of that already.
        self._checks_unit = "value" in columns.named and proven_unit(columns, rows, notation) in (None, unit)
        self._cost_places = [columns.named[role] for role in ("total_cost", "cost") if role in columns.named]
        # Where every cost is negative, it is only the cash that was paid.
        costs = [self._has_negative_cost(row) for row in rows] if self._cost_places else []
        self._costs_are_signed = any(costs) and not all(costs)

    def signed_size(self, row: Record, section: Subheadings) -> int:
        columns = self._columns
        texts = [cell_at(row, place) for place in columns.quantities]
        if all(map(is_blank, texts)):
            # A dash is how a report writes zero.
            is_valued = any(read_dollars(row, columns, role, self._notation) for role in ("value", "short_value"))
            if (len(texts) == 1 and not re.fullmatch(r"\W+", texts[0])) or (is_valued and not any(texts)):
                raise InputError("The quantity is blank. Write 0 for a bond that is flat.")
        own_unit = cell_at(row, columns.named.get("unit")).lower()
        size, *short = (self._quantity(text, UNIT_WORDS.get(own_unit, SUFFIXES[self._unit])) for text in texts)
        if self._checks_unit and not own_unit and not _UNIT_SIGN.search("".join(texts)):
            self._check_unit(row, abs(size) + sum(map(abs, short)))
        return size - abs(short[0]) if short else size and self._sided(row, section, size, texts[0])

    def _check_unit(self, row: Record, bonds: int) -> None:
        value = read_dollars(row, self._columns, "value", self._notation)
        if not (value and bonds) or is_near(abs(value) * 100 / FACE / bonds, None):
            return
        shown = unit_of_row(self._columns, row, self._notation, "value")
        if shown not in (None, self._unit):
            # A bond that is all but worthless looks as if it were in a smaller unit.
            price = read_price(row, self._columns.named.get("price"), self._notation)
            if not price or is_near(price, None):
                raise InputError(f"Its market value shows that its quantity is not in {self._unit.value}.")

    def _sided(self, row: Record, section: Subheadings, size: int, text: str) -> int:
        columns = self._columns
        word = cell_at(row, columns.named.get("side")).lower()
        if word and word not in columns.signs:
            raise InputError(f"{word.upper()[:40]} says neither long nor short. Write L or S.")
        sign = columns.signs.get(word) or section.sign
        if size < 0:
            if sign > 0:
                raise InputError(f"The row says long, but its quantity is {text}.")
            return size
        if columns.signs.get(word) == -1 or (sign < 0 and not self._has_minus_signs):
            return -size
        if sign < 0:
            raise InputError(f"It is under a heading that says short, but {text} has no minus sign, as others have.")
        if is_valued_short(row, columns, self._notation):
            if sign or self._has_minus_signs:
                raise InputError("The row says long, but its market value is that of a short.")
            return -size
        if not (sign or self._has_minus_signs or "value" in columns.named):
            if self._names_both_sides and not word:
                raise InputError("The row says neither long nor short, as the others do. Write L or S.")
            if self._costs_are_signed and self._has_negative_cost(row):
                raise InputError("Its cost is negative, so it may be short. If so, give its quantity a minus sign.")
        return size

    def _has_negative_cost(self, row: Record) -> bool:
        return any(is_negative(cell_at(row, place)) for place in self._cost_places)

    def _read_quantity(self, text: str, suffix: str) -> int:
        if is_blank(text):
            return 0
        text, sign = short_figure(text), 1
        if sided := _SIDED.fullmatch(text):
            text, sign = sided[1], SIGNS[sided[2].lower()]
        text = re.sub(r"^<(.*)>$", r"(\1)", text)
        size = self._notation.size(re.sub(r"^([-(]) +| +([-)])$", r"\1\2", text), suffix, True)
        return -abs(size) if sign < 0 else size
