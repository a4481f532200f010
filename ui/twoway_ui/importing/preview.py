"""Shows how a file was understood before anything is loaded from it."""

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from operator import attrgetter

from msgspec.structs import replace
from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QHBoxLayout,
    QProgressBar,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from twoway.domain.errors import InputError
from twoway.domain.quotes.curve_offers import CurveInUse
from twoway.domain.quotes.sheet import Rejection, Sheet
from twoway.sheets.layout.columns import MEANINGS, RATES
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Choice, ElidedLine, Label, text_field
from twoway_ui.importing.curve_choices import CurveChoices
from twoway_ui.importing.loader import Loader, ReadResult
from twoway_ui.tables.columns import RIGHT, Column
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table

IGNORED = "(ignored)"
_MEANING_LABELS = {IGNORED: "", **{meaning: meaning for meaning in MEANINGS}}
_MS_BEFORE_READING = 50
_COLUMNS_A_STEP = 2
_STALE_SECONDS = range(5, 86_401)
_REJECTIONS: tuple[Column[Rejection], ...] = (
    Column("line", "Line", 8, lambda each: str(each.line), RIGHT, attrgetter("line")),
    Column("cause", "Why it is rejected", 60, attrgetter("cause"), tip=lambda each: f"{each.cause}\n{each.text}"),
)


