"""Applies, saves and resets the named layouts of the docks, the columns, the theme and the font size."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMainWindow

from twoway_ui.blotter.columns.sets import ColumnSets
from twoway_ui.common.panel import Panel
from twoway_ui.common.preferences import Layout, TableLayout
from twoway_ui.common.theme import apply_theme
from twoway_ui.mainwindow.folding import Folding
from twoway_ui.mainwindow.placing import bring_on_screen, is_on_screen
from twoway_ui.orders.ticket import Ticket
from twoway_ui.tables.view import Table

_SIDE_DIGITS = 38
_SCROLL_BAR = 14
_TABLE_DIGITS = 168
"""Room for the widest of the tables, which is the positions."""
_LEAST_BESIDE_DIGITS = 65
_Area = Qt.DockWidgetArea


class NamedLayout(NamedTuple):
    """How a layout starts out. The panels under the blotter take a `share` of the height, with one in `front`.

    Where there is room, those `beside` get a place of their own. Without the `ticket`, its column is closed.
    """

    key: str
    share: float
    front: Panel
    beside: Sequence[Panel] = ()
    ticket: bool = True


class Docks(NamedTuple):
    """The panels that this profile has, by where they start out, and its layouts by name."""

    ticket: Ticket
    under_ticket: Sequence[Panel]
    under_blotter: Sequence[Panel]
    layouts: Mapping[str, NamedLayout]

    @property
    def all(self) -> list[Panel]:
        return [self.ticket, *self.under_ticket, *self.under_blotter]


class Arrangement:
    """Each named layout keeps whatever the trader has done to it."""

    def __init__(self, window: QMainWindow, docks: Docks, column_sets: ColumnSets) -> None:
        self._window = window
        self._docks = docks
        self._column_sets = column_sets
        self._tables: list[Table[Any]] = [table for panel in docks.all for table in panel.tables()]
        self._others: dict[str, bytes] = {}
        self._shares: dict[str, float] = {}
        self.folding = Folding(window, docks.under_blotter)
        self.name = next(iter(docks.layouts))
        self.theme = Layout().theme
        self.font_size = Layout().font_size

    def restore(self, layout: Layout) -> None:
        self.set_look(layout.theme, layout.font_size)
        if not self._window.isVisible():
            self._restore_geometry(layout.geometry)
        self._others, self._shares = dict(layout.others), dict(layout.shares)
        self.name = layout.name if layout.name in self._docks.layouts else next(iter(self._docks.layouts))
        # A profile that lacks the last layout, as one with no requests may, leaves it for one that has it.
        if layout.name and layout.name != self.name:
            self._others[layout.name] = layout.docks
            self._restore_docks(self._others.pop(self.name, b""))
        else:
            self._restore_docks(layout.docks)
        for table in self._tables:
            table.headings.restore(layout.tables.get(table.objectName(), TableLayout()))
        self._column_sets.restore(layout.tables, layout.column_set)

    def switch_to(self, name: str) -> None:
        if name != self.name:
            self._note_share()
            self._others[self.name] = self._dock_state()
            self.name = name
            self._restore_docks(self._others.pop(name, b""))

    def _restore_docks(self, state: bytes) -> None:
        self._place(self._docks.all)
        # Qt's saved state names its docks in UTF-16. Qt does not place a dock that the state lacks, so we do.
        unknown = [each for each in self._docks.all if each.objectName().encode("utf-16-be") not in state]
        if self._window.restoreState(state) and unknown:
            self._place(unknown)
        share = self._shares.get(self.name, 0)
        self.folding.start(
            share if 0 < share < 1 else self._docks.layouts[self.name].share, keep=bool(state and not share)
        )

    def _restore_geometry(self, geometry: bytes) -> None:
        window = self._window
        if not window.restoreGeometry(geometry):
            # The docks are placed before the window is shown, so it is given nearly the size that it will have.
            room = window.screen().availableGeometry()
            window.resize(room.width(), room.height() - 30)
            window.setWindowState(Qt.WindowState.WindowMaximized)
        elif not is_on_screen(window):
            bring_on_screen(window)

    def _dock_state(self) -> bytes:
        return bytes(self._window.saveState().data())

    def _note_share(self) -> None:
        self.folding.note_height()
        self._shares[self.name] = round(self.folding.open_share, 3)

    def saved(self) -> Layout:
        self._note_share()
        sets = self._column_sets
        return Layout(
            self.theme,
            self.font_size,
            bytes(self._window.saveGeometry().data()),
            self._dock_state(),
            sets.saved() | {table.objectName(): table.headings.saved() for table in self._tables},
            column_set=sets.current.name if sets.is_chosen else "",
            name=self.name,
            others=dict(self._others),
            shares=dict(self._shares),
        )

    def reset(self) -> None:
        self.restore(Layout())

    def float_or_dock(self) -> bool:
        """Float or dock the panel that has the focus. Returns whether there was one."""
        focus = QApplication.focusWidget()
        panel = next((panel for panel in self._docks.all if focus and panel.isAncestorOf(focus)), None)
        if panel is not None:
            panel.float_or_dock()
        return panel is not None

    def lift_floating(self) -> None:
        """Raise the floating panels.

        One that is restored as floating is shown before the main window, and so lies behind it.
        """
        for panel in self._docks.all:
            if panel.isFloating() and panel.isVisible():
                panel.hide()
                # The keys must go to the blotter at the start.
                panel.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
                panel.show()
                self._window.activateWindow()

    def switch_theme(self) -> None:
        self.set_look("light" if self.theme == "dark" else "dark", self.font_size)

    def grow_font(self, by: int) -> None:
        self.set_look(self.theme, self.font_size + by)

    def set_look(self, theme: str, font_size: int) -> None:
        self.theme, self.font_size = apply_theme(theme, font_size)

    def _place(self, panels: Sequence[Panel]) -> None:
        """Put these panels in their usual places in the current layout."""
        window, docks, layout = self._window, self._docks, self._docks.layouts[self.name]
        across, down = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
        digit = window.fontMetrics().horizontalAdvance("0" * 10) / 10
        digits = (window.width() - _SCROLL_BAR) / digit - _SIDE_DIGITS * layout.ticket
        is_wide = digits >= _TABLE_DIGITS + _LEAST_BESIDE_DIGITS
        apart = layout.beside if is_wide and all(each in panels for each in layout.beside) else ()
        # Panels that were not tabs of one another would stand side by side, and could push Kill off the screen.
        first = next((each for each in docks.under_blotter if each in panels or not each.isFloating()), layout.front)
        # The ticket and the ladder need the window's whole height between them.
        window.setCorner(Qt.Corner.BottomRightCorner, _Area.RightDockWidgetArea)
        for panel in sorted(panels, key=lambda panel: apart.index(panel) if panel in apart else -1):
            if panel.isFloating():
                panel.setFloating(False)
            is_side = panel is docks.ticket or panel in docks.under_ticket
            window.addDockWidget(_Area.RightDockWidgetArea if is_side else _Area.BottomDockWidgetArea, panel)
            panel.setVisible(layout.ticket or not is_side)
            leader = apart[0] if panel in apart else first
            if not is_side and panel is not leader and not leader.isFloating():
                window.tabifyDockWidget(leader, panel)
        front = layout.front if layout.front in panels else first
        for panel in (*apart[:1], front):
            panel.raise_()
        if docks.ticket in panels:
            window.resizeDocks([docks.ticket], [round(digit * _SIDE_DIGITS)], across)
        if first in panels:
            window.resizeDocks([front], [round(window.height() * layout.share)], down)
        if apart and apart[0] in panels:
            widths = [round(digit * _TABLE_DIGITS), round(digit * (digits - _TABLE_DIGITS))]
            window.resizeDocks([front, apart[0]], widths, across)
        for panel in docks.under_ticket:
            if panel in panels:
                bars = (window.menuWidget(), window.statusBar())
                room = window.height() - sum(bar.sizeHint().height() for bar in bars if bar)
                ticket = docks.ticket.full_height()
                window.resizeDocks([docks.ticket, panel], [ticket, max(room - ticket, room // 4)], down)
