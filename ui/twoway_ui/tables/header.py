"""A table's column headings: their groups, sorting, and the trader's arrangement of them."""

from collections.abc import Container, Sequence
from itertools import groupby
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import QPoint, QRect, QSize, Qt
from PySide6.QtGui import QColor, QContextMenuEvent, QFont, QFontMetrics, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QStyleOptionHeader, QWidget

from twoway_ui.common.preferences import ColumnLayout, TableLayout
from twoway_ui.common.theme import current_colours
from twoway_ui.tables.column_menu import ColumnMenu
from twoway_ui.tables.columns import CENTRE, Column
from twoway_ui.tables.painter import PADDING

_WIDEST = 400
_LEFT_FOR_THE_LAST = 20
_MOST_GROWTH = 36


class _GroupBand(QWidget):
    """The row of group headings, above the columns' own."""

    def __init__(self, headings: "ColumnHeader") -> None:
        super().__init__(headings)
        self._headings = headings

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = {name: QColor(value) for name, value in current_colours().items()}
        font = QFont(self.font())
        font.setBold(True)
        with QPainter(self) as painter:
            painter.setFont(font)
            painter.fillRect(self.rect(), colours["window"])
            painter.fillRect(0, 0, self.width(), 1, colours["line"])
            for group, left, right in self._headings.groups():
                painter.fillRect(right - 1, 0, 1, self.height(), colours["line"])
                room = QRect(left, 1, right - left, self.height()).intersected(self.rect())
                if painter.fontMetrics().horizontalAdvance(group) < room.width():
                    painter.setPen(colours.get(group.rpartition(" ")[2], colours["text"]))
                    painter.drawText(room, CENTRE.value, group)


