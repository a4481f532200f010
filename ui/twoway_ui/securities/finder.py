"""Adding a bond, by its identifier or by finding it in the security master."""

from collections.abc import Callable, Container, Hashable
from functools import partial
from operator import attrgetter

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from twoway.domain.bonds.identifiers import parse_id
from twoway.domain.bonds.redemptions import all_calls
from twoway.domain.bonds.security import Security
from twoway.domain.errors import InputError
from twoway.domain.quotes.columns import as_text
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Label, text_field
from twoway_ui.securities.search import MasterSearch
from twoway_ui.tables.columns import RIGHT, Column, figure
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table

_MOST = 200
_HOW = "Type words, a coupon and a maturity, such as: calif school 5 2036"
_NO_MASTER = "Type a CUSIP, ISIN or FIGI.\nTo find a bond by words, first use File > Import securities."
_NONE_FITS = "No bond in the security master fits. A whole identifier can still be added."


def _call(security: Security) -> str:
    if security.bond.prerefunded_date:
        return f"pre-re {security.bond.prerefunded_date:%m/%d/%y}"
    if calls := all_calls(security.bond):
        return f"{calls[0].day:%m/%d/%y} @ {as_text(calls[0].price)}"
    return "" if security.calls_known else "unknown"


def _columns(on_blotter: Container[Hashable]) -> list[Column[Security]]:
    return [
        Column("name", "Bond", 40, attrgetter("bond.description"), tip=attrgetter("bond.description")),
        Column("id", "ID", 13, attrgetter("id"), tone=Tone.MUTED),
        figure("coupon", "Coupon", 9, attrgetter("bond.coupon"), as_text),
        figure("maturity", "Maturity", 12, attrgetter("bond.maturity"), lambda day: f"{day:%m/%d/%Y}" if day else ""),
        Column("call", "Call", 18, _call, RIGHT),
        Column("state", "State", 7, attrgetter("bond.state")),
        Column("rating", "Rating", 10, attrgetter("bond.rating")),
        Column("note", "", 12, lambda found: "On the blotter" if found.id in on_blotter else "", tone=Tone.MUTED),
    ]


class BondFinder(QDialog):
    """The focus stays in the field: the arrows move through the list, and Enter adds."""

    def __init__(
        self,
        parent: QWidget,
        search: MasterSearch,
        has_bonds: bool,
        on_blotter: Container[Hashable],
        add: Callable[[str], None],
    ) -> None:
        super().__init__(parent)
        self._master_search, self._add = search, add
        self._has_bonds = has_bonds
        self._typed = ""
        self._listed = ""
        """The text that the list was found for."""
        self._adds_when_found = False
        self.setWindowTitle("Add a bond")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.field = text_field("Bond", "CUSIP, ISIN or FIGI, or words, coupon and maturity")
        self.field.textChanged.connect(self._search)
        self.model = KeyedModel(_columns(on_blotter), attrgetter("id"))
        self.table = Table("found", "Bonds found", self.model, _HOW if has_bonds else _NO_MASTER)
        self.table.take_arrows_from(self.field)
        self.table.opened.connect(self.accept)
        self.complaint = Label(wrap=True)
        buttons = QDialogButtonBox()
        buttons.addButton("Add a bond", QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(16, 14, 16, 14)
        layout.addWidget(Label("It is added with no prices. Nothing is sent.", Tone.MUTED))
        for part in (self.field, self.table, self.complaint, buttons):
            layout.addWidget(part)
        self.field.setFocus()
        digit, line = self.fontMetrics().horizontalAdvance("0"), self.fontMetrics().height()
        size = QSize(digit * 134, line * 26) if has_bonds else QSize(digit * 70, line * 15)
        self.table.headings.setVisible(has_bonds)
        self.resize(size.boundedTo(self.screen().availableSize() * 0.92))

    def _search(self, text: str) -> None:
        self._typed, self._adds_when_found = text, False
        if not self._has_bonds:
            self.complaint.say("")
            return
        self._master_search.run(self, text, _MOST, partial(self._show, text), self._complain)

    def _show(self, text: str, found: list[Security]) -> None:
        self._listed = text
        self.table.hint = _NONE_FITS if text.strip() else _HOW
        self.model.replace(found)
        self.model.finish_arranging()
        if found:
            self.table.go_to(self.model.keys[0])
        more = f"Only {_MOST} of those that fit are listed. Type more to narrow them."
        counted = more if len(found) == _MOST else words.count(len(found), "bond") if found else ""
        self.complaint.say(counted, Tone.MUTED)
        if fault := self._master_search.master.fault:
            self._complain(str(fault))
        if self._adds_when_found:
            self._adds_when_found = False
            self.accept()

    def _complain(self, cause: str) -> None:
        self.complaint.say(f"✕ {cause}", Tone.BAD)

    def accept(self) -> None:
        if not self.isVisible():
            return
        try:
            security = parse_id(self._typed)
        except InputError as error:
            if self._has_bonds and self._listed != self._typed:
                # The list is of an earlier text, and its first bond may not fit this one.
                self._adds_when_found = True
                return
            if (found := self.table.current()) is None:
                is_words = self._has_bonds and (" " in self._typed.strip() or self._typed.isalpha())
                self._complain(_NONE_FITS if is_words else str(error))
                return
            security = found.id
        self._add(security)
        super().accept()
