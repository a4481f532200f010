"""One parser for each column, set to the conventions that the file shows."""

import inspect
import re
from collections.abc import Callable, Iterator, Set
from contextlib import suppress
from decimal import Decimal
from functools import cache, lru_cache, partial
from itertools import chain
from typing import Any

from twoway.domain.bonds.bond import AT_MATURITY, FACE, CouponType
from twoway.domain.bonds.calls import dates_within
from twoway.domain.bonds.levels import LONGEST_FIGURE, Basis, Level, parse_tick, short_figure
from twoway.domain.bonds.ratings import lowest_notch
from twoway.domain.errors import InputError
from twoway.domain.market.curve_names import named_place, parse_curve_point
from twoway.domain.quotes.after_fill import parse_after_fill
from twoway.domain.quotes.rows import WHOLE_POSITION, means_whole_position, parse_track
from twoway.domain.quotes.standing_lean import parse_standing_lean
from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.formats.marks import unmarked
from twoway.sheets.layout.columns import (
    CALL_TERMS,
    DATES,
    FLAGS,
    LEVELS,
    PRICES,
    RATES,
    SIZES,
    TEXTS,
    plain_name,
    size_unit,
)
from twoway.sheets.layout.headers import ColumnMap
from twoway.sheets.values.call_schedules import CallReader, WrittenCall
from twoway.sheets.values.dates import find_order
from twoway.sheets.values.evidence import MOST_CACHED, ColumnClues
from twoway.sheets.values.figures import Notation, find_notation, may_be_fractions
from twoway.sheets.values.labels import unlabelled
from twoway.sheets.values.securities import read_id
from twoway.sheets.values.spellings import (
    COUPON_TYPES,
    DAY_COUNTS,
    FORMULA_ERROR,
    FREQUENCIES,
    NOT_CALLABLE,
    PAYS_AT_MATURITY,
    SIDES,
    choose,
    is_blank,
    read_coupon_type,
    read_flag,
    read_product,
    read_strip,
)

Parser = Callable[[str], Any]
_UNIT = re.compile(r"[$a-zA-Z]")
BY_PRICE_ALONE = "Until that is mended, it goes by price alone."
_NO_CALLS = frozenset({*NOT_CALLABLE, "none", "no"})
_LENIENT_CALLS = ("calls", "par_call_date", "prerefunded_date", "prerefunded_price")
_INDEXING = ("base_cpi", "index_ratio")
_NOT_TAKEN = {
    **dict.fromkeys(_INDEXING, "It is left blank."),
    **dict.fromkeys(_LENIENT_CALLS, BY_PRICE_ALONE),
    "rating": "The bond counts as unrated.",
    "purchase_date": "It is left blank.",
    "restricted": "The bond counts as restricted.",
}
"""The columns in which a cell that cannot be read rejects no row, and what happens instead."""
_NO_SPREAD = (
    "This sheet's yields follow from its spreads, and the row has no spread, so that side is not quoted. "
    "Write 0bp to quote flat to the benchmark, or 4.25y as its spread to quote a yield."
)
PLAIN_PRICE = re.compile(r"[1-9]\d{0,2}(\.\d{1,8})?", re.ASCII)


