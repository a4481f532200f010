"""The forms that set a column of many rows at once. Each acts on the rows that were selected when it opened."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtWidgets import QLineEdit, QWidget

from twoway.domain.bonds.bond import Product
from twoway.domain.bonds.levels import Basis
from twoway.domain.errors import InputError
from twoway.domain.market.curve_names import TREASURIES, parse_curve_point, place_of
from twoway.domain.quotes.after_fill import Reaction, parse_after_fill
from twoway.domain.quotes.columns import edit_row
from twoway.domain.quotes.dependence import curve_of
from twoway.domain.quotes.effects import Proposal, reprice_over
from twoway.domain.quotes.moves import Move
from twoway.domain.terms import Side
from twoway.protocol.commands import EditCells
from twoway.protocol.updates import RowView
from twoway_ui.blotter.benchmarks import identify, suggest, yields_of
from twoway_ui.blotter.columns.rates import fixed_basis
from twoway_ui.blotter.forecast import Forecast, Intent
from twoway_ui.blotter.table import QuoteTable
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.suggestions import Suggestions
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Choice, stack, text_field
from twoway_ui.dialogs.form import Form

AMENDS = "Live quotes amend at once."
MANY_LIVE = 20
"""From this many live prices, a likely slip takes a second Enter."""
_REACTIONS = {
    "Leave the rest as it is": Reaction.LEAVE,
    "Refill, up to a total": Reaction.REFILL,
    "Back off some ticks": Reaction.BACK_OFF,
    "Pull both sides": Reaction.PULL,
}
_AMOUNT_UNITS = {Reaction.REFILL: "bonds in all, on each side", Reaction.BACK_OFF: "ticks"}


def naming(views: list[RowView]) -> str:
    return views[0].row.bond.name if len(views) == 1 else words.count(len(views), "bond")


class RowForms:
    def __init__(self, table: QuoteTable, submit: Submit, views: list[RowView]) -> None:
        self._table = table
        self._submit = submit
        self._views = views
        self._ids = tuple(view.row.id for view in views)
        self._rows = naming(views)

    def tick(self) -> None:
        tick = text_field("Tick", "0.01 or 1/128")
        about = f"The step by which {self._rows} will move. A blank returns to the product's usual tick."
        self._open("Set tick", about, [tick], lambda: self._type_into("tick", tick.text()))

    def benchmark(self) -> None:
        quotes = self._table.quotes
        field = self._prefilled(text_field("Benchmark", "UST, UST 10Y, an identifier, or words of a name"), "benchmark")

        def intent() -> Intent:
            if not (name := identify(quotes, field.text())):
                return Intent("The benchmark comes off.")
            label = quotes.bond(name).name
            if (yields := yields_of(quotes, name)) is None:
                return Intent(self._without_yield(name, label), tone=Tone.WARNING)
            move = Move("rebase", lambda row, pricer, _: reprice_over(row, pricer, yields(row)), by_spread=True)
            return Intent(
                f"Over {label}. Each spread stays as it is, and its price follows.", Proposal(move, self._ids)
            )

        suggestions, forecast, under = Suggestions(field, partial(suggest, quotes)), Forecast(quotes, intent), QWidget()
        stack(under, suggestions, forecast).setSpacing(8)
        suggestions.list_for("")
        field.textChanged.connect(forecast.refresh)
        about = f"The curve, point or bond that {self._rows} will be spread over. A blank takes it off. {AMENDS}"

        def apply() -> None:
            self._type_into("benchmark", identify(quotes, field.text()))

        Form(self._table, "Set benchmark", about, [field], apply, under).open()
        forecast.refresh()

    def _without_yield(self, benchmark: str, label: str) -> str:
        if place_of(benchmark) is None:
            return f"▲ {label} has no yield, so no spread can be priced over it."
        views = [view for security in self._ids if (view := self._table.quotes.view(security))]
        live = sum(view.is_live(side) and fixed_basis(view, side) is Basis.SPREAD for view in views for side in Side)
        pulled = f"\n{words.count(live, 'live price')} would be pulled." if live else ""
        return f"▲ {label} is not loaded, so a spread over it has no price.{pulled}"

    def curve_points(self) -> None:
        quotes, field = self._table.quotes, self._prefilled(text_field("Curve", "UST, or UST 10Y"), "curve_point")
        if not field.text() and all(view.row.bond.product is Product.GOVERNMENT for view in self._views):
            field.setText(TREASURIES)
            field.selectAll()

        def apply() -> None:
            if not field.text().strip():
                return self._type_into("curve_point", "")
            place = place_of(name := parse_curve_point(field.text()))
            assert place is not None
            if place.tenor and self._ids[1:]:
                raise InputError(
                    f"Only one bond can be {name}. Write {place.curve}, and each is placed at its maturity."
                )
            if (curve := quotes.curves.get(place.curve)) and curve.table:
                raise InputError(f"{place.curve} is a table, which is used in place of any bonds. Remove it first.")
            if not place.tenor and (lacking := [view.row.bond for view in self._views if not view.row.bond.maturity]):
                raise InputError(f"{lacking[0].name} has no maturity, so it has no place on a curve.")
            # Among several, a bond that is already a point of this curve keeps its point's name.
            rows = [view.row for view in self._views]
            kept = {row.id for row in rows if rows[1:] and (own := curve_of(row)) and own.curve == place.curve}
            if ids := tuple(security for security in self._ids if security not in kept):
                self._submit(EditCells(ids, "curve_point", name))
            return None

        about = f"The curve will run through the mid yield of {self._rows}. A blank takes them off it. {AMENDS}"
        self._open("Make points of the curve", about, [field], apply)

    def group(self) -> None:
        name = self._prefilled(text_field("Group"), "group")
        about = f"Ctrl+G will then pick {self._rows} by this name. A bond is in one group; a blank takes it out."
        self._open("Name as group", about, [name], lambda: self._type_into("group", name.text()))

    def after_fill(self) -> None:
        rule, amount = Choice("Rule", _REACTIONS), text_field("Amount")

        def fit_amount() -> None:
            unit = _AMOUNT_UNITS.get(rule.chosen(), "")
            amount.clear()
            amount.setEnabled(bool(unit))
            amount.setPlaceholderText(unit)

        def apply() -> None:
            reaction = rule.chosen()
            if (unit := _AMOUNT_UNITS.get(reaction)) and not amount.text().strip():
                raise InputError(f"Give the amount: {unit}.")
            self._type_into("after_fill", str(parse_after_fill(f"{reaction.value} {amount.text()}")))

        present, *others = {view.row.after_fill for view in self._views}
        if not others:
            rule.choose(present.reaction)
        fit_amount()
        amount.setText("" if others or not present.amount else str(present.amount))
        rule.currentIndexChanged.connect(fit_amount)
        self._open("Set the rule", f"What happens when a side of {self._rows} trades.", [rule, amount], apply)

    def _prefilled(self, field: QLineEdit, column: str) -> QLineEdit:
        """The field, holding the rows' value if they all have the same."""
        value, *others = {getattr(view.row, column) or "" for view in self._views}
        field.setText("" if others else value)
        field.selectAll()
        return field

    def _type_into(self, column: str, text: str) -> None:
        edit_row(self._views[0].row, column, text)
        self._submit(EditCells(self._ids, column, text))

    def _open(self, title: str, about: str, fields: Sequence[QWidget], apply: Callable[[], None]) -> None:
        Form(self._table, title, about, fields, apply).open()