class ColumnHeader(QHeaderView):
    def __init__(self, columns: Sequence[Column[Any]], parent: QWidget) -> None:
        super().__init__(Qt.Orientation.Horizontal, parent)
        self._columns = columns
        self._widths = [column.width for column in columns]
        self.digit = 1.0
        self._fitting = False
        self._stretched = -1
        self._band = _GroupBand(self) if any(column.group for column in columns) else None
        self._group_ends: tuple[int, set[int]] | None = None
        self.setSectionsClickable(True)
        self.setSectionsMovable(True)
        self.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortIndicatorShown(True)
        self.setSortIndicatorClearable(True)
        self.setStretchLastSection(True)
        self.setMinimumSectionSize(24)
        self.sectionResized.connect(self._note_width)
        self.sectionResized.connect(self._forget_groups)
        self.sectionMoved.connect(self._forget_groups)

    def fit(self, digit: float) -> None:
        """Size the columns for a font whose digits are this many pixels wide."""
        self.digit, self._fitting = digit, True
        self.setStretchLastSection(False)
        sizes = [self.pixels(column, width) for column, width in zip(self._columns, self._widths, strict=True)]
        spare = self.width() - sum(size for number, size in enumerate(sizes) if not self.isSectionHidden(number))
        growth = round(min(max(spare - _LEFT_FOR_THE_LAST * digit, 0), _MOST_GROWTH * digit))
        for number, (column, size) in enumerate(zip(self._columns, sizes, strict=True)):
            self.resizeSection(number, size + growth * (column.grows and self._widths[number] == column.width))
        self.setStretchLastSection(True)
        self._fitting = False

    def pixels(self, column: Column[Any], width: float) -> int:
        """How wide a column comes out that is asked to be `width` digits."""
        if width <= column.brief_width:
            return round(column.brief_width * self.digit)
        least = self.minimumSectionSize()
        if column.widest:
            bold = QFont((self.parentWidget() or self).font())
            bold.setBold(True)
            least = QFontMetrics(bold).horizontalAdvance(column.widest) + 2 * PADDING
        return max(round(width * self.digit), least)

    def groups(self) -> list[tuple[str, int, int]]:
        """Each run of shown columns that share a group, with its left and right edges."""
        shown = [number for number in map(self.logicalIndex, range(self.count())) if not self.isSectionHidden(number)]
        runs = [(group, list(run)) for group, run in groupby(shown, lambda number: self._columns[number].group)]
        edge = self.sectionViewportPosition
        return [(group, edge(run[0]), edge(run[-1]) + self.sectionSize(run[-1])) for group, run in runs]

    @property
    def group_ends(self) -> set[int]:
        """The right edge of each group but the last. It is kept until the headings change, since every paint asks."""
        if self._group_ends is None or self._group_ends[0] != self.offset():
            self._group_ends = self.offset(), {right for _, _, right in self.groups()[:-1]} if self._band else set()
        return self._group_ends[1]

    def _forget_groups(self) -> None:
        self._group_ends = None

    def _band_height(self) -> int:
        return self.fontMetrics().height() + 4 if self._band else 0

    def sizeHint(self) -> QSize:
        return super().sizeHint() + QSize(0, self._band_height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width() and any(column.grows for column in self._columns):
            self.fit(self.digit)
        if self._band:
            self.setViewportMargins(0, self._band_height(), 0, 0)
            self._band.setGeometry(0, 0, self.width(), self._band_height())

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._band:
            self._band.update()

    def initStyleOptionForIndex(self, option: QStyleOptionHeader, number: int) -> None:
        super().initStyleOptionForIndex(option, number)
        column, room = self._columns[number], self.sectionSize(number) - 2 * PADDING
        if column.brief_title and self.fontMetrics().horizontalAdvance(column.title) > room:
            option.text = column.brief_title

    def saved(self) -> TableLayout:
        numbers = [self.logicalIndex(place) for place in range(self.count())]
        columns = [ColumnLayout(self._columns[n].name, self._widths[n], self.isSectionHidden(n)) for n in numbers]
        sort = self.sortIndicatorSection()
        return TableLayout(
            tuple(columns),
            self._columns[sort].name if 0 <= sort < len(self._columns) else "",
            self.sortIndicatorOrder() is Qt.SortOrder.DescendingOrder,
        )

    def restore(self, layout: TableLayout) -> None:
        self.arrange(layout.columns)
        self.restore_sort(layout)

    def arrange(self, layouts: Sequence[ColumnLayout], shown_if_new: Container[str] | None = None) -> None:
        """A column that is not among `layouts` takes its usual place; one that is gone is ignored.

        Such a new column is shown if it is in `shown_if_new` or, without that, if it usually is.
        """
        numbers = {column.name: number for number, column in enumerate(self._columns)}
        usual = [ColumnLayout(each.name, each.width, each.hidden) for each in self._columns]
        saved = {numbers[column.name]: column for column in layouts if column.name in numbers}
        new = usual if shown_if_new is None else [replace(each, hidden=each.name not in shown_if_new) for each in usual]
        every = [saved.get(number, column) for number, column in enumerate(new)]
        if all(column.hidden for column in every):
            # A layout that hides every column is ignored, since there would be no heading to click to bring one back.
            saved, every = {}, new
        order = list(saved)
        for number in range(len(self._columns)):
            if number not in saved:
                order.insert(order.index(number - 1) + 1 if number else 0, number)
        self._fitting = True
        for place, number in enumerate(order):
            self.moveSection(self.visualIndex(number), place)
            self.setSectionHidden(number, every[number].hidden)
        self._widths = [min(max(column.width, 3), _WIDEST) for column in every]
        self.fit(self.digit)

    def restore_sort(self, layout: TableLayout) -> None:
        number = next((number for number, column in enumerate(self._columns) if column.name == layout.sort), -1)
        self.setSortIndicator(
            number, Qt.SortOrder.DescendingOrder if layout.descending else Qt.SortOrder.AscendingOrder
        )

    def _note_width(self, number: int, before: int, after: int) -> None:
        later = map(self.logicalIndex, range(self.visualIndex(number) + 1, self.count()))
        stretched = all(map(self.isSectionHidden, later))
        # Qt also resizes the last column when one is shown after it, which is not the trader's choice of width.
        if before and after and not (self._fitting or stretched) and number != self._stretched:
            self._widths[number] = round(after / self.digit, 1)
        if stretched and after:
            self._stretched = number
        elif number == self._stretched:
            self._stretched = -1

    def sort_next_way(self, number: int) -> None:
        """Cycle a column's sort as a click on its heading does: ascending, then descending, then unsorted."""
        if self.sortIndicatorSection() != number:
            self.setSortIndicator(number, Qt.SortOrder.AscendingOrder)
        elif self.sortIndicatorOrder() is Qt.SortOrder.AscendingOrder:
            self.setSortIndicator(number, Qt.SortOrder.DescendingOrder)
        else:
            self.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.choose_columns(event.globalPos())

    def choose_columns(self, at: QPoint | None = None) -> None:
        menu = ColumnMenu(self, self._columns)
        menu.popup(self.mapToGlobal(self.rect().bottomLeft()) if at is None else at)
        if at is None:
            menu.setActiveAction(menu.actions()[0])
