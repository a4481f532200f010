"""What the docked panels have in common."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QDockWidget, QWidget

from twoway.domain.bonds.bond import Bond
from twoway.protocol.updates import Update
from twoway_ui.common.theme import Tone, current_colours
from twoway_ui.common.title_bar import TitleBar
from twoway_ui.common.widgets import action
from twoway_ui.tables.columns import Column, Item
from twoway_ui.tables.view import Table

_EDGE = 3
Bonds = Callable[[str], Bond]
"""Finds a bond's terms by its identifier."""


class Panel(QDockWidget):
    """`in_front` says whether the trader can see it: a dock behind another's tab still counts as visible to Qt."""

    def __init__(self, name: str, title: str, content: QWidget, focus: QWidget | None = None) -> None:
        super().__init__(title)
        self.title = title
        self.in_front = False
        self._focus = focus or content
        self.setObjectName(f"{name}Panel")
        self.setAccessibleName(f"{title} panel")
        self.setWidget(content)
        self.visibilityChanged.connect(self._note_visibility)
        self.topLevelChanged.connect(self._note_floating)
        self.title_bar = TitleBar(self, self.float_or_dock)
        self.setTitleBarWidget(self.title_bar)

    def apply(self, update: Update) -> None:
        raise NotImplementedError

    def tables(self) -> list[Table[Any]]:
        return list(self.findChildren(Table))

    @property
    def is_empty(self) -> bool:
        return bool(self._own_tables) and not any(table.source.items for table in self._own_tables)

    @cached_property
    def _own_tables(self) -> list[Table[Any]]:
        return self.tables()

    def reveal(self) -> None:
        self.show()
        self.raise_()

    def focus(self) -> None:
        self.reveal()
        self.activateWindow()
        self._focus.setFocus()

    def float_or_dock(self) -> None:
        self.setFloating(not self.isFloating())
        # Qt floats a panel in place, where it would still look docked and would hide its neighbours.
        if self.isFloating() and (desk := self.parentWidget()):
            self.resize(min(self.width(), desk.width() * 2 // 3), max(self.height(), desk.height() // 3))
            self.move(desk.geometry().center() - self.rect().center())
        self.focus()

    def show_count(self, count: str) -> None:
        self.setWindowTitle(f"{self.title} ({count})" if count else self.title)

    def came_to_front(self) -> None:
        """Called when the panel becomes visible. Override it to catch up on deferred work or clear an unread count."""

    def paintEvent(self, event: QPaintEvent) -> None:
        """A floating panel has no frame from the system, and would merge with whatever is behind it."""
        if self.isFloating():
            with QPainter(self) as painter:
                painter.setPen(current_colours()["muted"])
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def _note_floating(self, floating: bool) -> None:
        edge = _EDGE if floating else 0
        self.setContentsMargins(edge, edge, edge, edge)

    def _note_visibility(self, visible: bool) -> None:
        self.in_front = visible
        if visible:
            self.came_to_front()


class BondPanel(Panel):
    """A panel in which choosing a row selects its bond in the blotter."""

    picked = Signal(str)

    def lead_to_blotter(self, table: Table[Item], security: Callable[[Item], str]) -> None:
        def pick() -> None:
            if (item := table.current()) is not None:
                self.picked.emit(security(item))

        table.context_entries = [action(table, "Go to the bond in the blotter", pick, "Return", "Enter", local=True)]
        table.opened.connect(pick)


def bond_columns(bonds: Bonds, security: Callable[[Item], str]) -> list[Column[Item]]:
    def name(item: Item) -> str:
        return bonds(security(item)).name

    return [
        Column("bond", "Bond", 28, name, tip=name, grows=True),
        Column("id", "ID", 12, security, tone=Tone.MUTED, tip=security),
    ]
