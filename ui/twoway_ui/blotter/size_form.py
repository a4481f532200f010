"""The form that sets the size of many rows. It says what Enter would do to the face that is live."""

from typing import NamedTuple

from PySide6.QtCore import Qt

from twoway.domain.bonds.bond import FACE, Product
from twoway.domain.errors import InputError
from twoway.domain.quotes.columns import edit_row
from twoway.domain.quotes.rows import means_whole_position
from twoway.domain.terms import Side
from twoway.protocol.commands import EditCells
from twoway.protocol.updates import RowView
from twoway_ui.blotter.forms import AMENDS, MANY_LIVE, naming
from twoway_ui.blotter.table import QuoteTable
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Choice, Label, text_field
from twoway_ui.dialogs.form import Form

_SIDES = {"Both": (Side.BUY, Side.SELL), "Bid": (Side.BUY,), "Offer": (Side.SELL,)}


class _Resizing(NamedTuple):
    """The `live` sides, those that get `larger`, their bonds `before` and `after`, and the municipals sold `short`."""

    live: int
    larger: int
    before: int
    after: int
    short: int

    @property
    def is_risky(self) -> bool:
        return bool(self.short) or self.larger >= MANY_LIVE

    def __str__(self) -> str:
        if not self.live:
            return "No live quote changes."
        faces = f"${self.before * FACE:,} → ${self.after * FACE:,}"
        short = f"\n▲ It offers more than we hold in {words.count(self.short, 'municipal')}." if self.short else ""
        return f"{words.count(self.live, 'live quote')}: {faces} gross face.{short}"


def _resizing(views: list[RowView], sides: tuple[Side, ...], size: int | None) -> _Resizing:
    """A `size` of None is the whole position."""
    live = larger = before = after = short = 0
    for view in views:
        row, held = view.row, max(view.position, 0)
        for side in filter(view.is_live, sides):
            old, new = row.quote(side).size, held if size is None else size
            if not side.buys and row.long_only:
                new = min(new, held)
            live, larger, before, after = live + 1, larger + (new > old), before + old, after + new
            short += not side.buys and row.bond.product is Product.MUNICIPAL and new > max(old, held)
    return _Resizing(live, larger, before, after, short)


def open_size_form(table: QuoteTable, submit: Submit, views: list[RowView]) -> None:
    """It acts on the rows that were selected when it opened."""
    ids = tuple(view.row.id for view in views)
    field, choice = text_field("Size", "25, 25m, 1mm, or pos"), Choice("Sides", _SIDES)
    outcome = Label(wrap=True)
    outcome.setAccessibleName("What this will do")
    outcome.setAlignment(Qt.AlignmentFlag.AlignTop)
    outcome.setMinimumHeight(table.fontMetrics().lineSpacing() * 2)
    doubted: EditCells | None = None

    def read() -> tuple[EditCells, _Resizing]:
        text, sides = field.text(), choice.chosen()
        if not text.strip():
            raise InputError("Give a size. 0 takes the side off.")
        if means_whole_position(text) and Side.SELL in sides:
            sides = (Side.SELL,)
        first, *others = (f"{side.quote_name}_size" for side in sides)
        edited = edit_row(views[0].row, first, text)
        size = None if means_whole_position(text) else edited.quote(sides[0]).size
        now = [view for security in ids if (view := table.quotes.view(security))]
        return EditCells(ids, first, text, tuple(others)), _resizing(now, sides, size)

    def foretell() -> None:
        try:
            _, resizing = read()
        except InputError:
            outcome.say("")
        else:
            outcome.say(str(resizing), Tone.WARNING if resizing.is_risky else Tone.PLAIN)

    def apply() -> None:
        nonlocal doubted
        command, resizing = read()
        if resizing.is_risky and command != doubted:
            doubted = command
            foretell()
            raise InputError("That adds to what is live. Press Enter again to send it.")
        submit(command)

    field.textChanged.connect(foretell)
    choice.currentIndexChanged.connect(foretell)
    about = f"The open size of {naming(views)}. With pos the offer is whatever we hold, and the bid stays. {AMENDS}"
    Form(table, "Set size", about, [field, choice], apply, outcome).open()
