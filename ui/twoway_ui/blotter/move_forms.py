"""The forms that move many prices by an amount. Each remembers its unit, and says what Enter would do."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QLineEdit

from twoway.domain.bonds.levels import Basis, plain
from twoway.domain.bonds.sizes import parse_size
from twoway.domain.errors import InputError
from twoway.domain.quotes.amounts import parse_amount, written_unit
from twoway.domain.quotes.effects import LARGE_POINTS, Proposal
from twoway.domain.quotes.moves import Move, change_of_lean
from twoway.domain.quotes.standing_lean import StandingLean
from twoway.domain.terms import Side
from twoway.protocol.commands import Command, EditCells, Lean, SetTierDistance, SetWidth, Shift, WidenBy
from twoway.protocol.moves import MoveCommand, move_of
from twoway.protocol.updates import RowView
from twoway_ui.blotter.forecast import Forecast, Intent
from twoway_ui.blotter.forms import AMENDS, MANY_LIVE, naming
from twoway_ui.blotter.table import QuoteTable
from twoway_ui.common.bridge import Submit
from twoway_ui.common.widgets import Choice, text_field
from twoway_ui.dialogs.form import Form

_PRICE_OR_YIELD = {"Price, in points": Basis.PRICE, "Yield, in basis points": Basis.YIELD}
_ANY_UNIT = _PRICE_OR_YIELD | {"Spread, in basis points": Basis.SPREAD}

_Order = tuple[MoveCommand, str]
"""A command, and what it means in words."""


class Units(QObject):
    """`saved` holds the value of each form's `Basis`, by the form's name."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.saved: dict[str, str] = {}

    def remember(self, form: str, basis: Basis) -> None:
        if self.saved.get(form) != basis.value:
            self.saved[form] = basis.value
            self.changed.emit()


class _Amount:
    """A field and the list of its units. A unit that is written in the field sets the list, for as long as it is there.

    Points that are only written, as in `0-08`, are not remembered. Otherwise the next bare 3 would be three points.
    """

    def __init__(self, form: str, label: str, hint: str, units: Units, options: dict[str, Basis]) -> None:
        self.field, self.unit = text_field(label, hint), Choice("In", options, wheel=False)
        self._form, self._units = form, units
        saved = units.saved.get(form)
        self._listed = next((basis for basis in options.values() if basis.value == saved), Basis.PRICE)
        """The unit of a bare number."""
        self._following = False
        self.unit.choose(self._listed)
        self.field.textChanged.connect(lambda _: self._follow_text())
        self.unit.currentIndexChanged.connect(lambda _: self._note_choice())

    @property
    def basis(self) -> Basis:
        return self.unit.chosen()

    @property
    def is_blank(self) -> bool:
        return not self.field.text().strip()

    @property
    def may_mean_basis_points(self) -> bool:
        """Whether it is a point or more, with no unit written."""
        is_bare = not self.is_blank and written_unit(self.field.text()) is None
        return is_bare and self.basis is Basis.PRICE and abs(self.value(signed=True)) >= LARGE_POINTS

    def value(self, *, signed: bool = False) -> Decimal:
        return parse_amount(self.field.text(), self.basis, signed=signed)

    def in_words(self, value: Decimal) -> str:
        size = plain(abs(value))
        return f"{size} point{'' if size == '1' else 's'}" if self.basis is Basis.PRICE else f"{size} bp"

    def remember(self) -> None:
        self._units.remember(self._form, self._listed if self.basis is Basis.PRICE else self.basis)

    def _follow_text(self) -> None:
        written = written_unit(self.field.text())
        agrees = written is None or (written is Basis.PRICE) == (self._listed is Basis.PRICE)
        self._following = True
        self.unit.choose(self._listed if agrees or written is None else written)
        self._following = False

    def _note_choice(self) -> None:
        if not self._following:
            self._listed = self.basis


def _standing(command: MoveCommand) -> tuple[Command, Move]:
    """The same lean, to stay on the rows."""
    assert isinstance(command, Lean)
    lean = StandingLean(command.bonds_a_tick, command.most_ticks, command.step, command.basis)
    move = Move("lean", lambda row, pricer, held: change_of_lean(row, pricer, held, lean), sets_prices=False)
    return EditCells(command.ids, "standing_lean", str(lean)), move


