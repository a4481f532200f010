"""The routes that change the desk."""

import asyncio
import codecs
from collections.abc import Callable
from http import HTTPStatus
from typing import TypeVar

import msgspec

from twoway.domain.errors import InputError
from twoway.domain.market.curve_names import parse_curve_name
from twoway.link import pipe
from twoway.link.bodies import check_lines_are_apart, read_curve_body, read_pull_body
from twoway.link.exchange import CSV, JSON, HttpRequest, HttpResponse
from twoway.link.guards import MOST_BODY_BYTES, Denial, Guard, Lane
from twoway.link.mirror import Mirror, result_of
from twoway.link.recording import receipt_record
from twoway.protocol.live_link import WriteOutcome, WriteResult
from twoway.sheets.link_rows import read_link_rows

T = TypeVar("T")

_SHORT_BODY_BYTES = 4096
"""A longer one is read on another thread, so that a pull can pass it."""
_MOST_WAITING_BYTES = 2 * MOST_BODY_BYTES
_ROWS_A_PART = 250
_TABLES = (CSV, "application/csv", "text/tab-separated-values")
_UNLABELLED = ("", "text/plain", "application/x-www-form-urlencoded", "application/octet-stream")
"""What clients say when they are not told. Such a body is JSON if it looks like it."""
_WHOLE_REFUSALS = {
    WriteOutcome.NOT_ARMED: HTTPStatus.CONFLICT,
    WriteOutcome.UNAVAILABLE: HTTPStatus.SERVICE_UNAVAILABLE,
}


class LinkWrites:
    """Levels and curves reach the engine in the order in which their bodies came. A pull waits for none of them."""

    def __init__(self, mirror: Mirror, guard: Guard) -> None:
        self._mirror, self._guard = mirror, guard
        self._order = asyncio.Lock()
        self._waiting_bytes = 0

    async def sheet(self, request: HttpRequest, body: bytes) -> HttpResponse:
        is_json = _is_json(request, body)
        if not is_json:
            check_lines_are_apart(body)

        def read() -> pipe.Asking:
            merge = read_link_rows(body, is_json=is_json)

            def in_parts(number: int) -> pipe.AskMerge:
                starts = range(0, len(merge.changes), _ROWS_A_PART)
                *ahead, last = [merge.changes[start : start + _ROWS_A_PART] for start in starts] or [()]
                for part in ahead:
                    self._mirror.tell(pipe.RowsAhead(part))
                return pipe.AskMerge(number, last, merge.unread, merge.ignored)

            return in_parts

        return await self._in_order(body, read)

    async def curve(self, request: HttpRequest, body: bytes) -> HttpResponse:
        is_json, name = _is_json(request, body), parse_curve_name(request.name)

        def read() -> pipe.Asking:
            if not is_json:
                check_lines_are_apart(body)
            table = read_curve_body(body, name, is_json=is_json)
            return lambda number: pipe.AskCurve(number, name, table)

        try:
            return await self._in_order(body, read)
        except InputError as error:
            # The desk must hear of it, or what rests on the curve would stay live on its last table.
            cause = str(error).encode(errors="replace").decode()
            result = await result_of(self._mirror.ask(lambda number: pipe.AskUnreadCurve(number, name, cause)))
            raise InputError(result.refused[0].cause if result.refused else cause) from None

    async def pull(self, request: HttpRequest, body: bytes) -> HttpResponse:
        has_query = bool(request.query.keys() - {"status"})
        if body.strip().removeprefix(codecs.BOM_UTF8).strip() in (b"", b"{}") and not has_query:
            return _response(await result_of(self._mirror.ask(pipe.AskPullAll)))
        self._guard.check_rate(Lane.PULLS)
        if has_query:
            # Passed over, a row that was named in the query would have pulled every other too.
            text = "Nothing was pulled. Name the rows in the body and not in the query, or send neither to pull all."
            raise Denial(HTTPStatus.BAD_REQUEST, text)
        is_json = _is_json(request, body)
        ids, side = await _read(body, lambda: read_pull_body(body, is_json=is_json))
        return _response(await result_of(self._mirror.ask(lambda number: pipe.AskPull(number, ids, side))))

    async def _in_order(self, body: bytes, read: Callable[[], pipe.Asking]) -> HttpResponse:
        if self._waiting_bytes + len(body) > _MOST_WAITING_BYTES:
            text = "Earlier writes are still waiting. Send the next when the last has been answered."
            raise Denial(HTTPStatus.TOO_MANY_REQUESTS, text, {"Retry-After": "1"})
        self._waiting_bytes += len(body)
        try:
            async with self._order:
                awaited = self._mirror.ask(await _read(body, read))
            return _response(await result_of(awaited))
        finally:
            self._waiting_bytes -= len(body)


async def _read(body: bytes, read: Callable[[], T]) -> T:
    return read() if len(body) <= _SHORT_BODY_BYTES else await asyncio.to_thread(read)


def _is_json(request: HttpRequest, body: bytes) -> bool:
    media_type = request.headers.get("Content-Type", "").partition(";")[0].strip().lower()
    is_plain = request.headers.get("Content-Encoding", "identity").lower() == "identity"
    if not is_plain or media_type not in (JSON, *_TABLES, *_UNLABELLED):
        raise Denial(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"Send the body as {CSV} or {JSON}, not compressed.")
    if media_type in _UNLABELLED:
        # What comes first may be the mark of UTF-8 or of UTF-16.
        return body[:1000].lstrip(b"\xef\xbb\xbf\xfe\xff\0 \t\r\n")[:1] in (b"[", b"{")
    return media_type == JSON


def _response(result: WriteResult) -> HttpResponse:
    if status := _WHOLE_REFUSALS.get(result.outcome):
        raise Denial(status, result.text)
    status = HTTPStatus.UNPROCESSABLE_ENTITY if result.outcome is WriteOutcome.REFUSED else HTTPStatus.OK
    return HttpResponse(msgspec.json.encode(receipt_record(result)) + b"\n", JSON, status)
