"""Reads what is sent over the live link: rows of levels, sizes and tiers, as CSV or JSON.

Each cell is read as a sheet's would be. Nothing is guessed from a column's contents, since a write may be a single row.
"""

import json
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from twoway.domain.bonds.levels import Basis, Level, short_figure
from twoway.domain.errors import InputError
from twoway.protocol.live_link import MergeLevels, RefusedRow, RowChange, SideChange
from twoway.sheets.formats.delimited import decode, find_separator, split_text
from twoway.sheets.formats.marks import unmarked
from twoway.sheets.layout.columns import meaning_of, size_unit
from twoway.sheets.values.cells import PLAIN_PRICE, read_benchmark
from twoway.sheets.values.figures import Notation, find_notation, may_be_fractions
from twoway.sheets.values.securities import read_id
from twoway.sheets.values.spellings import FORMULA_ERROR, is_blank

MOST_ROWS = 20_000
_SOURCE = "The request"
_SIDES = ("bid", "offer")
_DECIMALS = frozenset(name for side in _SIDES for name in (side, f"{side}_yield", f"{side}_spread", f"tier_{side}"))
_TAKEN = _DECIMALS | {"bid_size", "offer_size"}
_NO_LEVEL = Level(Basis.PRICE, Decimal(0))
_BARE = re.compile(r"[-−]?[\d.,]+([eE][+-]?\d+)?|(\d+ ?)?(\d+/\d+|[⅛¼⅜½⅝¾⅞])")
_GROUPED = re.compile(r"[.,]\d{3}(?!\d)")
_POINTS = Notation(points=True)


class _Columns(NamedTuple):
    """`places` has the place of each column that is read, and `units` what a bare number counts in each size."""

    places: dict[str, int]
    units: dict[str, str]
    ignored: tuple[str, ...]


def read_link_rows(body: bytes, *, is_json: bool) -> MergeLevels:
    """The command that a request's body gives. Raises InputError if the whole body is refused.

    CSV has a header line. JSON is a list of objects, one object, or `{"rows": [...]}`, with the columns as keys.
    """
    text = decode(body, _SOURCE)
    rows, ignored = _json_rows(text) if is_json else _csv_rows(text)
    if not rows:
        raise InputError(f"{_SOURCE} has no rows.")
    lines: dict[str, int] = {}
    twice: dict[str, str] = {}
    for row in rows:
        if row.id and (first := lines.setdefault(row.id, row.line)) != row.line:
            twice[row.id] = f"{row.id} is given twice, as rows {first} and {row.line}. Neither is taken."
    if twice:
        rows = [RefusedRow(row.line, row.id, twice[row.id]) if row.id in twice else row for row in rows]
    changes = tuple(row for row in rows if isinstance(row, RowChange))
    return MergeLevels(changes, tuple(row for row in rows if isinstance(row, RefusedRow)), ignored)


