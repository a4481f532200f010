"""One bond's terms, where each came from, and editing them."""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from pathlib import PurePath
from typing import Any, NamedTuple

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QLineEdit, QVBoxLayout, QWidget

from twoway.domain.bonds.bond import AT_MATURITY, Bond, CouponType, DayCount, Product
from twoway.domain.bonds.redemptions import all_calls
from twoway.domain.bonds.security import CALL_FIELDS, Security, TermSource
from twoway.domain.bonds.typed_terms import TermError, check_terms, parse_terms
from twoway.domain.errors import InputError
from twoway.domain.quotes.columns import as_text
from twoway.domain.quotes.rows import Row, optional_price
from twoway.domain.quotes.term_origins import (
    UNSET,
    changes_in_quoting,
    completed,
    evaluated_reference,
    knows_calls,
    with_typed,
)
from twoway.domain.terms import Side
from twoway.protocol.updates import RowView
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Choice, ElidedLine, Label, text_field

EVALUATED = "evaluated_price"
_DATE = "2036-08-01 or 8/1/2036"
_YES_OR_NO = {"No": "no", "Yes": "yes"}


class _Term(NamedTuple):
    name: str
    label: str
    placeholder: str = ""
    options: Mapping[str, str] | None = None


def _options(kind: type[Product | CouponType | DayCount]) -> dict[str, str]:
    return {each.value.capitalize(): each.value for each in kind}


_FREQUENCIES = {"Twice a year": "2", "Yearly": "1", "Quarterly": "4", "Monthly": "12", "At maturity": str(AT_MATURITY)}
_LEFT = (
    _Term("product", "Product", options={"Not known": "", **_options(Product)}),
    _Term("coupon", "Coupon", "in percent"),
    _Term("maturity", "Maturity", _DATE),
    _Term("coupon_type", "Coupon type", options=_options(CouponType)),
    _Term("frequency", "Paid", options=_FREQUENCIES),
    _Term("day_count", "Day count", options={"The product's usual": "", **_options(DayCount)}),
    _Term("dated", "Dated"),
    _Term("first_coupon", "First coupon"),
    _Term("prerefunded_date", "Pre-refunded to"),
    _Term("prerefunded_price", "Pre-refunded at", "100"),
)
_RIGHT = (
    _Term("min_size", "Least size", "in bonds"),
    _Term("size_step", "Size step", "in bonds"),
    _Term("state", "State"),
    _Term("rating", "Rating"),
    _Term("sector", "Sector"),
    _Term("restricted", "Restricted", options=_YES_OR_NO),
    _Term("strip", "Treasury strip", options=_YES_OR_NO),
    _Term("base_cpi", "Base CPI", "of a TIPS"),
    _Term(EVALUATED, "Evaluated price"),
)
_DESCRIPTION = _Term("description", "Description")
_CALLS = _Term("calls", "Calls", "Not known. Type none, or 2030-06-01@102; 2032-06-01@100")


class BondFacts(NamedTuple):
    """All that is known of a bond as the dialog opens. `view` is its row, if it is on the blotter."""

    id: str
    view: RowView | None
    security: Security | None
    sources: Mapping[str, TermSource]
    today: date

    @property
    def bond(self) -> Bond:
        return self.view.row.bond if self.view else self.security.bond if self.security else Bond(self.id)

    def text(self, name: str) -> str:
        if name == EVALUATED:
            return as_text(self.security and self.security.evaluated_price)
        if name != "calls":
            return as_text(getattr(self.bond, name))
        return as_text(tuple(all_calls(self.bond))) or ("none" if self._calls_are_known() else "")

    def _calls_are_known(self) -> bool:
        if self.view:
            return knows_calls(self.bond, self.view.row.origins, self.security)
        return bool(self.security and self.security.calls_known)

    def origin(self, name: str) -> tuple[str, str]:
        """Where a term came from, in short and in full."""
        fields = (*CALL_FIELDS, "calls_stated") if name == "calls" else (name,)
        if name == "calls" and self.bond.unread_call:
            return "Has a call not read", f"The call under {self.bond.unread_call} was not read. Type the schedule."
        if self.view and name != EVALUATED and (own := _own_origin(self.view.row, fields)):
            theirs = self._replace(view=None).text(name) if self.latest_source(fields) else ""
            differs = theirs not in ("", self.text(name))
            return f"{own}; master has {theirs}" if differs else own, ""
        if (source := self.latest_source(fields)) is None:
            return "Assumed" if self.text(name) not in ("", "no") else "", ""
        short = f"Master: {PurePath(source.file).name or 'typed'}"
        full = f"{source.file or 'Typed'}, {datetime.fromtimestamp(source.at).astimezone():%Y-%m-%d %H:%M}"
        if name == EVALUATED and self.security and (day := self.security.evaluated_date):
            too_old = evaluated_reference(self.security, self.today) is None
            short = f"{'Too old to use, ' * too_old}{day:%m/%d/%y}. {short}"
        return short, full

    def latest_source(self, fields: tuple[str, ...]) -> TermSource | None:
        return max((self.sources[each] for each in fields if each in self.sources), key=lambda s: s.at, default=None)


def _own_origin(row: Row, fields: tuple[str, ...]) -> str:
    if any(each in row.origins.typed for each in fields):
        return "Typed"
    own = [each for each in fields if each in UNSET and each not in row.origins.master]
    return "Sheet" if any(each in row.origins.stated or getattr(row.bond, each) != UNSET[each] for each in own) else ""


