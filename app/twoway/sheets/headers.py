"""Finding the header among title lines, and giving each column its meaning."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from msgspec import Struct

from twoway.domain.errors import InputError
from twoway.sheets.columns import MEANINGS, RATES, meaning_of, plain_name
from twoway.sheets.grid import Grid, Record
from twoway.sheets.marks import unmarked
from twoway.sheets.securities import ids_within, whole_id
from twoway.sheets.spellings import SIDES
from twoway.sheets.stacked import stack

Remap = Iterable[tuple[str, str]]
"""Pairs of a header's text and the column to read it as, or "" to ignore it."""

_SEARCHED = 150
_SAMPLED = 200
_RANKED = frozenset({"description", "security_type", "reference", "call_date", "call_price", *RATES})
"""Where files often offer several columns and the best-named one will do."""
_FUND = re.compile(
    r"weight|netassets|sharesheld|(of|pct|percent)(total)?(fund|portfolio|nav|assets)|(fund|portfolio|nav)(pct|percent)"
)


class Header(Struct, frozen=True):
    """`labels` are the header's texts, made distinct. `body` is the index of the first record below it."""

    labels: tuple[str, ...]
    body: int
    record: Record | None = None


class Layout(Struct, frozen=True):
    """Each column's meaning, "" if it is ignored. With a `fault` no row can be read until a column is remapped."""

    header: Header
    meanings: tuple[str, ...]
    fault: str = ""

    def places(self, meaning: str) -> list[int]:
        return [place for place, each in enumerate(self.meanings) if each == meaning]


def named_columns(record: Record) -> set[str]:
    return {meaning_of(unmarked(cell))[0] for cell in record.cells} - {""}


def _names_a_bond(record: Record) -> bool:
    return any(whole_id(cell) or ids_within(cell) for cell in record.cells)


def holds_bonds(records: Sequence[Record]) -> bool:
    return any(len(named_columns(record)) > 1 and "id" in named_columns(record) for record in records[:_SEARCHED]) or (
        any(map(_names_a_bond, records[:_SEARCHED]))
    )


def find_header(grid: Grid) -> Header:
    """The line that names the most columns, above the first bond."""
    records = grid.records[:_SEARCHED]
    if not records:
        raise InputError(f"{grid.source} is empty.")
    best, most, first_bond = None, 0, None
    for number, record in enumerate(records):
        named = named_columns(record)
        if _names_a_bond(record):
            first_bond = number if first_bond is None else first_bond
            if most > 1:
                break
        elif (merit := len(named) + ("id" in named)) > most or (merit == most > 0 and first_bond is None):
            best, most = number, merit
    if most < 2 and first_bond is not None:
        filled = sum(map(bool, records[first_bond].cells))
        titled = first_bond > 0 and sum(map(bool, records[first_bond - 1].cells)) * 2 > filled
        if not titled:
            return Header(_labels([""] * len(records[first_bond].cells)), first_bond)
        best = first_bond - 1
    if best is None:
        raise InputError(f"{grid.source} has no line that names its columns, and no CUSIP, ISIN or FIGI.")
    line = records[best]
    if best + 1 < len(records) and (both := stack(line, records[best + 1], line)):
        return Header(_labels(both.cells), best + 2, both)
    if best and records[best - 1].line + 1 == line.line:
        line = stack(records[best - 1], line, line) or line
    return Header(_labels(line.cells), best + 1, line)


