"""The engine's end of the link's process."""

import contextlib
import logging
import os
import queue
import subprocess
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from msgspec.structs import replace

from twoway.domain.errors import TwowayError
from twoway.link import pipe
from twoway.link.access import FILE_NAME, Access, read_access, save_access, url_of
from twoway.profile import Profile
from twoway.protocol.commands import Command, Pull, PullAll
from twoway.protocol.curves import SetCurve
from twoway.protocol.envelope import Envelope, Origin
from twoway.protocol.live_link import MergeLevels, RowChange, UnreadCurve, WriteResult
from twoway.protocol.updates import Update
from twoway.system.children import ChildReader, start_child

log = logging.getLogger(__name__)

RESTART_SECONDS = 2
_SILENT_SECONDS = 10
_MANY_PULLS = 1000
_SECONDS_A_PULL = 1e-5
_LONGEST_STAND_BACK = 0.5


class LinkDoor(Protocol):
    """The engine's way in for the link. Each method may be called from any thread."""

    def submit(self, envelope: Envelope, on_result: Callable[[WriteResult], None]) -> None: ...
    def note_listening(self, url: str) -> None: ...
    def note_lost(self, cause: str) -> None: ...


class UpdateSource(Protocol):
    """A subscription to the engine's updates."""

    wants_rows: bool

    def catch_up(self, done: Callable[[], None]) -> None: ...
    def close(self) -> None: ...


Subscribe = Callable[[Callable[[Update], None], Callable[[], bool]], UpdateSource]


class _Outlet:
    """Owns the pipe to one child, and the thread that writes it. No method but `close` blocks."""

    def __init__(self, child: "subprocess.Popen[bytes]") -> None:
        self._child = child
        self._queue: queue.SimpleQueue[pipe.ToServer | None] = queue.SimpleQueue()
        self._published = self._written = 0
        self._thread = threading.Thread(target=self._write, name="to the link", daemon=True)
        self._thread.start()

    def tell(self, message: pipe.ToServer) -> None:
        self._queue.put(message)

    def publish(self, update: Update) -> None:
        self._published += 1
        changes = update.rows, update.order, update.trades, update.positions, update.alerts, update.curves
        dv01s = {risk.security: None if risk.each.estimated else risk.dv01 for risk in update.risks}
        self.tell(pipe.DeskChanged(update.summary, *changes, update.new_day, update.profits, dv01s))

    def is_ready(self) -> bool:
        """Until the last update is in the pipe, changes gather in the engine, where a row's several become one."""
        return self._written >= self._published

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join()

    def _write(self) -> None:
        """However this ends, the child's input closes and the child ends too."""
        assert self._child.stdin is not None
        try:
            with contextlib.suppress(OSError), self._child.stdin as out:
                while (message := self._queue.get()) is not None:
                    pipe.write(out, message)
                    self._written += isinstance(message, pipe.DeskChanged)
        except Exception:
            log.exception("The link's process cannot be told of a change")


