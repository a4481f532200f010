"""Where the docks and columns are, the theme and the font: applied, saved and reset."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMainWindow

from twoway_ui.panels.base import Panel
from twoway_ui.preferences import Layout, TableLayout
from twoway_ui.tables.view import Table
from twoway_ui.theme import apply_theme

_USUAL_SIZE = 1600, 900
_SIDE_DIGITS = 38


class Arrangement:
    def __init__(
        self, window: QMainWindow, beside: Sequence[Panel], below: Sequence[Panel], tables: Sequence[Table[Any]]
    ) -> None:
        self._window = window
        self._beside = beside
        self._below = below
        self._tables = tables
        self.theme = Layout().theme
        self.font_size = Layout().font_size

    def restore(self, layout: Layout) -> None:
        window = self._window
        self.set_look(layout.theme, layout.font_size)
        if not window.isVisible() and not window.restoreGeometry(layout.geometry):
            room = window.screen().availableGeometry()
            window.resize(min(_USUAL_SIZE[0], room.width()), min(_USUAL_SIZE[1], room.height() - 30))
        # Placed first, so that a panel which the saved layout does not know still has a home.
        self._place_docks()
        window.restoreState(layout.docks)
        for table in self._tables:
            table.headings.restore(layout.tables.get(table.objectName(), TableLayout()))

    def saved(self) -> Layout:
        return Layout(
            self.theme,
            self.font_size,
            bytes(self._window.saveGeometry().data()),
            bytes(self._window.saveState().data()),
            {table.objectName(): table.headings.saved() for table in self._tables},
        )

    def reset(self) -> None:
        self.restore(Layout())

    def switch_theme(self) -> None:
        self.set_look("light" if self.theme == "dark" else "dark", self.font_size)

    def grow_font(self, by: int) -> None:
        self.set_look(self.theme, self.font_size + by)

    def set_look(self, theme: str, font_size: int) -> None:
        self.theme, self.font_size = apply_theme(theme, font_size)

    def _place_docks(self) -> None:
        window, areas = self._window, Qt.DockWidgetArea
        for area, panels in ((areas.RightDockWidgetArea, self._beside), (areas.BottomDockWidgetArea, self._below)):
            for panel in panels:
                panel.setFloating(False)
                window.addDockWidget(area, panel)
                panel.show()
        for panel in self._below[1:]:
            window.tabifyDockWidget(self._below[0], panel)
        self._below[0].raise_()
        width = window.fontMetrics().horizontalAdvance("0") * _SIDE_DIGITS
        window.resizeDocks([self._beside[0]], [width], Qt.Orientation.Horizontal)
        window.resizeDocks([self._below[0]], [round(window.height() * 0.25)], Qt.Orientation.Vertical)