def _labels(cells: list[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    labels = []
    for number, cell in enumerate(cells, 1):
        text = " ".join(unmarked(cell).split()) or f"Column {number}"
        seen[text.casefold()] += 1
        labels.append(text if seen[text.casefold()] == 1 else f"{text} #{seen[text.casefold()]}")
    return tuple(labels)


def lay_out(grid: Grid, header: Header, remap: Remap = ()) -> Layout:
    chosen = {" ".join(text.split()).casefold(): meaning for text, meaning in remap}
    if unknown := [meaning for meaning in chosen.values() if meaning and meaning not in MEANINGS]:
        raise InputError(f"{unknown[0]} is not a column of a sheet.")
    told = {place: chosen[key] for place, label in enumerate(header.labels) if (key := label.casefold()) in chosen}
    sample = [record.cells for record in grid.records[header.body : header.body + _SAMPLED]]
    columns = [[row[place] for row in sample if place < len(row) and row[place]] for place in range(len(header.labels))]
    guesses = _guesses(header, columns, told)
    meanings = [told.get(place, guesses.get(place, "")) for place in range(len(header.labels))]
    if "id" not in meanings:
        _find_ids(meanings, columns, told)
    return Layout(header, tuple(meanings), _fault(grid.source, header, meanings, columns, bool(told)))


def _guesses(header: Header, columns: list[list[str]], told: dict[int, str]) -> dict[int, str]:
    texts = [unmarked(cell) for cell in header.record.cells] if header.record else []
    named = {place: meaning_of(text) for place, text in enumerate(texts) if place not in told}
    sides = [
        place
        for place, (meaning, _) in named.items()
        if meaning == "side" and sum(cell.lower() in SIDES for cell in columns[place]) * 2 > len(columns[place])
    ]
    by_side = bool(sides) or "side" in told.values()
    holdings = any(_FUND.search(plain_name(text.replace("%", "pct"))) for text in texts)
    with_ids = {
        place for place, (meaning, _) in named.items() if meaning == "id" and any(map(whole_id, columns[place]))
    }
    guesses: dict[int, tuple[str, int]] = {}
    for place, (meaning, rank) in named.items():
        if meaning == "price" and not by_side:
            # One price for a bond is a valuation, and neither a bid nor an offer.
            meaning, rank = "reference", 1000
        unwanted = (
            (meaning == "side" and place not in sides)
            or (meaning == "size" and not by_side)
            or (meaning in ("position", "cost") and holdings)
            or (meaning == "id" and with_ids and place not in with_ids and all(len(c) < 6 for c in columns[place]))
            or (meaning != "id" and meaning in told.values())
        )
        if meaning and not unwanted:
            guesses[place] = meaning, rank
    best: dict[str, int] = {}
    for meaning, rank in guesses.values():
        best[meaning] = min(rank, best.get(meaning, rank))
    return {place: each for place, (each, rank) in guesses.items() if each not in _RANKED or rank == best[each]}


def _find_ids(meanings: list[str], columns: list[list[str]], told: dict[int, str]) -> None:
    """Check digits show which column holds the identifiers, whatever it is called."""
    places = [
        place
        for place, cells in enumerate(columns)
        if place not in told
        and meanings[place] in ("", "description")
        and sum(whole_id(cell) is not None for cell in cells) * 2 > len(cells)
    ]
    if len(places) == 1:
        meanings[places[0]] = "id"


def _fault(source: str, header: Header, meanings: list[str], columns: list[list[str]], told: bool) -> str:
    for meaning, count in Counter(meanings).items():
        if count > 1 and meaning not in ("", "id"):
            both = " and ".join(label for label, each in zip(header.labels, meanings, strict=True) if each == meaning)
            return f"{source} has more than one {meaning} column: {both}. Rename one, or ignore it in the preview."
    described = "description" in meanings and any(map(ids_within, columns[meanings.index("description")]))
    if "id" not in meanings and not described:
        return f"{source} has no id column. Name one id, CUSIP, ISIN or FIGI, or choose it in the preview."
    if not told and sum(map(bool, columns)) > 1 and not (header.record and named_columns(header.record)):
        return f"{source} has no line that names its columns. Add one, such as id,bid,offer, or use the preview."
    if "side" in meanings and ("price" not in meanings or {"bid", "offer", "bid_size", "offer_size"} & set(meanings)):
        return f"{source} has a side column, which goes with one price column and not with bid or offer columns."
    if "side" not in meanings and {"price", "size"} & set(meanings):
        return f"{source} has no side column to say whose price and size it gives. Read them as bid or offer."
    return ""
