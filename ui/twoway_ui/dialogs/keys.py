"""The list of keys, read from the menus so that it cannot fall out of date."""

from operator import itemgetter

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QMenu, QWidget

from twoway_ui.tables.columns import Column
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table
from twoway_ui.theme import Tone
from twoway_ui.widgets import key_name, stack

Entry = tuple[str, str, str]

_COLUMNS: tuple[Column[Entry], ...] = (
    Column("menu", "Menu", 11, itemgetter(0), tone=Tone.MUTED),
    Column("key", "Key", 17, itemgetter(1), tone=Tone.BID),
    Column("does", "Does", 40, itemgetter(2)),
)


class KeyList(QDialog):
    def __init__(self, parent: QWidget, menus: list[QMenu]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keys")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.model = KeyedModel(_COLUMNS, tuple)
        self.model.replace(
            (menu.title().replace("&", ""), key_name(entry), entry.text().rstrip("…"))
            for menu in menus
            for entry in menu.actions()
            if key_name(entry)
        )
        table = Table("keys", "Keys", self.model)
        stack(self, table)
        self.resize(self.fontMetrics().horizontalAdvance("0") * 76, round(parent.height() * 0.85))
