"""The dialog that lists practice and every known profile."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QDialog, QHBoxLayout, QListWidget, QVBoxLayout, QWidget

from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Label, button
from twoway_ui.connections.store import Listed


class ProfileList(QDialog):
    connecting = Signal(object)
    editing = Signal(object)
    """Both signals carry a profile's file. None means practice for `connecting`, and a new profile for `editing`."""

    def __init__(self, parent: QWidget, open_now: Path | None, add_file: Callable[[], None]) -> None:
        super().__init__(parent)
        self._open_now = open_now
        self._listed: list[Listed] = []
        self.setWindowTitle("Connections")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.profiles = QListWidget()
        self.profiles.setAccessibleName("Profiles")
        self.profiles.setSpacing(2)
        self.about = Label(wrap=True)
        self.about.setMinimumHeight(self.fontMetrics().lineSpacing() * 3)
        self.live_link = QCheckBox("Turn on the &live link in practice")
        self.live_link.setAccessibleName("Turn on the live link in practice")
        self.edit_button = button("&Edit or test…", lambda: self.editing.emit(self._current().path), "Edit or test")
        self.connect_button = button("&Connect", self._connect, "Connect")
        buttons = QHBoxLayout()
        buttons.addWidget(button("&New…", lambda: self.editing.emit(None), "New profile"))
        buttons.addWidget(self.edit_button)
        buttons.addWidget(button("&Add a file…", add_file, "Add a profile file"))
        buttons.addStretch()
        buttons.addWidget(self.connect_button)
        buttons.addWidget(button("Close", self.reject))
        layout = QVBoxLayout(self)
        layout.addWidget(self.profiles, 1)
        layout.addWidget(self.about)
        layout.addWidget(self.live_link)
        layout.addLayout(buttons)
        self.connect_button.setDefault(True)
        self.profiles.currentRowChanged.connect(self._describe)
        self.profiles.itemDoubleClicked.connect(self._connect)
        self.resize(self.fontMetrics().horizontalAdvance("0") * 84, self.fontMetrics().lineSpacing() * 22)

    def fill(self, listed: Sequence[Listed], select: Path | None) -> None:
        self.profiles.clear()
        self._listed = [Listed(None), *listed]
        self.profiles.addItems([_title(each) + "  ● open now" * (each.path == self._open_now) for each in self._listed])
        self.profiles.setCurrentRow(next((row for row, each in enumerate(self._listed) if each.path == select), 0))
        self.profiles.setFocus()

    def complain(self, text: str) -> None:
        self.about.say(f"✕ {text}", Tone.BAD)

    def _current(self) -> Listed:
        return self._listed[max(self.profiles.currentRow(), 0)]

    def _connect(self) -> None:
        self.connecting.emit(self._current().path)

    def _describe(self) -> None:
        current = self._current()
        self.edit_button.setEnabled(current.path is not None)
        self.live_link.setEnabled(current.path is None)
        if current.fault:
            self.complain(current.fault)
        else:
            self.about.say(str(current.path or "A simulator on this machine, with invented bonds."), Tone.MUTED)


def _title(listed: Listed) -> str:
    if profile := listed.profile:
        way = f"{profile.sessions.tr.sender} at {profile.venue.host}"
        return f"{profile.environment.value.upper()} · {profile.name} · {way}"
    return f"✕ {listed.path.name} cannot be used" if listed.path else "PRACTICE · The bundled simulator"
