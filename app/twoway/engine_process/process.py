"""The window's end of the engine's process."""

import contextlib
import logging
import queue
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, cast

from msgspec.structs import replace

from twoway.domain.errors import TwowayError
from twoway.engine_process import pipe
from twoway.profile import Profile
from twoway.protocol.commands import Command, Kill, PullAll
from twoway.protocol.envelope import Envelope, Origin, enclosed
from twoway.protocol.updates import Alert, LinkView, Severity, Summary, Update
from twoway.system.children import ChildReader, start_child
from twoway.system.desktop import TERMINAL

log = logging.getLogger(__name__)

_SILENT_SECONDS = 8
_STOP_SECONDS = 20


class EngineProcess:
    """Stands in for `Engine`. It owns the child process and the two threads on its pipes. Only `open` and `stop` block.

    `on_update` is called on one of those threads. `shown` must follow each call, since until then the engine makes no
    other update. If the child ends or hangs, a last update says so.
    """

    def __init__(self, on_update: Callable[[Update], None]) -> None:
        self._on_update = on_update
        try:
            self._child = start_child("engine")
        except OSError as error:
            raise TwowayError(f"The engine cannot be started: {error.strerror}.") from error
        self._input = cast(IO[bytes], self._child.stdin)
        self._output = cast(IO[bytes], self._child.stdout)
        self._queue: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._urgent: Envelope | None = None
        self._summary = Summary()
        self._refusal = f"The engine ended as it started. Run twoway from {TERMINAL} to see why."
        self._shown = 0
        self._running = False
        self._answered = threading.Event()
        self._stopping = threading.Lock()
        self._threads = [
            threading.Thread(target=work, name=f"engine {work.__name__}", daemon=True)
            for work in (self._write_to_engine, self._read_from_engine)
        ]
        for thread in self._threads:
            thread.start()

    @property
    def pid(self) -> int:
        return self._child.pid

    def open(self, profile: Profile, data_dir: Path, *, fresh_sessions: bool = False) -> None:
        """Lock the data folder and read the journal, or raise TwowayError."""
        self._summary = Summary(tuple(LinkView(feed) for feed in profile.sessions.by_feed()))
        self._queue.put(pipe.Open(profile, data_dir, fresh_sessions))
        self._answered.wait()
        if self._refusal:
            raise TwowayError(self._refusal)

    def start(self) -> None:
        self._queue.put(pipe.Start())

    def submit(self, command: Command | Envelope) -> None:
        """A bare command counts as the trader's."""
        envelope = enclosed(command, Origin.TRADER)
        # It is marked urgent before it is queued. Otherwise it could be sent in its turn first, and then again as
        # urgent.
        if isinstance(envelope.command, PullAll | Kill):
            self._urgent = envelope
        self._queue.put(envelope)

    def shown(self) -> None:
        self._shown += 1
        self._queue.put(pipe.Shown(self._shown))

    def stop(self) -> None:
        """Pull and cancel everything, log out, and wait for the process to end. Any thread may call this, and again."""
        with self._stopping:
            running, self._running = self._running, False
            self._queue.put(pipe.Stop())
            # The reading thread ends when the engine's process does.
            self._threads[1].join(_STOP_SECONDS if running else 0)
            self._child.kill()
            self._child.wait()
            self._queue.put(None)
            for thread in self._threads:
                thread.join()

    def _write_to_engine(self) -> None:
        """However this ends, the engine's input closes and the engine ends too."""
        with contextlib.suppress(OSError), self._input:
            batch: list[object] = []
            while (message := self._queue.get()) is not None:
                if message is self._urgent:
                    self._urgent = None
                if isinstance(message, Envelope) and (split := pipe.split_sheet(message.command)):
                    message = replace(message, command=split[0])
                    self._send_parts(batch, split[1])
                batch.append(message)
                if self._queue.empty() or len(batch) > 200:
                    self._flush(batch)

    def _send_parts(self, batch: list[object], parts: Iterable[pipe.Part]) -> None:
        """Neither F12 nor the screen waits behind a long sheet. F12 still has its turn afterwards."""
        for part in parts:
            if (urgent := self._urgent) is not None:
                self._urgent = None
                batch.append(urgent)
            batch += (pipe.Shown(self._shown), part)
            self._flush(batch)

    def _flush(self, batch: list[object]) -> None:
        pipe.write(self._input, batch)
        batch.clear()

    def _read_from_engine(self) -> None:
        """However this ends, the engine is killed. That drops its link, at which the venue cancels everything."""
        reader = ChildReader(self._child, _SILENT_SECONDS)
        try:
            with self._output:
                for message in pipe.read(reader):
                    self._take(message)
        finally:
            self._child.kill()
            self._answered.set()
            if self._running:
                self._announce_end("stopped responding" if reader.hung else "ended")

    def _take(self, message: object) -> None:
        if isinstance(message, pipe.Updated):
            self._summary = message.update.summary
            self._on_update(pipe.unpack_update(message))
        elif isinstance(message, pipe.Logged):
            logging.getLogger(message.name).log(message.level, "%s", message.text)
        elif isinstance(message, pipe.Opened):
            self._refusal, self._running = message.refusal, not message.refusal
            self._answered.set()

    def _announce_end(self, how: str) -> None:
        fault = (
            f"The engine has {how} and its link is dropped, at which the venue cancels everything. "
            "The screen may lack the last prices and fills: start Twoway again"
        )
        log.error("%s (exit code %s)", fault, self._child.wait())
        last = self._summary
        links = tuple(LinkView(link.feed, False, "The engine has stopped") for link in last.links)
        summary = replace(
            last, links=links, fault=fault, unconfirmed=last.live + last.open_orders, armed=False, followed=()
        )
        self._on_update(Update(summary, alerts=(Alert(time.time(), Severity.ALARM, f"{fault}."),)))
