"""Finding the header among title lines, and giving each column its meaning."""

from collections import Counter
from collections.abc import Iterable, Sequence
from operator import itemgetter

from msgspec import Struct

from twoway.domain.errors import InputError
from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.formats.marks import unmarked
from twoway.sheets.layout.columns import MEANINGS, meaning_of
from twoway.sheets.layout.guesses import guess_meanings
from twoway.sheets.layout.numbered_calls import call_pairs
from twoway.sheets.layout.stacked import join_header_lines
from twoway.sheets.layout.unread import Concern, Unread, find_unread
from twoway.sheets.values.securities import ids_within, whole_id

Remap = Iterable[tuple[str, str]]
"""Pairs of a header's text and the column to read it as, or "" to ignore it."""

_SEARCHED = 150
_SAMPLED = 200


class HeaderRow(Struct, frozen=True):
    """`labels` are the header's texts, made distinct. `body` is the index of the first record below it."""

    labels: tuple[str, ...]
    body: int
    record: Record | None = None


class ColumnMap(Struct, frozen=True):
    """Each column's meaning, "" if it is ignored. With a `fault` no row can be read until a column is remapped.

    `unread` are the ignored columns that look as if they matter, and that the trader has not dismissed.
    `has_calls` says that some column, however it is read, is about calls.
    """

    header: HeaderRow
    meanings: tuple[str, ...]
    fault: str = ""
    unread: tuple[Unread, ...] = ()
    has_calls: bool = False

    def places(self, meaning: str) -> list[int]:
        return [place for place, each in enumerate(self.meanings) if each == meaning]

    @property
    def numbered_calls(self) -> list[tuple[int, int]]:
        """The places of each date and its price, if the schedule is spread over numbered columns."""
        return _numbered_calls(self.header, self.meanings)

    def restates_price(self, rate: str) -> bool:
        """Whether a yield or spread column only restates a price column on the same side.

        Such a column gives no level, since clearing a price must clear the quote.
        """
        return bool({rate.partition("_")[0], "side"} & _parts(self.meanings).keys())

    def gives_level(self, rate: str) -> bool:
        """Whether a yield or spread column sets its side's level.

        It may not stand in for a price column, read or ignored, since a list's yields are rounded.
        """
        side = rate.partition("_")[0]
        return not self.restates_price(rate) and not any(side in column.sides for column in self.unread)


def _numbered_calls(header: HeaderRow, meanings: Sequence[str]) -> list[tuple[int, int]]:
    return call_pairs({place: header.labels[place] for place, each in enumerate(meanings) if each == "calls"})


def _parts(meanings: Iterable[str]) -> Counter[str]:
    return Counter(part for meaning in meanings for part in meaning.split("/"))


def named_columns(record: Record) -> set[str]:
    return {meaning_of(unmarked(cell))[0] for cell in record.cells} - {""}


def names_a_bond(record: Record) -> bool:
    return any(whole_id(cell) or ids_within(cell) for cell in record.cells)


def holds_bonds(records: Sequence[Record]) -> bool:
    return any(len(named_columns(record)) > 1 and "id" in named_columns(record) for record in records[:_SEARCHED]) or (
        any(map(names_a_bond, records[:_SEARCHED]))
    )


def find_header(grid: Grid) -> HeaderRow:
    """The header is the line above the first bond that names the most columns."""
    records = grid.records[:_SEARCHED]
    if not records:
        raise InputError(f"{grid.source} is empty.")
    best, most, first_bond = None, 0, None
    for number, record in enumerate(records):
        named = named_columns(record)
        if names_a_bond(record):
            first_bond = number if first_bond is None else first_bond
            if most > 1:
                break
        elif (score := len(named) + ("id" in named)) > most or (score == most > 0 and first_bond is None):
            best, most = number, score
    if most < 2 and first_bond is not None:
        filled = sum(map(bool, records[first_bond].cells))
        titled = first_bond > 0 and sum(map(bool, records[first_bond - 1].cells)) * 2 > filled
        if not titled:
            return HeaderRow(distinct_labels([""] * len(records[first_bond].cells)), first_bond)
        best = first_bond - 1
    if best is None:
        raise InputError(f"{grid.source} has no line that names its columns, and no CUSIP, ISIN or FIGI.")
    line = records[best]
    if best + 1 < len(records) and (both := join_header_lines(line, records[best + 1], line)):
        return HeaderRow(distinct_labels(both.cells), best + 2, both)
    if best and records[best - 1].line + 1 == line.line:
        line = join_header_lines(records[best - 1], line, line) or line
    return HeaderRow(distinct_labels(line.cells), best + 1, line)


