"""Paints a reason that is too long for the Note column over the market's cells."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter

from twoway.protocol.updates import RowView
from twoway_ui.blotter.columns.listing import note, note_tone
from twoway_ui.blotter.columns.market import MARKET_COLUMNS
from twoway_ui.common.theme import Tone, current_colours
from twoway_ui.tables.columns import LEFT
from twoway_ui.tables.painter import PADDING
from twoway_ui.tables.view import Table

_COVERED = frozenset(column.name for column in MARKET_COLUMNS)


def reason_area(table: Table[RowView], row: int) -> QRect | None:
    """Where a reason goes that is too long for its cell: over as many market cells to its left as it needs."""
    model, headings = table.source, table.headings
    view, number = model.item_at(row), model.column_named("note")
    if table.isColumnHidden(number) or not (view.unpriced or note_tone(view) is Tone.BAD) or not (text := note(view)):
        return None
    needed = table.fontMetrics().horizontalAdvance(text) + 2 * PADDING
    left = start = table.columnViewportPosition(number)
    right = min(start + table.columnWidth(number), table.viewport().width())
    cursor = table.currentIndex()
    for other in map(headings.logicalIndex, range(headings.visualIndex(number) - 1, -1, -1)):
        if table.isColumnHidden(other):
            continue
        # The cell under the cursor is never covered, so the trader can still read it.
        under_cursor = (cursor.row(), cursor.column()) == (row, other)
        if right - left >= needed or under_cursor or model.columns[other].name not in _COVERED:
            break
        left = table.columnViewportPosition(other)
    return QRect(left, table.rowViewportPosition(row), right - left, table.rowHeight(row)) if left < start else None


def paint_reasons(table: Table[RowView], area: QRect) -> None:
    first, last = table.rowAt(area.top()), table.rowAt(area.bottom())
    rows = range(first, len(table.source.keys) if last < 0 else last + 1) if first >= 0 else ()
    if not (places := {row: place for row in rows if (place := reason_area(table, row))}):
        return
    colours = current_colours()
    with QPainter(table.viewport()) as painter:
        for row, place in places.items():
            view = table.source.item_at(row)
            ink = QColor(colours[note_tone(view).value])
            painter.setPen(ink)
            painter.fillRect(place, QColor(colours["base"]))
            ink.setAlpha(28)
            painter.fillRect(place, ink)
            room = place.adjusted(PADDING, 0, -PADDING, 0)
            text = table.fontMetrics().elidedText(note(view), Qt.TextElideMode.ElideRight, room.width())
            painter.drawText(room, LEFT.value | Qt.TextFlag.TextSingleLine.value, text)
