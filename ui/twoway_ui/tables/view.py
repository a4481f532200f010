"""The table view, whose selection and cursor belong to keys and not to row numbers."""

from collections.abc import Hashable, Set
from functools import partial
from typing import Generic

from PySide6.QtCore import QEvent, QItemSelectionModel, QRect, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QContextMenuEvent, QFontMetricsF, QKeyEvent, QMouseEvent, QPaintEvent, QRegion
from PySide6.QtWidgets import QHeaderView, QMenu, QTableView, QWidget

from twoway_ui.common.widgets import Entries, action, fill_menu, harmless
from twoway_ui.tables.columns import Item
from twoway_ui.tables.header import ColumnHeader
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.painter import Flashes, RowPainter

_DRAG_PIXELS = 8
_ROWS_A_REPAINT = 10
_ROWS_A_PAGE = 10
_Key = Qt.Key
_UP_AND_DOWN = (_Key.Key_Up, _Key.Key_Down, _Key.Key_PageUp, _Key.Key_PageDown)
_SIDEWAYS = (_Key.Key_Left, _Key.Key_Right, _Key.Key_Home, _Key.Key_End)
_SHIFT = Qt.KeyboardModifier.ShiftModifier
_CONTROL = Qt.KeyboardModifier.ControlModifier


class Table(QTableView, Generic[Item]):
    """Keeps the selection as a set of keys. Qt's own asks the model about each selected cell when rows move."""

    selection_moved = Signal()
    opened = Signal()
    """The cell under the cursor was double-clicked."""
    scrolled = Signal(object)
    """The keys of the rows on screen, emitted whenever they change."""

    def __init__(self, name: str, title: str, source: KeyedModel[Item], hint: str = "") -> None:
        super().__init__()
        self.source = source
        self.hint = hint
        self.context_entries: Entries = []
        self.flashes: Flashes = {}
        self._selection: set[Hashable] = set()
        self._shown_selected: int | None = None
        """How many selected rows the filter shows, once they have been counted."""
        self._anchor: Hashable = None
        self._cursor: Hashable = None
        self._column = 0
        self._top: Hashable = None
        self._pressed: Hashable = None
        self._pressed_at = 0.0
        self._on_screen: list[Hashable] = []
        self._stale: dict[int, None] = {}
        self._repainting = QTimer(self)
        self._repainting.timeout.connect(self._repaint_some)
        self._painter = RowPainter(self.font())
        self.setObjectName(name)
        self.setAccessibleName(title)
        self.headings = ColumnHeader(source.columns, self)
        self.setHorizontalHeader(self.headings)
        source.setParent(self)
        self.setModel(source)
        self.setSelectionMode(QTableView.SelectionMode.NoSelection)
        self.setEditTriggers(QTableView.EditTrigger.NoEditTriggers)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        # The painter fills the background itself, which spares the style sheet doing it for every widget beneath.
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.headings.sortIndicatorChanged.connect(self._sort)
        source.items_changed.connect(self.repaint_rows)
        source.items_left.connect(self._deselect_removed)
        source.modelAboutToBeReset.connect(self._note_place)
        source.modelReset.connect(self._return_to_place)
        self.select_first_action = harmless(
            action(self, "Select the first row", self.select_first, "Ctrl+Home", local=True)
        )
        self.select_all_action = harmless(action(self, "Select all visible rows", self.selectAll, "Ctrl+A", local=True))
        self._fit_font()

    def selected(self) -> list[Item]:
        """The selected rows from the top down. One that a filter hides is never among them."""
        self.source.finish_arranging()
        items, rows = self.source.items, self.source.rows
        if len(self._selection) * 10 > len(rows):
            return [items[key] for key in self.source.keys if key in self._selection]
        return [items[key] for key in sorted(rows.keys() & self._selection, key=rows.__getitem__)]

    def selected_count(self) -> int:
        if len(self.source.rows) == len(self.source.items) and not self.source.arranging:
            return len(self._selection)
        if self._shown_selected is None:
            fewer, more = sorted((self.source.rows, self._selection), key=len)
            self._shown_selected = sum(map(more.__contains__, fewer))
        return self._shown_selected

    def current(self) -> Item | None:
        index = self.currentIndex()
        return self.source.item_at(index.row()) if index.isValid() else None

    def go_to(self, key: Hashable, column: int | None = None) -> None:
        """Put the cursor on a visible row and select it alone."""
        self.source.finish_arranging()
        if key in self.source.rows:
            self.move_cursor(self.source.rows[key], column)
            self._anchor = key
            self._select({key})

    def take_arrows_from(self, field: QWidget) -> None:
        """The arrow and page keys move through this table while `field` keeps the focus."""
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for key, by in (("Down", 1), ("Up", -1), ("PgDown", _ROWS_A_PAGE), ("PgUp", -_ROWS_A_PAGE)):
            action(field, key, partial(self._go_down, by), key, local=True).setAutoRepeat(True)

    def _go_down(self, by: int) -> None:
        if keys := self.source.keys:
            self.go_to(keys[max(0, min(self.currentIndex().row() + by, len(keys) - 1))])

    def select_first(self, column: int | None = None) -> None:
        self.source.finish_arranging()
        if self.source.keys:
            self.go_to(self.source.keys[0], column)

    def selectAll(self) -> None:
        self.source.finish_arranging()
        self._select(set(self.source.rows), len(self.source.keys))

    def _select(self, keys: set[Hashable], shown: int | None = None) -> None:
        self._selection, self._shown_selected = keys, shown
        self.viewport().update()
        self.selection_moved.emit()

    def _select_through(self, row: int, keep: bool = False) -> None:
        first, last = sorted((self.source.rows.get(self._anchor, row), row))
        self._anchor = self._anchor if self._anchor in self.source.rows else self.source.keys[row]
        self._select(set(self.source.keys[first : last + 1]) | (self._selection if keep else set()))

    def move_cursor(self, row: int, column: int | None = None) -> None:
        if column is None or column < 0:
            column = self.currentIndex().column() if self.currentIndex().isValid() else self._column
        index = self.source.index(row, column)
        self.selectionModel().setCurrentIndex(index, QItemSelectionModel.SelectionFlag.NoUpdate)

    def sort_by_cursor(self) -> None:
        self.headings.sort_next_way(max(self.currentIndex().column(), 0))

    def _sort(self, column: int, order: Qt.SortOrder) -> None:
        self.verticalScrollBar().setValue(0)
        self.source.sort(column, order)

    def _note_place(self) -> None:
        keys, index, top = self.source.keys, self.currentIndex(), self.verticalScrollBar().value()
        if index.isValid():
            self._cursor, self._column = keys[index.row()], index.column()
        # At the very top the view stays there, so that the newest rows come into sight.
        self._top = keys[top] if 0 < top < len(keys) else None

    def _return_to_place(self) -> None:
        rows = self.source.rows
        self._painter.forget_widths()
        self._shown_selected = None
        if self._cursor in rows:
            self.setAutoScroll(False)
            self.move_cursor(rows[self._cursor], self._column)
            self.setAutoScroll(True)
        self.updateGeometries()
        self.verticalScrollBar().setValue(rows.get(self._top, 0))
        self._select(self._selection)

    def _deselect_removed(self) -> None:
        self._selection, self._shown_selected = self.source.items.keys() & self._selection, None

    def _fit_font(self) -> None:
        metrics = QFontMetricsF(self.font())
        self._painter = RowPainter(self.font())
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(round(self.fontInfo().pixelSize() * 1.7))
        self.headings.fit(metrics.horizontalAdvance("0000000000") / 10)

    def minimumSizeHint(self) -> QSize:
        """The headings and a row, so that an empty panel can be low."""
        least = self.headings.sizeHint().height() + self.verticalHeader().defaultSectionSize()
        return QSize(super().minimumSizeHint().width(), least)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() in (QEvent.Type.FontChange, QEvent.Type.StyleChange, QEvent.Type.PaletteChange):
            self._fit_font()

    def dataChanged(self, *_: object) -> None:
        """Do nothing: Qt would repaint the whole viewport when any two rows change, even if they are off screen."""

    def rows_on_screen(self) -> range:
        first, last = max(self.rowAt(0), 0), self.rowAt(self.viewport().height())
        return range(first, len(self.source.keys) if last < 0 else last + 1)

    def repaint_rows(self, changed: Set[Hashable]) -> None:
        if self.isVisible():
            keys = self.source.keys
            self._stale |= dict.fromkeys([row for row in self.rows_on_screen() if keys[row] in changed])
            if self._stale and not self._repainting.isActive():
                self._repaint_some()

    def _repaint_some(self) -> None:
        """Repaint a few rows. A whole screen can take longer than a frame, and keys and timers must run in between."""
        region, width = QRegion(), self.viewport().width()
        for row in list(self._stale)[:_ROWS_A_REPAINT]:
            del self._stale[row]
            region += QRect(0, self.rowViewportPosition(row), width, self.rowHeight(row))
        self._repainting.start(0) if self._stale else self._repainting.stop()
        self.viewport().update(region)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.source.keys:
            rows = self.rows_on_screen()
            rules = self.headings.group_ends
            self._painter.paint_rows(self, self.source, self._selection, self.flashes, rules, rows, event.region())
            if (keys := self.source.keys[rows.start : rows.stop]) != self._on_screen:
                self._on_screen = keys
                self.scrolled.emit(tuple(keys))
        else:
            self._painter.paint_hint(self, self.hint)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # Other keys are not passed to Qt, whose type-ahead search would move the cursor unexpectedly.
        if event.key() not in _UP_AND_DOWN + _SIDEWAYS:
            event.ignore()
            return
        before = self.currentIndex().row()
        super().keyPressEvent(event)
        row = self.currentIndex().row()
        if row < 0:
            return
        if event.key() in _SIDEWAYS and row == before:
            self.selection_moved.emit()
        elif event.modifiers() & _SHIFT:
            self._select_through(row)
        else:
            self.go_to(self.source.keys[row])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = self.indexAt(event.position().toPoint())
        self._pressed = None
        if not index.isValid():
            self._select(set())
            return
        self._pressed_at = event.position().y()
        self._pressed = key = self.source.keys[index.row()]
        self.move_cursor(index.row(), index.column())
        if event.button() is not Qt.MouseButton.LeftButton and key in self._selection:
            self.selection_moved.emit()
        elif event.modifiers() & _SHIFT:
            self._select_through(index.row(), keep=bool(event.modifiers() & _CONTROL))
        elif event.modifiers() & _CONTROL:
            self._anchor = key
            self._select(self._selection ^ {key})
        else:
            self.go_to(key)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        row = self.rowAt(round(event.position().y()))
        dragging = event.buttons() & Qt.MouseButton.LeftButton and self._pressed is not None
        # A slight movement at a row's edge must not extend the selection to the next bond.
        barely_moved = len(self._selection) == 1 and abs(event.position().y() - self._pressed_at) < _DRAG_PIXELS
        if dragging and not barely_moved and row >= 0 and row != self.currentIndex().row():
            self.move_cursor(row)
            self._select_through(row, keep=bool(event.modifiers() & _CONTROL))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        event.accept()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        first_click = self._pressed
        self.mousePressEvent(event)
        # A row that arrived between the two clicks is not the one that was meant.
        if event.button() is Qt.MouseButton.LeftButton and first_click is not None and first_click == self._pressed:
            self.opened.emit()
        self._pressed = None

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if self.context_entries:
            menu = fill_menu(QMenu(self), self.context_entries)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            menu.popup(event.globalPos())
