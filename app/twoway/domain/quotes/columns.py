"""The columns of a quote row, each declared once.

Reading, saving and merging a sheet, editing a cell, the filter and the blotter all draw on `ROW_COLUMNS`. To add a
column, give `Row` or `Bond` a field with a default, declare it at the end of the list here, and give it a title and a
width in the window's `blotter/columns/listing.py`.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.levels import Basis, parse_level, parse_tick, plain, short_figure
from twoway.domain.bonds.sizes import parse_size
from twoway.domain.bonds.typed_terms import TYPED_TERMS, check_terms, parse_terms
from twoway.domain.errors import InputError
from twoway.domain.market.curve_names import parse_benchmark, parse_curve_point
from twoway.domain.quotes.after_fill import parse_after_fill
from twoway.domain.quotes.rows import Row, means_whole_position, optional_price, parse_flag, parse_track, with_level
from twoway.domain.quotes.standing_lean import parse_standing_lean
from twoway.domain.terms import Side


class ValueKind(Enum):
    """What a column holds. It decides how a sheet's cell is parsed, and how the blotter's cell takes keys."""

    TEXT = auto()
    FLAG = auto()
    DATE = auto()
    SIZE = auto()
    PRICE = auto()
    LEVEL = auto()
    """A side's price, yield, discount rate or spread, whichever the trader fixed."""
    RATE = auto()
    """A side's level, given in a column that holds only yields or only spreads."""
    NUMBER = auto()
    CODE = auto()
    """An identifier, or one of a fixed set of words. Each such column has a parser of its own."""


_FIGURES = frozenset({ValueKind.SIZE, ValueKind.PRICE, ValueKind.LEVEL, ValueKind.RATE, ValueKind.NUMBER})


@dataclass(frozen=True, slots=True)
class RowColumn:
    name: str
    """The heading in a saved sheet, and the name in `EditCells`, the filter and the saved layout."""
    kind: ValueKind
    path: str = ""
    """The attributes that lead from a `Row` to the value. The opening position is not on the row, and has none."""
    edit: Callable[[Row, str], Row] | None = None
    """Puts typed text into a row, or raises InputError. A column without it cannot be edited."""
    side: Side | None = None
    blank_if_unset: bool = False
    """Whether a saved sheet leaves the cell blank in place of 0 or no."""
    outlasts_sheet: bool = False
    """Whether a row keeps this value when it is replaced from a sheet that lacks the column."""
    filterable: bool = False
    """Whether the blotter's filter takes `name:value` for this column."""

    @property
    def read(self) -> Callable[[Row], Any]:
        return attrgetter(self.path)

    @property
    def is_figure(self) -> bool:
        return self.kind in _FIGURES

    @property
    def is_level(self) -> bool:
        return self.kind in (ValueKind.LEVEL, ValueKind.RATE)


_TEXT_FORMS: dict[type, Callable[[Any], str]] = {
    type(None): lambda _: "",
    str: str,
    int: str,
    bool: lambda flag: "yes" if flag else "no",
    Decimal: plain,
    date: date.isoformat,
    tuple: lambda parts: "; ".join(map(str, parts)),
}


def as_text(value: object) -> str:
    """The plain text form of a column's value."""
    if form := _TEXT_FORMS.get(type(value)):
        return form(value)
    return str(value.value if isinstance(value, Enum) else value)


def _single_spaced(text: str) -> str:
    return " ".join(text.split())


def _optional(parse: Callable[[str], object]) -> Callable[[str], object]:
    return lambda text: parse(text) if text else None


def _bond_term(name: str, kind: ValueKind, **options: Any) -> RowColumn:
    """A field of the row's `Bond`."""

    def edit(row: Row, text: str) -> Row:
        values, blank = parse_terms({name: text})
        bond = replace(row.bond, **values, **{each: getattr(Bond(""), each) for each in blank})
        check_terms(row.bond, bond)
        return replace(row, bond=bond)

    return RowColumn(name, kind, f"bond.{name}", edit if name in TYPED_TERMS else None, **options)


def _setting(name: str, kind: ValueKind, parse: Callable[[str], Any], **options: Any) -> RowColumn:
    """A field of the `Row` itself."""
    return RowColumn(name, kind, name, lambda row, text: replace(row, **{name: parse(text)}), **options)


def _level(side: Side) -> RowColumn:
    def edit(row: Row, text: str) -> Row:
        return with_level(row, side, parse_level(text))

    return RowColumn(side.quote_name, ValueKind.LEVEL, f"{side.quote_name}.level", edit, side)


def _rate(side: Side, basis: Basis, unit: str) -> RowColumn:
    """A number with no unit is in the column's own unit. A yield of zero with no unit means no quote."""
    is_yield = basis is Basis.YIELD

    def edit(row: Row, text: str) -> Row:
        if is_yield and re.fullmatch(r"0*\.?0+%?", text):
            text = ""
        if text and not text[-1].isalpha():
            text = text.removesuffix("%") + unit
        return with_level(row, side, parse_level(text))

    return RowColumn(f"{side.quote_name}_{basis.value}", ValueKind.RATE, f"{side.quote_name}.level", edit, side)


