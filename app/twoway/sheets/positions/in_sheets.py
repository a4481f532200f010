"""Keeps a file of positions that is opened as a quote sheet from being misread."""

import re

from msgspec.structs import replace

from twoway.domain.errors import InputError
from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.layout.columns import LEVELS, RATES, size_unit
from twoway.sheets.layout.guesses import is_a_funds_list
from twoway.sheets.layout.headers import ColumnMap
from twoway.sheets.positions import units
from twoway.sheets.positions.amounts import file_notation
from twoway.sheets.positions.columns import PositionColumns, cell_at, find_columns
from twoway.sheets.positions.sides import in_sections
from twoway.sheets.positions.sizes import is_valued_short
from twoway.sheets.positions.units import PositionUnit
from twoway.sheets.values.figures import Notation
from twoway.sheets.values.securities import whole_id

_REMEDY = "Import it with File > Import positions, or compare it with twoway reconcile."


def is_position_file(grid: Grid, column_map: ColumnMap) -> bool:
    """Whether a file has a clearing firm's columns, and no levels."""
    if _has_levels(column_map):
        return False
    try:
        columns = find_columns(grid, column_map.header)
    except InputError:
        return False
    has_costs = not columns.named.keys().isdisjoint(("cost", "unit_cost", "total_cost"))
    is_ours = columns.is_a_clearing_firms or (has_costs and "position" not in column_map.meanings)
    return is_ours and not is_a_funds_list(column_map.header.labels)


def _has_levels(column_map: ColumnMap) -> bool:
    return any(part in (*LEVELS, *RATES) for meaning in column_map.meanings for part in meaning.split("/"))


def without_misread_positions(grid: Grid, column_map: ColumnMap, is_clearing: bool) -> tuple[ColumnMap, list[str]]:
    """The columns, less a position and cost that a sheet would read wrongly, and what the trader must be told."""
    cause = ""
    if places := column_map.places("position"):
        try:
            columns = find_columns(grid, column_map.header, places[0])
            cause = _why_misread(grid, columns, is_clearing=is_clearing, has_levels=_has_levels(column_map))
        except InputError:
            return column_map, []
    if cause:
        meanings = tuple("" if each in ("position", "cost") else each for each in column_map.meanings)
        warning = f'No position is taken from "{column_map.header.labels[places[0]]}", since {cause}. {_REMEDY}'
        return replace(column_map, meanings=meanings), [warning]
    lost = "its date and accounts" if places else "its positions"
    return column_map, [f"This is a file of positions, and a sheet does not take {lost}. {_REMEDY}"] * is_clearing


def _why_misread(grid: Grid, columns: PositionColumns, *, is_clearing: bool, has_levels: bool) -> str:
    (place,), label = columns.quantities, columns.quantity_label
    rows = [row for row in grid.records[columns.header.body :] if sum(map(bool, row.cells)) > 1]
    notation = file_notation(grid, columns, rows)
    if cause := _why_short(grid, columns, rows, notation):
        return cause
    if is_clearing and len(find_columns(grid, columns.header).quantities) > 1:
        return "longs and shorts are in separate columns"
    ids = [each for row in rows if is_clearing and (each := whole_id(cell_at(row, columns.ids[0])))]
    if len(set(ids)) < len(ids):
        return "a bond has several rows, which must be added up"
    read_as = units.unit_in_heading(label) if size_unit(label) else PositionUnit.BONDS
    has_own_units = any(re.search("[$a-zA-Z]", cell_at(row, place)) for row in rows[:20])
    if not has_own_units and (proven := units.proven_unit(columns, rows, notation)) and proven is not read_as:
        return f"the dollar amounts beside it show that it is in {proven.value}"
    if has_levels:
        return ""
    unit = units.find_unit(grid, columns, rows, notation)[0]
    if unit is None and (is_clearing or units.is_too_large_for_bonds(units.bare_figures(columns, rows, notation))):
        return "it could count bonds or dollars of par"
    if unit and unit is not read_as and units.scale_note(grid, columns, rows):
        return f"the file says that it is in {unit.value}"
    return ""


def _why_short(grid: Grid, columns: PositionColumns, rows: list[Record], notation: Notation) -> str:
    """What says that a figure with no minus sign is a short position."""
    (place,), side = columns.quantities, columns.named.get("side")
    for row, section in in_sections(grid, rows):
        if side is not None and columns.signs.get(cell_at(row, side).lower()) == -1:
            cause = f'"{columns.header.labels[side]}" says which are short'
        elif section.sign < 0 and section.is_plain:
            cause = "a heading says which are short"
        elif is_valued_short(row, columns, notation):
            cause = "the market value says which are short"
        else:
            continue
        if re.fullmatch(r"[^-(−]*[1-9][^-]*", cell_at(row, place)):
            return cause
    return ""
