"""Positions, with their profit and risk, by bond or by book."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from operator import attrgetter

from msgspec.structs import replace
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QWidget

from twoway.domain.bonds.bond import Bond
from twoway.domain.positions.executions import Position
from twoway.domain.positions.profit import BondProfit, DollarTotal
from twoway.domain.positions.totals import totals_by_book, totals_of
from twoway.domain.risk.dollar_risk import PositionRisk
from twoway.protocol.updates import RowView, Update
from twoway_ui.common import words
from twoway_ui.common.panel import BondPanel, Bonds
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import ElidedLine, stack
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table
from twoway_ui.trades.position_columns import UNKNOWN, book_columns, dollars, known_part, position_columns
from twoway_ui.trades.position_filter import PositionFilter

_EMPTY = "No positions. They come from fills, a clearing firm's file, a sheet, or Desk > Book a trade."
_TOTALLED_AT_ONCE = 200
"""With more positions than this, the totals wait for a timer, so that a reprice does not sum them in every frame."""


def _total(name: str, total: DollarTotal) -> str:
    known = known_part(total)
    rest = f", and {UNKNOWN} on {words.count(total.unknown, 'bond')}" if total.unknown and known else ""
    return f"{name} $ {dollars(known)}{rest}"


def _is_used(position: Position) -> bool:
    return bool(position.size or position.opening or position.bought or position.sold)


class PositionsPanel(BondPanel):
    """Every figure is the engine's, so that the panel adds up to the header."""

    def __init__(self, bonds: Bonds, rows: Callable[[str], RowView | None]) -> None:
        self._bonds = bonds
        model = KeyedModel(position_columns(self._bond, rows, self._profit, self._dv01), attrgetter("security"))
        table, content, footer = Table("positions", "Positions", model, _EMPTY), QWidget(), QWidget()
        super().__init__("positions", "Positions", content, table)
        self.model, self.table = model, table
        self.lead_to_blotter(table, attrgetter("security"))
        self.books = Table("books", "Positions by book", KeyedModel(book_columns(), attrgetter("book")), _EMPTY)
        self.by_book = QCheckBox("By book")
        self.by_book.toggled.connect(self._show_books)
        self.totals = ElidedLine()
        self.totals.setContentsMargins(8, 3, 8, 3)
        self._profits: dict[str, BondProfit] = {}
        self._sold_out = Decimal(0)
        self._risks: dict[str, PositionRisk] = {}
        self._totals_due = QTimer(self, singleShot=True, interval=1000)
        self._totals_due.timeout.connect(self.came_to_front)
        self.filter = PositionFilter("Filter the positions", self._bond, rows)
        self.filter.changed.connect(self._refilter)
        parts = QHBoxLayout(footer)
        parts.setContentsMargins(0, 0, 6, 0)
        parts.addWidget(self.totals, 1)
        parts.addWidget(self.by_book)
        parts.addSpacing(8)
        parts.addWidget(self.filter)
        stack(content, table, self.books, footer)
        self.books.hide()

    def _bond(self, security: str) -> Bond:
        """A held bond that has left the blotter, and is not in the master, keeps the terms that it is valued by."""
        bond, risk = self._bonds(security), self._risks.get(security)
        return risk.bond if risk and bond == Bond(security) else bond

    def _show_books(self, by_book: bool) -> None:
        self.table.setVisible(not by_book)
        self.books.setVisible(by_book)
        self._focus = self.books if by_book else self.table
        self.came_to_front()

    def _refilter(self) -> None:
        hint = self.filter.error or ("No position fits the filter." if self.filter.narrows else _EMPTY)
        self.table.hint = self.books.hint = hint
        self.model.show_only(self.filter.shows if self.filter.narrows else None)
        self.came_to_front()

    def apply(self, update: Update) -> None:
        afresh = update.new_day or update.order is not None
        if update.new_day:
            self._profits.clear()
            self.model.replace(())
        sold_out_before, self._sold_out = self._sold_out, update.summary.profit.sold_out
        held = self.model.items
        repriced = [held[view.row.id] for view in update.rows if view.row.id in held] if held else []
        self._profits.update((each.security, each) for each in update.profits)
        # A bond that is flat and has not traded today may still have a profit, such as by a late bust.
        revalued = [held.get(each.security) or Position(each.security) for each in update.profits]
        for risk in update.risks:
            self._risks[risk.security] = risk
            if not risk.size:
                del self._risks[risk.security]
        # A sheet's position of 0 in a bond that we never held is not worth a line.
        moved = [
            each
            for each in update.positions
            if _is_used(each) or each.security in held or each.security in self._profits
        ]
        changed = [*repriced, *revalued, *moved]
        self.model.put(changed)
        # Unlike a blotter row, a position joins or leaves the list as it changes, so the list agrees with its totals.
        if self.filter.narrows and any(self.filter.shows(p) != (p.security in self.model.rows) for p in changed):
            self.model.show_only(self.filter.shows)
        if self.in_front and (changed or afresh or update.risks or self._sold_out != sold_out_before):
            self.table.viewport().update()
            if len(self.model.items) <= _TOTALLED_AT_ONCE:
                self.came_to_front()
            elif not self._totals_due.isActive():
                self._totals_due.start()

    def came_to_front(self) -> None:
        held, narrows = self.model.items.values(), self.filter.narrows
        shown = [self._profit(each) for each in (filter(self.filter.shows, held) if narrows else held)]
        if self.by_book.isChecked():
            books = totals_by_book(shown, self._dv01)
            self.books.source.put(books, tuple(each.book for each in books))
        if self.filter.error:
            self.totals.say(f"✕ {self.filter.error}", Tone.BAD)
            return
        totals = totals_of(shown, self._dv01)
        sold_out = f", and {dollars(self._sold_out)} on bonds sold out" if self._sold_out and not narrows else ""
        parts = (
            *([f"Filtered: {len(shown):,} of {len(held):,}"] if narrows else []),
            f"Long {totals.long:,}",
            f"Short {totals.short:,}",
            _total("Today", totals.today),
            _total("Total", totals.total) + sold_out,
            _total("DV01", totals.dv01),
        )
        self.totals.say(" · ".join(parts))

    def _profit(self, position: Position) -> BondProfit:
        """A position may come a few frames ahead of its profit."""
        found = self._profits.get(position.security) or BondProfit(position.security, date.min)
        return found if found.size == position.size else replace(found, size=position.size)

    def _dv01(self, security: str) -> Decimal | None:
        """The stand-in that the limits count for a bond with no DV01 is the Risk panel's to show."""
        if (risk := self._risks.get(security)) is None:
            held = self.model.items.get(security)
            return None if held and held.size else Decimal(0)
        return None if risk.each.estimated else Decimal(f"{risk.dv01:.4f}")
