"""The card of keys, read from the menus so that it cannot fall out of date."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFrame, QGridLayout, QHBoxLayout, QMenu, QScrollArea, QWidget

from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Label, key_name, stack

KeyLines = Sequence[tuple[str, str]]

_COLUMNS = (
    ("Desk", "Quotes", "Requests", "Orders"),
    ("Levels", "Market", "Typing a size"),
    ("Help", "Edit", "File", "Curves", "In the ticket", "Typing a level"),
    ("View", "Layout"),
)
"""The headings in each column of the card. Desk is first, because it has Pull all and Kill."""
_BEYOND_THE_MENUS: Mapping[str, KeyLines] = {
    "In the ticket": (
        ("Up", "Raise the price or quantity"),
        ("Down", "Lower it"),
        ("Enter", "Send"),
        ("Esc", "Put the ticket away"),
    ),
    "Typing a level": (
        ("99.16", "Decimal price"),
        ("99-16+", "32nds"),
        ("4.25y", "Yield to worst"),
        ("4.1d", "Discount rate"),
        ("+85", "Spread, in basis points"),
    ),
    "Typing a size": (("25", "25 bonds"), ("25m", "$25,000 face: 25 bonds"), ("1mm", "1,000 bonds")),
}


class KeyList(QDialog):
    def __init__(self, parent: QWidget, menus: list[QMenu]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keys")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        sections = {**{menu.title().replace("&", ""): _lines(menu) for menu in menus}, **_BEYOND_THE_MENUS}
        self.keys = [key for column in _COLUMNS for heading in column for key, _ in sections[heading]]
        card, scroller = QWidget(), QScrollArea()
        columns = QHBoxLayout(card)
        columns.setContentsMargins(18, 4, 18, 14)
        columns.setSpacing(20)
        for headings in _COLUMNS:
            columns.addLayout(_column({heading: sections[heading] for heading in headings}))
        scroller.setAccessibleName("Keys")
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setWidgetResizable(True)
        scroller.setWidget(card)
        stack(self, scroller)
        self.resize(card.sizeHint().boundedTo(parent.size()))


def show_keys(parent: QWidget, menus: list[QMenu]) -> None:
    for card in parent.findChildren(KeyList):
        card.setParent(None)
        card.deleteLater()
    KeyList(parent, menus).show()


def _lines(menu: QMenu) -> KeyLines:
    """An item whose label keeps changing, as Undo's does, holds a fixed name for this card in its data."""
    return [(key, entry.data() or entry.text().rstrip("…")) for entry in menu.actions() if (key := key_name(entry))]


def _column(sections: Mapping[str, KeyLines]) -> QGridLayout:
    grid = QGridLayout()
    grid.setHorizontalSpacing(10)
    grid.setVerticalSpacing(3)
    for heading, lines in sections.items():
        title = Label(heading)
        title.setObjectName("section")
        grid.addWidget(title, grid.rowCount(), 0, 1, 2)
        for row, (key, does) in enumerate(lines, grid.rowCount()):
            grid.addWidget(Label(key, Tone.BID), row, 0)
            grid.addWidget(Label(does), row, 1)
    grid.setRowStretch(grid.rowCount(), 1)
    return grid