def _check_count(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{_SOURCE} has {rows:,} rows, and the link takes {MOST_ROWS:,} at a time. Split it.")


def _csv_rows(text: str) -> tuple[list[RowChange | RefusedRow], tuple[str, ...]]:
    separator = _separator(re.split(r"[\r\n]", text[:4096].lstrip(), maxsplit=1)[0])
    if not (records := split_text(text, _SOURCE, separator=separator).records):
        return [], ()
    header, *records = records
    _check_count(len(records))
    columns, width = _columns(tuple(header.cells)), len(header.cells)
    places = [(place, "spread" in name) for name, place in columns.places.items() if name in _DECIMALS]
    whole = (record.cells for record in records if len(record.cells) == width)
    cells = ((each[place], is_spread) for each in whole for place, is_spread in places)
    # A spread may be over 1,000, so a mark before three digits tells nothing.
    figures = (text for text, is_spread in cells if not (is_spread and _GROUPED.search(text)))
    notation = find_notation(figures, separator)
    if separator == "," and not notation.commas:
        # One row may show no decimal mark, but a program that separates with commas writes points.
        notation = _POINTS
    rows = []
    for record in records:
        fault = record.fault
        if not fault and len(record.cells) != width:
            # A missing or extra separator puts each later figure under the wrong heading.
            fault = f"The row has {len(record.cells)} cells, and the header has {width}."
        rows.append(_row(record.line, record.cells, columns, notation, fault))
    return rows, columns.ignored


_separator = lru_cache(64)(find_separator)


def load_json(text: str) -> Any:
    """Numbers are kept as they were written, since 102.500 is a price where 102.5 may be a spread."""
    try:
        return json.loads(
            text.removeprefix("\ufeff"), parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_object
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{_SOURCE} is not JSON: {error}.") from None
    except RecursionError:
        raise InputError(f"{_SOURCE} is nested too deeply to be rows.") from None


def _json_rows(text: str) -> tuple[list[RowChange | RefusedRow], tuple[str, ...]]:
    found = load_json(text)
    if isinstance(found, dict):
        found = found.get("rows", [found])
    if not isinstance(found, list):
        raise InputError(f'{_SOURCE} must be a list of rows, such as [{{"id": "91282CJL6", "bid": "99-16"}}].')
    _check_count(len(found))
    rows: list[RowChange | RefusedRow] = []
    ignored: dict[str, None] = {}
    for line, given in enumerate(found, 1):
        if not isinstance(given, dict):
            rows.append(RefusedRow(line, "", "A row must be an object, with the columns as its keys."))
            continue
        cells = [_as_cell(value) for value in given.values()]
        try:
            columns = _columns(tuple(given))
        except InputError as error:
            ids = (cell for label, cell in zip(given, cells, strict=True) if meaning_of(unmarked(label))[0] == "id")
            rows.append(RefusedRow(line, _as_given(next(ids, "")), str(error)))
            continue
        ignored |= dict.fromkeys(columns.ignored)
        rows.append(_row(line, cells, columns, _POINTS, ""))
    return rows, tuple(ignored)[:50]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise InputError(f"{_SOURCE} has an object with the same key twice. Keep one.")
    return found


def _as_cell(value: object) -> str:
    """Any value but a number, a text or null becomes words that no column reads."""
    if value is None:
        return ""
    return _encodable(value.strip()) if isinstance(value, str) else f"A JSON {type(value).__name__}"


def _encodable(text: str) -> str:
    return text if text.isascii() else text.encode(errors="replace").decode()


def _as_given(identifier: str) -> str:
    try:
        return read_id(identifier[:100])
    except InputError:
        return identifier[:40]


@lru_cache(64)
def _columns(labels: tuple[str, ...]) -> _Columns:
    places: dict[str, int] = {}
    ignored = []
    for place, label in enumerate(labels):
        name = meaning_of(unmarked(label))[0]
        if name in _TAKEN and name in places:
            raise InputError(f"There is more than one {name} column: {labels[places[name]]} and {label}. Keep one.")
        if name in _TAKEN and name.endswith("spread") and "%" in label:
            raise InputError(f"The column {_encodable(label)} is in percent. Send spreads in basis points.")
        if name in _TAKEN or name in ("id", "benchmark"):
            places.setdefault(name, place)
        if label and name not in _TAKEN and places.get("id") != place:
            ignored.append(_encodable(label[:40]))
    if "id" not in places:
        raise InputError("There is no id column. The first line of CSV, or the keys of JSON, must name the columns.")
    if _TAKEN.isdisjoint(places):
        raise InputError("No column is a level, a size or a tier, and the live link takes nothing else.")
    units: dict[str, str] = {
        name: size_unit(labels[places[name]]) for name in ("bid_size", "offer_size") if name in places
    }
    return _Columns(places, units, tuple(ignored[:50]))


def _row(line: int, cells: list[str], columns: _Columns, notation: Notation, fault: str) -> RowChange | RefusedRow:
    given = cells[place] if (place := columns.places["id"]) < len(cells) else ""
    try:
        if fault:
            raise InputError(fault)
        if not given:
            raise InputError("The row has no id.")
        security = read_id(given)
        texts = dict(_filled((name, cells[place]) for name, place in columns.places.items()))
        bid, offer = (_side(side, texts, columns, notation) for side in _SIDES)
        by_spread = any(each and each.level and each.level.basis is Basis.SPREAD for each in (bid, offer))
        benchmark = read_benchmark(texts["benchmark"]) if by_spread and "benchmark" in texts else None
        return RowChange(line, security, bid, offer, benchmark)
    except InputError as error:
        return RefusedRow(line, _as_given(given), str(error))


def _filled(cells: Iterable[tuple[str, str]]) -> Iterable[tuple[str, str]]:
    for name, cell in cells:
        text = unmarked(cell).lstrip("'").strip() if cell[:1] in "='" else cell
        # A sheet takes n/a or a dash for no quote. Taken for a blank here, it would leave the old price live.
        if text and name in _TAKEN and (FORMULA_ERROR.fullmatch(text) or is_blank(text)):
            raise InputError(f"{name}: {text[:40]} is no value. Send 0 to take it off, or a blank to change nothing.")
        if not is_blank(text):
            yield name, text


def _side(side: str, texts: dict[str, str], columns: _Columns, notation: Notation) -> SideChange | None:
    level = size = tier = None
    # Beside a price, a yield or spread only restates it.
    levels = [side] if side in texts else [name for name in (f"{side}_yield", f"{side}_spread") if name in texts]
    if len(levels) > 1:
        raise InputError(f"{side}: The row gives both a yield and a spread. Leave one out.")
    name = ""
    try:
        for name in levels:
            level = _level(name, short_figure(texts[name]), notation) or _NO_LEVEL
        if text := texts.get(name := f"{side}_size"):
            size = _size(name, short_figure(text), columns, notation)
        if text := texts.get(name := f"tier_{side}"):
            tier = notation.price(short_figure(text)) or Decimal(0)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if level is None and size is None and tier is None:
        return None
    is_bare = bool(levels and not levels[0].endswith("yield") and _BARE.fullmatch(texts[levels[0]]))
    return SideChange(level, size, tier, is_bare, is_spread=bool(levels) and levels[0].endswith("spread"))


def _level(name: str, text: str, notation: Notation) -> Level | None:
    if name in _SIDES:
        return Level(Basis.PRICE, Decimal(text)) if PLAIN_PRICE.fullmatch(text) else notation.level(text)
    basis = Basis(name.partition("_")[2])
    if basis is Basis.YIELD and may_be_fractions([text]):
        raise InputError(f"{text} could be a percentage or a fraction of one. Write it with a sign, as in 4.25%.")
    return notation.rate(text, basis)


def _size(name: str, text: str, columns: _Columns, notation: Notation) -> Any:
    if name == "offer_size" and text.lower() == "pos":
        return "pos"
    return (
        int(text)
        if text.isascii() and text.isdecimal() and len(text) < 9 and not columns.units[name]
        else notation.size(text, columns.units[name])
    )