class TermsDialog(QDialog):
    """Only the terms that are changed here are saved, so it undoes no import that comes while it is open.

    A row's go to `edit_row` as they were typed. Another bond's go to `store` as values, and that closes the dialog.
    """

    def __init__(
        self,
        parent: QWidget,
        facts: BondFacts,
        edit_row: Callable[[dict[str, str]], None],
        store: Callable[["TermsDialog", dict[str, Any]], None],
    ) -> None:
        super().__init__(parent)
        self._facts, self._edit_row, self._store = facts, edit_row, store
        self.fields: dict[str, QLineEdit | Choice[str]] = {}
        self.origins: dict[str, Label] = {}
        self.complaint = Label(wrap=True)
        self.setWindowTitle(f"Terms of {facts.id}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        grid = QGridLayout()
        grid.setHorizontalSpacing(10)
        self._place(grid, _DESCRIPTION, 0, 0, span=4)
        for line, term in enumerate(_LEFT, 1):
            self._place(grid, term, line, 0)
        self._place(grid, _CALLS, len(_LEFT) + 1, 0, span=4)
        for line, term in enumerate(_RIGHT, 1):
            self._place(grid, term, line, 3)
        for column, stretch in enumerate((0, 4, 5, 0, 4, 5)):
            grid.setColumnStretch(column, stretch)
        self.fields[EVALUATED].setEnabled(facts.view is None)
        buttons = QDialogButtonBox()
        buttons.addButton("Save the terms", QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole)
        buttons.accepted.connect(self.save)
        buttons.rejected.connect(self.reject)
        about = (
            "What you type stays with this row, and outranks the security master. A blank leaves a term to the master."
            if facts.view
            else "This bond is not on the blotter. What you type goes into the security master, where rules read it."
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(16, 14, 16, 14)
        layout.addWidget(Label(about, Tone.MUTED, wrap=True))
        layout.addLayout(grid)
        layout.addWidget(self.complaint)
        layout.addWidget(buttons)
        for before, after in zip(list(self.fields.values()), list(self.fields.values())[1:], strict=False):
            self.setTabOrder(before, after)
        self.fields["coupon" if facts.bond.product else "product"].setFocus()
        size = QSize(self.fontMetrics().horizontalAdvance("0") * 132, self.sizeHint().height())
        self.resize(size.boundedTo(self.screen().availableSize() * 0.96))

    def _place(self, grid: QGridLayout, term: _Term, line: int, column: int, span: int = 1) -> None:
        field: QLineEdit | Choice[str]
        text = self._facts.text(term.name)
        if term.options:
            others = {} if text in term.options.values() else {text: text}
            field = Choice(term.label, {**term.options, **others}, wheel=False)
            field.choose(text)
            field.currentIndexChanged.connect(self._forecast)
        else:
            field = text_field(term.label, term.placeholder)
            # Text that was cut short here would be saved as a change.
            field.setMaxLength(32_767)
            field.setText(text)
            field.setCursorPosition(0)
            field.textEdited.connect(self._forecast)
        origin, (short, full) = ElidedLine(), self._facts.origin(term.name)
        origin.say(short, Tone.MUTED, full)
        grid.addWidget(Label(term.label), line, column)
        grid.addWidget(field, line, column + 1, 1, span)
        grid.addWidget(origin, line, column + span + 1)
        self.fields[term.name], self.origins[term.name] = field, origin

    def _changed(self) -> dict[str, str]:
        texts = {name: each.chosen() if isinstance(each, Choice) else each.text() for name, each in self.fields.items()}
        return {name: text for name, text in texts.items() if text.strip() != self._facts.text(name).strip()}

    def _outcome(self) -> tuple[Bond, dict[str, Any]]:
        """The bond as it would be, and the master's fields that would make it so. Raises TermError."""
        facts, texts = self._facts, self._changed()
        price = texts.pop(EVALUATED, None)
        values, blank = parse_terms(texts)
        if facts.view:
            bond = completed(with_typed(facts.view.row, values, blank), facts.security, None).bond
        else:
            bond = with_typed(Row(facts.bond), values, blank).bond
        check_terms(facts.bond, bond)
        values |= {name: UNSET[name] for name in blank}
        if price is not None:
            try:
                evaluated = optional_price(price)
            except InputError as error:
                raise TermError(EVALUATED, str(error)) from None
            values |= {EVALUATED: evaluated, "evaluated_date": facts.today if evaluated else None}
        return bond, values

    def _forecast(self) -> None:
        view = self._facts.view
        live = sum(map(view.is_live, Side)) if view else 0
        try:
            pulls = bool(view and live and changes_in_quoting(view.row.bond, self._outcome()[0], view.settlement))
        except TermError:
            pulls = False
        self.complaint.say(f"▲ Saving pulls {words.count(live, 'live quote')}." if pulls else "", Tone.WARNING)

    def complain(self, cause: str) -> None:
        self.complaint.say(f"✕ {cause}", Tone.BAD)

    def save(self) -> None:
        if not self.isVisible():
            return
        try:
            _, values = self._outcome()
        except TermError as error:
            self.complain(f"{self.fields[error.term].accessibleName()}: {error}")
            self.fields[error.term].setFocus()
            return
        if values and not self._facts.view:
            self._store(self, values)
            return
        if values:
            self._edit_row(self._changed())
        self.accept()
