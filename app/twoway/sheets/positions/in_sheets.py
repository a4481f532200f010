"""Keeps a file of positions that is opened as a quote sheet from being misread."""

import re

from msgspec.structs import replace

from twoway.domain.errors import InputError
from twoway.sheets.formats.grid import Grid
from twoway.sheets.layout.columns import LEVELS, RATES, size_unit
from twoway.sheets.layout.guesses import is_a_funds_list
from twoway.sheets.layout.headers import ColumnMap
from twoway.sheets.positions import amounts
from twoway.sheets.positions.amounts import PositionUnit
from twoway.sheets.positions.columns import PositionColumns, cell_at, find_columns

_REMEDY = "Import it with File > Import positions, or compare it with twoway reconcile."


def is_position_file(grid: Grid, column_map: ColumnMap) -> bool:
    """Whether a file has a clearing firm's columns, and no levels."""
    if any(part in (*LEVELS, *RATES) for meaning in column_map.meanings for part in meaning.split("/")):
        return False
    try:
        columns = find_columns(grid, column_map.header)
    except InputError:
        return False
    has_costs = not columns.named.keys().isdisjoint(("cost", "unit_cost", "total_cost"))
    is_ours = columns.is_a_clearing_firms or (has_costs and "position" not in column_map.meanings)
    return is_ours and not is_a_funds_list(column_map.header.labels)


def without_misread_positions(grid: Grid, column_map: ColumnMap, is_clearing: bool) -> tuple[ColumnMap, list[str]]:
    """The columns, less a position and cost that a sheet would read wrongly, and what the trader must be told."""
    cause = ""
    if places := column_map.places("position"):
        try:
            cause = _why_misread(grid, find_columns(grid, column_map.header, places[0]), is_clearing)
        except InputError:
            return column_map, []
    if cause:
        meanings = tuple("" if each in ("position", "cost") else each for each in column_map.meanings)
        warning = f'No position is taken from "{column_map.header.labels[places[0]]}", since {cause}. {_REMEDY}'
        return replace(column_map, meanings=meanings), [warning]
    lost = "its date and accounts" if places else "its positions"
    return column_map, [f"This is a file of positions, and a sheet does not take {lost}. {_REMEDY}"] * is_clearing


def _why_misread(grid: Grid, columns: PositionColumns, is_clearing: bool) -> str:
    rows, (place,), label = grid.records[columns.header.body :], columns.quantities, columns.quantity_label
    if (side := columns.named.get("side")) is not None:
        shorts = (row for row in rows if columns.signs.get(cell_at(row, side).lower()) == -1)
        if any(re.fullmatch(r"[^-(−]*[1-9][^-]*", cell_at(row, place)) for row in shorts):
            return f'"{columns.header.labels[side]}" says which are short'
    if is_clearing and len(find_columns(grid, columns.header).quantities) > 1:
        return "longs and shorts are in separate columns"
    notation = amounts.file_notation(grid, columns, rows)
    read_as = amounts.unit_in_heading(label) if size_unit(label) else PositionUnit.BONDS
    has_own_units = any(re.search("[$a-zA-Z]", cell_at(row, place)) for row in rows[:20])
    if not has_own_units and (proven := amounts.proven_unit(columns, rows, notation)) and proven is not read_as:
        return f"the dollar amounts beside it show that it is in {proven.value}"
    if is_clearing and amounts.find_unit(columns, rows, notation)[0] is None:
        return "it could count bonds or dollars of par"
    return ""
