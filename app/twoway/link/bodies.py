"""Reads the body of a curve or of a pull. `sheets/link_rows.py` reads rows of levels. Each raises InputError."""

import csv
import io
import re
from collections.abc import Iterable
from datetime import date
from typing import Any

from msgspec.structs import replace

from twoway.domain.errors import InputError
from twoway.domain.market.curves import MOST_POINTS, CurveTable
from twoway.domain.terms import Side
from twoway.sheets.curve_reader import read_curve_text
from twoway.sheets.formats.delimited import decode, split_text
from twoway.sheets.formats.marks import unmarked
from twoway.sheets.layout.columns import meaning_of
from twoway.sheets.link_rows import MOST_ROWS, load_json

_SOURCE = "The request"
_CURVE_SOURCE = "the live link"
_CURVE_SHAPE = 'A curve in JSON gives each tenor its yield in percent, as in {"2Y": 4.1, "10Y": 4.35}.'
_PULL_SHAPE = 'Name the rows to pull, as in {"ids": ["91282CJL6"]}, or send no body to pull them all.'
_SIDES = {word: side for side in Side for word in (side.quote_name, side.value)}
_BETWEEN_CELLS = re.compile(rb"[,;|\s]+")


def check_lines_are_apart(body: bytes) -> None:
    """`curl -d @FILE` drops the line breaks. "2Y,4.1" and "10Y,4.35" would then be read as one point, at 4.110Y."""
    if b"\n" not in body and b"\r" not in body and len(_BETWEEN_CELLS.split(body.strip(), maxsplit=2)) > 2:
        raise InputError(
            "The CSV has no line break, so its rows may have run together. With curl, use --data-binary and not -d."
        )


def read_curve_body(body: bytes, name: str, *, is_json: bool) -> CurveTable:
    """JSON is turned into a curve file's text, so that both pass the same checks."""
    text = decode(body, _SOURCE)
    if not is_json:
        return read_curve_text(text, name, _CURVE_SOURCE)
    found, dated = load_json(text), None
    if isinstance(found, dict):
        dated = _date(found.pop("dated", None))
        found = found.get("points", found)
    if isinstance(found, list) and all(isinstance(point, dict) for point in found):
        pairs = [(point.get("tenor"), point.get("yield")) for point in found]
    else:
        pairs = list(found.items()) if isinstance(found, dict) else []
    if not 0 < len(pairs) <= MOST_POINTS or not all(isinstance(tenor, str) for tenor, _ in pairs):
        raise InputError(_CURVE_SHAPE)
    for tenor, percent in pairs:
        if not isinstance(percent, str):
            raise InputError(f"{tenor[:20]} has no yield. {_CURVE_SHAPE}")
    out = io.StringIO()
    csv.writer(out, delimiter="\t").writerows([("tenor", "yield"), *pairs])
    return replace(read_curve_text(out.getvalue(), name, _CURVE_SOURCE), dated=dated)


def _date(given: object) -> date | None:
    try:
        return None if given is None else date.fromisoformat(str(given))
    except ValueError:
        raise InputError("dated: Write the curve's date as YYYY-MM-DD.") from None


def read_pull_body(body: bytes, *, is_json: bool) -> tuple[tuple[str, ...], Side | None]:
    """The bonds as they were given, and the side. A body that names none is refused, and not taken to mean all."""
    text = decode(body, _SOURCE)
    given, side = _json_pull(load_json(text)) if is_json else _csv_pull(text)
    if not given or not all(isinstance(security, str) for security in given):
        raise InputError(f"Nothing was pulled. {_PULL_SHAPE}")
    if len(given) > MOST_ROWS:
        raise InputError(f"Nothing was pulled. Name {MOST_ROWS:,} rows at most, or send no body to pull them all.")
    return tuple(unmarked(security.strip())[:40] for security in given), side


def _side(word: object) -> Side | None:
    if word is not None and str(word).lower() not in _SIDES:
        raise InputError("Nothing was pulled. The side must be bid or offer, or be left out for both.")
    return _SIDES.get(str(word).lower())


def _side_of_all(words: Iterable[object]) -> Side | None:
    """The side that every row names. If they differ both are pulled, since to pull too much is the safer mistake."""
    sides = {_SIDES.get(str(word).strip().lower()) for word in words}
    return sides.pop() if len(sides) == 1 else None


def _json_pull(found: Any) -> tuple[list[Any], Side | None]:
    side = None
    if isinstance(found, dict):
        side = _side(found.get("side"))
        found = found.get("ids", found.get("rows", found.get("id")))
    rows = found if isinstance(found, list) else [found]
    side = side or _side_of_all(row.get("side") if isinstance(row, dict) else None for row in rows)
    return [row.get("id") if isinstance(row, dict) else row for row in rows], side


def _csv_pull(text: str) -> tuple[list[Any], Side | None]:
    """The `id` column or, with no such heading, every cell."""
    rows = [record.cells for record in split_text(text, _SOURCE).records]
    headings = [meaning_of(unmarked(label))[0] for label in rows[0]] if rows else []
    if "id" not in headings:
        return [cell for cells in rows for cell in cells if cell], None
    place = headings.index("id")
    named = [cells for cells in rows[1:] if cells[place : place + 1] not in ([], [""])]
    labels = [label.lower() for label in rows[0]]
    side = _side_of_all(dict(zip(labels, cells, strict=False)).get("side") for cells in named)
    return [cells[place] for cells in named], side