def distinct_labels(cells: list[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    labels = []
    for number, cell in enumerate(cells, 1):
        text = " ".join(unmarked(cell).split()) or f"Column {number}"
        seen[text.casefold()] += 1
        labels.append(text if seen[text.casefold()] == 1 else f"{text} #{seen[text.casefold()]}")
    return tuple(labels)


def lay_out(grid: Grid, header: HeaderRow, remap: Remap = ()) -> ColumnMap:
    """Gives each column the meaning that the trader chose in `remap`, or else the one that is guessed."""
    chosen = {" ".join(text.split()).casefold(): meaning for text, meaning in remap}
    if unknown := [meaning for meaning in chosen.values() if meaning and meaning not in MEANINGS]:
        raise InputError(f"{unknown[0]} is not a column of a sheet.")
    overrides = {place: chosen[key] for place, label in enumerate(header.labels) if (key := label.casefold()) in chosen}
    sample = [record.cells for record in grid.records[header.body : header.body + _SAMPLED]]
    columns = [[row[place] for row in sample if place < len(row) and row[place]] for place in range(len(header.labels))]
    guesses = guess_meanings(
        [unmarked(cell) for cell in header.record.cells] if header.record else [], columns, overrides
    )
    meanings = [overrides.get(place, guesses.get(place, "")) for place in range(len(header.labels))]
    if "id" not in meanings:
        _find_ids(meanings, columns, overrides)
    if "calls" not in guesses.values():
        _find_numbered_calls(meanings, header, overrides)
    suspects = _suspect_columns(grid, header, meanings, overrides)
    return ColumnMap(
        header,
        tuple(meanings),
        _fault(grid.source, header, meanings, columns, bool(overrides)),
        unread=tuple(suspect for suspect in suspects if suspect.place not in overrides),
        has_calls=any(suspect.concern is Concern.CALL for suspect in suspects)
        or not {"calls", "par_call_date", "prerefunded_date"}.isdisjoint(meanings),
    )


def _suspect_columns(grid: Grid, header: HeaderRow, meanings: list[str], overrides: dict[int, str]) -> list[Unread]:
    """Of the columns that are ignored or that the trader has decided on, those that look as if they matter."""
    read, rows = _parts(meanings).keys(), [record.cells for record in grid.records[header.body :]]
    # Nearly all rows are as long as the header, and a column is taken from those without a test of each.
    full = [row for row in rows if len(row) >= len(meanings)]
    short = [row for row in rows if len(row) < len(meanings)]
    suspects: list[Unread] = []
    for place, label in enumerate(header.labels):
        if place in overrides or not meanings[place]:
            cells = [*filter(None, map(itemgetter(place), full))]
            cells += (row[place] for row in short if place < len(row) and row[place])
            suspects += find_unread(place, label, cells, read)
    return suspects


def _find_ids(meanings: list[str], columns: list[list[str]], overrides: dict[int, str]) -> None:
    """Check digits show which column holds the identifiers, whatever it is called."""
    places = [
        place
        for place, cells in enumerate(columns)
        if place not in overrides
        and meanings[place] in ("", "description")
        and sum(whole_id(cell) is not None for cell in cells) * 2 > len(cells)
    ]
    if len(places) == 1:
        meanings[places[0]] = "id"


def _find_numbered_calls(meanings: list[str], header: HeaderRow, overrides: dict[int, str]) -> None:
    """They are not read beside a column that the trader has chosen as the whole schedule."""
    chosen = {place for place, meaning in overrides.items() if meaning == "calls"}
    free = {place: label for place, label in enumerate(header.labels) if not meanings[place] and place not in overrides}
    places = {place for pair in call_pairs(free | {place: header.labels[place] for place in chosen}) for place in pair}
    for place in places if chosen <= places else ():
        meanings[place] = "calls"


def _fault(source: str, header: HeaderRow, meanings: list[str], columns: list[list[str]], overrides: bool) -> str:
    parts = _parts(meanings)
    if parts["calls"] == 2 * len(_numbered_calls(header, meanings)):
        del parts["calls"]
    for meaning, count in parts.items():
        if count > 1 and meaning not in ("", "id", "rating"):
            both = " and ".join(header.labels[n] for n, each in enumerate(meanings) if meaning in each.split("/"))
            return f"{source} has more than one {meaning} column: {both}. Rename one, or ignore it in the preview."
    described = "description" in meanings and any(map(ids_within, columns[meanings.index("description")]))
    if "id" not in meanings and not described:
        return f"{source} has no id column. Name one id, CUSIP, ISIN or FIGI, or choose it in the preview."
    if not overrides and sum(map(bool, columns)) > 1 and not (header.record and named_columns(header.record)):
        return f"{source} has no line that names its columns. Add one, such as id,bid,offer, or use the preview."
    if "side" in meanings and ("price" not in meanings or {"bid", "offer", "bid_size", "offer_size"} & set(parts)):
        return f"{source} has a side column, which goes with one price column and not with bid or offer columns."
    if "side" not in meanings and {"price", "size"} & set(meanings):
        return f"{source} has no side column to say whose price and size it gives. Read them as bid or offer."
    return ""
