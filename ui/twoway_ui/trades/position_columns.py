"""The columns of the Positions panel, by bond and by book."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from operator import attrgetter

from twoway.domain.positions.executions import Position
from twoway.domain.positions.marks import MarkSource
from twoway.domain.positions.profit import BondProfit, DollarTotal
from twoway.domain.positions.totals import BookTotals, Dv01
from twoway.protocol.updates import RowView
from twoway_ui.common import words
from twoway_ui.common.panel import Bonds, bond_columns
from twoway_ui.common.theme import Tone
from twoway_ui.tables.columns import RIGHT, Column, figure

UNKNOWN = "unknown"
_MARK_WORDS = {
    MarkSource.OTHERS: ("Others", "The mid of other people's prices at the venue"),
    MarkSource.SPREAD_OVER_MARKET: ("Spread", "Our spread over {benchmark}, as the venue's market has that"),
    MarkSource.SPREAD: ("Our curve", "Our spread over {benchmark}, as we have that"),
    MarkSource.MARKET: ("Market", "The mid of other people's best prices, or the one that our own mark had passed"),
    MarkSource.LAST_TRACKED: ("Last seen", "Other people's mid before their market was lost"),
    MarkSource.OURS: ("Our mid", "The mid of our own levels"),
    MarkSource.REFERENCE: ("Reference", "The row's reference price, or the security master's evaluated one"),
    MarkSource.CLEARING: ("Clearing", "The price in the clearing firm's file"),
    MarkSource.LAST_MARK: ("Last mark", "The last mark that it had, since there is no price for it now"),
    MarkSource.LAST_TRADE: ("Last trade", "Our latest trade, which is newer than any other price for it"),
}
"""Each source of a mark in a word, and in full."""
_PARTS = (
    ("realized", "Realized $", "Realized today"),
    ("marks", "Marks $", "Change in marks today"),
    ("carry", "Carry $", "Carry today"),
    ("adjusted", "Adjusted $", "Adjustments to earlier days"),
)


def dollars(amount: Decimal | None, *, in_part: bool = False) -> str:
    """A star says that a figure is only what is known of it."""
    if amount is None:
        return UNKNOWN
    return ("* " if in_part else "") + (f"{amount:+,.2f}" if round(amount, 2) else "0.00")


def profit_tone(amount: Decimal | None) -> Tone:
    return Tone.MUTED if not amount else Tone.GOOD if amount > 0 else Tone.BAD


def known_part(total: DollarTotal) -> Decimal | None:
    return None if total.unknown and not total.dollars else total.dollars


def _has_matured(view: RowView | None) -> bool:
    return bool(view and view.row.bond.maturity and view.row.bond.maturity <= view.settlement)


def _days(age: int | None) -> str:
    return UNKNOWN if age is None else f"{age:,} d"


def position_columns(
    bonds: Bonds, rows: Callable[[str], RowView | None], profit: Callable[[Position], BondProfit], dv01: Dv01
) -> list[Column[Position]]:
    def price(name: str, title: str, value: Callable[[Position], Decimal | None]) -> Column[Position]:
        def text(held: Position) -> str:
            return (words.average_price(value(held), bonds(held.security)) or UNKNOWN) if held.size else ""

        return Column(name, title, 11, text, RIGHT, value)

    def money(name: str, title: str, label: str, field: str = "", partial: str = "") -> Column[Position]:
        def value(held: Position) -> Decimal | None:
            amount: Decimal | None = getattr(profit(held), field or name)
            return amount

        def text(held: Position) -> str:
            return dollars(value(held), in_part=bool(partial and getattr(profit(held), partial)))

        return Column(name, title, 11, text, RIGHT, value, lambda held: profit_tone(value(held)), note, label)

    def marked_from(held: Position) -> str:
        return _MARK_WORDS[source][0] if held.size and (source := profit(held).source) else ""

    def marked_from_in_full(held: Position) -> str:
        if not held.size or (source := profit(held).source) is None:
            return ""
        view = rows(held.security)
        return _MARK_WORDS[source][1].format(benchmark=bonds((view and view.row.benchmark) or "").name)

    def age(held: Position) -> str:
        return _days(profit(held).age) if held.size else ""

    def since(held: Position) -> str:
        return f"Held since {day}" if (day := profit(held).held_since) else ""

    def worth(held: Position) -> Decimal | None:
        return profit(held).value

    def note(held: Position) -> str:
        figures, view = profit(held), rows(held.security)
        if view and view.cash_factor is None:
            return "Its index ratio is unknown. It needs its base_cpi, and File > Load the CPI"
        has_no_dv01 = figures.mark is not None and dv01(held.security) is None
        causes = {
            f"Today includes {dollars(figures.adjusted)} of late changes to earlier days' trades": figures.adjusted,
            "It has matured. Book its redemption as a voice trade": held.size and _has_matured(view),
            "Bonds were booked without a cost": held.realized is None or (held.size and held.cost is None),
            "There is no price to mark it at": held.size and figures.mark is None,
            "Neither the blotter nor the security master has its terms": view is None and has_no_dv01,
            "It goes by price alone": view is not None and has_no_dv01 and not _has_matured(view),
            "Its terms do not give its carry": figures.carry is None,
            "The total lacks the carry of some days": figures.total_lacks_carry and figures.carry is not None,
        }
        return ". ".join(cause for cause, holds in causes.items() if holds)

    name, identifier = bond_columns(bonds, attrgetter("security"))
    on_request: list[Column[Position]] = [
        replace(money("marked", "Unrealized $", "Unrealized profit", "unrealized"), width=13),
        Column("value", "Value $", 16, lambda held: dollars(worth(held)), RIGHT, worth),
        figure("opening", "Opening", 9, attrgetter("opening"), words.signed, Tone.MUTED),
        figure("bought", "Bought", 8, attrgetter("bought"), words.size),
        figure("sold", "Sold", 8, attrgetter("sold"), words.size),
    ]
    return [
        replace(name, width=23),
        identifier,
        figure("position", "Position", 8, attrgetter("size"), words.signed, lambda held: words.sign_tone(held.size)),
        money("today", "Today $", "Profit today", partial="is_partial"),
        money("total", "Total $", "Profit since purchase", partial="total_is_partial"),
        *(replace(money(*part), width=10, hidden=part[0] == "adjusted") for part in _PARTS),
        Column("age", "Age", 9, age, RIGHT, lambda held: profit(held).age, tip=since),
        Column("book", "Book", 9, lambda held: profit(held).book, tip=lambda held: profit(held).book),
        replace(price("cost", "Cost", attrgetter("cost")), label="Average cost"),
        price("mark", "Mark", lambda held: profit(held).mark),
        Column("marked_from", "From", 10, marked_from, tone=Tone.MUTED, tip=marked_from_in_full, label="Mark from"),
        figure("dv01", "DV01 $", 10, lambda held: dv01(held.security), dollars),
        *(replace(column, hidden=True) for column in on_request),
        Column("note", "Note", 6, note, tone=Tone.MUTED, tip=note),
    ]


def book_columns() -> list[Column[BookTotals]]:
    def money(name: str, title: str, label: str, *, toned: bool = True) -> Column[BookTotals]:
        total: Callable[[BookTotals], DollarTotal] = attrgetter(name)

        def tip(book: BookTotals) -> str:
            return f"Unknown on {words.count(unknown, 'bond')}" if (unknown := total(book).unknown) else ""

        return Column(
            name,
            title,
            13,
            lambda book: dollars(known_part(total(book)), in_part=bool(total(book).unknown)),
            RIGHT,
            lambda book: known_part(total(book)),
            (lambda book: profit_tone(total(book).dollars)) if toned else Tone.PLAIN,
            tip,
            label,
        )

    def note(book: BookTotals) -> str:
        unknown = max(book.today.unknown, book.total.unknown)
        return f"* Without what is unknown on {words.count(unknown, 'bond')}" if unknown else ""

    def age(book: BookTotals) -> str:
        return _days(book.age) if book.long or book.short else ""

    return [
        Column("book", "Book", 16, lambda book: book.book or "No book", tip=attrgetter("book")),
        figure("long", "Long", 9, attrgetter("long"), words.size, Tone.BID),
        figure("short", "Short", 9, attrgetter("short"), words.size, Tone.OFFER),
        money("today", "Today $", "Profit today"),
        money("total", "Total $", "Profit since purchase"),
        *(money(*part) for part in _PARTS),
        Column("age", "Age", 9, age, RIGHT, attrgetter("age"), label="Average age"),
        money("unrealized", "Unrealized $", "Unrealized profit"),
        money("dv01", "DV01 $", "DV01", toned=False),
        Column("note", "Note", 6, note, tone=Tone.MUTED, tip=note),
    ]
