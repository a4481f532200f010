"""One request and its response, on Tornado's HTTP connection. No other module of ours speaks HTTP's framing."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncGenerator, Awaitable, Callable, Coroutine
from http import HTTPStatus
from typing import Any, NamedTuple, Protocol, cast
from urllib.parse import parse_qs, unquote

import msgspec
from tornado import httputil
from tornado.http1connection import HTTP1Connection, HTTP1ServerConnection
from tornado.httpserver import HTTPServer
from tornado.iostream import IOStream, StreamClosedError

from twoway.link.guards import Denial, check_size
from twoway.link.records import LinkFailure

JSON, CSV, EVENTS = "application/json", "text/csv", "text/event-stream"
STALL_SECONDS = 5
"""A reader that takes nothing for this long is dropped."""
MOST_CONNECTIONS = 300
"""Windows cannot wait on more than 512 sockets, and Tornado accepts up to 128 before it closes any."""
_PIECE_BYTES = 1 << 15
_ALWAYS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}


class HttpRequest(NamedTuple):
    method: str
    path: str
    query: dict[str, list[str]]
    headers: httputil.HTTPHeaders

    @property
    def is_for_csv(self) -> bool:
        return self.path.endswith(".csv")

    @property
    def name(self) -> str:
        """The last part of the path."""
        return self.path.rpartition("/")[2].removesuffix(".csv")

    def listed(self, name: str) -> list[str]:
        """The values of a parameter that may be repeated, or have several with commas between."""
        return [part.strip() for value in self.query.get(name, ()) for part in value.split(",")]

    def given(self, name: str) -> str | None:
        """The last value of a parameter in the query."""
        return self.query[name][-1] if name in self.query else None


class HttpResponse(NamedTuple):
    """A `body` that is a generator is sent as it comes."""

    body: bytes | AsyncGenerator[bytes, None]
    media_type: str = JSON
    status: HTTPStatus = HTTPStatus.OK
    headers: dict[str, str] | None = None


Handler = Callable[[bytes], Coroutine[Any, Any, HttpResponse]]


class Site(Protocol):
    def admit(self, request: HttpRequest) -> tuple[Handler, bool]:
        """What answers a request once its body has come, and whether it has the full token. Raises Denial."""

    def pause_before_refusing(self) -> float: ...
    def note_failure(self, error: BaseException) -> None: ...


def refusal(denial: Denial) -> HttpResponse:
    return HttpResponse(msgspec.json.encode(LinkFailure(str(denial))) + b"\n", JSON, denial.status, denial.headers)


class LinkHttpServer(HTTPServer):
    """Owns the connections. When there are too many, it closes the one that has gone longest without a request.

    Those that have shown no token go first, and those with the full token last, so no crowd can keep a pull out.
    """

    def serve(self, listener: socket.socket, site: Site) -> None:
        self._site = site
        self._by_rank: tuple[dict[IOStream, None], ...] = {}, {}, {}
        self._tasks: set[asyncio.Task[None]] = set()
        self.add_socket(listener)

    def handle_stream(self, stream: IOStream, address: tuple[Any, ...]) -> None:
        if sum(map(len, self._by_rank)) >= MOST_CONNECTIONS:
            # The newest strangers are spared, since their requests have yet to be read.
            strangers, *known = self._by_rank
            crowd = strangers if len(strangers) > MOST_CONNECTIONS // 2 else next(filter(None, known))
            self._forget(oldest := next(iter(crowd)))
            oldest.close()
        self._by_rank[0][stream] = None
        with contextlib.suppress(OSError):
            # Left to grow, the system's buffer would hide a reader that has stalled.
            stream.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2 * _PIECE_BYTES)
        super().handle_stream(stream, address)

    def start_request(self, server_conn: object, request_conn: httputil.HTTPConnection) -> httputil.HTTPMessageDelegate:
        return _Exchange(self, self._site, cast(HTTP1Connection, request_conn))

    def on_close(self, server_conn: object) -> None:
        self._forget(cast(HTTP1ServerConnection, server_conn).stream)
        super().on_close(server_conn)

    def note_admitted(self, stream: IOStream, *, may_write: bool) -> None:
        self._forget(stream)
        self._by_rank[1 + may_write][stream] = None

    def run(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)
        return task

    def _forget(self, stream: IOStream) -> None:
        for streams in self._by_rank:
            streams.pop(stream, None)


def start_server(listener: socket.socket, site: Site) -> LinkHttpServer:
    server = LinkHttpServer(
        lambda _: None,
        max_header_size=1 << 16,
        idle_connection_timeout=300,
        body_timeout=2 * STALL_SECONDS,
        # Our own limit comes with words. Past it, a body is thrown away as it is read.
        max_body_size=1 << 62,
        max_buffer_size=1 << 20,
    )
    server.serve(listener, site)
    return server


class _Exchange(httputil.HTTPMessageDelegate):
    """A refusal is sent as soon as it is certain. The rest of that body is still read, and thrown away, since a client
    that is cut off while it sends would see only a broken pipe.
    """

    def __init__(self, server: LinkHttpServer, site: Site, connection: HTTP1Connection) -> None:
        self._server, self._site, self._connection = server, site, connection
        self._handler: Handler | None = None
        self._body = bytearray()
        self._is_head = self._awaits_leave = False

    def headers_received(
        self, start_line: httputil.RequestStartLine | httputil.ResponseStartLine, headers: httputil.HTTPHeaders
    ) -> Awaitable[None] | None:
        assert isinstance(start_line, httputil.RequestStartLine)
        path, _, query = start_line.path.partition("?")
        self._is_head = start_line.method == "HEAD"
        self._awaits_leave = headers.get("Expect", "").lower() == "100-continue"
        if self._awaits_leave:
            # Tornado knows only this spelling.
            headers["Expect"] = "100-continue"
        self._connection.stream.set_nodelay(True)
        try:
            request = HttpRequest(start_line.method, unquote(path), parse_qs(query, keep_blank_values=True), headers)
            handler, may_write = self._site.admit(request)
            if (length := headers.get("Content-Length", "")).isdecimal():
                check_size(int(length.lstrip("0")[:20] or 0))
        except Denial as denial:
            return self._refuse(denial)
        self._handler, self._awaits_leave = handler, False
        self._server.note_admitted(self._connection.stream, may_write=may_write)
        return None

    def data_received(self, chunk: bytes) -> Awaitable[None] | None:
        if self._handler:
            self._body += chunk
            try:
                check_size(len(self._body))
            except Denial as denial:
                self._handler, self._body = None, bytearray()
                return self._refuse(denial)
        # Other requests have a turn between the pieces of a long body.
        return asyncio.sleep(0) if len(chunk) >= _PIECE_BYTES else None

    def finish(self) -> None:
        if self._handler is None:
            self._connection.finish()
        else:
            self._server.run(self._answer(self._handler, bytes(self._body)))

    async def _refuse(self, denial: Denial) -> None:
        if pause := self._site.pause_before_refusing():
            await asyncio.sleep(pause)
        response = refusal(denial)
        assert isinstance(response.body, bytes)
        with contextlib.suppress(StreamClosedError):
            await self._begin(response, response.body)
        if self._awaits_leave:
            self._connection.finish()

    async def _answer(self, handler: Handler, body: bytes) -> None:
        try:
            response = await handler(body)
        except Denial as denial:
            await asyncio.sleep(self._site.pause_before_refusing())
            response = refusal(denial)
        except Exception as error:
            self._site.note_failure(error)
            text = "Twoway met an error of its own, which is in its log."
            response = refusal(Denial(HTTPStatus.INTERNAL_SERVER_ERROR, text))
        try:
            await self._send(response)
            self._connection.finish()
        except Exception as error:
            if not isinstance(error, StreamClosedError | TimeoutError):
                self._site.note_failure(error)
            self._connection.close()

    async def _send(self, response: HttpResponse) -> None:
        if isinstance(body := response.body, bytes):
            await _in_time(self._begin(response, body[:_PIECE_BYTES]))
            if not self._is_head:
                await self._write(body[_PIECE_BYTES:])
            return
        async with contextlib.aclosing(body):
            # Once it has given its first part, a generator's own cleaning up is sure to run.
            await _in_time(self._begin(response, await anext(body)))
            if self._is_head:
                return
            if task := asyncio.current_task():
                self._connection.set_close_callback(cast(Callable[[], None], task.cancel))
            async for part in body:
                await self._write(part)

    async def _write(self, data: bytes) -> None:
        for start in range(0, len(data), _PIECE_BYTES):
            await _in_time(self._connection.write(data[start : start + _PIECE_BYTES]))

    def _begin(self, response: HttpResponse, first: bytes) -> "asyncio.Future[None]":
        headers = httputil.HTTPHeaders(_ALWAYS | (response.headers or {}))
        headers["Content-Type"] = JSON if response.media_type == JSON else f"{response.media_type}; charset=utf-8"
        if isinstance(response.body, bytes):
            headers["Content-Length"] = str(len(response.body))
        line = httputil.ResponseStartLine("HTTP/1.1", response.status, response.status.phrase)
        return self._connection.write_headers(line, headers, None if self._is_head else first)


async def _in_time(written: "asyncio.Future[None]") -> None:
    async with asyncio.timeout(STALL_SECONDS):
        await written
