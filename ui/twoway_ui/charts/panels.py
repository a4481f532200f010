"""The three chart panels. Each stores the updates that it receives, and draws only while it is visible."""

import time
from collections.abc import Callable, Hashable, Sequence
from enum import Enum
from typing import TYPE_CHECKING, cast

from msgspec.structs import replace
from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from twoway.domain.bonds import bond_math
from twoway.domain.bonds.bond import Product
from twoway.domain.bonds.levels import Basis
from twoway.domain.positions.executions import Execution, Kind, Position, Trade
from twoway.domain.quotes.dependence import curve_of, curve_under
from twoway.domain.risk.dollar_risk import PositionRisk, dollars_up
from twoway.domain.risk.valuation import PlacedRisk, RiskBucket, placed_as_counted, placed_risk
from twoway.protocol.curves import CurveView
from twoway.protocol.updates import History, RowView, Update
from twoway_ui.blotter.model import QuoteModel
from twoway_ui.charts.base import Building, ChartPanel, Surround
from twoway_ui.charts.steps import Steps
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Choice
from twoway_ui.trades.position_filter import PositionFilter

if TYPE_CHECKING:
    from twoway_ui.charts.bond import BondChart
    from twoway_ui.charts.curve import CurveChart
    from twoway_ui.charts.risk import RiskChart

_BOOKKEEPING = (Kind.OPENING, Kind.ADJUSTMENT)


class BondChartPanel(ChartPanel):
    chart: "BondChart"

    def __init__(self, quotes: QuoteModel) -> None:
        basis = Choice("Chart by price or yield", {"Price": Basis.PRICE, "Yield": Basis.YIELD})
        super().__init__("chart", "Chart", basis)
        self.basis = basis
        self._quotes = quotes
        self._security: str | None = None
        self._history: History | None = None
        self._trades: dict[str, dict[Hashable, Trade]] = {}
        self._lost = False
        # The lines must extend to the present even when no update arrives.
        self._clock = QTimer(self, singleShot=True, interval=1000)
        self._clock.timeout.connect(self.redraw_soon)
        basis.currentIndexChanged.connect(self.redraw_now)

    def show_bond(self, security: str | None) -> None:
        if security != self._security:
            self._security, self._history = security, None
            self.redraw_now()

    def apply(self, update: Update) -> None:
        if update.new_day:
            self._trades, self._history = {}, None
        for trade in update.trades:
            self._trades.setdefault(trade.first.security, {})[trade.key] = trade
        awaited = self._history is None
        if update.history is not None and update.history.security == self._security:
            self._history = update.history
        if not self.in_front:
            return
        if (awaited and self._history is not None) or self._lost != self._feed_is_lost():
            self.redraw_now()
        elif update.history or update.trades or update.new_day or update.order is not None:
            self.redraw_soon()

    def _feed_is_lost(self) -> bool:
        view = self._quotes.view(self._security or "")
        return view is not None and view.market is not None and not view.market.current

    def _fills(self, security: str) -> list[Execution]:
        trades = self._trades.get(security, {}).values()
        standing = (trade for trade in trades if not trade.busted and trade.first.kind not in _BOOKKEEPING)
        # A correction gives a trade new terms, but not a new time.
        return [replace(trade.first, price=trade.current.price, size=trade.current.size) for trade in standing]

    def build(self) -> Building:
        from twoway_ui.charts.bond import BondChart

        yield True
        self.chart = BondChart()
        self.chart.changed.connect(self.redraw_now)
        return cast(QWidget, self.chart)

    def draw(self) -> Steps:
        self._lost = lost = self._feed_is_lost()
        if (security := self._security) is None:
            self.present(Surround(hint="Select a bond in the blotter to chart its day."))
            return
        pricer, by_yield = self._quotes.pricer(security), self.basis.chosen() is Basis.YIELD
        name = pricer.bond.name
        if by_yield and isinstance(reason := bond_math.formula(pricer.bond, pricer.settle), str):
            self.present(Surround(name, hint=f"This bond has no yield: {reason}. Choose Price."))
            return
        history, fills = self._history or History(security), self._fills(security)
        yield from self.chart.draw(pricer, history, fills, by_yield=by_yield, lost=lost, now=time.time())
        if not self.chart.markers:
            hint = (
                "No prices in this bond yet today. Send a quote, or wait for the market's, which needs an MD session."
            )
            self.present(Surround(name, hint=hint))
            return
        caption, tone = (f"▲ Market feed lost · {name}", Tone.WARNING) if lost else (name, Tone.PLAIN)
        self.present(Surround(caption, tone, self.chart.markers))
        self._clock.start()


