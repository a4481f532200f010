"""The list of a table's columns, to tick."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QHeaderView, QMenu

from twoway_ui.common.widgets import ENTER_KEYS
from twoway_ui.tables.columns import Column


class ColumnMenu(QMenu):
    """It stays open while columns are ticked by click, Space or Enter. Esc or a click elsewhere closes it."""

    def __init__(self, headings: QHeaderView, columns: Sequence[Column[Any]]) -> None:
        super().__init__(headings)
        self._headings = headings
        self.setAccessibleName("Columns")
        self.setObjectName("columns")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for number, column in enumerate(columns):
            if number and column.group != columns[number - 1].group:
                self.addSeparator()
            entry = self.addAction(column.full_title)
            entry.setCheckable(True)
            entry.setChecked(not headings.isSectionHidden(number))
            entry.toggled.connect(partial(self._show_column, number))
        self._keep_the_last()

    def _show_column(self, number: int, shown: bool) -> None:
        self._headings.setSectionHidden(number, not shown)
        self._keep_the_last()

    def _keep_the_last(self) -> None:
        """With no column left, there would be no heading to click to bring one back."""
        is_last = self._headings.count() - self._headings.hiddenSectionCount() == 1
        for entry in self.actions():
            entry.setEnabled(not (is_last and entry.isChecked()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if entry := self.actionAt(event.position().toPoint()):
            if event.button() is Qt.MouseButton.LeftButton and entry.isEnabled():
                entry.toggle()
        else:
            super().mouseReleaseEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (*ENTER_KEYS, Qt.Key.Key_Space):
            super().keyPressEvent(event)
        elif (entry := self.activeAction()) and entry.isEnabled():
            entry.toggle()
