"""What importing and reconciling share: reading the file, asking what is unclear, and a table of bonds to tick."""

import time
from collections.abc import Callable, Iterable
from datetime import date
from functools import partial
from operator import attrgetter
from pathlib import Path

from PySide6.QtCore import QModelIndex, QSize, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QHBoxLayout, QVBoxLayout, QWidget

from twoway.domain.bonds.days import trading_day
from twoway.domain.errors import InputError
from twoway.domain.positions.reconciliation import Comparison
from twoway.domain.wording import first_few
from twoway.protocol.commands import Command
from twoway.sheets.positions.reader import UnclearDateError, UnclearUnitError, read_position_grid
from twoway.sheets.positions.units import PositionUnit
from twoway.sheets.reader import open_grid
from twoway.sheets.values.dates import DateOrder
from twoway.tools.reconciling import Reconciliation, reconcile
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Choice, Label, action, button, text_field
from twoway_ui.common.worker import Worker
from twoway_ui.tables.columns import Column, figure
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table

_UNITS: dict[str, PositionUnit | None] = {
    "As the file shows": None,
    "Dollars of par": PositionUnit.PAR,
    "Bonds, or thousands of par": PositionUnit.BONDS,
    "Millions of par": PositionUnit.MILLIONS,
}
_MOST_WARNINGS = 5
_Result = tuple[Reconciliation, str] | UnclearUnitError | UnclearDateError


def bonds_column(name: str, title: str, value: Callable[[Comparison], int] | None = None) -> Column[Comparison]:
    bonds = value or attrgetter(name)
    return figure(name, title, 11, bonds, words.signed, lambda each: words.sign_tone(bonds(each)))


