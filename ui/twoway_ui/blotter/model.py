"""The blotter's rows."""

import time
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from operator import attrgetter

from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.bonds.days import settlement_date, trading_day
from twoway.domain.errors import InputError
from twoway.domain.filters import parse_filter
from twoway.domain.quotes.pricing import Pricer
from twoway.protocol.curves import CurveView
from twoway.protocol.updates import RowView
from twoway_ui.blotter.columns.holdings import HeldFigures
from twoway_ui.blotter.columns.listing import AT_RISK, BOND_COLUMNS, NOTE, QUOTE_COLUMNS
from twoway_ui.blotter.columns.market import MARKET_COLUMNS
from twoway_ui.blotter.columns.tracking import tracking_sign
from twoway_ui.blotter.search import FilteredRow
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.tables.columns import Column
from twoway_ui.tables.model import KeyedModel

OffBlotter = Callable[[str, date], RowView | None]
"""Gives a view of a bond that the security master knows, for a settlement date."""


class QuoteModel(KeyedModel[RowView]):
    def __init__(self, *, market: bool = True, off_blotter: OffBlotter = lambda *_: None) -> None:
        self.held = HeldFigures()
        self.shows_terms = False
        """Whether the coupon and maturity have columns on screen, so that a municipal's name can do without them."""
        own = {"benchmark": self._naming_bonds, "description": self._without_terms}
        columns = [*BOND_COLUMNS, *self.held.columns(), *QUOTE_COLUMNS, *(MARKET_COLUMNS if market else ()), NOTE]
        columns = [own[column.name](column) if column.name in own else column for column in columns]
        super().__init__(columns, attrgetter("row.bond.id"))
        self.curves: dict[str, CurveView] = {}
        """The curves that the rows can be priced over, by name."""
        self._off_blotter = off_blotter
        self._live_sides: dict[str, int] = {}

    def _without_terms(self, column: Column[RowView]) -> Column[RowView]:
        def text(view: RowView) -> str:
            if self.shows_terms and (bond := view.row.bond).product is Product.MUNICIPAL and bond.maturity:
                return tracking_sign(view) + words.split_terms(bond.name)[0]
            return column.text(view)

        return replace(column, text=text)

    def _naming_bonds(self, column: Column[RowView]) -> Column[RowView]:
        def text(view: RowView) -> str:
            return f"{'▲ ' if view.unpriced else ''}{self.bond(name).name}" if (name := view.row.benchmark) else ""

        def tip(view: RowView) -> str:
            percent = "" if view.benchmark_yield is None else f"{words.percent(view.benchmark_yield)}%"
            return " · ".join(filter(None, (view.row.benchmark, percent, view.unpriced)))

        return replace(column, text=text, tip=tip, tone=lambda view: Tone.WARNING if view.unpriced else Tone.PLAIN)

    @property
    def settlement(self) -> date:
        view = next(iter(self.items.values()), None)
        return view.settlement if view and view.settlement < date.max else settlement_date(trading_day(time.time()))

    def put(self, changed: Iterable[RowView], order: Sequence[Hashable] | None = None) -> None:
        views, live = tuple(changed), self._live_sides
        for view in views:
            if sides := (view.bid.status in AT_RISK) + (view.offer.status in AT_RISK):
                live[view.row.bond.id] = sides
            else:
                live.pop(view.row.bond.id, None)
        super().put(views, order)
        if order is not None:
            self._live_sides = {key: sides for key, sides in live.items() if key in self.items}

    def search(self, text: str) -> None:
        """A filter that cannot be read shows no row, so that it never widens what a bulk action touches."""
        try:
            fits = parse_filter(text)
        except InputError:
            self.show_only(lambda _: False)
        else:
            self.show_only((lambda view: fits(FilteredRow(view))) if fits.terms else None)

    def hidden_live(self) -> int:
        """The sides at risk that the filter hides."""
        if len(self.keys) == len(self.items):
            return 0
        shown = self.rows
        return sum(sides for key, sides in self._live_sides.items() if key not in shown)

    def bond(self, security: str) -> Bond:
        """A fill may name a bond that is not on the blotter. Such a bond has the security master's terms, if any."""
        view = self.any_view(security)
        return view.row.bond if view else Bond(security)

    def view(self, security: str) -> RowView | None:
        return self.items.get(security)

    def any_view(self, security: str) -> RowView | None:
        """The bond's row or, off the blotter, one that has nothing but what the security master knows."""
        return self.items.get(security) or self._off_blotter(security, self.settlement)

    def pricer(self, security: str) -> Pricer:
        """The pricer of a bond that has no terms accepts only prices."""
        if (view := self.any_view(security)) is None:
            return Pricer(Bond(security), date.max)
        return view.pricer
