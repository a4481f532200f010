"""Banners under the blotter, for the states in which the desk waits for the trader to act."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QWidget

from twoway.protocol.commands import Unlock
from twoway.protocol.updates import Summary
from twoway_ui.blotter.columns.cautious import MARK
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Label, button, set_tone, stack
from twoway_ui.mainwindow.resuming import NORMAL_KEY, ResumeActions

_HOW_TO_BEGIN = (
    "Invented bonds on a practice venue. Select rows and Send (Ctrl+Enter), or send them all. "
    "Ctrl+R bids by rule; F12 pulls all; F1 lists the keys."
)


class Banner(QFrame):
    def __init__(self, tone: Tone, verb: str = "", run: Callable[[], None] | None = None) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.label = Label(wrap=True)
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(10, 4, 8, 4)
        self._row.addWidget(self.label, 1)
        if run is not None:
            self.button = self.offer(verb, run)
        set_tone(self, tone)
        self.hide()

    def offer(self, verb: str, run: Callable[[], None]) -> QPushButton:
        made = button(verb, run)
        made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._row.addWidget(made)
        return made

    def say(self, text: str) -> None:
        """Show the text, or hide the banner if the text is empty."""
        if text != self.label.text():
            self.label.say(text)
            self.setVisible(bool(text))


class Banners(QWidget):
    def __init__(self, submit: Submit, resuming: ResumeActions, send_all: Callable[[], None], practice: bool) -> None:
        super().__init__()
        self.fault = Banner(Tone.ALARM)
        self.locked = Banner(Tone.ALARM, "Unlock…", lambda: submit(Unlock()))
        self.booking = Banner(Tone.ALARM)
        self.restorable = Banner(Tone.PLAIN, "Resume…", resuming.resume.trigger)
        self.restorable.offer("Wider or smaller…", resuming.cautiously.trigger)
        self.cautious = Banner(Tone.PLAIN, f"Back to normal  {NORMAL_KEY}", resuming.normal.trigger)
        self.hint = Banner(Tone.PLAIN, "Send all…", send_all)
        self.hint.offer("Got it", lambda: self.hint.say(""))
        stack(self, self.fault, self.locked, self.booking, self.cautious, self.restorable, self.hint)
        self.hint.say(_HOW_TO_BEGIN if practice else "")

    def apply(self, summary: Summary) -> None:
        self.fault.say(summary.fault and f"▲ Trading has stopped. {summary.fault}")
        self.locked.say(summary.locked and f"■ Sending is locked. {summary.locked}")
        self.booking.say(summary.booking_trouble and f"▲ {summary.booking_trouble}")
        offer = summary.restorable and not (summary.fault or summary.locked)
        were_live = f"{words.count(summary.restorable, 'price')} came off and can be restored: Ctrl+Shift+Enter."
        self.restorable.say(f"{were_live} Check the prices first." if offer else "")
        how = " or ".join(map(str, summary.cautions))
        self.cautious.say(
            how and f"{MARK} {words.count(summary.cautious, 'quote')} at {how}. Your levels are unchanged."
        )
        if summary.live or summary.locked or summary.fault:
            self.hint.say("")
