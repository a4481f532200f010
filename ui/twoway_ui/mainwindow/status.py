"""The status line: the latest reply or alert, an open request, the latest fill, and the time in New York."""

import time

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QStatusBar, QWidget

from twoway.protocol.updates import Alert, Reply, Severity, Update
from twoway_ui.common import words
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import ElidedLine, Label

_OVERTAKEN_SECONDS = 2
_SHOWN_SECONDS = {Tone.PLAIN: 8, Tone.WARNING: 20, Tone.BAD: 20}


class StatusLine(QStatusBar):
    def __init__(self, *notices: QWidget) -> None:
        super().__init__()
        self.message = ElidedLine()
        self._clock = Label()
        self._expiry = QTimer(self, singleShot=True)
        self._expiry.timeout.connect(self._clear)
        self.shows_refusal = False
        """Any thread may read this."""
        self.setSizeGripEnabled(False)
        self.setContentsMargins(6, 0, 6, 0)
        self.addPermanentWidget(self.message, 1)
        for notice in (*notices, self._clock):
            notice.setContentsMargins(10, 0, 0, 0)
            self.addPermanentWidget(notice)
        ticker = QTimer(self)
        ticker.timeout.connect(self._tick)
        ticker.start(500)
        self._tick()

    def apply(self, update: Update) -> None:
        for alert in update.alerts[-10:]:
            self.alert(alert)
        if update.replies:
            self.reply(max(reversed(update.replies), key=lambda reply: reply.refused))

    def reply(self, reply: Reply) -> None:
        self._say(*((f"✕ {reply.text}", Tone.BAD) if reply.refused else (reply.text, Tone.PLAIN)))
        self.shows_refusal = reply.refused

    def expire_refusal_soon(self) -> None:
        """A refusal that is showing goes within a moment. It does not go at once, since it may have only just come."""
        if self.shows_refusal:
            self._expiry.start(min(self._expiry.remainingTime(), _OVERTAKEN_SECONDS * 1000))

    def alert(self, alert: Alert) -> None:
        if alert.severity is not Severity.NOTICE:
            self._say(f"▲ {alert.text}", Tone.BAD if alert.severity is Severity.ALARM else Tone.WARNING)

    def _say(self, text: str, tone: Tone) -> None:
        self.message.say(text, tone)
        self.shows_refusal = False
        self._expiry.start(_SHOWN_SECONDS[tone] * 1000)

    def _clear(self) -> None:
        self.message.say("")
        self.shows_refusal = False

    def _tick(self) -> None:
        self._clock.say(f"{words.clock(time.time())} New York", Tone.MUTED)
