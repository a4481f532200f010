"""The filter of the positions and risk panels."""

import time
from collections.abc import Callable

from msgspec.structs import replace

from twoway.domain.bonds.days import settlement_date, trading_day
from twoway.domain.filters import OffBlotter
from twoway.domain.positions.executions import Position, book_of
from twoway.domain.quotes.rows import Row
from twoway.protocol.updates import RowView
from twoway_ui.blotter.search import FilteredRow
from twoway_ui.common.filter_field import FilterField
from twoway_ui.common.panel import Bonds


class PositionFilter(FilterField):
    def __init__(self, name: str, bonds: Bonds, rows: Callable[[str], RowView | None]) -> None:
        super().__init__(name)
        self._bonds = bonds
        self._rows = rows
        self.setMaximumWidth(170)

    def shows(self, position: Position) -> bool:
        if (view := self._rows(position.security)) is None:
            settlement = settlement_date(trading_day(time.time()))
            return self.fits(
                OffBlotter(Row(self._bonds(position.security), book=position.book), position.size, settlement)
            )
        row = FilteredRow(view)
        # A position can reach the window ahead of its row.
        row.position = position.size
        if (book := book_of(view.row.book, position)) != view.row.book:
            row.row = replace(view.row, book=book)
        return self.fits(row)
