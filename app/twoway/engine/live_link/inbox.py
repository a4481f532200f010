"""The live link's own queue, apart from the trader's, so that no flood on it can hold up F12."""

import logging
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from twoway.protocol.commands import Pull, PullAll
from twoway.protocol.curves import SetCurve
from twoway.protocol.envelope import Envelope, Origin
from twoway.protocol.live_link import MergeLevels, UnreadCurve, WriteOutcome, WriteResult

log = logging.getLogger(__name__)

MOST_WAITING = 4096


class Write(NamedTuple):
    """A command from the link, where its result goes, and when it came by the steady clock."""

    envelope: Envelope
    on_result: Callable[[WriteResult], None]
    came_at: float

    def answer(self, result: WriteResult) -> None:
        """A sender that has gone, or that fails, is no fault of the desk's."""
        try:
            self.on_result(result)
        except Exception:
            log.exception("A result could not be given to the live link")

    def refuse(self, outcome: WriteOutcome, text: str) -> None:
        self.answer(WriteResult(self.envelope.id, outcome, text))


class LiveLinkInbox:
    """Owns what the link's server has said and the engine has yet to act on. Its methods may be called from any thread.

    Pulls go ahead of `writes`. That changes no outcome, since a write never makes a side live.
    """

    def __init__(self, wake: Callable[[], None], steady: Callable[[], float]) -> None:
        self._wake = wake
        self._steady = steady
        self._is_urgent = False
        self.pulls: deque[Write] = deque()
        self.writes: deque[Write] = deque()
        self.states: deque[tuple[str, str]] = deque()
        """Each change in the server: its address, or else why it has none."""
        self.renew_tokens: Callable[[], None] | None = None
        """Set by the server, and called on the engine's thread. It must not block."""

    def submit(self, envelope: Envelope, on_result: Callable[[WriteResult], None]) -> None:
        """Queue a command. `on_result` is called once, on this thread or the engine's, and must not block."""
        write, kind = Write(envelope, on_result, self._steady()), type(envelope.command)
        if envelope.origin is not Origin.LINK or kind not in (MergeLevels, SetCurve, UnreadCurve, Pull, PullAll):
            return write.refuse(WriteOutcome.REFUSED, "The live link may only merge levels, set curves and pull.")
        if kind in (Pull, PullAll):
            self.pulls.append(write)
            if kind is PullAll:
                self._is_urgent = True
        elif len(self.writes) < MOST_WAITING:
            self.writes.append(write)
        else:
            return write.refuse(WriteOutcome.UNAVAILABLE, "Too many writes are waiting. Send fewer at a time.")
        return self._wake()

    def take_urgent(self) -> bool:
        """Whether a pull of everything has come since the last call and still waits, as behind a long command."""
        if not self._is_urgent:
            return False
        self._is_urgent = False
        return any(isinstance(write.envelope.command, PullAll) for write in tuple(self.pulls))

    def note_listening(self, url: str) -> None:
        self.states.append((url, ""))
        self._wake()

    def note_lost(self, cause: str) -> None:
        """The server has died or could not start. `cause` is a sentence, such as "Port 8471 is in use"."""
        self.states.append(("", cause))
        self._wake()
