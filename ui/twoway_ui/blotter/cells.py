"""The text that a cell's editor starts with, and the check of what was typed into it."""

from collections.abc import Callable

from twoway.domain.bonds.levels import Basis, format_level
from twoway.domain.errors import InputError
from twoway.domain.quotes.columns import ROW_COLUMNS, ValueKind, edit_row
from twoway.domain.quotes.dependence import benchmark_cycle, curve_under
from twoway.domain.quotes.rows import WHOLE_POSITION, Row
from twoway.protocol.updates import RowView
from twoway_ui.blotter.columns.cautious import as_normal
from twoway_ui.blotter.columns.rates import fixed_basis
from twoway_ui.common import words
from twoway_ui.tables.columns import Column

_LEVEL_SIDES = {name: column.side for name, column in ROW_COLUMNS.items() if column.is_level}


def opening_text(view: RowView, column: Column[RowView]) -> str:
    """A price cell opens on the level that was fixed, so that a small change to it keeps its basis."""
    side = _LEVEL_SIDES.get(column.name)
    level = view.row.quote(side).level if side else None
    if side and level and (column.name == side.quote_name or column.is_fixed(view)):
        return format_level(level, view.row.bond.in_32nds)
    if column.name == "offer_size" and view.row.offers_position:
        return WHOLE_POSITION
    if column.name == "description":
        return view.row.bond.description or view.row.id
    if (declared := ROW_COLUMNS[column.name]).kind is ValueKind.PRICE:
        return words.exact_price(declared.read(view.row), view.row.bond)
    return (view.row.benchmark or "") if column.name == "benchmark" else column.text(as_normal(view))


def checked_text(view: RowView, column: str, text: str, find: Callable[[str], Row | None]) -> str:
    """The text to submit. Raises InputError, with the cause, where the engine would refuse it."""
    side = _LEVEL_SIDES.get(column)
    shows_discount = side and column.endswith("_spread") and fixed_basis(view, side) is Basis.DISCOUNT
    if shows_discount and text.strip()[-1:].isdigit() and text.strip()[0] not in "+-":
        # A bare number is in the unit of the figure that it replaces.
        text = f"{text.strip()}d"
    row = edit_row(view.row, column, text)
    if side:
        pricer = view.pricer._replace(bond=row.bond)
        (pricer.priced_or_waiting if curve_under(row) else pricer.priced)(row.quote(side))
    if column == "benchmark" and (cycle := benchmark_cycle(row, find)):
        raise InputError(cycle)
    return text
