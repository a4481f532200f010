"""The line under a table that spells out what a cell cuts off."""

from typing import Any

from PySide6.QtWidgets import QWidget

from twoway_ui.common import words
from twoway_ui.common.widgets import Label, stack
from twoway_ui.tables.painter import PADDING
from twoway_ui.tables.view import Table

_MOST_CHARACTERS = 700


class Footnoted(QWidget):
    """A table with one column's full text beneath it.

    A cell cuts off the end of a reason, which is its remedy, and a tooltip cannot be reached by keyboard.
    """

    def __init__(self, table: Table[Any], column: str) -> None:
        super().__init__()
        self._table, self._number = table, table.source.column_named(column)
        self.in_full = Label(wrap=True)
        self.in_full.setContentsMargins(8, 3, 8, 3)
        # A long word must not widen the window.
        self.in_full.setMinimumWidth(1)
        self._column = stack(self, table, self.in_full)
        self._column.setStretch(0, 1)
        self.in_full.hide()
        table.selection_moved.connect(self._spell_out)
        table.source.items_changed.connect(self._spell_out)

    def put_above(self, part: QWidget) -> None:
        self._column.insertWidget(0, part)

    def _spell_out(self) -> None:
        table, item = self._table, self._table.current()
        text = "" if item is None else " ".join(table.source.columns[self._number].text(item).split())
        self.in_full.say(text := words.cut(text, _MOST_CHARACTERS))
        room = table.columnWidth(self._number) - 2 * PADDING
        self.in_full.setVisible(bool(text) and table.fontMetrics().horizontalAdvance(text) > room)
