"""Opens the profile dialogs, and closes the window when the trader switches to another profile."""

from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from twoway.fix.session.tls import client_context
from twoway.profile import Profile
from twoway.protocol.updates import Reply, Summary
from twoway.tools.connection_test import OpenDesk
from twoway_ui.common import words
from twoway_ui.common.worker import Worker
from twoway_ui.connections import store
from twoway_ui.connections.editor import ProfileEditor
from twoway_ui.connections.fields import NEW_PROFILE
from twoway_ui.connections.listing import ProfileList
from twoway_ui.connections.store import Listed
from twoway_ui.connections.toml_text import Keys
from twoway_ui.dialogs.chooser import choose_file
from twoway_ui.dialogs.question import Confirmation
from twoway_ui.launch.startup import Opening, choose_opening


class Switchboard(QObject):
    """`open_now` is the file of the profile on screen, and `wanted` the desk to open once the window has closed."""

    replied = Signal(object)

    def __init__(self, window: QWidget, profile: Profile, summary: Callable[[], Summary]) -> None:
        super().__init__(window)
        self._window, self._profile, self._summary = window, profile, summary
        # Jobs run one at a time, so that no desk opens on a data folder that a test still holds.
        self.worker = Worker(self, "profiles")
        self.open_now: Path | None = None
        self.practice_dir: Path | None = None
        """The data folder that the practice desk on screen was given. It stays when practice is connected again."""
        self.wanted: Opening | None = None
        self._list: ProfileList | None = None

    def show_profiles(self) -> None:
        self.worker.run(self._window, store.list_profiles, self._show_list, self._complain)

    def connect_to_venue(self) -> None:
        """A newcomer has nothing to choose from, and goes straight to a new profile."""

        def show(listed: list[Listed]) -> None:
            if listed:
                self._show_list(listed, listed[0].path)
            else:
                self.edit(None)

        self.worker.run(self._window, store.list_profiles, show, self._complain)

    def edit(self, path: Path | None) -> None:
        def show(keys: Keys) -> None:
            editor = ProfileEditor(self._front(), self.worker, path, keys, self._desk)
            editor.saved.connect(self._saved)
            editor.open()

        self.worker.run(self._front(), lambda: store.read_keys(path) if path else NEW_PROFILE, show, self._complain)

    def switch_to(self, path: Path | None) -> None:
        """Switch to a profile, or with no `path` to practice. If it fails its checks, this desk stays open."""
        with_link = self._list is not None and self._list.live_link.isChecked()

        def prepare() -> Opening:
            data_dir = store.chosen_data_dir(path) if path else self.practice_dir
            opening = choose_opening(path, path is None, None, data_dir)
            if opening.profile and opening.profile.tls:
                client_context(opening.profile.tls)
            return replace(opening, practice_link=with_link and path is None)

        self.worker.run(self._front(), prepare, self._confirm, self._complain)

    def add_file(self, path: Path) -> None:
        def add() -> None:
            store.read_keys(path)
            store.remember(path, store.chosen_data_dir(path))

        self.worker.run(self._front(), add, lambda _: self._refresh(path), self._complain)

    def _desk(self) -> OpenDesk:
        return OpenDesk(self._profile, self._summary().links)

    def _front(self) -> QWidget:
        return self._list or self._window

    def _show_list(self, listed: list[Listed], select: Path | None = None) -> None:
        if self._list is None:
            self._list = ProfileList(self._window, self.open_now, self._choose_file)
            self._list.live_link.setChecked(self.open_now is None and self._profile.link is not None)
            self._list.connecting.connect(self.switch_to)
            self._list.editing.connect(self.edit)
            self._list.finished.connect(self._forget_list)
            self._list.open()
        self._list.fill(listed, select or self.open_now)

    def _forget_list(self) -> None:
        self._list = None

    def _refresh(self, select: Path) -> None:
        self.worker.run(
            self._front(), store.list_profiles, lambda found: self._show_list(found, select), self._complain
        )

    def _choose_file(self) -> None:
        choose_file(self._front(), "Add a profile", ["Profiles (*.toml)", "All files (*)"], Path.home(), self.add_file)

    def _saved(self, path: Path, connect: bool) -> None:
        later = " The changes apply when you next connect to it." if path == self.open_now and not connect else ""
        self.replied.emit(Reply(f"Saved {path}.{later}"))
        if self._list or not connect:
            self._refresh(path)
        if connect:
            self.switch_to(path)

    def _complain(self, text: str) -> None:
        if self._list:
            self._list.complain(text)
        else:
            self.replied.emit(Reply(text, refused=True))

    def _confirm(self, opening: Opening) -> None:
        def leave() -> None:
            self.wanted = opening
            self._window.close()

        summary, profile = self._summary(), opening.profile
        if not (summary.live or summary.open_orders or summary.unconfirmed or summary.queued or summary.armed):
            return leave()
        where = f"{profile.name} ({profile.environment.value.upper()})" if profile else "practice"
        text = (
            f"Switch to {where}? This desk's {words.count(summary.live, 'live quote')} and "
            f"{words.count(summary.open_orders, 'open order')} are pulled and cancelled, and it logs out."
        )
        question = Confirmation(self._front(), text, "Switch", self._profile.environment.value.upper())
        question.accepted.connect(leave)
        return question.open()