class MoveForms:
    """Each acts on the rows that were selected when it opened."""

    def __init__(self, table: QuoteTable, submit: Submit, views: list[RowView], units: Units) -> None:
        self._table = table
        self._submit = submit
        self._units = units
        self._ids = tuple(view.row.id for view in views)
        self._rows = naming(views)
        self._leans = {view.row.standing_lean for view in views}

    def shift(self) -> None:
        amount = _Amount("shift", "By", "5bp, -2.5bp, 0.25, -0-08", self._units, _ANY_UNIT)

        def read() -> _Order:
            if not (by := amount.value(signed=True)):
                raise InputError("A shift of zero moves nothing.")
            way, other_way = ("UP", "DOWN") if by > 0 else ("DOWN", "UP")
            meaning = f"{amount.basis.value.title()}s go {way} {amount.in_words(by)}"
            meaning += "." if amount.basis is Basis.PRICE else f", so prices go {other_way}."
            return Shift(self._ids, amount.basis, by), meaning

        about = f"Moves both sides of {self._rows}. A higher yield or spread is a lower price. {AMENDS}"
        self._open("Shift", about, amount, read)

    def widen(self) -> None:
        amount = _Amount("widen", "Each side by", "2bp, 0.125, 0-04; a minus narrows", self._units, _PRICE_OR_YIELD)

        def read() -> _Order:
            if not (by := amount.value(signed=True)):
                raise InputError("Widening by zero moves nothing.")
            way = "WIDER: bids go down and offers up" if by > 0 else "NARROWER: bids go up and offers down"
            return WidenBy(self._ids, amount.basis, by), f"Each side is {amount.in_words(by)} {way}."

        self._open("Widen", f"Moves each side of {self._rows} away from the other. {AMENDS}", amount, read)

    def width(self) -> None:
        amount = _Amount("width", "Width", "5bp, 0.25, 0-08", self._units, _PRICE_OR_YIELD)

        def read() -> _Order:
            if not (width := amount.value()):
                raise InputError("A width must be above zero.")
            return SetWidth(self._ids, amount.basis, width), f"Bid and offer end {amount.in_words(width)} apart."

        self._open("Set width", f"From bid to offer on {self._rows}, around the same mid. {AMENDS}", amount, read)

    def tier_distance(self) -> None:
        amount = _Amount("tiers", "Wider by", "5bp, 0.25, 0-08", self._units, _PRICE_OR_YIELD)

        def read() -> _Order:
            if amount.is_blank:
                return SetTierDistance(self._ids, None), "The tiers come OFF: other dealers see your own prices."
            distance = amount.value()
            meaning = f"Other dealers see each side {amount.in_words(distance)} wider than its price."
            return SetTierDistance(self._ids, distance, amount.basis), meaning

        about = f"How much wider other dealers see each side of {self._rows}. A blank takes the tiers off. {AMENDS}"
        self._open("Set tier distance", about, amount, read)

    def lean(self) -> None:
        about = (
            f"Lowers both sides of {self._rows} where we are long, and raises them where we are short. "
            f"It replaces the last lean, so 0 ticks takes that off. {AMENDS}"
        )
        amount, read, fields = self._lean_fields()
        self._open("Lean by position", about, amount, read, fields)

    def standing_lean(self) -> None:
        about = (
            f"Keeps both sides of {self._rows} below their levels while we are long, and above while we are short. "
            f"It moves with each fill, until you clear it or give 0 ticks. {AMENDS}"
        )
        amount, read, (bonds, most) = self._lean_fields()
        present, *others = self._leans
        if present and not others:
            bonds.setText(str(present.bonds_a_tick))
            bonds.selectAll()
            most.setText(str(present.most_ticks))
            amount.field.setText(present.written_step if present.step else "")
        self._open("Standing lean", about, amount, read, (bonds, most), _standing)

    def _lean_fields(self) -> tuple[_Amount, Callable[[], _Order], tuple[QLineEdit, QLineEdit]]:
        bonds, most = text_field("Bonds a tick", "25, 25m or 1mm"), text_field("Most ticks")
        amount = _Amount("lean", "A tick is", "1bp, 0.05; blank for each bond's own", self._units, _PRICE_OR_YIELD)
        most.setText("5")

        def read() -> _Order:
            if not bonds.text().strip() or not (per_tick := parse_size(bonds.text())):
                raise InputError("Give the bonds held that move the price one tick.")
            if not re.fullmatch(r"[0-9]{1,3}", most.text().strip()):
                raise InputError("Most ticks is a whole number, from 0 to 999.")
            command, tick = Lean(self._ids, per_tick, int(most.text())), "a tick"
            if not amount.is_blank:
                if not (step := amount.value()):
                    raise InputError("A tick must be above zero. Leave it blank for each bond's own.")
                command, tick = Lean(self._ids, per_tick, command.most_ticks, step, amount.basis), amount.in_words(step)
            return command, f"Prices go DOWN {tick} for each {per_tick:,} long, and UP if short."

        return amount, read, (bonds, most)

    def _live_prices(self) -> int:
        views = map(self._table.quotes.view, self._ids)
        return sum(view.is_live(side) for view in views if view for side in Side)

    def _open(
        self,
        title: str,
        about: str,
        amount: _Amount,
        read: Callable[[], _Order],
        before: Sequence[QLineEdit] = (),
        carry_out: Callable[[MoveCommand], tuple[Command, Move]] = lambda command: (command, move_of(command)),
    ) -> None:
        """`carry_out` gives the command to submit for what was read, and the move that it makes."""
        fields = [*before, amount.field]

        def intent() -> Intent:
            try:
                command, meaning = read()
            except InputError:
                if fields[0].text().strip("+- "):
                    raise
                unit = "points of price" if amount.basis is Basis.PRICE else f"basis points of {amount.basis.value}"
                return Intent("" if before else f"A bare number is in {unit}.")
            return Intent(meaning, Proposal(carry_out(command)[1], self._ids))

        doubted: MoveCommand | None = None

        def apply() -> None:
            nonlocal doubted
            command, _ = read()
            if command != doubted and amount.may_mean_basis_points and (live := self._live_prices()) >= MANY_LIVE:
                doubted, typed = command, amount.field.text().strip()
                raise InputError(
                    f"That is in POINTS, on {live:,} live prices. Write {typed}bp, or press Enter again for points."
                )
            self._submit(carry_out(command)[0])
            amount.remember()

        forecast = Forecast(self._table.quotes, intent)
        for field in fields:
            field.textChanged.connect(forecast.refresh)
        amount.unit.currentIndexChanged.connect(forecast.refresh)
        Form(self._table, title, about, [*fields, amount.unit], apply, forecast).open()
        forecast.refresh()