class _TickTable(Table[Comparison]):
    """A click in the first column ticks its row, or takes the tick off."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        index: QModelIndex = self.indexAt(event.position().toPoint())
        if event.button() is Qt.MouseButton.LeftButton and index.isValid() and index.column() == 0:
            self.clicked.emit(index)


class PositionFileDialog(QDialog):
    """It opens at once, and reads the file and the journal on a worker. Nothing changes until Enter.

    `ticked` holds the bonds whose figure is to be taken from the file.
    """

    TITLE = VERB = TICKED = ""

    def __init__(self, parent: QWidget, path: Path, data_dir: Path, worker: Worker, submit: Submit) -> None:
        super().__init__(parent)
        self._path, self._data_dir, self._worker, self._submit = path, data_dir, worker, submit
        self._attempt = 0
        self._read_as_of = ""
        self.found: Reconciliation | None = None
        self.ticked: set[str] = set()
        self.setWindowTitle(f"{self.TITLE} {path.name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.summary, self.warning, self.outcome = Label(wrap=True), Label(wrap=True), Label(tone=Tone.MUTED)
        self.unit = Choice("Quantities are in", _UNITS, wheel=False)
        self.as_of = text_field("At the close of", "the file's own date")
        model = KeyedModel([*self._first_columns(), *self.columns()], attrgetter("security"))
        self.table = _TickTable("position_file", "Positions, in bonds", model)
        self.toggle_button = button(f"{self.TICKED} or leave (Space)", self.toggle)
        self.all_button = button(f"{self.TICKED} all", self.tick_all)
        buttons = QDialogButtonBox()
        self.confirm = buttons.addButton(f"{self.VERB} (Enter)", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.addButton("Cancel (Esc)", QDialogButtonBox.ButtonRole.RejectRole).setAutoDefault(False)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._arrange(buttons)
        self.confirm.setDefault(True)
        action(self.table, "Take or leave", self.toggle, "Space", local=True)
        self.table.clicked.connect(self.toggle)
        self.unit.currentIndexChanged.connect(self._read)
        self.as_of.editingFinished.connect(self._read_if_redated)
        self.table.setFocus()
        self._read()

    def columns(self) -> list[Column[Comparison]]:
        raise NotImplementedError

    def options(self) -> list[QWidget]:
        return []

    def rows(self, found: Reconciliation) -> tuple[list[Comparison], set[str]]:
        """The rows to show, and the bonds that start ticked."""
        raise NotImplementedError

    def summary_of(self, found: Reconciliation) -> tuple[str, Tone]:
        raise NotImplementedError

    def obstacle(self, found: Reconciliation) -> str:
        """Why Enter can do nothing yet, or "" if it can."""
        raise NotImplementedError

    def outcome_of(self, found: Reconciliation) -> str:
        raise NotImplementedError

    def command(self, found: Reconciliation) -> Command:
        raise NotImplementedError

    def _first_columns(self) -> list[Column[Comparison]]:
        def choice(each: Comparison) -> str:
            return f"☑ {self.TICKED}" if each.security in self.ticked else "☐ Leave"

        def choice_tone(each: Comparison) -> Tone:
            return Tone.GOOD if each.security in self.ticked else Tone.MUTED

        def name(each: Comparison) -> str:
            return each.holding.description if each.holding else "Not in the file"

        return [
            Column("choice", "", 11, choice, tone=choice_tone, label="Take or leave"),
            Column("id", "ID", 13, attrgetter("security")),
            Column("name", "Bond", 44, name, tone=lambda each: Tone.PLAIN if each.holding else Tone.WARNING, tip=name),
        ]

    def _arrange(self, buttons: QDialogButtonBox) -> None:
        digit, line = self.fontMetrics().horizontalAdvance("0"), self.fontMetrics().height()
        self.resize(QSize(digit * 146, line * 38).boundedTo(self.screen().availableSize() * 0.92))
        self.as_of.setFixedWidth(digit * 22)
        choices, foot = QHBoxLayout(), QHBoxLayout()
        for field in (self.unit, self.as_of):
            choices.addWidget(Label(field.accessibleName()))
            choices.addWidget(field)
            choices.addSpacing(12)
        for option in self.options():
            choices.addWidget(option)
        choices.addStretch()
        for each in (self.toggle_button, self.all_button):
            each.setAutoDefault(False)
            foot.addWidget(each)
        foot.addWidget(self.outcome, 1)
        foot.addWidget(buttons)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(16, 16, 16, 14)
        layout.setSpacing(10)
        layout.addWidget(self.summary)
        layout.addWidget(self.warning)
        layout.addLayout(choices)
        layout.addWidget(self.table, 1)
        layout.addLayout(foot)

    def _read_if_redated(self) -> None:
        if self.as_of.text().strip() != self._read_as_of:
            self._read()

    def _read(self) -> None:
        self._attempt += 1
        self.found, self._read_as_of = None, self.as_of.text().strip()
        self.summary.say(f"Reading {self._path.name}…")
        self.warning.hide()
        self.table.source.replace(())
        self.show_outcome()
        job = partial(_compare, self._path, self._data_dir, self.unit.chosen(), self._read_as_of)
        self._worker.run(self, job, partial(self._show, self._attempt), partial(self._refuse, self._attempt))

    def _refuse(self, attempt: int, cause: str) -> None:
        if attempt == self._attempt:
            self.summary.say(cause, Tone.BAD)

    def _show(self, attempt: int, result: _Result) -> None:
        if attempt != self._attempt:
            return
        if isinstance(result, UnclearUnitError):
            self.summary.say(f"{result} Choose what the quantities are in.", Tone.WARNING)
            self.unit.setFocus()
            return
        if isinstance(result, UnclearDateError):
            self.summary.say(f"{result} Give the day whose close it is for.", Tone.WARNING)
            self.as_of.setFocus()
            return
        self.found, how = result
        rows, self.ticked = self.rows(self.found)
        self.table.source.replace(rows)
        self.table.select_first()
        text, tone = self.summary_of(self.found)
        self.summary.say(f"{text} {how}", tone)
        obstacle = self.obstacle(self.found)
        warnings = [each for each in (obstacle, *_warnings(self.found)) if each]
        self.warning.say("\n".join(warnings[:_MOST_WARNINGS]), Tone.WARNING, "\n".join(warnings))
        self.warning.setVisible(bool(warnings))
        self.show_outcome()
        if obstacle and self.found.file.as_of is None:
            self.as_of.setFocus()

    def toggle(self) -> None:
        chosen = {each.security for each in self.table.selected()}
        self._tick(self.ticked - chosen if chosen <= self.ticked else self.ticked | chosen)

    def tick_all(self) -> None:
        self._tick(set(map(str, self.table.source.items)))

    def _tick(self, ticked: set[str]) -> None:
        self.ticked = ticked
        self.show_outcome()

    def show_outcome(self) -> None:
        found = self.found
        self.table.viewport().update()
        self.confirm.setEnabled(found is not None and not self.obstacle(found))
        self.outcome.say(self.outcome_of(found) if found else "", Tone.MUTED)

    def accept(self) -> None:
        # Enter in the date field reads the file again, and the trader must see the result before agreeing to it.
        self._read_if_redated()
        if self.found is not None and self.isVisible() and self.confirm.isEnabled():
            self._submit(self.command(self.found))
            super().accept()


def _compare(path: Path, data_dir: Path, unit: PositionUnit | None, as_of: str) -> _Result:
    try:
        reading = read_position_grid(open_grid(path), unit, _day(as_of))
    except (UnclearUnitError, UnclearDateError) as question:
        return question
    return reconcile(reading.file, data_dir), reading.how


def _day(text: str) -> date | None:
    if text.lower() == "today":
        return trading_day(time.time())
    try:
        return DateOrder().read(text).day if text else None
    except InputError:
        raise InputError(f"{text} is not a date. Write it as 12/24/2026, or write today.") from None


def _warnings(found: Reconciliation) -> Iterable[str]:
    file = found.file
    if file.rejections:
        lines = first_few([str(each) for each in file.rejections], " ")
        yield f"{words.count(len(file.rejections), 'row')} could not be read, and those bonds are left alone. {lines}"
    if found.seen.traded and file.as_of in (None, trading_day(found.seen.at)):
        yield "The file is taken to include today's trades so far. If it is from before them, give the last day's date."
    yield found.imports.missing_accounts(file)
    yield from file.warnings
