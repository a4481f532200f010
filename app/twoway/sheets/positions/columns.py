"""Which columns of a file give the quantity, its side, the account, the cost and the dates."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from msgspec import Struct

from twoway.domain.errors import InputError
from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.formats.marks import unmarked
from twoway.sheets.layout.columns import meaning_of, plain_name
from twoway.sheets.layout.headers import HeaderRow, distinct_labels, find_header, names_a_bond
from twoway.sheets.positions.sides import column_signs
from twoway.sheets.values.securities import whole_id
from twoway.sheets.values.spellings import is_blank

_SEARCHED = 150
SAMPLED = 500
_COUNTS = "quantity qty positions position pos par face nominal notional bonds units shares size holdings holding"
_COUNT_WORDS = frozenset(f"{_COUNTS} inventory balance long short".split())
_FACE_WORDS = frozenset({"par", "face", "nominal", "notional"})
_TRADE_WORDS = frozenset({"trade", "traded", "trd", "td"})
_SETTLE_WORDS = frozenset({"settlement", "settled", "settle", "sett", "setl", "stl", "sd"})
_OTHER_WORDS = (
    "date dated dt net current curr total value amount amt usd thousands millions 000s 000 mm m k in of no number held "
    "closing ending eod our original orig bond"
)
_ALL_WORDS = sorted({*_COUNT_WORDS, *_TRADE_WORDS, *_SETTLE_WORDS, *_OTHER_WORDS.split()}, key=len, reverse=True)
# The last letter of "traded" may be the first of "date".
_WORD = re.compile(f"(?:{'|'.join(_ALL_WORDS)})(?!(?<=ed)(?:ate|t(?!otal)))")
_MONEY = "(usd|base|local|in|000s?|thousands|millions|mm|m|k)*"
_HEADINGS = {
    name: re.compile(pattern)
    for name, pattern in {
        "account": r"(firm|trading|inventory|sub)?(account|acct|acc|portfolio)(no|num|number|id|code|name)?",
        "as_of": r"(positions?|data|holdings)?as(of|at)(date|dt)?|(position|business|bus|cob|close)(date|dt)|cob",
        "reported": r"(report|statement|valuation|process|effective)(date|dt)",
        "short_value": rf"short((market|mkt)(value|val)|mv|value){_MONEY}",
        "unit": r"(quantity|qty|position)?(units?|uom|unitofmeasure)|(quantity|qty)type",
        "value": rf"(net|total|long|td|tradedate)?((market|mkt|current|position)(value|val)|mv|value){_MONEY}",
        "unit_cost": r"(avg|average|wtdavg)?(unitcost|costprice|costpx|costperunit|costperbond|costper100)"
        r"|(avg|average|purchase|book|acquisition)(price|px)|(avg|average)cost(basis)?",
        "total_cost": rf"(totalcost(basis)?|cost(amount|amt|value)|bookvalue){_MONEY}",
        "cost": rf"(original|orig|book|tax|adjusted)?cost(basis)?{_MONEY}",
        "opened": r"(open|opening|trade|lot)(date|dt)|dateopened|heldsince",
    }.items()
}
UNIT_WORDS = {"par": "$", "face": "$", "famt": "$", "usd": "$", "bonds": "", "bond": "", "m": "k", "k": "k", "mm": "mm"}
"""What a column of units may say, each with the suffix of a size that means it."""
_PER_BOND = frozenset({"1", "100", "1000", "5000"})
_NEGATIVE = re.compile(r"^\$? ?[-(−–<].*[1-9]|\d ?-$")


class PositionColumns(Struct, frozen=True):
    """The places of the columns. `quantities` is one column, or the long and then the short one.

    `named` has the other columns by what they hold, and `signs` the words that the column "side" may have.
    """

    header: HeaderRow
    ids: tuple[int, ...]
    quantities: tuple[int, ...]
    named: dict[str, int]
    signs: dict[str, int]

    @property
    def quantity_label(self) -> str:
        return self.header.labels[self.quantities[0]]

    @property
    def is_by_settlement(self) -> bool:
        return bool(_quantity_words(self.quantity_label) & _SETTLE_WORDS)

    @property
    def is_a_clearing_firms(self) -> bool:
        """Whether the file has what no list of bonds has: accounts, longs and shorts, or trade-date quantities."""
        by_date = _quantity_words(self.quantity_label) & (_TRADE_WORDS | _SETTLE_WORDS)
        return bool((by_date and self.named) or self.named.keys() & {"account", "side"}) or len(self.quantities) > 1


def cell_at(record: Record, place: int | None) -> str:
    if place is None or place >= len(record.cells):
        return ""
    text = record.cells[place]
    return unmarked(text).lstrip("'") if text[:1] in "='" else text


def is_negative(text: str) -> bool:
    return bool(_NEGATIVE.search(text[:60]))


def find_position_header(grid: Grid) -> HeaderRow:
    """The last line above the first bond that names a quantity, joined with a line of words right above it."""
    records = grid.records[:_SEARCHED]
    first_bond = next((n for n, record in enumerate(records) if any(map(whole_id, record.cells))), len(records))
    for number in reversed(range(first_bond)):
        line = records[number]
        if sum(map(bool, line.cells)) > 1 and any(map(_quantity_words, line.cells)) and not names_a_bond(line):
            line = _joined(records[number - 1], line) if number else line
            return HeaderRow(distinct_labels(line.cells), number + 1, line)
    return find_header(grid)


def _joined(upper: Record, lower: Record) -> Record:
    """Trade Date over Quantity is one heading. A title over the header is no part of it."""
    if upper.line + 1 != lower.line or sum(map(bool, upper.cells)) < 2 or re.search("[1-9]", "".join(upper.cells)):
        return lower
    pairs = zip_longest(upper.cells[: len(lower.cells)], lower.cells, fillvalue="")
    cells = [both if _quantity_words(both := f"{above} {below}") or _role(both) else below for above, below in pairs]
    return Record(lower.line, [cell.strip() for cell in cells])


def _quantity_words(label: str) -> frozenset[str]:
    """The words of a heading that names a quantity. Any other has none."""
    name = plain_name(unmarked(label[:80]).partition(" #")[0])
    found = _WORD.findall(name)
    words = frozenset(found)
    is_money = "value" in words and not words & _FACE_WORDS
    is_date = words & {"date", "dt"} and not words & (_TRADE_WORDS | _SETTLE_WORDS)
    return words if "".join(found) == name and words & _COUNT_WORDS and not (is_money or is_date) else frozenset()


def _role(label: str) -> str:
    name = plain_name(label[:80])
    if role := next((role for role, pattern in _HEADINGS.items() if pattern.fullmatch(name)), ""):
        return role
    meaning = meaning_of(label)[0]
    if meaning in ("price", "reference"):
        return "price"
    return meaning if meaning in ("id", "description", "book", "purchase_date", "coupon", "maturity") else ""


def find_columns(grid: Grid, header: HeaderRow, quantity: int | None = None) -> PositionColumns:
    """Raises InputError if the file has no bonds or no quantities. `quantity` is their place, if it is known."""
    rows = [row for row in grid.records[header.body : header.body + SAMPLED] if names_a_bond(row)]
    places, labels = range(len(header.labels)), header.labels
    columns = [[text for row in rows if not is_blank(text := cell_at(row, place))] for place in places]
    roles = list(map(_role, labels))
    named = {role: place for place, role in reversed(list(enumerate(roles))) if role and role != "id"}
    ids = [n for n in places if roles[n] == "id"]
    ids = ids or [n for n in places if sum(map(bool, map(whole_id, columns[n]))) * 2 > len(rows)][:1]
    if not ids:
        raise InputError(f"{grid.source} has no column of identifiers. Name one CUSIP, ISIN, FIGI or id.")
    if "unit" in named and not {text.lower() for text in columns[named["unit"]]} <= UNIT_WORDS.keys():
        del named["unit"]
    signs: dict[str, int] = {}
    counts = [n for n in places if _quantity_words(labels[n])]
    for place in places:
        cells = [cell_at(row, place) for row in rows]
        if plain_name(labels[place]) == "date" and _lists_several_days([cell_at(r, ids[0]) for r in rows], cells):
            named.setdefault("reported", place)
        if not signs:
            signs = column_signs(
                labels[place], cells, may_be_the_quantity=counts == [place], names_quantity=place in counts
            )
            named |= {"side": place} if signs else {}
    counted = [n for n in counts if n != named.get("side")]
    counted = [n for n in counted if not columns[n] or any(re.search(r"\d", text) for text in columns[n])]
    quantities = _quantities(grid.source, labels, counted, columns) if quantity is None else (quantity,)
    return PositionColumns(header, tuple(ids), quantities, named, signs)


def _lists_several_days(ids: list[str], days: list[str]) -> bool:
    """Whether a column headed Date repeats the bonds of one day on another, rather than saying when each was bought."""
    by_day: dict[str, set[str]] = {}
    for security, day in zip(ids, days, strict=True):
        by_day.setdefault(day, set()).add(security)
    return all(len(each) * 2 > len(set(ids)) for each in by_day.values())


def _quantities(source: str, labels: Sequence[str], places: list[int], columns: list[list[str]]) -> tuple[int, ...]:
    """The position by trade date is the one that is at risk, and wins over the one that has settled."""
    if not places:
        raise InputError(f"{source} has no column of quantities. Name one Quantity, Par or Position.")
    words = {place: _quantity_words(labels[place]) for place in places}

    has_settled = any(each & _SETTLE_WORDS for each in words.values())
    # The current face of a TIPS includes inflation, and it trades by its original face.
    is_factored = any(
        words[place] & {"current", "curr"} and words[place] & _FACE_WORDS and not re.search(r"000(\D0*)?\W*$", text)
        for place in places
        for text in columns[place]
        if re.search(r"\d.?\d{3}", text)
    )

    def rank(place: int) -> tuple[bool, int, bool]:
        own = words[place]
        figures = {re.sub(r"[$,]|\.0+$", "", text) for text in columns[place]}
        is_per_bond = bool(own & _FACE_WORDS and "value" in own and len(figures) == 1 and figures <= _PER_BOND)
        # With no word of dates or settling, Quantity Traded is the day's business and no position.
        by_date = has_settled or own & {"date", "dated", "dt", "td"}
        basis = (0 if by_date else 3) if own & _TRADE_WORDS else 2 if own & _SETTLE_WORDS else 1
        return is_per_bond, basis, bool(own & {"original", "orig"}) != is_factored

    best = [place for place in places if rank(place) == min(map(rank, places))]
    longs, shorts = ([n for n in best if words[n] & {"long", "short"} == {side}] for side in ("long", "short"))
    if len(longs) == len(shorts) == 1:
        return longs[0], shorts[0]
    if shorts or len(longs) > 1:
        both = " and ".join(labels[place] for place in best)
        raise InputError(f"{source} has {both}, and not one long and one short column. Name them Long and Short.")
    best = [place for place in best if columns[place]] or best
    if len({words[place] for place in best}) < len(best):
        both = " and ".join(labels[place] for place in best)
        raise InputError(f"{source} has more than one column of quantities: {both}. Name one Trade Date Quantity.")
    best = [place for place in best if any(map(is_negative, columns[place]))] or best
    return (min(best, key=lambda place: ("net" not in words[place], not words[place] & _FACE_WORDS)),)
