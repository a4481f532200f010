"""The blotter's table: the shared one, with cells that can be typed into."""

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPaintEvent, QResizeEvent

from twoway.domain.quotes.columns import EDITABLE, ValueKind
from twoway.protocol.commands import EditCells
from twoway.protocol.updates import RowView
from twoway_ui.blotter.editor import CellEditor
from twoway_ui.blotter.model import QuoteModel
from twoway_ui.blotter.reasons import paint_reasons
from twoway_ui.common.bridge import Submit
from twoway_ui.tables.view import Table

_STARTS_A_FIGURE = frozenset("0123456789.$+-")
_SHORTCUT_MODIFIERS = (
    Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier | Qt.KeyboardModifier.MetaModifier
)


class QuoteTable(Table[RowView]):
    resized = Signal()
    """More or fewer digits now fit across it."""

    def __init__(self, model: QuoteModel, submit: Submit) -> None:
        super().__init__("quotes", "Quotes", model)
        self._submit = submit
        self.quotes = model
        self.editor = CellEditor(self, model, submit)
        self.editor.tabbed.connect(self._step)
        self.opened.connect(self._open_clicked)
        # A long reason never covers the cursor, so moving the cursor can change more than two cells.
        self.selection_moved.connect(self.viewport().update)

    def edit_cell(self, typed: str = "") -> bool:
        """Edit the cell under the cursor, if it is one that can be edited."""
        view, number = self.current(), self.currentIndex().column()
        if view is None or (column := EDITABLE.get(self.source.columns[number].name)) is None:
            return False
        if self.isColumnHidden(number):
            return False
        # An edit is to one row, so the selection must not suggest more.
        self.go_to(view.row.id)
        if column.kind is ValueKind.FLAG:
            self._submit(EditCells((view.row.id,), column.name, "no" if column.read(view.row) else "yes"))
        else:
            self.editor.begin(view, number, typed)
        return True

    def _open_clicked(self) -> None:
        self.edit_cell()

    def _is_figure(self, number: int) -> bool:
        column = EDITABLE.get(self.source.columns[number].name)
        return (
            column is not None
            and (column.is_figure or column.kind is ValueKind.DATE)
            and not self.isColumnHidden(number)
        )

    def _step(self, direction: int) -> None:
        view, headings = self.current(), self.headings
        here = headings.visualIndex(self.currentIndex().column())
        places = range(here + direction, headings.count() if direction > 0 else -1, direction)
        number = next(filter(self._is_figure, map(headings.logicalIndex, places)), None)
        if view is not None and number is not None:
            self.go_to(view.row.id, number)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self.resized.emit()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() is QEvent.Type.FontChange:
            self.resized.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        paint_reasons(self, event.rect())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        index, text = self.currentIndex(), event.text()
        starts_pos = text in ("p", "P") and index.column() == self.source.column_named("offer_size")
        typed = (text in _STARTS_A_FIGURE or starts_pos) and not event.modifiers() & _SHORTCUT_MODIFIERS
        if typed and index.isValid() and self._is_figure(index.column()):
            self.edit_cell(event.text())
        else:
            super().keyPressEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.editor.abandon()
        super().mousePressEvent(event)
