"""A table model of immutable items, each found by its key."""

import heapq
import time
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Generic

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, QTimer, Signal

from twoway_ui.common.widgets import plain_tip
from twoway_ui.tables.columns import RIGHT, Column, Item

Index = QModelIndex | QPersistentModelIndex

# Plain ints: comparing with Qt's enums is several times slower.
_DISPLAY = Qt.ItemDataRole.DisplayRole.value
_ALIGNMENT = Qt.ItemDataRole.TextAlignmentRole.value
_TOOLTIP = Qt.ItemDataRole.ToolTipRole.value
_SPOKEN = Qt.ItemDataRole.AccessibleTextRole.value

_SLICE_SECONDS = 0.004
_ROWS_A_STEP = 50
_ROWS_A_RUN = 5000
_SHORT = 200
_ROWS_A_MILLISECOND = 100


class KeyedModel(QAbstractTableModel, Generic[Item]):
    """Sorts and filters by an index of its own, which is a hundred times faster than a proxy model.

    A change of value never moves or hides a row: rows are arranged only when the trader asks or when
    rows come and go. `items` holds every row, and `keys` the visible ones from the top down. A long
    list is arranged in slices, between which the old arrangement stays on screen.
    """

    items_changed = Signal(object)
    """The keys whose items have new values."""
    items_left = Signal()
    """Emitted just before a new arrangement is shown, if some items may have been removed."""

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
        self._listed = self.items
        self._order: Sequence[Hashable] | None = None
        """An order that removes no row, until the next arrangement has put `items` in it."""
        self._job: Iterator[None] | None = None
        self._slices = QTimer(self)
        self._slices.timeout.connect(self._work)
        self._grown = QTimer(self, singleShot=True)
        self._grown.timeout.connect(self._arrange_newcomers)

    def put(self, changed: Iterable[Item], order: Sequence[Hashable] | None = None) -> None:
        """Add or replace items. `order`, if given, names every row that is to remain."""
        fresh = {self._key(item): item for item in changed}
        before = len(self.items)
        self.items.update(fresh)
        if order is not None:
            self._order = order if len(order) == len(self.items) else None
            if self._order is None:
                self.items = {key: self.items[key] for key in order}
        self._announce(fresh)
        if order is None and len(self.items) == before:
            return
        if self._limit is not None and len(self.items) > self._limit:
            self.items = dict(islice(self.items.items(), len(self.items) - self._limit, None))
        if order is not None or before <= _SHORT:
            self._arrange()
        elif not self._grown.isActive():
            # Arranging a long list again for every few new rows would take quadratic time, so it waits for a timer.
            self._grown.start(before // _ROWS_A_MILLISECOND)

    def replace(self, items: Iterable[Item]) -> None:
        self.replace_keyed({self._key(item): item for item in items})

    def replace_keyed(self, items: dict[Hashable, Item]) -> None:
        self.items, self._order = items, None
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
        # An item that has left stays listed until the new arrangement is ready.
        key = self.keys[row]
        return self.items[key] if key in self.items else self._listed[key]

    def column_named(self, name: str) -> int:
        return next((number for number, column in enumerate(self.columns) if column.name == name), -1)

    def _announce(self, changed: dict[Hashable, Item]) -> None:
        known = self.rows
        if rows := [known[key] for key in changed if key in known]:
            self.dataChanged.emit(self.createIndex(min(rows), 0), self.createIndex(max(rows), len(self.columns) - 1))
            self.items_changed.emit(changed.keys())

    @property
    def arranging(self) -> bool:
        return self._job is not None or self._grown.isActive()

    def finish_arranging(self) -> None:
        """Finish any sorting and filtering now.

        Call this before acting on the visible rows, so that they are the right ones.
        """
        if self._grown.isActive():
            self._arrange()
        self._work(float("inf"))

    def _arrange(self) -> None:
        self._grown.stop()
        self._job = self._arrangement()
        self._work()

    def _arrange_newcomers(self) -> None:
        """An arrangement in progress is not restarted, or a steady stream of new rows would keep any from finishing."""
        self._arrange() if self._job is None else self._grown.start()

    def _work(self, seconds: float = _SLICE_SECONDS) -> None:
        deadline = time.perf_counter() + seconds
        for _ in self._job or ():
            # A short list is never left half done, however slow the machine is at the moment.
            if len(self.items) > _SHORT and time.perf_counter() > deadline:
                self._slices.start(0)
                return

    def _keys_in_order(self) -> Generator[None, None, list[Hashable]]:
        """The rows of a list that has just been loaded are in order already, but it takes a while to see that."""
        keys, order = list(self.items), self._order or ()
        for start in range(0, len(order), _ROWS_A_RUN):
            yield
            given = list(order[start : start + _ROWS_A_RUN])
            if keys[start : start + len(given)] != given:
                self.items = {key: self.items[key] for key in order} | self.items
                keys = list(self.items)
                break
        self._order = None
        return keys

    def _arrangement(self) -> Iterator[None]:
        keys = yield from self._keys_in_order()
        items, shows, column = self.items, self._shows, self._sort_by
        if self._newest_first:
            keys.reverse()
        if shows is not None:
            candidates, keys = keys, []
            for step in _steps(candidates):
                keys += [key for key in step if shows(items[key])]
                yield
        if column is not None:
            order: Callable[[Item], Any] = column.order or (lambda item: column.text(item).casefold() or None)
            keys = yield from _sorted(keys, lambda key: order(items[key]), self._descending)
        rows: dict[Hashable, int] = {}
        for step in _steps(keys, _ROWS_A_RUN):
            rows.update(zip(step, range(len(rows), len(keys)), strict=False))
            yield
        self._job = None
        self._slices.stop()
        if items is not self._listed:
            self.items_left.emit()
        # A reset costs the same however many rows move. The view keeps its place by key.
        self.beginResetModel()
        self.keys, self.rows, self._listed = keys, rows, items
        self.endResetModel()

    def rowCount(self, parent: Index = QModelIndex()) -> int:
        return 0 if parent.isValid() else len(self.keys)

    def columnCount(self, parent: Index = QModelIndex()) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if not index.isValid():
            return None
        item, column = self.item_at(index.row()), self.columns[index.column()]
        if role == _DISPLAY:
            return column.text(item)
        if role == _SPOKEN:
            return f"{column.text(item)}, fixed" if column.is_fixed(item) else column.text(item)
        if role == _TOOLTIP and column.tip is not None:
            return plain_tip(column.tip(item))
        if role == _TOOLTIP and column.align == RIGHT:
            # The figure may not fit its cell.
            return plain_tip(column.text(item))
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


def _steps(keys: Iterable[Hashable], size: int = _ROWS_A_STEP) -> Iterator[list[Hashable]]:
    remaining = iter(keys)
    return iter(lambda: list(islice(remaining, size)), [])


def _sorted(
    keys: list[Hashable], value_of: Callable[[Hashable], Any], descending: bool
) -> Generator[None, None, list[Hashable]]:
    """A stable sort that can be paused at each yield. Keys with no value come last in either direction."""
    values: dict[Hashable, Any] = {}
    blanks: list[Hashable] = []
    for step in _steps(keys):
        values |= {key: value for key in step if (value := value_of(key)) is not None}
        blanks += [key for key in step if key not in values]
        yield
    runs = []
    for step in _steps(values, _ROWS_A_RUN):
        runs.append(sorted(step, key=values.__getitem__, reverse=descending))
        yield
    merged: list[Hashable] = []
    for step in _steps(heapq.merge(*runs, key=values.__getitem__, reverse=descending), _ROWS_A_RUN // 10):
        merged += step
        yield
    return merged + blanks
