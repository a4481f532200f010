"""What the trader can do to the selected quotes, by key, menu, toolbar or context menu."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QAction

from twoway.domain.terms import Side
from twoway.protocol.commands import Command, EditCells, Join, Nudge, Pull, RemoveBonds, Send, Undo, Widen
from twoway.protocol.updates import Question, Reply, RowView
from twoway_ui.blotter.forms import RowForms, naming
from twoway_ui.blotter.move_forms import MoveForms, Units
from twoway_ui.blotter.size_form import open_size_form
from twoway_ui.blotter.table import QuoteTable
from twoway_ui.common.bridge import Submit
from twoway_ui.common.widgets import Entries, action, harmless, menu_text, plain_tip

RowIds = tuple[str, ...]


def _ids(views: list[RowView]) -> RowIds:
    return tuple(view.row.bond.id for view in views)


class QuoteActions(QObject):
    """The keys work only while the table itself has the focus, so never while text is being typed."""

    replied = Signal(object)
    asked = Signal(object)

    def __init__(self, table: QuoteTable, submit: Submit) -> None:
        super().__init__(table)
        self._table = table
        self._submit = submit
        self.units = Units(self)
        command, on_rows, form, move = self._command, self._on_rows, self._form, self._move

        self.send = send = command("Send", Send, "Ctrl+Return", "Ctrl+Enter")
        pull = harmless(command("Pull", Pull, "Del"))
        up = command("Move up a tick", lambda ids: Nudge(ids, 1), "Alt+Up", short="▲ Up")
        down = command("Move down a tick", lambda ids: Nudge(ids, -1), "Alt+Down", short="▼ Down")
        widen = command("Widen", lambda ids: Widen(ids, 1), "]")
        narrow = command("Narrow", lambda ids: Widen(ids, -1), "[")
        size = self._on_rows("Set size…", partial(open_size_form, table, submit), "Ctrl+E", short="Size…")
        shift = move("Shift…", MoveForms.shift, "Ctrl+H", short="Shift…")
        width = move("Set width…", MoveForms.width, "Ctrl+D", short="Width…")
        self.undo = action(table, "Undo", self._undo, "Ctrl+Z", local=True, short="Undo")
        self.undo.setData(self.undo.text())
        self.on_toolbar: Entries = [send, pull, None, up, down, widen, narrow, None, shift, width, size, self.undo]
        self.on_selection: Entries = [
            send,
            command("Send bids only", lambda ids: Send(ids, Side.BUY), "Ctrl+F7"),
            command("Send offers only", lambda ids: Send(ids, Side.SELL), "Ctrl+F8"),
            None,
            pull,
            harmless(command("Pull bids only", lambda ids: Pull(ids, Side.BUY), "F7")),
            harmless(command("Pull offers only", lambda ids: Pull(ids, Side.SELL), "F8")),
            None,
            action(table, "Edit the cell", self._edit, "F2", local=True),
            on_rows("Remove…", self._remove, "Ctrl+Del"),
        ]
        self.on_levels: Entries = [
            up,
            down,
            command("Move up ten ticks", lambda ids: Nudge(ids, 10), "Alt+PgUp"),
            command("Move down ten ticks", lambda ids: Nudge(ids, -10), "Alt+PgDown"),
            widen,
            narrow,
            None,
            shift,
            move("Widen by…", MoveForms.widen, "Ctrl+W"),
            width,
            size,
            move("Set tier distance…", MoveForms.tier_distance, "Ctrl+I"),
            move("Lean by position…", MoveForms.lean, "Ctrl+P"),
            move("Standing lean…", MoveForms.standing_lean, "Ctrl+Shift+P"),
            on_rows("Clear the standing lean", self._clear_standing_lean, "Ctrl+Shift+U"),
            on_rows("All-or-none on or off", lambda views: self._toggle(views, "aon"), "Ctrl+L"),
            None,
            form("Set tick…", RowForms.tick, "Ctrl+T"),
            form("Set benchmark…", RowForms.benchmark, "Ctrl+B"),
            form("Make points of a curve…", RowForms.curve_points, "Ctrl+Shift+B"),
            form("Name as group…", RowForms.group, "Ctrl+Shift+G"),
            form("After a fill…", RowForms.after_fill, "Ctrl+J"),
            on_rows("Never offer more than we hold, on or off", self._toggle_long_only),
        ]
        self.join = command("Join the best price", Join, "F3", short="Join")
        self.improve = command("Improve on the best price", lambda ids: Join(ids, improve=1), "F4", short="Improve")
        self.on_market: Entries = [
            self.join,
            command("Join the best bid only", lambda ids: Join(ids, Side.BUY), "Shift+F3"),
            command("Join the best offer only", lambda ids: Join(ids, Side.SELL), "Ctrl+F3"),
            self.improve,
            command("Improve the bid only", lambda ids: Join(ids, Side.BUY, 1), "Shift+F4"),
            command("Improve the offer only", lambda ids: Join(ids, Side.SELL, 1), "Ctrl+F4"),
            None,
            on_rows("Track the market, on or off", self._toggle_track, "Ctrl+Shift+K"),
        ]
        self.rfo = on_rows("May answer requests, on or off", self._toggle_rfo, "Ctrl+Shift+R")
        self._undoes = ""
        self._relabelling = QTimer(self, singleShot=True)
        self._relabelling.timeout.connect(self._label_undo)

    def show_undo(self, undoes: str) -> None:
        """Undo stays enabled with nothing to undo, because the engine may have a change that the window has not yet
        seen.
        """
        if undoes != self._undoes:
            self._undoes = undoes
            if not self._relabelling.isActive():
                self._label_undo()

    def _label_undo(self) -> None:
        """A new label makes Qt lay the toolbar out again, which is too slow to do in every frame."""
        undoes = self._undoes
        if (text := f"Undo: {menu_text(undoes)}" if undoes else "Undo") != self.undo.text():
            self.undo.setText(text)
            self.undo.setToolTip(plain_tip(f"Undo: {undoes or 'nothing to take back'} (Ctrl+Z)"))
            self._relabelling.start(300)

    def _on_rows(self, text: str, run: Callable[[list[RowView]], object], *keys: str, short: str = "") -> QAction:
        def on_selection() -> None:
            self._table.editor.abandon()
            if views := self._table.selected():
                run(views)
            else:
                self.replied.emit(Reply("No row is selected. Click one, or press Ctrl+A for all.", refused=True))

        return action(self._table, text, on_selection, *keys, local=True, short=short)

    def _command(self, text: str, build: Callable[[RowIds], Command], *keys: str, short: str = "") -> QAction:
        return self._on_rows(text, lambda views: self._submit(build(_ids(views))), *keys, short=short)

    def _form(self, text: str, show: Callable[[RowForms], None], *keys: str, short: str = "") -> QAction:
        return self._on_rows(text, lambda views: show(RowForms(self._table, self._submit, views)), *keys, short=short)

    def _move(self, text: str, show: Callable[[MoveForms], None], *keys: str, short: str = "") -> QAction:
        def open_form(views: list[RowView]) -> None:
            show(MoveForms(self._table, self._submit, views, self.units))

        return self._on_rows(text, open_form, *keys, short=short)

    def _undo(self) -> None:
        self._table.editor.abandon()
        self._submit(Undo())

    def _edit(self) -> None:
        if not self._table.edit_cell():
            self.replied.emit(
                Reply("That cell cannot be edited. Move to a price, yield, spread or size.", refused=True)
            )

    def _toggle(self, views: list[RowView], flag: str) -> bool:
        """Turn the flag on for all the rows or, if it is on for all already, off. Returns whether it is now on."""
        turn_on = not all(getattr(view.row, flag) for view in views)
        self._submit(EditCells(_ids(views), flag, "yes" if turn_on else "no"))
        return turn_on

    def _toggle_long_only(self, views: list[RowView]) -> None:
        # No set of columns shows this flag, so without this reply the trader could not tell the new state.
        state = "on" if self._toggle(views, "long_only") else "off"
        self.replied.emit(Reply(f"Never offer more than we hold: {state} for {naming(views)}."))

    def _clear_standing_lean(self, views: list[RowView]) -> None:
        self._submit(EditCells(_ids(views), "standing_lean", ""))
        self.replied.emit(Reply(f"No standing lean on {naming(views)}."))

    def _toggle_rfo(self, views: list[RowView]) -> None:
        state = "on" if self._toggle(views, "rfo") else "off"
        self.replied.emit(Reply(f"May answer requests when armed: {state} for {naming(views)}."))

    def _toggle_track(self, views: list[RowView]) -> None:
        source = "other people's market" if self._toggle(views, "track") else "our own levels"
        self.replied.emit(Reply(f"What is priced off {naming(views)} now uses {source}."))

    def _remove(self, views: list[RowView]) -> None:
        text = f"Remove {naming(views)} from the blotter? Live quotes are pulled first. Positions are kept."
        self.asked.emit(Question(text, "Remove", RemoveBonds(_ids(views))))
