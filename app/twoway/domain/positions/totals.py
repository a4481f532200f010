"""Positions and their profit, summed for a book or for whatever a filter shows."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from twoway.domain.positions.profit import BondProfit, DollarTotal, dollar_total


class BookTotals(NamedTuple):
    """`long` and `short` are in bonds, both positive. `age` is in days, weighted by the size of each position."""

    book: str
    long: int
    short: int
    today: DollarTotal
    total: DollarTotal
    realized: DollarTotal
    marks: DollarTotal
    carry: DollarTotal
    adjusted: DollarTotal
    unrealized: DollarTotal
    dv01: DollarTotal
    age: int | None


Dv01 = Callable[[str], Decimal | None]
"""Finds the DV01 of the position in a bond."""


def totals_of(profits: list[BondProfit], dv01: Dv01, book: str = "") -> BookTotals:
    held = [each for each in profits if each.size]
    aged = [(abs(each.size), age) for each in held if (age := each.age) is not None]
    return BookTotals(
        book,
        sum(max(each.size, 0) for each in held),
        sum(max(-each.size, 0) for each in held),
        _in_part([each.today for each in profits], sum(each.is_partial for each in profits)),
        _in_part([each.total for each in profits], sum(each.total_is_partial for each in profits)),
        dollar_total(each.realized for each in profits),
        dollar_total(each.marks for each in profits),
        dollar_total(each.carry for each in profits),
        dollar_total(each.adjusted for each in profits),
        dollar_total(each.unrealized for each in held),
        dollar_total(dv01(each.security) for each in held),
        round(sum(size * age for size, age in aged) / sum(size for size, _ in aged)) if aged else None,
    )


def totals_by_book(profits: Iterable[BondProfit], dv01: Dv01) -> list[BookTotals]:
    """In order of name, and last the bonds that are in no book. As in a filter, capitals make no difference."""
    books: dict[str, list[BondProfit]] = defaultdict(list)
    for each in profits:
        books[each.book.casefold()].append(each)
    names = sorted(books, key=lambda name: (not name, name))
    return [totals_of(books[name], dv01, books[name][0].book) for name in names]


def _in_part(figures: list[Decimal | None], partial: int) -> DollarTotal:
    """A bond's figure may itself be the sum of only those parts that are known."""
    return dollar_total(figures)._replace(unknown=partial)
