"""The editor's tabs: a control for each of a profile's fields."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QLayout,
    QLineEdit,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from twoway.domain.errors import InputError
from twoway.domain.risk.tightening import limit_text
from twoway.firm_limits import read_firm_limits
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Label, button, choice, text_field
from twoway_ui.connections import fields
from twoway_ui.connections.fields import FieldKind, ProfileField
from twoway_ui.connections.toml_text import Keys
from twoway_ui.dialogs.chooser import choose_file

_PEM = ["Certificates and keys (*.pem *.crt *.cer *.key)", "All files (*)"]
_LONGEST_TEXT = 4096


class Pages(QTabWidget):
    def __init__(self, keys: Keys) -> None:
        super().__init__()
        self.setAccessibleName("Profile")
        self.tabBar().setAccessibleName("Parts of the profile")
        self.controls: dict[str, QWidget] = {}
        self._keys = keys
        self._browsers: list[QWidget] = []
        self.firm = Label(wrap=True)
        self.firm.say(*_firm_words())
        self._add("&Venue", "The venue gives your firm its host, ports and CompIDs.", self._form(fields.VENUE))
        self._add("S&essions", "Leave a row blank for a session that your firm does not have.", self._sessions())
        self._add(
            "&Parties",
            "Who the venue books your trades to, and where your firm's booking system takes them from.",
            self._form(fields.PARTIES),
        )
        halves = QHBoxLayout()
        halves.setSpacing(18)
        for half in (fields.LIMITS[:10], fields.LIMITS[10:]):
            halves.addLayout(self._form(half))
        limits = QVBoxLayout()
        limits.addLayout(halves)
        limits.addWidget(self.firm)
        self._add("&Limits", "Every price is checked against these before it is sent.", limits)
        about_pricing = "How a price made from a yield is rounded, and how a benchmark tracks the venue's market."
        self._add("P&ricing", about_pricing, self._form(fields.PRICING))
        self._add("TLS", "The files are PEM. They stay where they are, and are never copied.", self._form(fields.TLS))
        about_link = "Lets spreadsheets and models on this machine read the desk and, once you arm it, move its levels."
        self._add("Live lin&k", about_link, self._form(fields.LIVE_LINK))
        self._follow_switches()

    def texts(self) -> dict[str, str]:
        return {key: _text(control) for key, control in self.controls.items()}

    def point_at(self, field: ProfileField) -> None:
        control = self.controls[field.key]
        self.setCurrentIndex(
            next(n for n in range(self.count()) if (page := self.widget(n)) and page.isAncestorOf(control))
        )
        control.setFocus()
        if isinstance(control, QLineEdit):
            control.selectAll()

    def _add(self, title: str, about: str, contents: QLayout) -> None:
        page = QWidget()
        layout = QVBoxLayout(page)
        layout.setSpacing(8)
        layout.addWidget(Label(about, Tone.MUTED))
        layout.addLayout(contents)
        layout.addStretch()
        self.addTab(page, title)

    def _form(self, shown: Sequence[ProfileField]) -> QFormLayout:
        form = QFormLayout()
        form.setSpacing(6)
        for field in shown:
            control = self._control(field)
            if field.kind is FieldKind.FLAG:
                form.addRow(control)
            elif field.kind in (FieldKind.FILE, FieldKind.FOLDER) and isinstance(control, QLineEdit):
                browse = button("Browse…", partial(self._browse, control, field), f"Browse for: {field.label}")
                browse.setAutoDefault(False)
                if field in fields.TLS:
                    self._browsers.append(browse)
                row = QHBoxLayout()
                row.addWidget(control)
                row.addWidget(browse)
                form.addRow(field.label, row)
            else:
                form.addRow(field.label, control)
        return form

    def _sessions(self) -> QGridLayout:
        grid = QGridLayout()
        for column, title in enumerate(("Port", "Sender (our CompID)", "Target (the venue's)"), 1):
            grid.addWidget(Label(title), 0, column)
            grid.setColumnStretch(column, 1 if column == 1 else 3)
        for row, (feed, shown) in enumerate(fields.SESSIONS.items(), 1):
            grid.addWidget(Label(f"{feed.name} · {fields.FEED_NAMES[feed]}"), row, 0)
            for column, field in enumerate(shown, 1):
                grid.addWidget(self._control(field), row, column)
        return grid

    def _control(self, field: ProfileField) -> QWidget:
        text = fields.text_of(self._keys, field)
        control: QCheckBox | QComboBox | QLineEdit
        if field.kind is FieldKind.FLAG:
            control = QCheckBox(field.label)
            control.setAccessibleName(field.label)
            control.setChecked(bool(text))
            control.toggled.connect(self._follow_switches)
        elif field.choices:
            control = choice(field.label)
            # A value that is not among the choices is shown as it is, so that the profile's check can name it.
            for value in dict.fromkeys((*field.choices, text)):
                control.addItem(value or field.hint, value)
            control.setCurrentIndex(control.findData(text))
        else:
            control = text_field(field.label, field.hint)
            control.setMaxLength(_LONGEST_TEXT)
            control.setText(text)
        control.setToolTip(field.key)
        self.controls[field.key] = control
        return control

    def _follow_switches(self) -> None:
        for switch in fields.SWITCHES:
            section = [control for key, control in self.controls.items() if key.startswith(f"{switch.key}.")]
            for control in (*section, *(self._browsers if switch is fields.USE_TLS else ())):
                control.setEnabled(bool(_text(self.controls[switch.key])))

    def _browse(self, control: QLineEdit, field: ProfileField) -> None:
        kinds = [] if field.kind is FieldKind.FOLDER else _PEM
        choose_file(self, control.accessibleName(), kinds, Path.home(), lambda path: control.setText(str(path)))


def _firm_words() -> tuple[str, Tone]:
    try:
        firm = read_firm_limits().values
    except InputError as error:
        return f"▲ {error} No desk opens until that is put right.", Tone.BAD
    listed = "; ".join(f"{key} {limit_text(key, value)}" for key, value in firm.items())
    return listed and f"These can tighten the firm's limits, and not loosen them: {listed}.", Tone.PLAIN


def _text(control: QWidget) -> str:
    if isinstance(control, QCheckBox):
        return "yes" if control.isChecked() else ""
    return str(control.currentData() if isinstance(control, QComboBox) else control.property("text"))