class _Measure(Enum):
    """What the curve plots against maturity."""

    YIELD = "Yield"
    GAP = "Gap"


class _Part(Enum):
    """What the chart can be narrowed to, beside a product."""

    OVER_CURVE = "Over this curve"
    CURVE_ALONE = "This curve alone"


class CurvePanel(ChartPanel):
    """The chart of yields. `curves/panel.py` puts the list of curves beside it."""

    picked = Signal(str)
    chart: "CurveChart"

    def __init__(self, quotes: QuoteModel) -> None:
        basis = Choice("Plot yields or the gap to the market", {measure.value: measure for measure in _Measure})
        named: dict[str, Product | _Part | None] = {product.value.title(): product for product in Product}
        named |= {part.value: part for part in _Part}
        products = Choice("Products on the curve", {"All products": None, **named})
        super().__init__("curve", "Curves", basis, products)
        self.basis, self.products = basis, products
        self._quotes = quotes
        self._security: str | None = None
        self._links: object = None
        self._curves: Sequence[CurveView] = ()
        self._chosen_name: str | None = None
        for control in (basis, products):
            control.currentIndexChanged.connect(self.redraw_now)

    def show_bond(self, security: str | None) -> None:
        self._security = security
        if self._chart is not None:
            self.chart.ring(security)

    def show_curves(self, curves: Sequence[CurveView], chosen: str | None) -> None:
        is_another = chosen != self._chosen_name
        self._curves, self._chosen_name = curves, chosen
        self.redraw_now() if is_another else self.redraw_soon()

    def apply(self, update: Update) -> None:
        links, self._links = self._links, update.summary.links
        if links != self._links:
            self.redraw_now()
        elif update.rows or update.order is not None:
            self.redraw_soon()

    def build(self) -> Building:
        from twoway_ui.charts.curve import CurveChart

        yield True
        self.chart = CurveChart()
        self.chart.ring(self._security)
        self.chart.changed.connect(self.redraw_now)
        self.chart.picked.connect(self.picked)
        return cast(QWidget, self.chart)

    def _shows(self, part: Product | _Part | None) -> Callable[[RowView], bool] | None:
        name = self._chosen_name

        def is_over_curve(view: RowView) -> bool:
            return any(place and place.curve == name for place in (curve_under(view.row), curve_of(view.row)))

        if isinstance(part, _Part):
            return is_over_curve if part is _Part.OVER_CURVE else lambda _: False
        return None if part is None else lambda view: view.row.bond.product is part

    def draw(self) -> Steps:
        from twoway_ui.charts.curve_lines import CurveLine

        chart, by_gap = self.chart, self.basis.chosen() is _Measure.GAP
        product = self.products.chosen()
        every = (CurveLine(view, view.name == self._chosen_name) for view in (() if by_gap else self._curves))
        lines = [line for line in every if line.points and (line.chosen or not isinstance(product, _Part))]
        yield from chart.draw(self._quotes.items, self._shows(product), by_gap, lines)
        if lines and not chart.count:
            self.present(Surround(markers=chart.markers))
        elif chart.count:
            left_out = 0 if product else len(chart.yields.views) - chart.count
            parts = [f"{chart.outside:,} outside the market"] if chart.outside else []
            parts += [words.count(chart.count, "bond"), *([f"{left_out:,} not plotted"] if left_out else [])]
            self.present(Surround(" · ".join(parts), Tone.WARNING if chart.outside else Tone.MUTED, chart.markers))
        elif isinstance(product, _Part) and not by_gap:
            self.present(Surround(hint="No curve with yields is chosen. Choose one, or All products."))
        elif not self._quotes.items:
            self.present(Surround(hint="Open a sheet to see its bonds as a yield curve, or type or load a curve."))
        elif by_gap:
            self.present(Surround(hint="No bond here has both our yield and the market's. Choose Yield."))
        elif isinstance(product, Product):
            self.present(Surround(hint=f"No {product.value} bond on the sheet has a yield. Choose All products."))
        else:
            self.present(
                Surround(hint="No bond has a yield. Give the sheet a coupon, a maturity and a price for each.")
            )