class CellReader:
    """Turns a row's cells into values. It first finds the file's decimal mark and date order, from all its rows."""

    def __init__(self, column_map: ColumnMap, rows: list[Record], grid: Grid, only: Set[str] | None = None) -> None:
        """`rows` are those whose cells are known to line up with the header. `only` names the columns to read."""
        meanings, labels = column_map.meanings, column_map.header.labels

        table = [row.cells for row in rows]

        @cache
        def column(place: int) -> list[str]:
            """The distinct texts in a column that are short enough to be figures."""
            texts = dict.fromkeys([cells[place] for cells in table if place < len(cells)])
            return [unmarked(text) if text[:1] in "='" else text for text in texts if len(text) <= LONGEST_FIGURE]

        def cells(wanted: Callable[[str, str], bool]) -> Iterator[str]:
            return chain.from_iterable(column(n) for n, each in enumerate(meanings) if wanted(each, labels[n]))

        decimals = (*LEVELS, *PRICES, "coupon", "bid_yield", "offer_yield", "tick", "base_cpi", "index_ratio")
        # A spread can reach 1,250, so a mark before three digits there says nothing of the decimal mark.
        spreads = (text for text in cells(lambda meaning, _: meaning in RATES) if not re.search(r"[.,]\d{3}", text))
        figures = chain(cells(lambda meaning, _: meaning in decimals), spreads)
        self.notation = notation = find_notation(figures, grid.separator)
        schedules = dict.fromkeys(row[place] for place in column_map.places("calls") for row in table)
        self.order = find_order(
            chain(
                cells(lambda meaning, label: meaning in DATES or "date" in label.lower()),
                chain.from_iterable(map(dates_within, schedules)),
            ),
            (cell for record in grid.records[: column_map.header.body] for cell in record.cells),
            european=notation.commas,
            workbook=not grid.separator,
        )._replace(from_1904=grid.dates_from_1904)
        calls = CallReader(self.order.read, notation.price)
        parsers: dict[str, Parser] = {
            **dict.fromkeys(LEVELS, notation.level),
            **dict.fromkeys(PRICES, notation.price),
            **dict.fromkeys(DATES, self.order.read),
            **dict.fromkeys(FLAGS, read_flag),
            "strip": read_strip,
            **{name: partial(notation.rate, basis=Basis(name.partition("_")[2])) for name in RATES},
            "call_date": lambda text: None if plain_name(text) in NOT_CALLABLE else self.order.read(text),
            "call_price": calls.price,
            "prerefunded_price": calls.price,
            "par_call_date": calls.par_call,
            "prerefunded_date": calls.prerefunding,
            "issue_date": self._issue_date,
            "priced_to": self._priced_to,
            "base_cpi": partial(self._within, 10, 10_000, "a reference CPI, such as 251.6355"),
            "index_ratio": partial(self._within, 0.5, 10, "an index ratio, such as 1.23456"),
            "product": read_product,
            "coupon_type": _coupon_type,
            # An unknown day count stays as its text: it matters only to a row that is quoted by yield or spread.
            "day_count": lambda text: DAY_COUNTS.get(plain_name(text), text),
            "frequency": partial(choose, words=FREQUENCIES, expected="1, 2, 4 or 12 coupons a year"),
            "side": partial(choose, words=SIDES, expected="bid, ask or offer"),
            "coupon": self._coupon,
            "benchmark": read_benchmark,
            "curve_point": parse_curve_point,
            "track": parse_track,
            "tick": lambda text: parse_tick(notation.decimal(text)),
            "after_fill": parse_after_fill,
            "standing_lean": parse_standing_lean,
        }
        self._clues = ColumnClues(column_map)
        self._product_places = column_map.places("product")
        self._rating_places = column_map.places("rating")
        self._computed_yields = _computed_yields(column_map, table)
        self._labels = [label[:80] for label in labels]
        self._numbered_calls = column_map.numbered_calls
        self._call_date, self._call_price = (
            lru_cache(MOST_CACHED)(_figure(parsers[name], name)) for name in ("call_date", "call_price")
        )
        self._columns: list[tuple[int, str, Parser]] = []
        for place, meaning in enumerate(meanings):
            if meaning in ("", "id", "rating") or (meaning in RATES and not column_map.gives_level(meaning)):
                continue
            if (only is not None and meaning not in only) or (meaning == "calls" and self._numbered_calls):
                continue
            if meaning in ("book", "state", "sector"):
                parse: Parser = _state if meaning == "state" else _label
            elif meaning in TEXTS:
                parse = _text
            elif meaning == "calls":
                parse = partial(_schedule, calls)
            elif meaning in ("min_size", "size_step") and _in_dollars(labels[place], column(place), notation):
                parse = _figure(self._denomination, meaning)
            elif meaning in ("bid_size", "offer_size", "size"):
                parse = _figure(partial(self._quote_size, unit=size_unit(labels[place])), meaning)
            elif meaning in SIZES:
                parse = _figure(
                    partial(notation.size, unit=size_unit(labels[place]), signed=meaning == "position"), meaning
                )
            elif meaning in ("coupon", "bid_yield", "offer_yield") and may_be_fractions(column(place)):
                parse = _figure(_only_with_a_sign(parsers[meaning]), meaning)
            elif meaning in (*LEVELS, *PRICES) and meaning not in CALL_TERMS:
                parse = _plain_first(_figure(parsers[meaning], meaning), as_level=meaning in LEVELS)
            else:
                parse = _figure(parsers[meaning], meaning)
            # Dates, sizes and flags repeat down a column, so each distinct text is parsed only once.
            self._columns.append((place, meaning, lru_cache(MOST_CACHED)(parse)))

    def _coupon(self, text: str) -> object:
        """Brokers write STEP or FRN in place of a rate."""
        kind = read_coupon_type(text) if text[0].isalpha() else None
        return kind if kind not in (None, CouponType.FIXED) else self.notation.coupon(text)

    def _within(self, least: float, most: float, expected: str, text: str) -> Decimal | None:
        """A plain number in a range. Lists write 0 for a bond that has none."""
        number = self.notation.decimal(text)
        if re.fullmatch(r"\d+\.?\d*|\.\d+", number, re.ASCII) and (not float(number) or least <= float(number) <= most):
            return Decimal(number) or None
        raise InputError(f"{text} is not {expected}.")

    def _issue_date(self, text: str) -> object:
        """Few bonds need an issue date, so one that cannot be read is dropped and does not reject its row."""
        with suppress(InputError):
            return self.order.read(text)
        return None

    def _priced_to(self, text: str) -> object:
        """A date, or a word such as Call."""
        return self._issue_date(text) or plain_name(text)

    def _quote_size(self, text: str, unit: str) -> int | str:
        return WHOLE_POSITION if means_whole_position(text) else self.notation.size(text, unit)

    def _denomination(self, text: str) -> int:
        """A denomination in dollars, as bonds. A Treasury's $100 is rounded up to one, the least that can be quoted."""
        size = self.notation.size(text)
        return size if _UNIT.search(text) else -(-size // FACE)

    def read(self, cells: list[str]) -> tuple[dict[str, Any], dict[str, str]]:
        """The values of the cells that are not blank, by column, and the doubts about them, by heading."""
        values: dict[str, Any] = {}
        doubts: dict[str, str] = {}
        for place, meaning, parse in self._columns:
            if text := cells[place]:
                try:
                    value = parse(text)
                except InputError as error:
                    if meaning not in _NOT_TAKEN:
                        raise InputError(f"{meaning}: {error}") from None
                    doubts[self._labels[place]] = f"{error} {_NOT_TAKEN[meaning]}"
                    if meaning == "restricted":
                        values[meaning] = True
                    if meaning in _LENIENT_CALLS:
                        values["unread_call"] = self._labels[place]
                    if meaning in _INDEXING and re.search("[1-9]", text):
                        # A figure there, even a wrong one, shows that the bond's dollars are not nominal.
                        values["kind"] = CouponType.INFLATION
                    continue
                if value is not None:
                    values[meaning] = value
                elif meaning in ("calls", "call_date") and plain_name(text) in _NO_CALLS:
                    values["no_calls"] = meaning
        if self._numbered_calls:
            self._add_numbered_calls(cells, values, doubts)
        for place in self._product_places:
            values["type_words"] = cells[place]
        if self._rating_places:
            self._add_rating(cells, values, doubts)
        if self._computed_yields and "benchmark" in values:
            for side, label in self._computed_yields.items():
                if values.pop(f"{side}_yield", None) and f"{side}_spread" not in values:
                    doubts[label] = _NO_SPREAD
        self._clues.add(cells, values)
        return values, doubts

    def _add_numbered_calls(self, cells: list[str], values: dict[str, Any], doubts: dict[str, str]) -> None:
        calls = []
        for date_place, price_place in self._numbered_calls:
            try:
                day, price = self._call_date(cells[date_place]), self._call_price(cells[price_place])
                if day and price:
                    calls.append(WrittenCall(day, price))
                elif day or price:
                    raise InputError("A call needs both its date and its price.")
            except InputError as error:
                values["unread_call"] = label = self._labels[date_place]
                doubts[label] = f"{error} {BY_PRICE_ALONE}"
        if calls:
            values["calls"] = tuple(calls)

    def read_column(self, meaning: str, columns: list[tuple[str, ...]]) -> list[Any]:
        """For each row, the value in a column whose cells seldom repeat, or the InputError that its cell raises."""
        values: list[Any] = [None] * len(columns[0])
        for place, parse in ((at, inspect.unwrap(parse)) for at, name, parse in self._columns if name == meaning):
            for row, text in enumerate(columns[place]):
                try:
                    values[row] = parse(text) if text else None
                except InputError as error:
                    values[row] = error.with_traceback(None)
        return values

    def _add_rating(self, cells: list[str], values: dict[str, Any], doubts: dict[str, str]) -> None:
        """A list may have a column for each agency."""
        ratings = {place: text for place in self._rating_places if (text := _label(cells[place]))}
        if ratings:
            values["rating"] = "/".join(ratings.values())
        for place, text in ratings.items():
            try:
                lowest_notch(text)
            except InputError as error:
                doubts[self._labels[place]] = f"{error} {_NOT_TAKEN['rating']}"


def _computed_yields(column_map: ColumnMap, table: list[list[str]]) -> dict[str, str]:
    """The sides whose yields are worked out from their spreads, each with its yield's heading.

    They are, if most rows that have a benchmark and a yield also have a spread. Such a formula still gives a yield when
    its spread is cleared: the benchmark's own, which nobody means to bid.
    """
    found = {}
    for side in ("bid", "offer"):
        places = [column_map.places(name) for name in ("benchmark", f"{side}_yield", f"{side}_spread")]
        if all(places) and column_map.gives_level(f"{side}_yield"):
            benchmark, percent, spread = (each[0] for each in places)
            spreads = [cells[spread] for cells in table if not (is_blank(cells[benchmark]) or is_blank(cells[percent]))]
            if sum(map(is_blank, spreads)) * 2 < len(spreads):
                found[side] = column_map.header.labels[percent][:80]
    return found


def read_benchmark(text: str) -> str:
    """A curve, a point of one, or a bond."""
    return str(place) if (place := named_place(text)) else read_id(text)


def _coupon_type(text: str) -> CouponType | int:
    """Some lists say here, and not as a frequency, that a bond pays at maturity."""
    if plain_name(text) in PAYS_AT_MATURITY:
        return AT_MATURITY
    return read_coupon_type(text) or choose(text, COUPON_TYPES, "fixed, zero, floating, step or inflation")


def _in_dollars(label: str, texts: list[str], notation: Notation) -> bool:
    """Whether a column of denominations counts dollars.

    Data vendors give a Min Piece of 2,000 for two bonds. That cannot mean 2,000 bonds: none is sold only in millions.
    """
    for text in texts if re.search("piece|denom|increment", plain_name(label)) else ():
        with suppress(InputError):
            if not _UNIT.search(text) and notation.size(text) >= FACE:
                return True
    return False


def _text(text: str) -> str:
    return " ".join((unmarked(text) if text[:1] in "='" else text).split())


def _label(text: str) -> str | None:
    return None if is_blank(text := _text(text)) else text


def _state(text: str) -> str | None:
    state = _label(text)
    return state.upper() if state and len(state) == 2 else state


def _schedule(calls: CallReader, text: str) -> object:
    return None if is_blank(text := _text(text)) else calls.schedule(text)


def _figure(parse: Parser, meaning: str) -> Parser:
    def read(text: str) -> Any:
        text = unmarked(text).lstrip("'").strip()
        if is_blank(text):
            return None
        if FORMULA_ERROR.fullmatch(text):
            raise InputError(f"{text} is a spreadsheet's error in place of a value. Mend it, recalculate and save.")
        text = short_figure(text)
        try:
            return parse(text)
        except InputError:
            if (bare := unlabelled(text, meaning)) == text:
                raise
            return None if is_blank(bare) else parse(bare)

    return read


def _plain_first(parse: Parser, as_level: bool) -> Parser:
    """Prices seldom repeat, and nearly all are plain decimals, for which the other spellings need not be tried."""

    def read(text: str) -> Any:
        if not PLAIN_PRICE.fullmatch(text):
            return parse(text)
        return Level(Basis.PRICE, Decimal(text)) if as_level else Decimal(text)

    return read


def _only_with_a_sign(parse: Parser) -> Parser:
    def read(text: str) -> Any:
        if text[-1].isdigit() and text.strip("0.,") and "/" not in text:
            raise InputError(f"{text} could be a percentage or a fraction of one. Write it with a sign, as in 4.25%.")
        return parse(text)

    return read
