"""Finds any action or bond by typing."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QDialog, QMenu, QVBoxLayout, QWidget

from twoway.domain.bonds.bond import Bond
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Label, is_harmless, key_name, text_field
from twoway_ui.tables.columns import Column
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table

_MOST_BONDS = 50
_BONDS_A_STEP = 2000
_HOW = "Up and Down choose, Enter goes, and Esc closes."


class Found(NamedTuple):
    """An action with its menu and key, or a bond with where it is and its identifier."""

    name: str
    place: str
    key: str
    go: Callable[[], object]
    caution: str = ""
    """What to say before a second Enter, if it needs one."""


class BondSearch(NamedTuple):
    """`elsewhere` looks for a text in the security master, and calls back with what fits."""

    on_blotter: Callable[[], Iterable[Bond]]
    elsewhere: Callable[[QWidget, str, Callable[[list[Bond]], None]], None]
    show: Callable[[str], None]
    add: Callable[[str], None]
    rows_of: Callable[[QAction], str]
    """The rows that an action would act on, in a few words, or nothing if it acts on none."""


_COLUMNS: tuple[Column[Found], ...] = (
    Column("name", "What", 58, attrgetter("name"), tip=attrgetter("name")),
    Column("place", "Where", 19, attrgetter("place"), tone=Tone.MUTED),
    Column("key", "Key", 12, attrgetter("key"), tone=Tone.BID),
)


def _rank(typed: Sequence[str], name: str, besides: str = "") -> int | None:
    """Lower is better. It is None unless every typed word is there."""
    name = name.casefold()
    if not all(word in name or word in besides for word in typed):
        return None
    whole = " ".join(typed)
    return (
        0 if name.rstrip("…") == whole else 1 if name.startswith(whole) else 2 if all(w in name for w in typed) else 3
    )


class Palette(QDialog):
    """Half of a bond's name can spell an action. So an action takes a second Enter, unless it is `harmless`."""

    def __init__(self, window: QWidget, menus: Sequence[QMenu], bonds: BondSearch) -> None:
        super().__init__(window)
        self._bonds = bonds
        # After `QAction.menu()`, PySide6 6.8 would take that menu for deleted.
        submenus = {menu.menuAction(): menu for menu in window.findChildren(QMenu)}
        self._greyed: list[str] = []
        self._actions = [found for menu in menus for found in self._actions_of(menu, submenus)]
        self._steps: Iterator[None] = iter(())
        self._warned: Found | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._work)
        self.setWindowTitle("Find an action or a bond")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.field = text_field("Action or bond", "Words of an action, or a bond's name, coupon, maturity or CUSIP")
        self.model = KeyedModel(_COLUMNS, attrgetter("name", "place", "key"))
        self.table = Table("palette", "What fits", self.model, "No action or bond fits.")
        self.table.headings.hide()
        self.table.take_arrows_from(self.field)
        self.message = Label(wrap=True)
        self.table.opened.connect(self.accept)
        self.table.selection_moved.connect(self._forget_warning)
        self.field.textChanged.connect(self._search)
        self.field.returnPressed.connect(self.accept)
        layout = QVBoxLayout(self)
        for part in (self.field, self.table, self.message):
            layout.addWidget(part)
        size = QSize(self.fontMetrics().horizontalAdvance("0") * 100, self.fontMetrics().height() * 28)
        self.resize(size.boundedTo(window.size()))
        self._search("")

    def _actions_of(self, menu: QMenu, submenus: Mapping[QAction, QMenu]) -> Iterator[Found]:
        title = menu.title().replace("&", "")
        for entry in menu.actions():
            if entry in submenus:
                yield from self._actions_of(submenus[entry], submenus)
            elif (name := entry.text().replace("&&", "&")) and entry.isVisible():
                if not entry.isEnabled():
                    self._greyed.append(name)
                    continue
                caution = "" if is_harmless(entry) else self._caution(name, entry)
                yield Found(name, f"{title} menu", key_name(entry), entry.trigger, caution)

    def _caution(self, name: str, entry: QAction) -> str:
        on_rows = f", on {rows}" if (rows := self._bonds.rows_of(entry)) else ""
        return f"{name}{on_rows}. Press Enter again to do it."

    def _search(self, text: str) -> None:
        typed = text.casefold().split()
        ranks = {each: _rank(typed, each.name, f"{each.place} {each.key}".casefold()) for each in self._actions}
        self.model.replace(
            sorted((each for each in ranks if ranks[each] is not None), key=lambda each: ranks[each] or 0)
        )
        self._warned = None
        self.table.select_first()
        self._forget_warning()
        if not self.model.keys and (greyed := [name for name in self._greyed if _rank(typed, name) is not None]):
            self.message.say(f"{greyed[0].rstrip('…')} has nothing to act on just now.", Tone.WARNING)
        self._steps = self._find_bonds(text, typed) if typed else iter(())
        self._timer.start(0)
        self._work()

    def _find_bonds(self, text: str, typed: list[str]) -> Iterator[None]:
        """What is found goes at the end of the list, so that nothing moves under the cursor."""
        bonds, listed = iter(self._bonds.on_blotter()), set[str]()
        while len(listed) < _MOST_BONDS and (some := list(islice(bonds, _BONDS_A_STEP))):
            fitting = [bond for bond in some if _fits(typed, bond)][: _MOST_BONDS - len(listed)]
            listed.update(bond.id for bond in fitting)
            self._list(
                [Found(bond.name, "On the blotter", bond.id, partial(self._bonds.show, bond.id)) for bond in fitting]
            )
            if len(some) == _BONDS_A_STEP:
                yield

        def list_others(others: list[Bond]) -> None:
            if text == self.field.text():
                self._list([self._to_add(bond) for bond in others if bond.id not in listed])

        if len(listed) < _MOST_BONDS:
            self._bonds.elsewhere(self, text, list_others)

    def _to_add(self, bond: Bond) -> Found:
        caution = f"{bond.name} is not on the blotter. Press Enter again to add it, with no prices."
        return Found(bond.name, "Security master", bond.id, partial(self._bonds.add, bond.id), caution)

    def _list(self, found: list[Found]) -> None:
        if found:
            self.model.put(found)
            if self.table.current() is None:
                self.table.select_first()

    def _work(self) -> None:
        if next(self._steps, self) is self:
            self._timer.stop()

    def _forget_warning(self) -> None:
        if self._warned is None or self._warned is not self.table.current():
            self._warned = None
            self.message.say(_HOW, Tone.MUTED)

    def accept(self) -> None:
        while self.table.current() is None and self._timer.isActive():
            self._work()
        if not self.isVisible() or (found := self.table.current()) is None:
            return
        if found.caution and self._warned is not found:
            self._warned = found
            self.message.say(f"▲ {found.caution}", Tone.WARNING)
            return
        window = self.parentWidget()
        super().accept()
        if window:
            window.activateWindow()
        # Some actions ask which table has the focus, and it takes a moment to go back there.
        QTimer.singleShot(0, window or self, found.go)


def _fits(typed: list[str], bond: Bond) -> bool:
    known = f"{bond.name} {bond.id} {bond.maturity.year if bond.maturity else ''}".casefold()
    return all(word in known for word in typed)
