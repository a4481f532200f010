"""Paints a table straight from its items.

Qt's own painting calls into Python several times for each cell, even through a delegate. This is one call for
the viewport.
"""

import re
from collections.abc import Hashable, Mapping, Set
from functools import lru_cache
from typing import Any, NamedTuple

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QRegion, QStaticText
from PySide6.QtWidgets import QTableView

from twoway_ui.common.theme import Tone, current_colours
from twoway_ui.common.widgets import elided
from twoway_ui.tables.columns import CENTRE, LEFT, RIGHT, Column
from twoway_ui.tables.model import KeyedModel

PADDING = 5
_TINT = 34
_CORNER = 5
_SHARE_OF_SLACK = {LEFT: 0, CENTRE: 0.5, RIGHT: 1}
_FLASH = 60
_WHOLE_PART = re.compile(r"\D*\d[\d,]*")
_CUT_FIGURE = re.compile(r"(?<!\S)[^\s.]*\d[^\s.]*…")
"""A figure that has lost more than decimals, as `1,0…` and `100-0…` have."""
_FEWEST_LETTERS = 6
WHOLE_ROW = ""
Flashes = Mapping[Hashable, Mapping[str, Tone]]
"""By row, the columns that are lit for a moment. `WHOLE_ROW` stands for all of them."""


class _Shape(NamedTuple):
    """A cell's text, laid out. `whole` is the width of a figure up to its point, and 0 for anything else."""

    text: QStaticText
    width: int
    whole: int
    is_cut: bool
    has_cut_figure: bool
    is_stub: bool


class Ink(NamedTuple):
    colour: QColor
    font: QFont
    metrics: QFontMetrics
    fill: QColor | None


