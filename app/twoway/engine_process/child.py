"""The engine's process. It ends when it is told to stop, and at once if its input closes."""

import contextlib
import logging
import os
import queue
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from typing import IO

from msgspec.structs import replace

# QuickFIX is loaded while the parent builds its window.
import twoway.fix.session.sessions  # noqa: F401
from twoway.domain.errors import TwowayError
from twoway.domain.quotes.sheet import Listing
from twoway.engine.publisher import NEW_ROWS_AN_UPDATE
from twoway.engine.runner import Engine
from twoway.engine_process import pipe
from twoway.protocol.commands import Follow, LoadSheet, PullAll
from twoway.protocol.envelope import Envelope, Origin
from twoway.protocol.updates import Summary, Update
from twoway.system.children import BEAT_SECONDS, read_frames, take_input, take_output
from twoway.system.interpreter import keep_pauses_short

log = logging.getLogger("twoway.engine_process.child")

FROZEN_SECONDS = 10
_QUIET_SECONDS = 3


class WindowLink(logging.Handler):
    """The window, as the engine sees it. It owns the pipe to the window, and also sends this process's log there.

    It counts the updates that were published and those that were shown, which tells it when the window has frozen.
    """

    def __init__(self, out: IO[bytes]) -> None:
        super().__init__()
        self.engine: Engine | None = None
        self._out = out
        self._queue: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._published = self._shown = 0
        self._long_updates = 0
        """How many in a row. Once the window has a long list's first rows, the engine keeps one update ahead of it."""
        self._asked_at = 0.0
        self._published_at = 0.0
        self._waited = 0.0
        self._summary: Summary | None = None
        self._thread = threading.Thread(target=self._serve, name="to the window", daemon=True)
        self._thread.start()

    def tell(self, message: object) -> None:
        self._queue.put(message)

    def emit(self, record: logging.LogRecord) -> None:
        self.tell(pipe.Logged(record.name, record.levelno, self.format(record)))

    def publish(self, update: Update) -> None:
        self._published += 1
        self._summary, self._published_at = update.summary, time.monotonic()
        self._long_updates = self._long_updates + 1 if len(update.rows) >= NEW_ROWS_AN_UPDATE else 0
        self.tell(update)

    def note_shown(self, count: int) -> None:
        self._shown = max(self._shown, count)

    def is_ready(self) -> bool:
        """Whether the window has shown the last update. Until it has, changes gather in the engine. Called each frame.

        A trader whose window has frozen can neither see a price nor pull it, so after a while this pulls every quote.
        """
        now = time.monotonic()
        if self._summary and self._published == self._shown and now - self._published_at > _QUIET_SECONDS:
            # Only an update that goes unanswered shows that the window has frozen.
            self.publish(Update(self._summary))
        # In a run of long updates, such as a load, the next one is built while the window shows the last.
        may_be_unshown = 1 if self._long_updates > 2 else 0
        ready = self._published - self._shown <= may_be_unshown
        # A long gap between calls counts as a short one, so that a suspended machine is not taken for a frozen window.
        waited = 0 if ready else self._waited + min(now - self._asked_at, 0.25)
        if self._waited < FROZEN_SECONDS <= waited:
            self._pull(f"The window did not respond for {FROZEN_SECONDS} s")
        self._asked_at, self._waited = now, waited
        return ready

    def thread_failed(self, failure: threading.ExceptHookArgs) -> None:
        self._pull(f"Twoway met an unexpected error ({failure.exc_value!r})")
        log.error("Unexpected error", exc_info=failure.exc_value)

    def _pull(self, cause: str) -> None:
        if engine := self.engine:
            engine.submit(Envelope(PullAll(), Origin.AUTOMATION))
            engine.warn(f"{cause}, so every quote was pulled.")

    def finish(self) -> None:
        self.tell(None)
        self._thread.join(2)

    def _serve(self) -> None:
        try:
            while (message := self._next()) is not None:
                pipe.write(self._out, [pipe.pack_update(message) if isinstance(message, Update) else message])
        except Exception:
            # An engine that cannot reach its window must not stay logged on.
            with contextlib.suppress(OSError):
                pipe.write(self._out, [pipe.Logged(log.name, logging.ERROR, traceback.format_exc())])
            os._exit(1)

    def _next(self) -> object:
        try:
            return self._queue.get(timeout=BEAT_SECONDS)
        except queue.Empty:
            return pipe.Beat()


def main() -> int:
    window = WindowLink(take_output())
    logging.basicConfig(level=logging.INFO, format="%(message)s", handlers=[window])
    threading.excepthook = window.thread_failed
    messages = pipe.read(read_frames(take_input()))
    if not isinstance(asked := next(messages, None), pipe.Open):
        return 2
    try:
        engine = window.engine = Engine(
            asked.profile, asked.data_dir, window.publish, fresh_sessions=asked.fresh_sessions, ready=window.is_ready
        )
    except TwowayError as error:
        window.tell(pipe.Opened(str(error)))
        window.finish()
        return 2
    window.tell(pipe.Opened())
    keep_pauses_short()
    stopping = threading.Event()
    threading.Thread(
        target=_read_commands, args=(messages, engine, window, stopping), name="commands", daemon=True
    ).start()
    stopping.wait()
    # A window that has closed shows no more updates, and is not frozen.
    window.engine = None
    engine.stop()
    window.finish()
    # A normal exit would wait for the lock on the input, which the other thread holds while it reads.
    os._exit(0)


def _read_commands(messages: Iterator[object], engine: Engine, window: WindowLink, stopping: threading.Event) -> None:
    listings: list[Listing] = []
    try:
        for message in messages:
            if isinstance(message, pipe.Shown):
                window.note_shown(message.count)
            elif isinstance(message, pipe.Part):
                listings += pipe.listings_in(message)
            elif isinstance(message, Envelope):
                if isinstance(message.command, LoadSheet | Follow):
                    message, listings = replace(message, command=pipe.with_listings(message.command, listings)), []
                engine.submit(message)
            elif isinstance(message, pipe.Start):
                engine.start()
            else:
                stopping.set()
    except Exception:
        log.exception("The engine cannot read the window's commands")
        window.finish()
    # The input has closed or failed, as when the window is killed. Exiting at once drops the link, so that the venue
    # cancels everything, and frees the data folder for the next start, which pulls whatever may be left.
    os._exit(1)


if __name__ == "__main__":
    sys.exit(main())
