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
from twoway.sheets.values.securities import whole_id
from twoway.sheets.values.spellings import is_blank

_SEARCHED = 150
_SAMPLED = 500
_COUNTS = "quantity qty positions position pos par face nominal notional bonds units shares size holdings holding"
_COUNT_WORDS = frozenset(f"{_COUNTS} inventory balance long short".split())
_FACE_WORDS = frozenset({"par", "face", "nominal", "notional"})
_TRADE_WORDS, _SETTLE_WORDS = frozenset({"trade", "traded", "td"}), frozenset({"settlement", "settled", "settle", "sd"})
_OTHER_WORDS = (
    "date dt net current curr total value amount amt usd thousands millions 000s 000 mm m k in of no number held "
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
        "as_of": r"asof(date|dt)?|(position|business|bus|report|statement|cob|close|valuation|process)(date|dt)|cob",
        "value": rf"(net|total|long|short|td|tradedate)?((market|mkt|current|position)(value|val)|mv|value){_MONEY}",
        "unit_cost": r"(avg|average|wtdavg)?(unitcost|costprice|costpx|costperunit|costperbond|costper100)"
        r"|(avg|average|purchase|book|acquisition)(price|px)|(avg|average)cost(basis)?",
        "total_cost": rf"(totalcost(basis)?|cost(amount|amt|value)|bookvalue){_MONEY}",
        "cost": rf"(original|orig|book|tax|adjusted)?cost(basis)?{_MONEY}",
        "opened": r"(open|opening|trade|lot)(date|dt)|dateopened|heldsince",
    }.items()
}
_SIDE_HEADING = re.compile(
    r"(position|pos)?(ls|bs|longshort|longorshort|shortlong|buysell|side|direction|sign)(ind|indicator|code|flag)?"
)
_SHORT_FLAG_HEADING = re.compile(r"(is)?short(sale|position)?(ind|indicator|flag)?")
SIGNS = dict.fromkeys(("l", "long", "lng", "b", "buy", "+"), 1) | dict.fromkeys(
    ("s", "short", "sh", "sht", "sell", "-"), -1
)
_SHORT_FLAGS = SIGNS | dict.fromkeys(("y", "yes", "true", "x"), -1) | dict.fromkeys(("n", "no", "false"), 1)
_ACCOUNT_TYPES = {"short": -1, "long": 1, "cash": 0, "margin": 0}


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
    rows = [row for row in grid.records[header.body : header.body + _SAMPLED] if names_a_bond(row)]
    places, labels = range(len(header.labels)), header.labels
    columns = [[text for row in rows if not is_blank(text := cell_at(row, place))] for place in places]
    roles = list(map(_role, labels))
    named = {role: place for place, role in reversed(list(enumerate(roles))) if role and role != "id"}
    ids = [n for n in places if roles[n] == "id"]
    ids = ids or [n for n in places if sum(map(bool, map(whole_id, columns[n]))) * 2 > len(rows)][:1]
    if not ids:
        raise InputError(f"{grid.source} has no column of identifiers. Name one CUSIP, ISIN, FIGI or id.")
    for place in places:
        if plain_name(labels[place]) == "date" and len(set(columns[place])) == 1:
            named.setdefault("as_of", place)
    signs: dict[str, int] = {}
    for place in places:
        if not signs and (signs := _signs(labels[place], columns[place])):
            named["side"] = place
    counted = [n for n in places if n != named.get("side") and _quantity_words(labels[n])]
    counted = [n for n in counted if not columns[n] or any(re.search(r"\d", text) for text in columns[n])]
    quantities = _quantities(grid.source, labels, counted, columns) if quantity is None else (quantity,)
    return PositionColumns(header, tuple(ids), quantities, named, signs)


def _signs(label: str, cells: list[str]) -> dict[str, int]:
    """The sign of each word that a column may have, if it is the one that says long or short."""
    name, words = plain_name(label), {cell.lower() for cell in cells}
    if sum(bool(re.search(r"\d", word)) for word in words) * 2 > len(words):
        return {}
    if _SIDE_HEADING.fullmatch(name):
        return {} if words and words <= {"bid", "ask", "offer"} else SIGNS
    if words and _SHORT_FLAG_HEADING.fullmatch(name):
        return _SHORT_FLAGS
    if words <= _ACCOUNT_TYPES.keys() and "short" in words and "term" not in name and "period" not in name:
        return _ACCOUNT_TYPES
    # By itself, S may stand for semiannual or senior.
    is_sided = words <= {"l", "s"} and words and ("l" in words or _quantity_words(label))
    return SIGNS if is_sided and "term" not in name else {}


def _quantities(source: str, labels: Sequence[str], places: list[int], columns: list[list[str]]) -> tuple[int, ...]:
    """The position by trade date is the one that is at risk, and wins over the one that has settled."""
    if not places:
        raise InputError(f"{source} has no column of quantities. Name one Quantity, Par or Position.")
    words = {place: _quantity_words(labels[place]) for place in places}

    def rank(place: int) -> tuple[int, bool]:
        basis = 0 if words[place] & _TRADE_WORDS else 2 if words[place] & _SETTLE_WORDS else 1
        return basis, bool(words[place] & {"original", "orig"})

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
    return (min(best, key=lambda place: ("net" not in words[place], not words[place] & _FACE_WORDS)),)