class RowPainter:
    """Holds the pens for one theme and font."""

    def __init__(self, font: QFont) -> None:
        # Laying text out costs more than drawing it, and most cells' text is unchanged from one paint to the next.
        self._shaped = lru_cache(2000)(self._shape)
        self._colours = colours = {name: QColor(value) for name, value in current_colours().items()}

        def ink(colour: QColor, style: str = "", fill: QColor | None = None) -> Ink:
            styled = QFont(font)
            styled.setBold(style == "bold")
            styled.setItalic(style == "italic")
            return Ink(colour, styled, QFontMetrics(styled), fill)

        def tint(name: str, strength: int = _TINT) -> QColor:
            colour = QColor(colours[name])
            colour.setAlpha(strength)
            return colour

        self._flashes = {tone: tint(tone.value, _FLASH) for tone in Tone if tone.value in colours}
        self._widest: dict[tuple[str, int], tuple[int, int]] = {}
        """By column and its room, the widest whole part and the widest fraction that it has shown."""
        self._inks = {tone: ink(colours[tone.value]) for tone in Tone if tone.value in colours} | {
            Tone.PLAIN: ink(colours["text"]),
            Tone.ALARM: ink(QColor("white"), "bold", colours["alarm"]),
            Tone.LIVE_BID: ink(colours["bid"], "bold", tint("bid")),
            Tone.LIVE_OFFER: ink(colours["offer"], "bold", tint("offer")),
            Tone.STAGED: ink(colours["muted"], "italic"),
            Tone.IN_FLIGHT: ink(colours["warning"], "italic", tint("warning")),
            Tone.VOID: ink(colours["muted"]),
        }

    def forget_widths(self) -> None:
        self._widest.clear()

    def paint_rows(
        self,
        view: QTableView,
        model: KeyedModel[Any],
        selection: Set[Hashable],
        flashes: Flashes,
        rules: Set[int],
        on_screen: range,
        region: QRegion,
    ) -> None:
        """`rules` are the places at which a group of columns ends."""
        top, height = view.rowViewportPosition(on_screen.start), view.rowHeight(on_screen.start)
        width, area = view.viewport().width(), region.boundingRect()
        left, right = area.left(), area.right()
        tops = {row: top + (row - on_screen.start) * height for row in on_screen}
        tops = {row: y for row, y in tops.items() if region.intersects(QRect(0, y, width, height))}
        placed = [(y, model.item_at(row)) for row, y in tops.items()]
        lit = [(y, cells) for row, y in tops.items() if (cells := flashes.get(model.keys[row]))] if flashes else []
        widest = dict(self._widest)
        with QPainter(view.viewport()) as painter:
            painter.fillRect(area, self._colours["base"])
            for row, y in tops.items():
                if model.keys[row] in selection:
                    painter.fillRect(0, y, width, height, self._colours["selection"])
                elif row % 2:
                    painter.fillRect(0, y, width, height, self._colours["stripe"])
            for number, column in enumerate(model.columns):
                span = view.columnWidth(number)
                if span and left - span < (x := view.columnViewportPosition(number)) <= right:
                    for y, cells in lit:
                        if tone := cells.get(column.name) or cells.get(WHOLE_ROW):
                            painter.fillRect(x, y, span, height, self._flashes[tone])
                    self._paint_column(painter, column, placed, x, span, height)
                    if column.rule_after or x + span in rules:
                        painter.fillRect(x + span - 1, top, 1, height * len(on_screen), self._colours["line"])
            if (cursor := view.currentIndex()).isValid() and view.hasFocus():
                painter.setPen(self._colours["accent"])
                painter.drawRect(view.visualRect(cursor).adjusted(0, 0, -1, -1))
        if widest != self._widest and len(tops) < len(on_screen):
            # A column's point has moved, also for the rows that were not painted.
            view.viewport().update()

    def _paint_column(
        self, painter: QPainter, column: Column[Any], placed: list[tuple[int, Any]], x: int, span: int, height: int
    ) -> None:
        is_figure, held, inks = column.align != LEFT, None, self._inks
        room, share = span - PADDING * (2 - is_figure), _SHARE_OF_SLACK[column.align]
        left, cells = x + PADDING * (not is_figure), []
        for y, item in placed:
            if text := column.text(item):
                shape = self._shaped(text, tone := column.tone_of(item), room)
                if shape.is_cut:
                    if column.brief:
                        shape = self._shaped(column.brief(item), tone, room)
                    if is_figure and shape.has_cut_figure:
                        shape = self._shaped(self._hashes(tone, room), tone, room)
                    elif column.sign and shape.is_stub:
                        shape = self._shaped(column.sign, tone, room)
                cells.append((y, item, tone, shape))
        point = self._point(column.name, room, [cell[3] for cell in cells]) if share == 1 else 0
        for y, item, tone, (shaped, width, whole, _, _, _) in cells:
            if (ink := inks[tone]) is not held:
                painter.setPen(ink.colour)
                painter.setFont(ink.font)
                held, drop = ink, (height - ink.metrics.height()) // 2
            if ink.fill is not None:
                painter.fillRect(x, y, span, height - 1, ink.fill)
            start = left + (min(point - whole, room - width) if point and whole else int((room - width) * share))
            painter.drawStaticText(start, y + drop, shaped)
            if tone is Tone.VOID:
                # On a high-DPI screen Qt does not draw a QStaticText's strike-out, so it is drawn here.
                painter.fillRect(start, y + height // 2, width, 1, ink.colour)
            if column.is_fixed(item):
                for step in range(_CORNER):
                    painter.fillRect(x + span - 1 - _CORNER + step, y + 1 + step, _CORNER - step, 1, ink.colour)

    def _point(self, name: str, room: int, shapes: list[_Shape]) -> int:
        """Where a column's figures have their point, or the dash of their 32nds. It stays put as they change."""
        whole, fraction = self._widest.get((name, room), (0, 0))
        for shape in shapes:
            if shape.whole:
                whole, fraction = max(whole, shape.whole), max(fraction, shape.width - shape.whole)
        self._widest[name, room] = whole, fraction
        return max(room - fraction, whole + PADDING // 2)

    def _shape(self, text: str, tone: Tone, room: int) -> _Shape:
        metrics = self._inks[tone].metrics
        text = text if text.isprintable() else " ".join(text.split())
        # If it were clipped, 100.125 could be read as 0.125, so text that does not fit ends in an ellipsis.
        if is_cut := (width := metrics.horizontalAdvance(text)) > room:
            text = elided(text, metrics, room)
            width = metrics.horizontalAdvance(text)
        shaped, whole = QStaticText(text), _WHOLE_PART.match(text)
        shaped.setTextFormat(Qt.TextFormat.PlainText)
        has_cut_figure, is_stub = bool(is_cut and _CUT_FIGURE.search(text)), is_cut and len(text) <= _FEWEST_LETTERS
        return _Shape(
            shaped, width, metrics.horizontalAdvance(whole[0]) if whole else 0, is_cut, has_cut_figure, is_stub
        )

    def _hashes(self, tone: Tone, room: int) -> str:
        """What stands for a figure that does not fit, as in a spreadsheet."""
        return "#" * min(room // self._inks[tone].metrics.horizontalAdvance("#"), 3)

    def paint_hint(self, view: QTableView, text: str) -> None:
        with QPainter(view.viewport()) as painter:
            painter.fillRect(view.viewport().rect(), self._colours["base"])
            painter.setPen(self._colours["muted"])
            flags = Qt.AlignmentFlag.AlignCenter.value | Qt.TextFlag.TextWordWrap.value
            painter.drawText(view.viewport().rect().adjusted(20, 0, -20, 0), flags, text)
