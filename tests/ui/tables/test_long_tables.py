"""A list too long to arrange within a frame."""

import random
from operator import itemgetter

import pytest
from PySide6.QtCore import Qt

from twoway_ui.tables.columns import figure
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table


@pytest.fixture
def model(qapp):
    return KeyedModel([figure("value", "Value", 8, itemgetter(1), str)], itemgetter(0))


@pytest.mark.parametrize("order", list(Qt.SortOrder))
def test_a_sort_in_slices_is_stable_and_puts_blanks_last(model, qtbot, order):
    chance = random.Random(1)
    items = [(key, chance.choice([None, *range(50)])) for key in range(12_000)]
    model.put(items)
    model.sort(0, order)
    qtbot.waitUntil(lambda: not model.arranging)
    valued = [item for item in items if item[1] is not None]
    valued.sort(key=itemgetter(1), reverse=order is Qt.SortOrder.DescendingOrder)
    assert model.keys == [key for key, _ in valued] + [key for key, value in items if value is None]
    assert model.rows == {key: row for row, key in enumerate(model.keys)}


def test_rows_that_stream_in_share_an_arrangement_and_are_all_there_before_any_is_acted_on(model, qtbot):
    model.put((key, key) for key in range(1000))
    model.finish_arranging()
    resets = []
    model.modelReset.connect(lambda: resets.append(len(model.keys)))
    for key in range(1000, 1100):
        model.put([(key, key)])
    qtbot.waitUntil(lambda: not model.arranging)
    model.put([(1100, 1100)])
    model.finish_arranging()
    assert resets == [1100, 1101]


def test_a_row_that_is_picked_as_it_leaves_is_not_counted_nor_selected_on_its_return(model, qtbot, monkeypatch):
    # However fast the machine, the arrangement is then left half done.
    monkeypatch.setattr(KeyedModel._work, "__defaults__", (0,))
    table = Table("values", "Values", model)
    qtbot.addWidget(table)
    model.put((key, key) for key in range(100_000))
    table.select_first()
    model.put([], tuple(range(100_000))[::2])
    assert model.arranging
    qtbot.keyClick(table, Qt.Key.Key_Down, Qt.KeyboardModifier.ShiftModifier)
    model.finish_arranging()
    assert table.selected_count() == 1
    model.put([(1, 1)])
    assert table.selected() == [(0, 0)]