class Preview(QDialog):
    """It opens at once, so that it never appears under a key meant for something else. Enter loads; Esc cancels."""

    refused = Signal(str)
    positions_wanted = Signal()

    def __init__(
        self,
        parent: QWidget,
        loader: Loader,
        follow: bool,
        take: Callable[[Sheet, ReadResult, int, bool], None],
        in_use: Callable[[str], CurveInUse],
    ) -> None:
        """`take` is given the sheet with its chosen curves, its reading and, for a file to follow, its stale time."""
        super().__init__(parent)
        self._loader, self._take = loader, take
        self._result: ReadResult | None = None
        self._remap: dict[str, str] = {}
        self._samples: list[ElidedLine] = []
        self.choices: dict[str, Choice[str]] = {}
        verb = "Follow" if follow else "Load"
        self.setWindowTitle(f"{verb} {loader.path.name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

        self.summary, self.warning = Label(f"Reading {loader.path.name}…", wrap=True), Label(wrap=True)
        self.progress = QProgressBar()
        self.progress.setAccessibleName("Progress")
        self.progress.setTextVisible(False)
        self.progress.setFixedHeight(6)
        self.curves = CurveChoices(in_use, replaces_blotter=not follow)
        self._columns = QScrollArea()
        self._columns.setAccessibleName("Columns of the file")
        self._columns.setWidgetResizable(True)
        self._columns.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._page = QWidget()
        self._grid = QGridLayout(self._page)
        self.rejected_rows = Table("rejected", "Rejected rows", KeyedModel(_REJECTIONS, attrgetter("line")))
        self.stale = text_field("Stale time in seconds")
        self.stale.setText("300")
        self.prices_only = QCheckBox("&Prices only: leave our positions and costs as they are (Alt+P)")
        self.prices_only.setAccessibleName("Prices only")
        buttons = QDialogButtonBox()
        self.confirm = buttons.addButton(f"{verb} (Enter)", QDialogButtonBox.ButtonRole.AcceptRole)
        self.as_positions = buttons.addButton("Import its positions… (Enter)", QDialogButtonBox.ButtonRole.ActionRole)
        self.as_positions.clicked.connect(self._go_to_positions)
        self.as_positions.hide()
        self._verb = verb
        buttons.addButton("Cancel (Esc)", QDialogButtonBox.ButtonRole.RejectRole).setAutoDefault(False)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.confirm.setDefault(True)
        self._arrange(buttons, follow)

        loader.progressed.connect(self._show_progress)
        loader.finished.connect(self._show)
        loader.refused.connect(self._refuse)
        self.finished.connect(self._let_go)
        self.confirm.setEnabled(False)
        self._show_progress(0, 0)
        self._listing = QTimer(self, singleShot=True)
        self._listing.timeout.connect(self._show_when_listed)
        # Each of the many events of an opening dialog would wait for the interpreter while a long file is read.
        QTimer.singleShot(_MS_BEFORE_READING, self, lambda: self._read(None) if self.isVisible() else None)

    def _arrange(self, buttons: QDialogButtonBox, follow: bool) -> None:
        digit, line = self.fontMetrics().horizontalAdvance("0"), self.fontMetrics().height()
        self.resize(QSize(digit * 130, line * 42).boundedTo(self.screen().availableSize() * 0.92))
        self.stale.setFixedWidth(digit * 9)
        self._grid.setHorizontalSpacing(14)
        self._grid.setVerticalSpacing(3)
        self._grid.setColumnStretch(2, 1)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignTop)
        for place, title in enumerate(("In the file", "Read as", "First values")):
            self._grid.addWidget(Label(title, Tone.MUTED), 0, place)
        self._columns.setWidget(self._page)
        self._page.hide()
        foot = QHBoxLayout()
        if follow:
            for part in (Label("Pull its rows if it is not saved for"), self.stale, Label("seconds")):
                foot.addWidget(part)
        foot.addWidget(buttons, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(16, 16, 16, 14)
        layout.setSpacing(10)
        for widget, stretch in (
            (self.summary, 0),
            (self.warning, 0),
            (self.progress, 0),
            (self.curves, 0),
            (self._columns, 4),
            (self.rejected_rows, 1),
            (self.prices_only, 0),
        ):
            layout.addWidget(widget, stretch)
        layout.addLayout(foot)
        self.warning.hide()
        self.rejected_rows.hide()
        self.prices_only.hide()
        (self.stale if follow else self).setFocus()
        self.stale.selectAll()

    def _read(self, remap: dict[str, str] | None) -> None:
        self._result = None
        self.confirm.setEnabled(False)
        self._show_progress(0, 0)
        self._loader.start(None if remap is None else tuple(remap.items()))

    def _let_go(self) -> None:
        self._result = None
        self._loader.close()

    def _show_progress(self, done: int, total: int) -> None:
        self.progress.setRange(0, total)
        self.progress.setValue(done)
        of = f" of {total:,}" if total else ""
        self.summary.say(f"Reading {self._loader.path.name}…" + (f" {done:,}{of} rows" if done else ""))

    def _refuse(self, cause: str) -> None:
        if self.isVisible():
            self.refused.emit(cause)
            self.reject()

    def _show(self, result: ReadResult) -> None:
        if result.attempt != self._loader.attempt:
            return
        self._result, self._remap = result, dict(result.remap)
        self._show_when_listed()

    def _show_when_listed(self) -> None:
        """The columns are listed a few at a time, so that a wide sheet does not keep F12 waiting."""
        if (result := self._result) is None:
            return
        if unlisted := result.layout.header.labels[len(self._samples) :]:
            for label in unlisted[:_COLUMNS_A_STEP]:
                self._list_column(label)
            self._listing.start(0)
            return
        self._page.show()
        self.progress.setRange(0, 1)
        self.progress.reset()
        self._show_columns(result)
        reading = result.reading
        rejections = reading.sheet.rejections if reading else ()
        self.rejected_rows.source.replace(rejections)
        self.rejected_rows.setVisible(bool(rejections))
        self._warn("\n".join(reading.warnings) if reading else "", Tone.WARNING)
        if reading is None or result.needs is None:
            self.summary.say(result.layout.fault, Tone.BAD)
            return
        self.prices_only.setVisible(reading.sheet.has_positions)
        self.curves.show_needs(result.needs)
        self._order_tabs()
        counts = f"{words.count(len(reading.sheet.listings), 'bond')} read, {words.count(len(rejections), 'row')}"
        found = f" The file has {' and '.join(reading.conventions)}." if reading.conventions else ""
        self.summary.say(f"{counts} rejected.{found}", Tone.WARNING if rejections else Tone.GOOD)
        self.confirm.setEnabled(bool(reading.sheet.listings))
        self._offer_positions(reading.is_position_file)

    def _offer_positions(self, is_position_file: bool) -> None:
        """As a sheet, a clearing firm's file would replace every quote with a blank row. Enter must not do that."""
        self.as_positions.setVisible(is_position_file)
        self.confirm.setText(f"{self._verb} it as a sheet" if is_position_file else f"{self._verb} (Enter)")
        (self.as_positions if is_position_file else self.confirm).setDefault(True)
        if is_position_file:
            self.summary.say(f"{self._loader.path.name} looks like positions, and not a quote sheet.", Tone.WARNING)

    def _go_to_positions(self) -> None:
        if self.isVisible():
            self.reject()
            self.positions_wanted.emit()

    def _order_tabs(self) -> None:
        boxes: list[QWidget] = [*self.curves.choices.values(), *self.choices.values()]
        for first, second in pairwise(boxes):
            QWidget.setTabOrder(first, second)

    def focusNextPrevChild(self, next: bool) -> bool:
        """The first Tab goes to the curves. They were made after the buttons, and would otherwise come after them."""
        offered = [box for box in self.curves.choices.values() if box.isEnabled()]
        if next and offered and self.focusWidget() in (self, self.stale):
            offered[0].setFocus(Qt.FocusReason.TabFocusReason)
            return True
        return super().focusNextPrevChild(next)

    def _show_columns(self, result: ReadResult) -> None:
        layout = result.layout
        unread = {column.place: column.concern for column in layout.unread}
        for place, (box, line) in enumerate(zip(self.choices.values(), self._samples, strict=True)):
            meaning, sample = layout.meanings[place], result.samples[place]
            box.blockSignals(True)
            # A doubtful column starts with nothing chosen, so that choosing to ignore it counts as a change and
            # dismisses the warning.
            if place in unread:
                box.setCurrentIndex(-1)
            else:
                box.choose(meaning)
            box.blockSignals(False)
            if place in unread:
                line.say(f"Looks like {unread[place].value}: {sample}", Tone.WARNING)
            elif meaning in RATES and not layout.gives_level(meaning):
                line.say(f"Not used, as prices are given: {sample}", Tone.MUTED)
            else:
                line.say(sample, Tone.PLAIN if meaning else Tone.MUTED)

    def _list_column(self, label: str) -> None:
        # Scrolling down the list of columns must not remap the ones that pass under the pointer.
        box = self.choices[label] = Choice(f"Read {label} as", _MEANING_LABELS, wheel=False)
        box.setPlaceholderText("Map or ignore…")
        box.currentIndexChanged.connect(partial(self._change, label))
        self._samples.append(ElidedLine())
        for place, widget in enumerate((Label(label[:40]), box, self._samples[-1])):
            self._grid.addWidget(widget, len(self._samples), place)
            # Its style and size are worked out now, and not all at once as the list appears.
            widget.ensurePolished()
            widget.minimumSizeHint()
            widget.sizeHint()

    def _change(self, label: str, _index: int) -> None:
        self._remap[label] = self.choices[label].chosen()
        self._read(self._remap)

    def _warn(self, text: str, tone: Tone) -> None:
        self.warning.say(text, tone)
        self.warning.setVisible(bool(text))

    def accept(self) -> None:
        if not (self._result and self._result.reading and self.isVisible() and self.confirm.isEnabled()):
            return
        sheet = replace(self._result.reading.sheet, curves=self.curves.chosen())
        try:
            self._take(sheet, self._result, _seconds(self.stale.text()), self.prices_only.isChecked())
        except InputError as error:
            self._warn(str(error), Tone.BAD)
        else:
            super().accept()


def _seconds(text: str) -> int:
    if not re.fullmatch(r"\s*[0-9]{1,6}\s*", text) or int(text) not in _STALE_SECONDS:
        raise InputError(f"Give the stale time in whole seconds, from {_STALE_SECONDS[0]} to {_STALE_SECONDS[-1]:,}.")
    return int(text)
