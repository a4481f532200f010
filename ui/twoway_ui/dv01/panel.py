"""The Risk panel as the desk has it: the chart, DV01 by product and maturity, and the hedge."""

from collections.abc import Sequence
from enum import Enum
from operator import attrgetter
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from twoway.domain.positions.executions import Position
from twoway.domain.risk.hedges import Hedging, is_curve_treasury
from twoway.domain.risk.valuation import RiskByMaturity, why_no_dv01
from twoway.domain.terms import Side, Terms
from twoway.protocol.updates import OrderView, Reply, RowView, Update
from twoway_ui.blotter.columns.cautious import as_quoted
from twoway_ui.blotter.model import QuoteModel
from twoway_ui.charts.base import Surround
from twoway_ui.charts.panels import RiskPanel
from twoway_ui.charts.steps import Steps
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Choice, Entries, action
from twoway_ui.dv01.columns import HEDGE_COLUMNS, MATURITY_COLUMNS, HedgeRow, WithoutDv01, hedge_rows, maturity_rows
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table

_NO_DV01 = "The positions' DV01 by product and maturity will show here."
_NO_HEDGE = "The Treasuries that would hedge the positions will show here."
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
        self.products = Table("dv01", "DV01 by product", KeyedModel(MATURITY_COLUMNS, attrgetter("key")), _NO_DV01)
        self.hedges = _HedgeTable("hedges", "Hedges", KeyedModel(HEDGE_COLUMNS, attrgetter("bond.id")), _NO_HEDGE)
        self._working: dict[str, OrderView] = {}
        """The ticket orders that may still trade."""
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

    def apply(self, update: Update) -> None:
        super().apply(update)
        for order in update.orders:
            self._working.pop(order.id, None)
            if order.status.at_risk:
                self._working[order.id] = order
            self.redraw_soon()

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
        risk, hedging, unknown = RiskByMaturity(), Hedging(treasuries), list[WithoutDv01]()
        for position in positions:
            risk.add(own := self.placed(position))
            hedging.add(own)
            if own.dv01 is None:
                cause = why_no_dv01(self._quotes.any_view(position.security))
                unknown.append(WithoutDv01(self._quotes.bond(position.security), position.size, cause))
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
            unknown += [WithoutDv01(each.row.bond, each.position, why_no_dv01(each)) for each in hedging.unusable]
            _put(self.hedges, {row.bond.id: row for row in hedge_rows(hedging.hedges, unknown, self._working.values())})
            if warning := _hedge_warning(hedging, treasuries, positions):
                caption, tone = f"▲ {warning} · {caption}", Tone.WARNING
        self.present(Surround(caption, tone))

    def _fill_ticket(self) -> None:
        """The price is the best of other people's, unless it would meet our own quote. Then it is ours on that side."""
        if (row := self.hedges.current()) is None:
            return
        if row.hedge is None or not row.hedge.size or (view := self._quotes.view(row.bond.id)) is None:
            self.replied.emit(Reply(f"There is no hedge to do in {row.bond.name}.", refused=True))
            return
        side = Side.BUY if row.hedge.size > 0 else Side.SELL
        ours, price = as_quoted(view).row, view.rival(side.other)
        facing = ours.terms(side.other) if view.is_live(side.other) else None
        if price and facing and facing.is_crossed_by(price, side):
            price, name = None, side.other.quote_name
            self.replied.emit(
                Reply(f"Our own {name} is the best, so this order would rest. Pull that to trade at once.")
            )
        self.hedge_chosen.emit(view, side, Terms(price or ours.quote(side).price, abs(row.hedge.size)))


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
