"""What the trader can do to the selected quotes, by key, menu, toolbar or context menu."""

from collections.abc import Callable

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QAction

from twoway.domain.errors import InputError
from twoway.domain.identifiers import parse_id
from twoway.domain.rows import edit_row
from twoway.domain.terms import Side
from twoway.engine.commands import AddBond, Command, EditCells, Nudge, Pull, RemoveBonds, Send, Widen
from twoway.engine.views import Question, Reply, RowView
from twoway_ui import words
from twoway_ui.blotter.table import QuoteTable
from twoway_ui.bridge import Submit
from twoway_ui.dialogs.form import Form
from twoway_ui.widgets import Entries, action, choice, text_field

Ids = tuple[str, ...]
_SIZE_COLUMNS = {"Both": ("bid_size", "offer_size"), "Bid": ("bid_size",), "Offer": ("offer_size",)}


def _ids(views: list[RowView]) -> Ids:
    return tuple(view.row.bond.id for view in views)


def _naming(views: list[RowView]) -> str:
    return views[0].row.bond.name if len(views) == 1 else words.count(len(views), "bond")


class QuoteActions(QObject):
    """The keys work only while the table itself has the focus, so never while text is being typed."""

    replied = Signal(object)
    asked = Signal(object)
    adding = Signal(str)

    def __init__(self, table: QuoteTable, submit: Submit) -> None:
        super().__init__(table)
        self._table = table
        self._submit = submit
        command, on_rows = self._command, self._on_rows

        send = command("Send", Send, "Ctrl+Return", "Ctrl+Enter")
        pull = command("Pull", Pull, "Del")
        up = command("Move up a tick", lambda ids: Nudge(ids, 1), "Alt+Up", short="▲ Up")
        down = command("Move down a tick", lambda ids: Nudge(ids, -1), "Alt+Down", short="▼ Down")
        widen = command("Widen", lambda ids: Widen(ids, 1), "]")
        narrow = command("Narrow", lambda ids: Widen(ids, -1), "[")
        size = on_rows("Set size…", self._set_size, "Ctrl+E", short="Size…")
        self.add = action(table, "Add a bond…", self._add, "Ctrl+N", short="Add…")
        self.on_toolbar: Entries = [send, pull, None, up, down, widen, narrow, size]
        self.on_selection: Entries = [
            send,
            command("Send bids only", lambda ids: Send(ids, Side.BUY), "Ctrl+F7"),
            command("Send offers only", lambda ids: Send(ids, Side.SELL), "Ctrl+F8"),
            None,
            pull,
            command("Pull bids only", lambda ids: Pull(ids, Side.BUY), "F7"),
            command("Pull offers only", lambda ids: Pull(ids, Side.SELL), "F8"),
            None,
            up,
            down,
            command("Move up ten ticks", lambda ids: Nudge(ids, 10), "Alt+PgUp"),
            command("Move down ten ticks", lambda ids: Nudge(ids, -10), "Alt+PgDown"),
            widen,
            narrow,
            None,
            action(table, "Edit the cell", self._edit, "F2", local=True),
            size,
            on_rows("Set tick…", self._set_tick, "Ctrl+T"),
            on_rows("All-or-none on or off", self._toggle_aon, "Ctrl+L"),
            on_rows("Remove…", self._remove, "Ctrl+Del"),
        ]

    def _on_rows(self, text: str, run: Callable[[list[RowView]], None], *keys: str, short: str = "") -> QAction:
        def on_selection() -> None:
            self._table.editor.abandon()
            if views := self._table.selected():
                run(views)
            else:
                self.replied.emit(Reply("No row is selected. Click one, or press Ctrl+A for all.", refused=True))

        return action(self._table, text, on_selection, *keys, local=True, short=short)

    def _command(self, text: str, build: Callable[[Ids], Command], *keys: str, short: str = "") -> QAction:
        return self._on_rows(text, lambda views: self._submit(build(_ids(views))), *keys, short=short)

    def _edit(self) -> None:
        if not self._table.edit_cell():
            self.replied.emit(Reply("Move to a price, size, tier, tick or description to edit it.", refused=True))

    def _toggle_aon(self, views: list[RowView]) -> None:
        self._submit(EditCells(_ids(views), "aon", "no" if all(view.row.aon for view in views) else "yes"))

    def _remove(self, views: list[RowView]) -> None:
        text = f"Remove {_naming(views)} from the blotter? Live quotes are pulled first. Positions are kept."
        self.asked.emit(Question(text, "Remove", RemoveBonds(_ids(views))))

    def _type_into(self, views: list[RowView], columns: tuple[str, ...], text: str) -> None:
        for column in columns:
            edit_row(views[0].row, column, text)
            self._submit(EditCells(_ids(views), column, text))

    def _set_size(self, views: list[RowView]) -> None:
        size, sides = text_field("Size", "25, 25m or 1mm"), choice("Sides", *_SIZE_COLUMNS)

        def apply() -> None:
            if not size.text().strip():
                raise InputError("Give a size. 0 takes the side off.")
            self._type_into(views, _SIZE_COLUMNS[sides.currentText()], size.text())

        about = f"The open size of {_naming(views)}. Live quotes amend at once."
        Form(self._table, "Set size", about, [size, sides], apply).open()

    def _set_tick(self, views: list[RowView]) -> None:
        tick = text_field("Tick", "0.01 or 1/128")
        about = f"The step by which {_naming(views)} will move. A blank returns to the product's usual tick."
        Form(self._table, "Set tick", about, [tick], lambda: self._type_into(views, ("tick",), tick.text())).open()

    def _add(self) -> None:
        identifier = text_field("Identifier", "CUSIP, ISIN or FIGI")

        def apply() -> None:
            security = parse_id(identifier.text())
            self._submit(AddBond(identifier.text()))
            self.adding.emit(security)

        self._table.editor.abandon()
        Form(self._table, "Add a bond", "It is added with no prices. Nothing is sent.", [identifier], apply).open()
