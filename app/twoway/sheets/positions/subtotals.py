"""Rows that carry a bond's identifier, and yet only add up its other rows. To count them would double the bond."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from twoway.domain.positions.position_file import Holding
from twoway.sheets.formats.grid import Record

_A_SUM = re.compile(
    r"\W*(?:(?:\S+ )?(?:sub-? ?)?totals?(?: for .*)?|(?:sub-? ?)?total \S*\d\S*|all(?: accounts)?|net|combined"
    r"|consolidated|summary|position)\W*",
    re.I,
)


class Lot(NamedTuple):
    """One row as it was read. `account` is blank if the row itself names none."""

    row: Record
    holding: Holding
    account: str


def subtotals(lots: Sequence[Lot]) -> Iterator[tuple[Lot, bool]]:
    """Each row that is a subtotal, and whether it agrees with the rows that it should add up."""
    by_bond: dict[str, list[Lot]] = {}
    for lot in lots:
        by_bond.setdefault(lot.holding.security, []).append(lot)
    unnamed = [lot for lot in lots if not lot.account]
    # A blank account is more often the one above, so it marks a subtotal only if every such row adds up.
    blanks_are_sums = all(_adds_up([lot], by_bond[lot.holding.security]) for lot in unnamed)
    for own in by_bond.values():
        if len(own) > 1:
            sums = [lot for lot in own if (blanks_are_sums and not lot.account) or _is_marked(lot, own)]
            if 0 < len(sums) < len(own):
                agrees = _adds_up(sums, own)
                yield from ((lot, agrees) for lot in sums)


def _is_marked(lot: Lot, own: Sequence[Lot]) -> bool:
    """A word that all of a bond's rows have, such as the ticker ALL, marks none of them."""
    marks = (cell for cell in lot.row.cells if len(cell) < 80 and _A_SUM.fullmatch(cell))
    return any(not all(mark in other.row.cells for other in own) for mark in marks)


def _adds_up(sums: Sequence[Lot], own: Sequence[Lot]) -> bool:
    return len(sums) < len(own) and sum(lot.holding.size for lot in sums) * 2 == sum(lot.holding.size for lot in own)
