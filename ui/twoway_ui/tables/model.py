"""A table model of immutable items, each found by its key."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import islice
from typing import Any, Generic

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt

from twoway_ui.tables.columns import Column, Item
from twoway_ui.widgets import plain_tip

Index = QModelIndex | QPersistentModelIndex

# Plain ints: comparing with Qt's enums is several times slower.
_DISPLAY = Qt.ItemDataRole.DisplayRole.value
_ALIGNMENT = Qt.ItemDataRole.TextAlignmentRole.value
_TOOLTIP = Qt.ItemDataRole.ToolTipRole.value
_SPOKEN = Qt.ItemDataRole.AccessibleTextRole.value


class KeyedModel(QAbstractTableModel, Generic[Item]):
    """Sorts and filters by an index of its own, which is a hundred times faster than a proxy model.

    A change of value never moves or hides a row: rows are arranged only when the trader asks or when
    rows come and go. `items` holds every row, and `keys` the visible ones from the top down.
    """

    def __init__(
        self,
        columns: Sequence[Column[Item]],
        key: Callable[[Item], Hashable],
        *,
        newest_first: bool = False,
        limit: int | None = None,
    ) -> None:
        super().__init__()
        self.columns = columns
        self.items: dict[Hashable, Item] = {}
        self.keys: list[Hashable] = []
        self.rows: dict[Hashable, int] = {}
        self._key = key
        self._newest_first = newest_first
        self._limit = limit
        self._sort_by: Column[Item] | None = None
        self._descending = False
        self._shows: Callable[[Item], bool] | None = None

    def put(self, changed: Iterable[Item], order: Sequence[Hashable] | None = None) -> None:
        """Add or replace items. `order`, if given, names every row that is to remain."""
        fresh = {self._key(item): item for item in changed}
        before = len(self.items)
        self.items.update(fresh)
        if order is not None:
            self.items = {key: self.items[key] for key in order}
        elif len(self.items) == before:
            self._announce(fresh)
            return
        if self._limit is not None:
            for key in list(islice(self.items, max(len(self.items) - self._limit, 0))):
                del self.items[key]
        self._arrange()

    def replace(self, items: Iterable[Item]) -> None:
        self.items = {self._key(item): item for item in items}
        self._arrange()

    def show_only(self, shows: Callable[[Item], bool] | None) -> None:
        self._shows = shows
        self._arrange()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        """A column of -1 returns to the order in which the rows were given."""
        self._sort_by = self.columns[column] if 0 <= column < len(self.columns) else None
        self._descending = order is Qt.SortOrder.DescendingOrder
        self._arrange()

    def item_at(self, row: int) -> Item:
        return self.items[self.keys[row]]

    def column_named(self, name: str) -> int:
        return next((number for number, column in enumerate(self.columns) if column.name == name), -1)

    def _announce(self, changed: Iterable[Hashable]) -> None:
        known = self.rows
        if rows := [known[key] for key in changed if key in known]:
            self.dataChanged.emit(self.createIndex(min(rows), 0), self.createIndex(max(rows), len(self.columns) - 1))

    def _arrange(self) -> None:
        items, shows = self.items, self._shows
        keys = list(items) if shows is None else [key for key, item in items.items() if shows(item)]
        if self._newest_first:
            keys.reverse()
        if self._sort_by is not None:
            keys = self._sorted(keys, self._sort_by)
        # A reset costs the same however many rows move. The view keeps its place by key.
        self.beginResetModel()
        self.keys = keys
        self.rows = dict(zip(keys, range(len(keys)), strict=True))
        self.endResetModel()

    def _sorted(self, keys: list[Hashable], column: Column[Item]) -> list[Hashable]:
        order: Callable[[Item], Any] = column.order or (lambda item: column.text(item).casefold() or None)
        items = self.items
        values = {key: value for key in keys if (value := order(items[key])) is not None}
        blanks = [key for key in keys if key not in values] if len(values) < len(keys) else []
        return sorted(values, key=values.__getitem__, reverse=self._descending) + blanks

    def rowCount(self, parent: Index = QModelIndex()) -> int:
        return 0 if parent.isValid() else len(self.keys)

    def columnCount(self, parent: Index = QModelIndex()) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        # An item that has just left is still listed while the reset is being announced.
        if not index.isValid() or (item := self.items.get(self.keys[index.row()])) is None:
            return None
        column = self.columns[index.column()]
        if role == _DISPLAY:
            return column.text(item)
        if role == _SPOKEN:
            return f"{column.text(item)}, fixed" if column.is_fixed(item) else column.text(item)
        if role == _TOOLTIP and column.tip is not None:
            return plain_tip(column.tip(item))
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if orientation is not Qt.Orientation.Horizontal or not 0 <= section < len(self.columns):
            return None
        column = self.columns[section]
        if role == _DISPLAY:
            return column.title
        if role in (_TOOLTIP, _SPOKEN):
            return column.full_title
        return column.align if role == _ALIGNMENT else None
