"""Fills, row states and alerts as server-sent events.

A stream never skips an event: a reader that cannot keep up is dropped. Each fill has an ID, so a reader that comes back
with `Last-Event-ID` is given the fills that it missed. If that ID is not of this run, it is told so by a `reset`.
"""

import asyncio
import secrets
from collections import deque
from collections.abc import AsyncGenerator, Collection, Iterable
from http import HTTPStatus

import msgspec

from twoway.link import pipe
from twoway.link.guards import Denial
from twoway.link.recording import alert_record, fill_record, row_record
from twoway.link.records import LinkEvent, LinkFill, LinkRemoval, LinkReset
from twoway.protocol.updates import RowView

MOST_STREAMS = 32
_MOST_BACKLOG_BYTES = 64_000_000
"""More than F12 makes on the largest blotter. The streams share one copy of it."""
_QUIET_SECONDS = 10
_NEW_DAY = LinkReset("A new day has begun, and fills and positions start afresh.")
_NEW_RUN = LinkReset("The link has been restarted. All of today's fills follow, and you may have had some of them.")


class _Stream:
    def __init__(self, kinds: Collection[str]) -> None:
        self.kinds = kinds
        self.is_over = False
        self._parts: deque[bytes] = deque()
        self._bytes = 0
        self._news = asyncio.Event()

    def add(self, part: bytes) -> None:
        if not self.is_over:
            self._parts.append(part)
            self._bytes += len(part)
            self._news.set()
        if self._bytes > _MOST_BACKLOG_BYTES:
            self.end()

    def end(self) -> None:
        self.is_over, self._bytes = True, 0
        self._parts.clear()
        self._news.set()

    async def next_part(self) -> bytes:
        """After a quiet spell it is a comment, by which each end knows that the other is there."""
        if not self._parts and not self.is_over:
            self._news.clear()
            try:
                async with asyncio.timeout(_QUIET_SECONDS):
                    await self._news.wait()
            except TimeoutError:
                return b": quiet\n\n"
        part = self._parts.popleft() if self._parts else b""
        self._bytes -= len(part)
        return part


class EventLog:
    """Owns the open streams, and the latest word of each fill since the process began."""

    def __init__(self) -> None:
        self._open: set[_Stream] = set()
        self._run = secrets.token_hex(4)
        self._serial = 0
        self._kept: dict[str, tuple[int, LinkFill | LinkReset]] = {}
        """By key, in the order of their serial numbers."""

    @property
    def wants_rows(self) -> bool:
        return any("row" in stream.kinds for stream in self._open)

    def add(self, changed: pipe.DeskChanged, rows: Iterable[RowView], removed: Iterable[str]) -> None:
        if changed.new_day:
            self._send("reset", [self._keep("new day", _NEW_DAY)])
        # A trade is published again when the drop copy reports it too, which is no news here.
        fills = [fill for fill in map(fill_record, changed.trades) if fill != self._kept.get(fill.key, (0, None))[1]]
        self._send("fill", [self._keep(fill.key, fill) for fill in fills])
        self._send("row", (_frame("row", row_record(view)) for view in rows))
        self._send("removed", (_frame("removed", LinkRemoval(security)) for security in removed))
        self._send("alert", (_frame("alert", alert_record(alert)) for alert in changed.alerts))

    def end_all(self) -> None:
        for stream in self._open:
            stream.end()

    def check_room(self) -> None:
        if len(self._open) >= MOST_STREAMS:
            raise Denial(HTTPStatus.TOO_MANY_REQUESTS, f"{MOST_STREAMS} streams of events are open. Close one.")

    async def stream(self, kinds: Collection[str], last_id: str | None) -> AsyncGenerator[bytes, None]:
        """The events of some kinds from now on. A reset is sent whatever the kinds."""
        stream = _Stream({*kinds, "reset"})
        if last_id:
            stream.add(b"".join(self._missed(last_id, stream.kinds)))
        stream.add(b"id: %b\n\n" % self._id(self._serial))
        self._open.add(stream)
        try:
            yield b"retry: 1000\n\n" if last_id else await stream.next_part()
            while not stream.is_over:
                yield await stream.next_part()
        finally:
            self._open.discard(stream)

    def _missed(self, last_id: str, kinds: Collection[str]) -> Iterable[bytes]:
        run, _, serial = last_id.partition("-")
        since = int(serial) if run == self._run and serial.isdecimal() and len(serial) < 19 else None
        if since is None or since > self._serial:
            since = 0
            yield _frame("reset", _NEW_RUN, self._id(0))
        for number, record in self._kept.values():
            if number > since and (name := _name(record)) in kinds:
                yield _frame(name, record, self._id(number))

    def _keep(self, key: str, record: LinkFill | LinkReset) -> bytes:
        self._serial += 1
        self._kept.pop(key, None)
        self._kept[key] = self._serial, record
        return _frame(_name(record), record, self._id(self._serial))

    def _send(self, kind: str, frames: Iterable[bytes]) -> None:
        if (streams := [stream for stream in self._open if kind in stream.kinds]) and (part := b"".join(frames)):
            for stream in streams:
                stream.add(part)

    def _id(self, serial: int) -> bytes:
        return f"{self._run}-{serial}".encode()


def _name(record: LinkFill | LinkReset) -> str:
    return "fill" if isinstance(record, LinkFill) else "reset"


def _frame(name: str, record: LinkEvent, event_id: bytes = b"") -> bytes:
    head = b"id: %b\n" % event_id if event_id else b""
    return b"%bevent: %b\ndata: %b\n\n" % (head, name.encode(), msgspec.json.encode(record))
