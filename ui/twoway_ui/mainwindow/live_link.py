"""The live link in the window: its items in the Desk menu, and its label in the header."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMenu, QWidget

from twoway.domain.wording import duration
from twoway.link.access import FILE_NAME, Access, read_access
from twoway.protocol.live_link import ArmLiveLink, DisarmLiveLink, LiveLinkView, RenewLiveLinkTokens
from twoway.protocol.updates import Reply, Summary
from twoway_ui.common import words
from twoway_ui.common.bridge import Submit
from twoway_ui.common.theme import Tone
from twoway_ui.common.widgets import Entries, Label, action, fill_menu, harmless
from twoway_ui.common.worker import Worker

ARM_KEY = "Ctrl+Shift+L"
_OFF = "The live link is off. Turn it on in Connections (Ctrl+K), and connect again."
_LATE_SHARE = 0.8


class LiveLinkActions(QObject):
    replied = Signal(object)

    def __init__(self, window: QWidget, submit: Submit, data_dir: Path, worker: Worker) -> None:
        super().__init__(window)
        self._window, self._data_dir, self._worker = window, data_dir.absolute(), worker
        self._submit = submit
        self._view: LiveLinkView | None = None
        self.arm = action(window, "Arm the live link…", self._if_on(self._arm_or_disarm), ARM_KEY)
        self.arm.setData("Arm or disarm the live link")
        self.copy_address = harmless(action(window, "Copy its address", self._if_on(self._copy_address)))
        self.copy_token = harmless(action(window, "Copy its read token", self._if_on(self._copy_read_token)))
        self.copy_folder = harmless(action(window, f"Copy the folder of {FILE_NAME}", self._if_on(self._copy_folder)))
        self.renew = action(window, "Renew its tokens…", self._if_on(lambda _: submit(RenewLiveLinkTokens())))
        more = fill_menu(
            QMenu("Live link", window), [self.copy_address, self.copy_token, self.copy_folder, None, self.renew]
        )
        self.entries: Entries = [self.arm, more.menuAction()]

    def apply(self, summary: Summary) -> None:
        before, self._view = self._view, summary.live_link
        if self._view and (before is None or before.armed != self._view.armed):
            self.arm.setText("Disarm the live link" if self._view.armed else "Arm the live link…")

    def _if_on(self, run: Callable[[LiveLinkView], None]) -> Callable[[], None]:
        return lambda: run(self._view) if self._view else self._refuse(_OFF)

    def _arm_or_disarm(self, view: LiveLinkView) -> None:
        self._submit(DisarmLiveLink() if view.armed else ArmLiveLink())

    def _copy_address(self, view: LiveLinkView) -> None:
        if view.url:
            self._copy(view.url, view.url)
        else:
            self._refuse(_where(view))

    def _copy_read_token(self, _: LiveLinkView) -> None:
        """The token that can write never goes on the clipboard, which other programs and machines may read."""

        def copy(access: Access) -> None:
            self._copy(access.read_token, "the read token, for a spreadsheet's formulas")

        self._worker.run(self._window, lambda: read_access(self._data_dir), copy, self._refuse)

    def _copy_folder(self, _: LiveLinkView) -> None:
        self._copy(str(self._data_dir), str(self._data_dir))

    def _copy(self, text: str, what: str) -> None:
        QGuiApplication.clipboard().setText(text)
        self.replied.emit(Reply(f"Copied {what}."))

    def _refuse(self, text: str) -> None:
        self.replied.emit(Reply(text, refused=True))


class LiveLinkLabel(Label):
    """It is no button, since one so near Pull all could take a click that was meant for that."""

    def show_view(self, view: LiveLinkView | None, *, is_short: bool, has_room: bool) -> None:
        if view is None:
            return self.hide()
        is_late = view.age is not None and view.age >= view.stale_seconds * _LATE_SHARE
        has_prices = bool(view.rows or view.curves)
        if view.fault:
            mark, state, tone = "✕", "down", Tone.BAD
        elif view.armed:
            mark, state, tone = "◆", "ARMED", Tone.BAD if view.stale or (is_late and has_prices) else Tone.WARNING
        else:
            mark, state, tone = "○", "unarmed", Tone.BAD if view.stale or has_prices else Tone.MUTED
        parts = [f"{mark} Link" if is_short and not view.fault else f"{mark} Live link {state}"]
        if view.age is not None and (view.armed or has_prices):
            parts.append(f"{view.age} s" if view.age < 120 else duration(view.age))
        if view.stale:
            parts.append(f"{view.stale:,} stale")
        self.say((" " if is_short else " · ").join(parts), tone, _tip(view))
        return self.setVisible(has_room or tone is not Tone.MUTED)


def _where(view: LiveLinkView) -> str:
    if view.fault:
        return f"The live link is not listening. {view.fault}."
    return f"The live link is at {view.url}." if view.url else "The live link is starting."


def _tip(view: LiveLinkView) -> str:
    lines = [_where(view)]
    if view.armed:
        lines.append(f"Its writes amend live quotes, and stage the others. F12 does not stop that; {ARM_KEY} does.")
    else:
        lines.append(f"It can read and pull. {ARM_KEY} lets it write.")
    if view.rows or view.curves:
        priced = f"{words.count(view.rows, 'row')} and {words.count(view.curves, 'curve')}"
        lines.append(f"It has priced {priced}, which are pulled {view.stale_seconds:g} s after its last write.")
    if view.stale:
        lines.append(f"Rows or curves that it must write again before they can be used: {view.stale:,}.")
    return "\n".join(lines)
