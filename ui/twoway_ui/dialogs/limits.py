"""The card of the limits in force: each one's value, how much of it is in use, and whose it is."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFrame, QGridLayout, QScrollArea, QWidget

from twoway.domain.risk.dollar_risk import dollars_up, unknown_profit_words
from twoway.domain.risk.tightening import LimitInForce, Owner, limit_text
from twoway.firm_limits import FILE_NAME, firm_folders
from twoway.protocol.limit_use import limit_uses
from twoway.protocol.risk import LimitsView
from twoway.protocol.updates import Summary
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Label, stack
from twoway_ui.connections.fields import LIMITS

_HEADINGS = ("Limit", "Key", "In force", "In use", "Set by", "Firm", "Profile")
_IN_WORDS = {"Limit", "Key", "Set by"}
_WARNING_PERCENT, _BAD_PERCENT = 75, 90


def tone_of_use(percent: int) -> Tone:
    return Tone.BAD if percent >= _BAD_PERCENT else Tone.WARNING if percent >= _WARNING_PERCENT else Tone.PLAIN


def doubts(summary: Summary) -> dict[str, str]:
    """By the key of a limit, why the figure that it is measured against is not exact."""
    risk, found = summary.risk, {}
    if risk.estimated:
        positions = words.count(risk.estimated, "position")
        found["max_dv01"] = f"DV01 in use includes {dollars_up(risk.stand_in)} for {positions} with no DV01."
    if summary.profit.unknown:
        found["max_loss"] = unknown_profit_words(summary.profit.unknown)
    return found


class LimitsCard(QDialog):
    """It is not modal, and follows the desk while it is open."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Limits in force")
        self.cells: dict[str, dict[str, Label]] = {}
        self.notes, self.fault = Label(wrap=True), Label(wrap=True)
        self.notes.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._limits = LimitsView()
        self._source = ""
        self._card, scroller = QWidget(), QScrollArea()
        grid = QGridLayout(self._card)
        grid.setContentsMargins(18, 8, 18, 14)
        grid.setHorizontalSpacing(20)
        grid.setVerticalSpacing(3)
        for column, heading in enumerate(_HEADINGS):
            (title := _cell(heading, heading)).setObjectName("section")
            grid.addWidget(title, 0, column)
        for row, field in enumerate(LIMITS, 1):
            cells = self.cells[key := field.key.removeprefix("limits.")] = {each: _cell(each) for each in _HEADINGS}
            cells["Limit"].say(field.label)
            cells["Key"].say(key, Tone.MUTED)
            for column, cell in enumerate(cells.values()):
                grid.addWidget(cell, row, column)
        self.notes.setContentsMargins(0, 8, 0, 0)
        for note in (self.notes, self.fault):
            grid.addWidget(note, grid.rowCount(), 0, 1, -1)
        grid.setRowStretch(grid.rowCount(), 1)
        scroller.setAccessibleName("Limits in force")
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setWidgetResizable(True)
        scroller.setWidget(self._card)
        stack(self, scroller)

    def open_on(self, summary: Summary, limits: LimitsView, within: QWidget) -> None:
        self.apply(summary, limits)
        self.resize(self._card.sizeHint().boundedTo(within.size()))
        self.show()
        self.activateWindow()

    def apply(self, summary: Summary, limits: LimitsView) -> None:
        if limits is not self._limits:
            self._limits, self._source = limits, _source_words(limits)
            for limit in limits.limits:
                self._show_limit(limit)
            self.fault.say(limits.fault and f"▲ {limits.fault} The limits stay as they were.", Tone.BAD)
        for key, use in limit_uses(summary, limits).items():
            share = "" if use.percent is None else f" · {use.percent}%"
            self.cells[key]["In use"].say(f"{use.text}{share}", tone_of_use(use.percent or 0))
        cause = summary.risk.reduce_only
        notes = (f"Reduce-only is on. {cause.value}." if cause else "", *doubts(summary).values(), self._source)
        self.notes.say("\n".join(filter(None, notes)))

    def _show_limit(self, limit: LimitInForce) -> None:
        cells, is_set = self.cells[limit.key], limit.value is not None
        cells["In force"].say(limit_text(limit.key, limit.value), Tone.PLAIN if is_set else Tone.MUTED)
        cells["Set by"].say(limit.owner.value.title() if is_set else "")
        for owner, value in ((Owner.FIRM, limit.firm), (Owner.PROFILE, limit.profile)):
            cells[owner.value.title()].say("" if value is None else limit_text(limit.key, value), Tone.MUTED)


def _cell(heading: str, text: str = "") -> Label:
    cell = Label(text)
    if heading not in _IN_WORDS:
        cell.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    return cell


def _source_words(limits: LimitsView) -> str:
    if limits.files:
        return f"The firm's limits are in {', '.join(limits.files)}. A profile can tighten them, and not loosen them."
    return f"The firm has set no limits. It can, in {firm_folders()[0] / FILE_NAME}."