def _size(side: Side) -> RowColumn:
    def edit(row: Row, text: str) -> Row:
        is_whole = means_whole_position(text)
        if is_whole and side.buys:
            raise InputError("Only an offer's size can be pos. Give the bid a number of bonds.")
        row = row if side.buys else replace(row, offers_position=is_whole)
        return row.with_quote(side, row.quote(side).sized(parse_size(text) if text and not is_whole else 0))

    name = side.quote_name
    return RowColumn(f"{name}_size", ValueKind.SIZE, f"{name}.size", edit, side, blank_if_unset=True)


def _tier(side: Side) -> RowColumn:
    def edit(row: Row, text: str) -> Row:
        quote, tier = row.quote(side), optional_price(text)
        if tier is not None and quote.level is None:
            raise InputError("A tiered price needs a regular price on the same side.")
        return row.with_quote(side, replace(quote, tier=tier))

    return RowColumn(f"tier_{side.quote_name}", ValueKind.PRICE, f"{side.quote_name}.tier", edit, side)


# A saved sheet has these columns in this order, but for the rates. Scripts rely on that, so add new ones at the end.
_DECLARED = (
    _bond_term("id", ValueKind.CODE),
    _bond_term("description", ValueKind.TEXT),
    _bond_term("product", ValueKind.CODE, filterable=True),
    _bond_term("coupon", ValueKind.NUMBER),
    _bond_term("maturity", ValueKind.DATE),
    _bond_term("dated", ValueKind.DATE),
    _bond_term("first_coupon", ValueKind.DATE),
    _bond_term("call_date", ValueKind.DATE),
    _bond_term("call_price", ValueKind.PRICE),
    _bond_term("coupon_type", ValueKind.CODE),
    _bond_term("frequency", ValueKind.NUMBER),
    _bond_term("min_size", ValueKind.SIZE),
    _bond_term("size_step", ValueKind.SIZE),
    *map(_level, Side),
    *(_rate(side, Basis.YIELD, "y") for side in Side),
    *(_rate(side, Basis.SPREAD, "bp") for side in Side),
    *map(_size, Side),
    *map(_tier, Side),
    _setting("aon", ValueKind.FLAG, parse_flag),
    _setting("rfo", ValueKind.FLAG, parse_flag),
    _setting("benchmark", ValueKind.CODE, _optional(parse_benchmark), filterable=True),
    _setting("reference", ValueKind.PRICE, optional_price),
    RowColumn("position", ValueKind.SIZE),
    RowColumn("cost", ValueKind.PRICE),
    _setting("tick", ValueKind.NUMBER, _optional(parse_tick), outlasts_sheet=True),
    _setting("group", ValueKind.TEXT, _single_spaced, outlasts_sheet=True, filterable=True),
    _setting("after_fill", ValueKind.CODE, parse_after_fill, outlasts_sheet=True),
    _setting("long_only", ValueKind.FLAG, parse_flag, outlasts_sheet=True),
    _bond_term("day_count", ValueKind.CODE),
    _bond_term("strip", ValueKind.FLAG, blank_if_unset=True),
    _bond_term("unread_call", ValueKind.TEXT),
    _bond_term("calls", ValueKind.CODE),
    _bond_term("par_call_date", ValueKind.DATE),
    _bond_term("prerefunded_date", ValueKind.DATE),
    _bond_term("prerefunded_price", ValueKind.PRICE),
    _bond_term("base_cpi", ValueKind.NUMBER),
    _bond_term("index_ratio", ValueKind.NUMBER),
    _setting("book", ValueKind.TEXT, _single_spaced, outlasts_sheet=True, filterable=True),
    _bond_term("state", ValueKind.TEXT, filterable=True),
    _bond_term("rating", ValueKind.TEXT, filterable=True),
    _bond_term("sector", ValueKind.TEXT, filterable=True),
    RowColumn("purchase_date", ValueKind.DATE, "purchase_date", outlasts_sheet=True, filterable=True),
    _setting("curve_point", ValueKind.CODE, _optional(parse_curve_point), outlasts_sheet=True, filterable=True),
    _setting("track", ValueKind.CODE, parse_track, outlasts_sheet=True, filterable=True),
    _bond_term("restricted", ValueKind.FLAG, blank_if_unset=True),
    _setting("standing_lean", ValueKind.CODE, parse_standing_lean, outlasts_sheet=True),
)

ROW_COLUMNS = {column.name: column for column in _DECLARED}
EDITABLE = {column.name: column for column in _DECLARED if column.edit}
BOND_TERMS = tuple(column.name for column in _DECLARED if column.path == f"bond.{column.name}")
"""The columns that are fields of `Bond`, under the same names."""
SETTINGS = frozenset(column.name for column in _DECLARED if column.path == column.name)
"""The columns that are fields of `Row`, under the same names."""
OUTLASTING = tuple(column.name for column in _DECLARED if column.outlasts_sheet)


def columns_of(*kinds: ValueKind, side: Side | None = None) -> tuple[str, ...]:
    """The names of the columns that hold these kinds of value and, if `side` is given, belong to that side."""
    return tuple(column.name for column in _DECLARED if column.kind in kinds and side in (None, column.side))


_EDITS = {name: column.edit for name, column in EDITABLE.items()}
_MAY_BE_LONG = frozenset({*columns_of(ValueKind.TEXT), "calls"})


def edit_row(row: Row, name: str, text: str) -> Row:
    """The row with one cell retyped. Raises InputError if the column cannot be edited or the text is not valid."""
    if (edit := _EDITS.get(name)) is None:
        raise InputError(f"{name} is not a column that can be edited.")
    return edit(row, text if name in _MAY_BE_LONG else short_figure(text))
