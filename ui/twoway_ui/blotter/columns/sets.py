"""The blotter's sets of columns: one for any list, and one for each kind of bond."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from itertools import islice
from typing import NamedTuple

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QMenu

from twoway.domain.bonds.bond import Product
from twoway_ui.blotter.table import QuoteTable
from twoway_ui.common.preferences import ColumnLayout, TableLayout
from twoway_ui.common.widgets import Entries, action, fill_menu, tool_button


class ColumnSet(NamedTuple):
    """It shows the columns in `_ALWAYS` and its own `always`, and then its `extras`, in order, while there is room.

    `NAME:20` gives a column a width, and a bare name its usual one. The layout file knows the set by its `name`.
    """

    name: str
    title: str
    key: str
    products: tuple[Product, ...]
    always: str
    extras: tuple[str, ...]


_ALWAYS = (
    "description position bid_status tier_bid bid_yield bid_size bid offer offer_size offer_yield tier_offer "
    "offer_status aon"
)
_MARKET = "market_bid market_offer"
_SIGNS = "bid_standing:3 offer_standing:3"
_STANDINGS = "bid_standing offer_standing"
_SPREADS = "bid_spread offer_spread"
_MARKET_YIELDS = "market_bid_yield market_offer_yield"
_MARKET_SIZES = "market_bid_size market_offer_size"
_NARROW_WIDTHS = (
    "position:6.5 bid_status:13 offer_status:13 bid_yield:6.5 offer_yield:6.5 bid:10.5 offer:10.5 offer_size:8"
)
_USUAL_WIDTHS = "position bid_status offer_status bid_yield offer_yield tier_bid tier_offer bid offer offer_size"
"""Every set starts with narrow columns, and gives them their usual widths if there is room."""

SETS = (
    ColumnSet(
        "quotes", "All bonds", "Alt+6", (), f"{_NARROW_WIDTHS} description:18.5 note:5.5",
        (_MARKET, _SIGNS, _SPREADS, f"{_USUAL_WIDTHS} description:28", _STANDINGS, "priced_to", "note:14", "last",
         "benchmark", _MARKET_YIELDS, "id", "description:40"),
    ),
    ColumnSet(
        "quotes: treasuries", "Treasuries", "Alt+7", (Product.GOVERNMENT,),
        f"{_NARROW_WIDTHS} bid_status:11 offer_status:11 description:16 note:5.5",
        (_MARKET, _SIGNS, "dv01:7.5", "description:18.5 dv01", _STANDINGS, _USUAL_WIDTHS, _SPREADS, _MARKET_YIELDS,
         "note:14", "last", _MARKET_SIZES, "cost", "description:24", "id"),
    ),
    ColumnSet(
        "quotes: corporates", "Corporates", "Alt+8", (Product.CORPORATE, Product.AGENCY),
        f"{_NARROW_WIDTHS} {_SPREADS} bid_status:11 offer_status:11 description:18.5 note:5.5",
        (_MARKET, _SIGNS, "description:24", _USUAL_WIDTHS, "benchmark", "rating", _STANDINGS, "note:14",
         "dv01", "cost", "age", "last", "id"),
    ),
    ColumnSet(
        "quotes: municipals", "Municipals", "Alt+9", (Product.MUNICIPAL,),
        # A municipal's price has three places, which leaves more room for its long name.
        f"{_NARROW_WIDTHS} description:12 id coupon:5.5 maturity:9 next_call:10 bid_status:11 offer_status:11 "
        "tier_bid:8.5 tier_offer:8.5 offer:9.5",
        ("description:32 note", _SPREADS, "description:48", f"{_MARKET} {_SIGNS}", "rating", "state",
         f"{_USUAL_WIDTHS} coupon maturity", "cost", "age", "note:14", "description:58", "book", "dv01"),
    ),
)  # fmt: skip
_NONE = TableLayout()
_SAMPLE = 1000
_FEWEST_TO_SUIT = 20
_WIDEST_NAME = 60


class ColumnSets(QObject):
    """A set fits itself to the table's width until the trader changes its columns. From then on it stays as left."""

    def __init__(self, table: QuoteTable) -> None:
        super().__init__(table)
        self.current = SETS[0]
        self.is_chosen = False
        """Whether the trader picked the set. Until then it is the one that suits the bonds."""
        self._table, self._headings = table, table.headings
        self._changed: dict[str, tuple[ColumnLayout, ...]] = {}
        self._as_fitted: tuple[ColumnLayout, ...] | None = None
        self._choices, together = {}, QActionGroup(self)
        for each in SETS:
            choice = self._choices[each] = action(table, f"Columns: {each.title}", partial(self.choose, each), each.key)
            choice.setCheckable(True)
            together.addAction(choice)
        self.entries: Entries = [*self._choices.values(), action(table, "Reset these columns", self._reset)]
        self.button = tool_button("", "Pick a set of columns", self._list)
        self.button.setObjectName("fold")
        table.resized.connect(self.refit)
        table.headings.sectionResized.connect(self._note_terms)

    def restore(self, tables: Mapping[str, TableLayout], chosen: str) -> None:
        self._changed = {each.name: tables[each.name].columns for each in SETS if tables.get(each.name, _NONE).columns}
        self.is_chosen = any(each.name == chosen for each in SETS)
        self._as_fitted = None
        self._show(next((each for each in SETS if each.name == chosen), SETS[0]))
        self._headings.restore_sort(tables.get(SETS[0].name, _NONE))
        self.suit_rows()

    def saved(self) -> dict[str, TableLayout]:
        self._note_changes()
        now, first = self._headings.saved(), SETS[0].name
        tables = {name: TableLayout(columns) for name, columns in self._changed.items()}
        return tables | {first: TableLayout(self._changed.get(first, ()), now.sort, now.descending)}

    def choose(self, chosen: ColumnSet) -> None:
        self.is_chosen = True
        self._table.editor.abandon()
        self._show(chosen)

    def suit_rows(self) -> None:
        """Take the set for most of the bonds, unless the trader has chosen one or changed the usual one."""
        self._note_changes()
        if self.is_chosen or SETS[0].name in self._changed or self._table.editor.security:
            return
        products = Counter(view.row.bond.product for view in islice(self._table.source.items.values(), _SAMPLE))
        least = max(products.total() // 2 + 1, _FEWEST_TO_SUIT)
        suited = next((each for each in SETS if sum(products[name] for name in each.products) >= least), SETS[0])
        if suited is not self.current:
            self._show(suited)

    def refit(self) -> None:
        self._note_changes()
        if self._as_fitted is not None and self.current.name not in self._changed:
            self._show(self.current)

    def _reset(self) -> None:
        self._changed.pop(self.current.name, None)
        self._as_fitted = None
        self._show(self.current)

    def _note_changes(self) -> None:
        if self._as_fitted is not None and (now := self._headings.saved().columns) != self._as_fitted:
            self._changed[self.current.name] = self._as_fitted = now

    def _show(self, shown: ColumnSet) -> None:
        self._note_changes()
        self.current, table = shown, self._table
        if changed := self._changed.get(shown.name):
            # A column that is newer than the trader's arrangement is left out of it, unless every set has it.
            self._headings.arrange(changed, _ALWAYS.split())
        else:
            self._headings.arrange(self._fitted(shown))
        self._as_fitted = self._headings.saved().columns
        self._choices[shown].setChecked(True)
        self.button.setText(f"{shown.title} ▾")
        if (view := table.current()) and table.isColumnHidden(table.currentIndex().column()):
            # The cursor goes where nothing can be typed, so that digits meant for a spread never become a price.
            table.move_cursor(table.source.rows[view.row.id], table.source.column_named("position"))

    def _fitted(self, wanted: ColumnSet) -> tuple[ColumnLayout, ...]:
        columns = {column.name: column for column in self._table.source.columns}

        def widths(names: str) -> dict[str, float]:
            parts = [word.partition(":") for word in names.split()]
            return {name: float(width or columns[name].width) for name, _, width in parts if name in columns}

        def spare(shown: dict[str, float]) -> int:
            return room - sum(self._headings.pixels(columns[name], width) for name, width in shown.items())

        # The scroll bar is always allowed for, so that no column comes or goes with it.
        room = self._table.contentsRect().width() - self._table.verticalScrollBar().sizeHint().width()
        shown = widths(f"{_ALWAYS} {wanted.always}")
        for names in wanted.extras:
            if spare(more := shown | widths(names)) < 0:
                break
            shown = more
        slack = max(spare(shown) - 1, 0) / self._headings.digit
        shown["description"] = min(shown["description"] + slack, _WIDEST_NAME)
        return tuple(
            ColumnLayout(name, shown.get(name, each.width), name not in shown) for name, each in columns.items()
        )

    def _note_terms(self) -> None:
        table = self._table
        shown = not any(table.isColumnHidden(table.source.column_named(name)) for name in ("coupon", "maturity"))
        if shown != table.quotes.shows_terms:
            table.quotes.shows_terms = shown
            table.viewport().update()

    def _list(self) -> None:
        menu = fill_menu(QMenu(self._table), self.entries)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.popup(self.button.mapToGlobal(self.button.rect().bottomLeft()))
