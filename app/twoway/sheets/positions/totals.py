"""Checks a file's own total against the rows that were read.

No two firms total alike. A total may be net or gross, with or without cash, and a plain Total may be that of only the
last section. So it is doubted only if it fits none of these, and a doubt refuses nothing.
"""

import re
from collections.abc import Iterator, Mapping, Sequence, Set
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from twoway.domain.bonds.levels import plain
from twoway.sheets.formats.grid import Grid, Record
from twoway.sheets.positions.amounts import read_amount, read_without_side
from twoway.sheets.positions.columns import PositionColumns, cell_at
from twoway.sheets.positions.subtotals import Lot
from twoway.sheets.values.figures import Notation
from twoway.sheets.values.spellings import is_blank

_ZERO = Decimal(0)
_ANY_TOTAL = re.compile(r"\b(?:sub)?totals?\b", re.I)
_CASH = re.compile(r"\bcash|^usd(?:999\d*)?$", re.I)
_NO_POSITION = re.compile(r"\b(?:cash\w*|usd\d*|page|records?|rows?|count|trailer)\b")
_OF_ALL = frozenset({"grand", "report", "firm", "overall", "all"})
_LONG, _SHORT = frozenset({"long", "longs", "l"}), frozenset({"short", "shorts", "s"})
_NEUTRAL = "total totals net gross for of account accounts acct position positions inventory holdings portfolio usd"
_TOTAL_WORDS = _OF_ALL | _LONG | _SHORT | frozenset(_NEUTRAL.split())
"""A total with any other word, such as Total Municipals, is that of a part that we cannot tell."""


class _Sums(NamedTuple):
    """One column over a run of rows. `rejected` is how far the rows that could not be read may move it."""

    longs: Decimal
    shorts: Decimal
    cash: Decimal
    rejected: Decimal

    def readings(self, words: Set[str]) -> tuple[Decimal, ...]:
        """What a total with these words could be. The likeliest is first."""
        bonds = [self.longs - self.shorts, self.longs + self.shorts]
        if bool(words & _LONG) != bool(words & _SHORT):
            bonds = [self.longs if words & _LONG else -self.shorts]
        return tuple(each + cash for each in bonds for cash in (0, self.cash))


