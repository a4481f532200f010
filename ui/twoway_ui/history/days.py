"""Choosing the days to show or to export."""

import time
from collections.abc import Callable
from datetime import date, timedelta

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QWidget

from twoway.domain.bonds.calendar import previous_business_day
from twoway.domain.bonds.days import trading_day
from twoway.domain.history.period import ALL_DAYS, Period, parse_period
from twoway_ui.common.widgets import Choice, text_field

TODAY, EVERY_DAY, _OTHER = "Today", "All days", "Other dates"
_PRESETS: dict[str, Callable[[date], Period]] = {
    TODAY: lambda today: Period(today, today),
    "Last business day": lambda today: Period(previous_business_day(today), previous_business_day(today)),
    "Last 7 days": lambda today: Period(today - timedelta(6), today),
    "This month": lambda today: Period(today.replace(day=1), today),
    "This year": lambda today: Period(today.replace(month=1, day=1), today),
    EVERY_DAY: lambda _: ALL_DAYS,
}


class DaysField(QWidget):
    """A list of the usual periods, which fills in two dates. Typing a date chooses "Other dates"."""

    changed = Signal()

    def __init__(self, preset: str) -> None:
        super().__init__()
        self.setAccessibleName("Days")
        self.preset = Choice("Usual periods", {name: name for name in (*_PRESETS, _OTHER)}, wheel=False)
        self.first, self.last = text_field("First day", "From the start"), text_field("Last day", "To today")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        row.addWidget(self.preset)
        for field in (self.first, self.last):
            row.addWidget(field)
            field.setMaximumWidth(self.fontMetrics().horizontalAdvance("0") * 15)
            field.setToolTip(f"{field.accessibleName()} in New York, as 2027-01-08 or 1/8/2027")
            field.textEdited.connect(lambda: self.preset.choose(_OTHER))
            field.editingFinished.connect(self._take_typed)
        self.preset.choose(preset)
        self.follow_preset()
        self.preset.currentIndexChanged.connect(self.follow_preset)

    def period(self) -> Period:
        """Raises InputError if the dates cannot be read."""
        return parse_period(self.first.text(), self.last.text())

    def follow_preset(self) -> None:
        """Call this too when the day changes."""
        if preset := _PRESETS.get(self.preset.chosen()):
            period = preset(trading_day(time.time()))
            for field, day in ((self.first, period.first), (self.last, period.last)):
                field.setText("" if period == ALL_DAYS else day.isoformat())
            self.changed.emit()

    def _take_typed(self) -> None:
        if self.first.isModified() or self.last.isModified():
            self.first.setModified(False)
            self.last.setModified(False)
            self.changed.emit()
