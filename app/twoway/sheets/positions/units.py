"""What a file's quantities count."""

import re
from collections.abc import Sequence
from decimal import Decimal
from enum import Enum
from statistics import median

from twoway.domain.bonds.bond import FACE
from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.layout.columns import header_words, size_unit
from twoway.sheets.positions.amounts import is_in_par, is_near, read_amount, read_dollars, read_price, read_without_side
from twoway.sheets.positions.columns import SAMPLED, PositionColumns, cell_at
from twoway.sheets.values.figures import Notation

_OWN_UNIT = re.compile(r"\$|\d ?(mm|m|k)\b", re.I)
_TOO_MANY_BONDS = 100_000
_TOO_FEW_DOLLARS = 10_000
_SCALE = re.compile(r"\b(?:in |\()\$? ?(?:(thousands|['’]?000['’]?s?)|millions|mm)\b|\b000['’]?s omitted", re.I)
_OF_QUANTITIES = re.compile(r"\b(?:par|face|quantit\w+|positions?|nominal|notional)\b", re.I)


class PositionUnit(Enum):
    """What a bare quantity counts. Thousands of face value are bonds."""

    PAR = "par"
    BONDS = "bonds"
    MILLIONS = "millions"


SUFFIXES = {PositionUnit.PAR: "$", PositionUnit.BONDS: "", PositionUnit.MILLIONS: "mm"}
_FACE_OF = {PositionUnit.PAR: 1, PositionUnit.BONDS: FACE, PositionUnit.MILLIONS: 1_000_000}


def unit_in_heading(label: str) -> PositionUnit | None:
    if (suffix := size_unit(label)) in ("k", "mm"):
        return PositionUnit.BONDS if suffix == "k" else PositionUnit.MILLIONS
    return PositionUnit.BONDS if "bonds" in header_words(label) else PositionUnit.PAR if is_in_par(label) else None


def unit_of_row(columns: PositionColumns, row: Record, notation: Notation, role: str) -> PositionUnit | None:
    """The unit in which a row's quantity is worth the dollars in the column `role`."""
    figures = (read_amount(cell_at(row, place), notation) for place in columns.quantities)
    quantity = sum((abs(figure) for figure in figures if figure), Decimal(0))
    if not (quantity and (dollars := read_dollars(row, columns, role, notation))):
        return None
    price = read_price(row, columns.named.get("price"), notation)
    price = price if price and is_near(price, None) else Decimal(100)
    each = abs(dollars) * 100 / price / quantity
    # The range allows for an index ratio, and for a deep discount in a file that gives no prices.
    return next((unit for unit, face in _FACE_OF.items() if face <= each * 20 <= face * 100), None)


def proven_unit(columns: PositionColumns, rows: Sequence[Record], notation: Notation) -> PositionUnit | None:
    """The unit in which nearly all quantities are worth their market value or, failing that, their total cost."""
    for shown in _units_shown(columns, rows, notation):
        for unit in PositionUnit:
            if shown and shown.count(unit) * 5 >= len(shown) * 4:
                return unit
    return None


def _units_shown(columns: PositionColumns, rows: Sequence[Record], notation: Notation) -> list[list[PositionUnit]]:
    roles = [role for role in ("value", "total_cost") if role in columns.named]
    return [[unit for row in rows[:SAMPLED] if (unit := unit_of_row(columns, row, notation, role))] for role in roles]


def is_too_large_for_bonds(figures: Sequence[Decimal]) -> bool:
    return bool(figures) and max(figures) >= _TOO_MANY_BONDS and not any(figure % FACE for figure in figures)


def bare_figures(columns: PositionColumns, rows: Sequence[Record], notation: Notation) -> list[Decimal]:
    """The quantities that are not zero and do not say their own unit, without their signs."""
    return _bare(_quantities(columns, rows), notation)


def _bare(texts: Sequence[str], notation: Notation) -> list[Decimal]:
    numbers = {text: read_without_side(text, notation) for text in set(texts) if not _OWN_UNIT.search(text)}
    return [abs(number) for text in texts if (number := numbers.get(text))]


def _quantities(columns: PositionColumns, rows: Sequence[Record]) -> list[str]:
    unit = columns.named.get("unit")
    unsaid = rows if unit is None else [row for row in rows if not cell_at(row, unit)]
    texts = [cell_at(row, place) for row in unsaid for place in columns.quantities]
    not_zero = {text for text in set(texts) if re.search("[1-9]", text)}
    return [text for text in texts if text in not_zero]


def scale_note(grid: Grid, columns: PositionColumns, rows: Sequence[Record]) -> tuple[PositionUnit, str] | None:
    """A title or footnote that says In thousands or In millions, and the unit that it would make of the quantities."""
    below = (record for record in grid.records[-10:] if rows and record.line > rows[-1].line)
    for record in (*grid.records[: columns.header.body - 1], *below):
        if found := _SCALE.search(text := " ".join(filter(None, record.cells))[:200]):
            return PositionUnit.BONDS if re.search("(?i)thousand|000", found[0]) else PositionUnit.MILLIONS, text
    return None


def find_unit(
    grid: Grid, columns: PositionColumns, rows: Sequence[Record], notation: Notation
) -> tuple[PositionUnit | None, str]:
    """The unit and what shows it, or None and why it is not clear."""
    label, quantities = columns.quantity_label, _quantities(columns, rows)
    if all(map(_OWN_UNIT.search, quantities)) and size_unit(label) not in ("k", "mm"):
        return PositionUnit.PAR, "unless a figure says otherwise"
    stated, proven = unit_in_heading(label), proven_unit(columns, rows, notation)
    if stated in (None, PositionUnit.PAR) and (note := scale_note(grid, columns, rows)):
        noted, text = note
        if proven is noted or (_OF_QUANTITIES.search(text) and not re.search("(?i)except|value", text)):
            return noted, f'as "{text}" says'
        return None, f'It says "{text}", which may or may not be true of "{label}"'
    if stated and proven and stated is not proven:
        return None, f'"{label}" says {stated.value}, but the dollar amounts beside it say {proven.value}'
    if proven:
        return proven, "as the dollar amounts show"
    if any(_units_shown(columns, rows, notation)) and not stated:
        return None, f'The dollar amounts show that "{label}" is in one unit in some rows, and in another in the rest'
    bare = _bare(quantities, notation)
    if stated is PositionUnit.PAR and sum(figure < FACE for figure in bare) * 4 > len(bare):
        return None, f'Some figures under "{label}" are less than one bond, so all may be in thousands'
    if stated not in (None, PositionUnit.PAR) and is_too_large_for_bonds(bare):
        return None, f'The figures under "{label}" are so large that they may be dollars of par'
    if stated:
        return stated, "as the heading says"
    if label == "position" and columns.header.labels[columns.ids[0]] == "id":
        return PositionUnit.BONDS, "as in a sheet"
    if _are_too_small_for_dollars(bare):
        return PositionUnit.BONDS, "as the figures are too small for dollars"
    return None, f'"{label}" could count bonds or dollars of par, and nothing in the file shows which'


def _are_too_small_for_dollars(figures: Sequence[Decimal]) -> bool:
    """One small figure proves nothing: among a small desk's dollars it may be an odd lot, or shares of a stock."""
    if not figures or min(figures) >= FACE or max(figures) >= _TOO_MANY_BONDS or any(each % 1 for each in figures):
        return False
    return median(figures) < FACE or max(figures) < _TOO_FEW_DOLLARS