class TotalCheck:
    """`rows` were taken for bonds. Of those, `lots` were read and `rejected` were not; the rest are subtotals.

    `accounts` has the account of each lot, by line.
    """

    def __init__(
        self,
        grid: Grid,
        columns: PositionColumns,
        notation: Notation,
        rows: Sequence[Record],
        lots: Sequence[Lot],
        rejected: Set[int],
        accounts: Mapping[int, str],
    ) -> None:
        self._columns, self._notation, self._rejected, self._accounts = columns, notation, rejected, accounts
        self._sizes = {lot.row.line: lot.holding.size for lot in lots}
        self._row_lines = {row.line for row in rows}
        self._first, self._last = rows[0].line, rows[-1].line
        self._body = grid.records[columns.header.body :]
        self._skipped = [record for record in grid.records if record.line not in self._row_lines]
        self._total_lines = {record.line for record in self._skipped if any(map(_ANY_TOTAL.search, record.cells))}

    def warnings(self) -> Iterator[str]:
        for record in self._skipped:
            is_outside = not self._first < record.line < self._last
            if is_outside and (words := self._words_of_total(record)) is not None:
                yield from self._doubts(record, words)
        if self._last_account_lacks_a_total():
            yield f"Each account ends with a total, but the last stops on line {self._last}. The file may be cut off."

    def _words_of_total(self, record: Record) -> set[str] | None:
        """The words of a line that may be the file's total. It is None for any other line."""
        text = " ".join(cell for cell in record.cells if read_amount(cell, self._notation) is None)[:300].lower()
        if record.line not in self._total_lines:
            # Right under the last bond, a figure with no identifier is either a total or a row that would be lost.
            has_quantity = any(self._figure(record, place) for place in self._columns.quantities)
            is_in_doubt = record.line == self._last + 1 and has_quantity and not _NO_POSITION.search(text)
            return set(text.split()) & _TOTAL_WORDS if is_in_doubt else None
        words, accounts = set(re.findall(r"\w+", text)), set(self._accounts.values())
        if len(accounts) == 1:
            words -= set(re.findall(r"\w+", accounts.pop().lower()))
        elif any(account in record.cells for account in accounts - {""}):
            return None
        return words if words <= _TOTAL_WORDS else None

    def _doubts(self, record: Record, words: Set[str]) -> Iterator[str]:
        """Many reports total only the market value, so that is checked where the quantity has no total."""
        columns = self._columns
        for places in (columns.quantities, (columns.named.get("value"),)):
            totals = {n: total for n in places if n is not None and (total := self._figure(record, n)) is not None}
            for place, total in totals.items():
                if (found := self._other_sum(record, words, place, total)) is not None:
                    yield (
                        f"Line {record.line} is taken for a total, and has {record.cells[place][:40]} under "
                        f'"{columns.header.labels[place]}". The rows that were read add up to '
                        f"{Decimal(plain(found)):,f}, so some may be missing or misread."
                    )
            if totals:
                return

    def _other_sum(self, record: Record, words: Set[str], place: int, total: Decimal) -> Decimal | None:
        """What the column adds up to, if that is known and the total cannot be it."""
        is_quantity = place in self._columns.quantities
        if is_quantity and ("unit" in self._columns.named or ("positions" in words and total == len(self._sizes))):
            return None
        if not (runs := self._runs(place, from_top=record.line < self._first)):
            return None
        # Each market value may have been rounded, and their total worked out beforehand.
        places = min(len(f"{total:f}".partition(".")[2]), 2)
        rounding = 0 if is_quantity else len(self._sizes) * Decimal("0.5").scaleb(-places)
        for sums in runs[-1:] if words & _OF_ALL else runs:
            for reading in sums.readings(words):
                # A total of shorts need not have a minus sign, but a total of longs never has one.
                if abs(total - (reading if total < 0 else abs(reading))) <= sums.rejected + rounding:
                    return None
        return runs[-1].readings(words)[0]

    def _runs(self, place: int, *, from_top: bool) -> list[_Sums]:
        """The sums from one end of the table to each place where a section may end, and last to the other end.

        There are none if a row's figure is no plain number.
        """
        runs: list[_Sums] = []
        longs = shorts = cash = rejected = _ZERO
        account = None
        for record in self._body if from_top else reversed(self._body):
            line, figure = record.line, self._figure(record, place)
            before, account = account, self._accounts.get(line, account)
            if (line not in self._row_lines or account != before) and (longs or shorts or rejected):
                runs.append(_Sums(longs, shorts, cash, rejected))
            if line in self._sizes or line in self._rejected:
                if figure is None and not is_blank(cell_at(record, place)):
                    return []
                if line in self._rejected:
                    rejected += abs(figure or _ZERO)
                elif self._is_short(line, place):
                    shorts += abs(figure or _ZERO)
                else:
                    longs += abs(figure or _ZERO)
            elif line not in self._total_lines and any(map(_CASH.search, record.cells)):
                cash += figure or _ZERO
        return [*runs, _Sums(longs, shorts, cash, rejected)]

    def _is_short(self, line: int, place: int) -> bool:
        quantities = self._columns.quantities
        return place == quantities[1] if place in quantities and quantities[1:] else self._sizes[line] < 0

    def _figure(self, record: Record, place: int) -> Decimal | None:
        return read_without_side(cell_at(record, place), self._notation)

    def _last_account_lacks_a_total(self) -> bool:
        """A file that is cut off has lost its grand total too, and only its accounts' totals can show it."""
        if not self._total_lines or max(self._total_lines) > self._last or min(self._total_lines) < self._first:
            return False
        # Each run of lines is one account's, or else of totals.
        order = groupby(self._accounts.get(line) for line in sorted({*self._accounts, *self._total_lines}))
        runs = [account for account, _ in order]
        accounts = runs[::2]
        return all(accounts) and len(set(accounts)) == len(accounts) > 1 and set(runs[1::2]) == {None}