class RiskPanel(ChartPanel):
    chart: "RiskChart"

    def __init__(self, quotes: QuoteModel, *controls: QWidget) -> None:
        field = PositionFilter("Filter the risk", quotes.bond, quotes.any_view)
        super().__init__("risk", "Risk", *controls, field)
        self.filter = field
        self.blotter_filter = PositionFilter("The blotter's filter", quotes.bond, quotes.any_view)
        """It is never shown, and is given the blotter's text. A position must fit both filters."""
        self.blotter_filter.setParent(self)
        self.blotter_filter.hide()
        for each in (field, self.blotter_filter):
            each.changed.connect(self.redraw_now)
        self._quotes = quotes
        self._positions: dict[str, Position] = {}
        self._counted: dict[str, PositionRisk] = {}

    def apply(self, update: Update) -> None:
        if update.new_day:
            self._positions = {}
        for position in update.positions:
            self._positions[position.security] = position
        self._counted |= {risk.security: risk for risk in update.risks}
        rows_changed = self._positions and (update.rows or update.order is not None)
        if update.positions or update.risks or update.new_day or rows_changed:
            self.redraw_soon()

    @property
    def is_empty(self) -> bool:
        return not any(position.size for position in self._positions.values())

    def placed(self, position: Position) -> PlacedRisk:
        """The limits' own figures. A new position can reach the window ahead of them, and its row then serves."""
        if (counted := self._counted.get(position.security)) and counted.size:
            return placed_as_counted(position.size, counted)
        return placed_risk(position.size, self._quotes.any_view(position.security))

    def build(self) -> Building:
        from twoway_ui.charts.risk import Bars, RiskChart

        yield True
        bonds = Bars("Position in bonds")
        yield True
        dv01 = Bars("DV01 in dollars")
        yield True
        self.chart = RiskChart(bonds, dv01)
        for bars in (self.chart.bonds, self.chart.dv01):
            bars.changed.connect(self.redraw_now)
        return self.chart

    def draw(self) -> Steps:
        positions = [position for position in self._positions.values() if position.size]
        if not (held := len(positions)):
            hint = "No positions. They come from fills, a sheet's position column, or Desk > Book a trade."
            self.present(Surround(hint=hint))
            return
        for field in (self.filter, self.blotter_filter):
            if field.narrows:
                positions = [position for position in positions if field.shows(position)]
            if not positions:
                whose = "the filter" if field is self.filter else "the blotter's filter"
                self.present(Surround(hint=field.error or f"No position fits {whose}."))
                return
        yield from self.draw_positions(positions, held)

    def draw_positions(self, positions: Sequence[Position], held: int) -> Steps:
        """Draw the positions that fit the filters, of the number that are `held`."""
        from twoway_ui.charts.risk import LONG, NET, SHORT

        yield from self.chart.draw(map(self.placed, positions))
        self.present(Surround(self.summary(self.chart.risk.total, len(positions), held), markers=(LONG, SHORT, NET)))

    def summary(self, total: RiskBucket, shown: int, held: int) -> str:
        from twoway_ui.charts.risk import whole

        caption = f"Net {whole(total.bonds.net)} bonds · DV01 $ {whole(total.dv01.net)}"
        if self.filter.narrows or self.blotter_filter.narrows:
            caption = f"Filtered: {shown:,} of {held:,} · {caption}"
        if total.unknown:
            caption += f", and unknown on {words.count(total.unknown, 'bond')}"
        return f"{caption}, which max_dv01 counts as {dollars_up(total.stand_in)}" if total.stand_in else caption
