"""The Risk panel as the desk has it: the chart, DV01 by product and maturity, and the hedge."""

from collections.abc import Sequence
from enum import Enum
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from twoway.domain.positions.executions import Position
from twoway.domain.risk.hedges import Hedging, is_curve_treasury
from twoway.domain.risk.valuation import RiskByMaturity, placed_risk, why_no_dv01
from twoway.domain.terms import Side, Terms
from twoway.protocol.updates import Reply, RowView
from twoway_ui.blotter.cautious import as_quoted
from twoway_ui.blotter.model import QuoteModel
from twoway_ui.charts.base import Surround
from twoway_ui.charts.panels import RiskPanel
from twoway_ui.charts.steps import Steps
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Choice, Entries, action
from twoway_ui.dv01.columns import HEDGE_COLUMNS, MATURITY_COLUMNS, HedgeRow, Unknown, hedge_rows, maturity_rows
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table

_NO_TREASURIES = (
    "There is nothing to hedge with: no bond in the blotter is a point of the UST curve. "
    "Select your Treasuries and use Levels > Make points of a curve, or give them a curve_point in the sheet."
)


class RiskView(Enum):
    CHART = "Chart"
    PRODUCTS = "By product"
    HEDGE = "Hedge"


class _HedgeTable(Table[HedgeRow]):
    chosen = Signal()
    """A row was clicked."""

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        row = self.indexAt(event.position().toPoint()).row()
        if event.button() is Qt.MouseButton.LeftButton and 0 <= row == self.currentIndex().row():
            self.chosen.emit()


class Dv01Panel(RiskPanel):
    """Choosing a hedge only asks for the ticket to be filled. Nothing here sends."""

    hedge_chosen = Signal(object, object, object)
    """The Treasury's row, the side and the terms."""
    replied = Signal(object)

    def __init__(self, quotes: QuoteModel) -> None:
        view = Choice("Show the risk as", {each.value: each for each in RiskView})
        super().__init__(quotes, view)
        self.view = view
        self.products = Table("dv01", "DV01 by product", KeyedModel(MATURITY_COLUMNS, lambda row: row.key))
        self.hedges = _HedgeTable("hedges", "Hedges", KeyedModel(HEDGE_COLUMNS, lambda row: row.bond.id))
        self._tables: dict[RiskView, Table[Any]] = {RiskView.PRODUCTS: self.products, RiskView.HEDGE: self.hedges}
        self._awaits_focus = False
        for table in self._tables.values():
            # The tables must not make the dock, and with it all its neighbours, any larger.
            table.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            self.add_page(table)
        fill = action(self.hedges, "Put the hedge in the ticket", self._fill_ticket, "Return", "Enter", local=True)
        self.hedges.context_entries = [fill]
        self.hedges.chosen.connect(self._fill_ticket)
        view.currentIndexChanged.connect(self.redraw_now)

    def entries(self, window: QWidget) -> Entries:
        """For the View menu, after the panel's own item, which shows the chart."""
        return [
            action(window, "DV01 by product", lambda: self._go_to(RiskView.PRODUCTS), "Alt+4"),
            action(window, "Hedge", lambda: self._go_to(RiskView.HEDGE), "Alt+5"),
        ]

    def focus(self) -> None:
        self._go_to(RiskView.CHART)

    def float_or_dock(self) -> None:
        view = self.view.chosen()
        super().float_or_dock()
        self._go_to(view)

    def _go_to(self, view: RiskView) -> None:
        """The page takes the focus once it is drawn. Until then no key may reach the blotter."""
        self.view.choose(view)
        super().focus()
        if view is not RiskView.CHART or self.page() is not self.shown_page:
            self.view.setFocus()
            self._awaits_focus = True
            self.redraw_now()

    def page(self) -> QWidget | None:
        return self._tables.get(self.view.chosen()) or super().page()

    def present(self, surround: Surround) -> None:
        super().present(surround)
        if (page := self.page()) is self.shown_page and page and self._awaits_focus and self.view.hasFocus():
            page.setFocus()
            if isinstance(page, Table) and page.current() is None:
                page.select_first()
        self._awaits_focus = False

    def draw_positions(self, positions: Sequence[Position], held: int) -> Steps:
        if (view := self.view.chosen()) is RiskView.CHART:
            yield from super().draw_positions(positions, held)
            return
        treasuries = []
        for row in list(self._quotes.items.values()) if view is RiskView.HEDGE else ():
            if is_curve_treasury(row.row):
                treasuries.append(row)
            yield False
        risk, hedging, unknown = RiskByMaturity(), Hedging(treasuries), list[Unknown]()
        for position in positions:
            own = placed_risk(position.size, marked := self._quotes.any_view(position.security))
            risk.include(own)
            hedging.add(own)
            if own.dv01 is None:
                unknown.append(Unknown(self._quotes.bond(position.security), position.size, why_no_dv01(marked)))
            yield False
        caption, tone = self.summary(risk.total, len(positions), held), Tone.WARNING if unknown else Tone.PLAIN
        if view is not self.view.chosen():
            return
        if view is RiskView.PRODUCTS:
            _put(self.products, {row.key: row for row in maturity_rows(risk, unknown)})
        elif not treasuries:
            self.present(Surround(caption, tone, hint=_NO_TREASURIES))
            return
        else:
            unknown += [Unknown(each.row.bond, each.position, why_no_dv01(each)) for each in hedging.unusable]
            _put(self.hedges, {row.bond.id: row for row in hedge_rows(hedging.hedges, unknown)})
            if warning := _hedge_warning(hedging, treasuries, positions):
                caption, tone = f"▲ {warning} · {caption}", Tone.WARNING
        self.present(Surround(caption, tone))

    def _fill_ticket(self) -> None:
        """The price is the best of other people's that the hedge could trade at, or else our own on that side."""
        if (row := self.hedges.current()) is None:
            return
        if row.hedge is None or not row.hedge.size or (view := self._quotes.view(row.bond.id)) is None:
            self.replied.emit(Reply(f"There is no hedge to do in {row.bond.name}.", refused=True))
            return
        side = Side.BUY if row.hedge.size > 0 else Side.SELL
        price = view.rival(side.other) or as_quoted(view).row.quote(side).price
        self.hedge_chosen.emit(view, side, Terms(price, abs(row.hedge.size)))


def _put(table: Table[Any], rows: dict[str, Any]) -> None:
    """Rows that stay are changed in place, so that none moves under the pointer."""
    if list(table.source.items) == list(rows):
        table.source.put(rows.values())
    else:
        table.source.replace(rows.values())


def _hedge_warning(hedging: Hedging[RowView], treasuries: list[RowView], positions: Sequence[Position]) -> str:
    if not hedging.hedges:
        return "No Treasury of the curve has a price to hedge at"
    shown = {position.security for position in positions}
    if hidden := sum(bool(each.position) and each.row.id not in shown for each in treasuries):
        return f"The filter hides {words.count(hidden, 'Treasury position')}, which may hedge this already"
    return ""
