"""Notices, warnings and alarms, newest first. Those of one cause share a line."""

import time
from collections.abc import Sequence
from functools import partial
from operator import attrgetter
from pathlib import Path

from msgspec.structs import replace
from PySide6.QtCore import QTimer, Signal

from twoway.domain.bonds.days import trading_day
from twoway.protocol.updates import Alert, Severity, Update
from twoway_ui.common import words
from twoway_ui.common.footnoted import Footnoted
from twoway_ui.common.json_files import LaterFormatError, UnreadableError
from twoway_ui.common.panel import Panel
from twoway_ui.common.theme import Tone
from twoway_ui.common.worker import Worker
from twoway_ui.messages.alert_log import FILE_NAME, AlertEntry, entry_of, joined, read_alerts, write_alerts
from twoway_ui.tables.columns import RIGHT, Column
from twoway_ui.tables.model import KeyedModel
from twoway_ui.tables.view import Table

KEPT = 5000
_SAVE_MILLISECONDS = 250
_LEVELS = {
    Severity.NOTICE: ("○ Notice", Tone.MUTED, Tone.PLAIN),
    Severity.WARNING: ("◆ Warning", Tone.WARNING, Tone.PLAIN),
    Severity.ALARM: ("▲ Alarm", Tone.ALARM, Tone.BAD),
}
_NONE = "No alerts today. Lost links, halts, busts and whatever else needs you are listed here."


def _times(entry: AlertEntry) -> str:
    return f"{entry.times:,}" if entry.times > 1 else ""


def _since(entry: AlertEntry) -> str:
    return f"{words.count(entry.times, 'time')} since {words.clock(entry.first)}"


_COLUMNS: tuple[Column[AlertEntry], ...] = (
    Column("time", "Time", 10, lambda entry: words.clock(entry.last), order=attrgetter("last"), tone=Tone.MUTED),
    Column("level", "Level", 12, lambda entry: _LEVELS[entry.severity][0], tone=lambda e: _LEVELS[e.severity][1]),
    Column("times", "Times", 7.5, _times, RIGHT, attrgetter("times"), Tone.MUTED, _since),
    Column(
        "text",
        "What happened",
        40,
        lambda entry: " · ".join(entry.texts),
        tone=lambda entry: _LEVELS[entry.severity][2],
        tip=lambda entry: "\n".join(entry.texts),
    ),
)


class AlertsPanel(Panel):
    """An alert that comes again moves to the top, and is unread again."""

    unread_alarms = Signal(int)

    def __init__(self, data_dir: Path) -> None:
        model = KeyedModel(_COLUMNS, attrgetter("key"), newest_first=True)
        table = Table("alerts", "Alerts", model, _NONE)
        super().__init__("alerts", "Alerts", Footnoted(table, "text"), table)
        self.model, self.table = model, table
        self._folder: Path | None = data_dir
        """None if the file there is a later version's, and must be left alone."""
        self._worker = Worker(self, "alerts")
        self._saving = QTimer(self, singleShot=True, interval=_SAVE_MILLISECONDS)
        self._saving.timeout.connect(self._save)

    def recall(self) -> None:
        """Bring back today's alerts from before the desk was last closed."""
        try:
            self.model.replace(read_alerts(self._folder, trading_day(time.time())) if self._folder else ())
        except UnreadableError as cause:
            self._folder = None if isinstance(cause, LaterFormatError) else self._folder
            text = f"Today's earlier alerts are only in the audit trail, since {FILE_NAME} cannot be used: {cause}."
            self.add([Alert(time.time(), Severity.WARNING, text)])
        self._show_unread()

    def apply(self, update: Update) -> None:
        if update.alerts:
            self.add(update.alerts)

    def add(self, alerts: Sequence[Alert]) -> None:
        entries = dict(self.model.items)
        for alert in alerts:
            new = entry_of(alert, seen=self.in_front)
            entries[new.key] = joined(old, new) if (old := entries.pop(new.key, None)) else new
        self.model.replace_keyed(dict(list(entries.items())[-KEPT:]) if len(entries) > KEPT else entries)
        self._changed()

    def came_to_front(self) -> None:
        """While a layout is being put together, each panel is in front for an instant."""
        QTimer.singleShot(0, self, self._mark_as_read)

    def _mark_as_read(self) -> None:
        if self.in_front and (unread := [entry for entry in self.model.items.values() if entry.unread]):
            self.model.put(replace(entry, unread=None) for entry in unread)
            self._changed()

    def finish(self) -> None:
        if self._saving.isActive():
            self._save()
        self._worker.finish()

    def _changed(self) -> None:
        self._show_unread()
        if not self._saving.isActive():
            self._saving.start()

    def _save(self) -> None:
        self._saving.stop()
        if self._folder:
            job = partial(write_alerts, self._folder, list(self.model.items.values()))
            self._worker.run(self, job, lambda _: None, lambda _: None)

    def _show_unread(self) -> None:
        unread = [entry.unread for entry in self.model.items.values() if entry.unread]
        alarms = unread.count(Severity.ALARM)
        self.show_count(f"{'▲ ' * bool(alarms)}{len(unread):,} new" if unread else words.size(len(self.model.items)))
        self.unread_alarms.emit(alarms)