class LinkProcess:
    """Owns the link's process and link.json. No method but `close` blocks. A child that dies or hangs is started again.

    While the desk is open, link.json names a port only if our own server holds it.
    """

    def __init__(
        self, profile: Profile, data_dir: Path, door: LinkDoor, subscribe: Subscribe, warn: Callable[[str], None]
    ) -> None:
        assert profile.link is not None
        self._profile, self._data_dir, self._door = profile, data_dir, door
        self._subscribe, self._warn = subscribe, warn
        self._port = profile.link.port
        self._lock = threading.Lock()
        """Held while the tokens change, or a new child is given them."""
        self._access = self._kept_access()
        self._fault = ""
        self._child: subprocess.Popen[bytes] | None = None
        self._outlet: _Outlet | None = None
        self._closed, self._hurry = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="link", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stand_back(self, pulls: int) -> None:
        """Leave the processor to this many pulls. However low its priority, a busy server would slow them."""
        if pulls >= _MANY_PULLS and (outlet := self._outlet):
            outlet.tell(pipe.StandBack(min(pulls * _SECONDS_A_PULL, _LONGEST_STAND_BACK)))

    def renew(self) -> None:
        """Replace both tokens. link.json has the new ones as soon as the old are refused."""
        with self._lock:
            self._access = Access.fresh()
            if self._outlet:
                self._outlet.tell(pipe.UseTokens(self._access))
            else:
                self._hurry.set()

    def close(self) -> None:
        self._closed.set()
        self._hurry.set()
        # The child has nothing to save, and must have given up its port before another desk opens.
        while self._thread.is_alive():
            if self._child:
                self._child.kill()
            self._thread.join(0.05)

    def _kept_access(self) -> Access:
        self._saved: Access | None = None
        if (self._data_dir / FILE_NAME).exists():
            try:
                self._saved = read_access(self._data_dir)
            except TwowayError as error:
                self._warn(f"{error} The link has new tokens, so give them to any workbook that had the old ones.")
        return self._saved or Access.fresh()

    def _run(self) -> None:
        while not self._closed.is_set():
            cause = "Its process has stopped"
            try:
                with start_child("link") as child:
                    self._child = child
                    self._exchange(child)
            except TwowayError as error:
                cause = str(error).rstrip(".")
            except Exception:
                if not self._closed.is_set():
                    log.exception("The link's process failed")
            if not self._closed.is_set():
                self._lose(cause)
                self._hurry.wait(RESTART_SECONDS)
                self._hurry.clear()
        # A renewal from the last moment must outlast the restart.
        self._save_if_changed(self._saved.url if self._saved else "")

    def _exchange(self, child: "subprocess.Popen[bytes]") -> None:
        with self._lock:
            outlet = self._outlet = _Outlet(child)
            outlet.tell(pipe.StartServer(self._profile, os.fsencode(self._data_dir), self._access, self._port))
        updates: UpdateSource | None = None
        ahead: list[RowChange] = []
        try:
            for message in pipe.read(ChildReader(child, _SILENT_SECONDS), pipe.FromServer):
                if isinstance(message, pipe.Ask):
                    self._submit(_command(message, ahead), message.number, outlet)
                    ahead = []
                elif isinstance(message, pipe.RowsAhead):
                    ahead += message.changes
                elif isinstance(message, pipe.CatchUp) and updates:
                    updates.catch_up(lambda: outlet.tell(pipe.CaughtUp()))
                elif isinstance(message, pipe.WantRows) and updates:
                    updates.wants_rows = message.is_wanted
                elif isinstance(message, pipe.Listening):
                    updates = updates or self._subscribe(outlet.publish, outlet.is_ready)
                    self._announce(url_of(message.port))
                elif isinstance(message, pipe.NotListening):
                    self._lose(message.cause)
                elif isinstance(message, pipe.ServerFailed):
                    log.error("%s", message.text)
        finally:
            with self._lock:
                self._outlet = None
            if updates:
                updates.close()
            child.kill()
            child.wait()
            outlet.close()

    def _submit(self, command: Command, number: int, outlet: _Outlet) -> None:
        self._door.submit(Envelope(command, Origin.LINK), lambda done: outlet.tell(pipe.WriteAnswered(number, done)))

    def _announce(self, url: str) -> None:
        """Raises TwowayError if link.json cannot be written, since nobody could then find the link."""
        access = replace(self._access, url=url)
        save_access(self._data_dir, access)
        self._saved, self._fault = access, ""
        self._door.note_listening(url)

    def _lose(self, cause: str) -> None:
        self._save_if_changed("")
        if cause != self._fault:
            self._fault = cause
            self._door.note_lost(cause)

    def _save_if_changed(self, url: str) -> None:
        if self._saved and self._saved != (access := replace(self._access, url=url)):
            try:
                save_access(self._data_dir, access)
            except TwowayError as error:
                self._warn(f"{error} It still has the link's old address or tokens.")
            self._saved = access


def _command(asked: pipe.Ask, ahead: list[RowChange]) -> Command:
    if isinstance(asked, pipe.AskMerge):
        return MergeLevels((*ahead, *asked.changes), asked.unread, asked.ignored)
    if isinstance(asked, pipe.AskCurve):
        return SetCurve(asked.name, asked.table)
    if isinstance(asked, pipe.AskUnreadCurve):
        return UnreadCurve(asked.name, asked.cause)
    return Pull(asked.ids, asked.side) if isinstance(asked, pipe.AskPull) else PullAll()
