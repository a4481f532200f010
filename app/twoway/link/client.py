"""The link from Python. It needs no engine, and loads no HTTP library but Python's own."""

import http.client
import selectors
import time
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from http import HTTPStatus
from pathlib import Path
from typing import Literal, TypeVar
from urllib.parse import quote, urlencode

import msgspec

from twoway.domain.errors import TwowayError
from twoway.domain.terms import Side
from twoway.link import records
from twoway.link.access import HOST, Access, read_access

T = TypeVar("T")
Figure = Decimal | float | str | None
EventKind = Literal["fill", "row", "alert", "removed"]

_TIMEOUT_SECONDS = 30
_RETURN_SECONDS = 10
"""How long a stream of events tries to come back."""
_FLOAT_PLACES = 8
_IDS_A_REQUEST = 3000
"""Many more would not fit in a request's first line."""
_BROKEN = (OSError, http.client.HTTPException)


class LinkError(TwowayError):
    """A request that was refused whole, with its HTTP `status`, which is None if the desk could not be reached."""

    def __init__(self, text: str, status: int | None = None) -> None:
        super().__init__(text)
        self.status = status


def connect(data_dir: Path | str, *, read_only: bool = False) -> "LinkClient":
    """The link of the open desk that has this data folder. Raises LinkError if there is none."""
    client = LinkClient(Path(data_dir), read_only=read_only)
    client.summary()
    return client


class LinkClient:
    """Any thread may call it, and no call waits for another. It follows a restart or a renewal by link.json.

    A write is never sent twice: it is tried again only if it was certainly not acted on.
    """

    def __init__(self, data_dir: Path, *, read_only: bool) -> None:
        self._data_dir, self._read_only = data_dir, read_only
        self._access = self._read_access()
        self._idle: list[http.client.HTTPConnection] = []

    def summary(self) -> records.LinkSummary:
        return self._call("GET", "/v1/summary", records.LinkSummary)

    def rows(self, *ids: str) -> list[records.LinkRow]:
        return self._list("/v1/rows", ids, list[records.LinkRow])

    def positions(self, *ids: str) -> list[records.LinkPosition]:
        return self._list("/v1/positions", ids, list[records.LinkPosition])

    def fills(self, *ids: str) -> list[records.LinkFill]:
        return self._list("/v1/fills", ids, list[records.LinkFill])

    def curves(self) -> list[records.LinkCurve]:
        return self._call("GET", "/v1/curves", list[records.LinkCurve])

    def curve(self, name: str) -> records.LinkCurve:
        return self._call("GET", f"/v1/curves/{quote(name, safe='')}", records.LinkCurve)

    def events(self, *kinds: EventKind) -> "LinkEvents":
        """The events from the moment that this returns, of these kinds or of all."""
        return LinkEvents(self, f"/v1/events{_query(kinds=kinds)}")

    def merge(self, rows: Iterable[Mapping[str, Figure]] | str) -> records.LinkReceipt:
        """Merge levels, sizes and tiers, given by their sheet columns or as the text of a CSV file."""
        if isinstance(rows, str):
            return self._call("POST", "/v1/sheet", records.LinkReceipt, rows.encode(), "text/csv")
        body = msgspec.json.encode([{name: _text(value) for name, value in row.items()} for row in rows])
        return self._call("POST", "/v1/sheet", records.LinkReceipt, body)

    def set_curve(
        self, name: str, yields: Mapping[str, Figure] | Mapping[int, Figure], dated: date | None = None
    ) -> records.LinkReceipt:
        """Set a curve from tenors or calendar years, and their yields in percent."""
        points = {str(tenor): _text(percent) for tenor, percent in yields.items()}
        body = msgspec.json.encode({"points": points, "dated": dated})
        return self._call("PUT", f"/v1/curves/{quote(name, safe='')}", records.LinkReceipt, body)

    def pull(self, ids: Iterable[str] | str, side: Side | None = None) -> records.LinkReceipt:
        body = msgspec.json.encode({"ids": [ids] if isinstance(ids, str) else list(ids), "side": side})
        return self._call("POST", "/v1/pull", records.LinkReceipt, body)

    def pull_all(self) -> records.LinkReceipt:
        """Do what F12 does."""
        return self._call("POST", "/v1/pull", records.LinkReceipt)

    def close(self) -> None:
        """Close the connections. It pulls nothing."""
        while connection := self._take_idle():
            connection.close()

    def __enter__(self) -> "LinkClient":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _list(self, path: str, ids: tuple[str, ...], kind: type[list[T]]) -> list[T]:
        ids = tuple(dict.fromkeys(ids))
        parts = [ids[start : start + _IDS_A_REQUEST] for start in range(0, len(ids), _IDS_A_REQUEST)] or [()]
        return [record for part in parts for record in self._call("GET", path + _query(id=part), kind)]

    def _call(
        self, method: str, path: str, kind: type[T], body: bytes = b"", media_type: str = "application/json"
    ) -> T:
        connection, response = self.request(method, path, body, {"Content-Type": media_type} if body else {})
        try:
            data = response.read()
        except _BROKEN as error:
            connection.close()
            raise _cut_off(method) from error
        self._idle.append(connection)
        try:
            return msgspec.json.decode(data, type=kind)
        except msgspec.DecodeError as error:
            raise LinkError(f"The answer cannot be read ({error}). Is the desk of another version?") from error

    def request(
        self, method: str, path: str, body: bytes, headers: dict[str, str]
    ) -> tuple[http.client.HTTPConnection, http.client.HTTPResponse]:
        """Internal. The response to a request that was not refused whole, with its body yet to be read."""
        connection = self._take_idle() or self._connect()
        access = self._access
        bearer = {"Authorization": f"Bearer {access.read_token if self._read_only else access.token}"}
        try:
            connection.request(method, path, body or None, headers | bearer)
            response = connection.getresponse()
            if response.status in (HTTPStatus.OK, HTTPStatus.UNPROCESSABLE_ENTITY):
                return connection, response
            text = _words_of(response)
        except _BROKEN as error:
            connection.close()
            raise _cut_off(method) from error
        connection.close()
        if response.status == HTTPStatus.UNAUTHORIZED and self._finds_other_than(access):
            return self.request(method, path, body, headers)
        raise LinkError(text, response.status)

    def _take_idle(self) -> http.client.HTTPConnection | None:
        """One that has something to read has been closed by the other end."""
        while True:
            try:
                connection = self._idle.pop()
            except IndexError:
                return None
            if connection.sock and not _is_readable(connection):
                return connection
            connection.close()

    def _connect(self) -> http.client.HTTPConnection:
        # link.json is read first, since a port that the desk has given up may now be another program's.
        access = self._access = self._read_access()
        connection = http.client.HTTPConnection(HOST, access.port, timeout=_TIMEOUT_SECONDS)
        try:
            connection.connect()
        except OSError as error:
            raise LinkError(f"Nothing answers at {access.url}. Is the desk open, with its link turned on?") from error
        return connection

    def _finds_other_than(self, refused: Access) -> bool:
        """link.json has new tokens a moment after the old ones are refused."""
        for _ in range(10):
            self._access = self._read_access()
            if self._access != refused:
                return True
            time.sleep(0.05)
        return False

    def _read_access(self) -> Access:
        try:
            access = read_access(self._data_dir)
        except TwowayError as error:
            raise LinkError(str(error)) from error
        if not access.url:
            raise LinkError("The link is not listening. The desk's alerts say why.")
        return access


class LinkEvents:
    """An iterator of events, for one thread. If it is cut off it comes back, and goes on from the last fill it gave.

    It raises LinkError if the desk stays out of reach, and stops once it is closed.
    """

    def __init__(self, client: LinkClient, path: str) -> None:
        self._client, self._path = client, path
        self._last_id = ""
        self._given: dict[str, records.LinkFill] = {}
        self._is_closed = False
        self._open()
        try:
            # The first block holds only the ID from which to go on.
            self._read_block()
        except _BROKEN as error:
            self.close()
            raise _cut_off("GET") from error

    def __iter__(self) -> Iterator[records.LinkEvent]:
        return self

    def __next__(self) -> records.LinkEvent:
        while not self._is_closed:
            try:
                event = self._read_block()
            except _BROKEN:
                self._come_back()
                continue
            if isinstance(event, records.LinkFill):
                # After a restart the desk gives all of the day's fills again.
                if self._given.get(event.key) == event:
                    continue
                self._given[event.key] = event
            if event is not None:
                return event
        raise StopIteration

    def close(self) -> None:
        self._is_closed = True
        self._response.close()
        self._connection.close()

    def __enter__(self) -> "LinkEvents":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self) -> None:
        headers = {"Last-Event-ID": self._last_id} if self._last_id else {}
        self._connection, self._response = self._client.request("GET", self._path, b"", headers)

    def _come_back(self) -> None:
        self._response.close()
        self._connection.close()
        deadline = time.monotonic() + _RETURN_SECONDS
        while True:
            try:
                return self._open()
            except LinkError:
                if time.monotonic() > deadline:
                    raise
            time.sleep(0.2)

    def _read_block(self) -> records.LinkEvent | None:
        """A block that is cut short counts for nothing, and neither does its ID."""
        fields: dict[bytes, bytes] = {}
        while (line := self._response.readline()) != b"\n":
            if not line.endswith(b"\n"):
                raise ConnectionResetError
            name, _, value = line.partition(b":")
            fields[name] = value.strip()
        self._last_id = fields.get(b"id", b"").decode() or self._last_id
        kind = records.EVENT_TYPES.get(fields.get(b"event", b"").decode())
        return msgspec.json.decode(fields[b"data"], type=kind) if kind else None


def _is_readable(connection: http.client.HTTPConnection) -> bool:
    with selectors.DefaultSelector() as selector:
        selector.register(connection.sock, selectors.EVENT_READ)
        return bool(selector.select(0))


def _query(**lists: tuple[str, ...]) -> str:
    return "".join(f"?{urlencode({name: ','.join(values)})}" for name, values in lists.items() if values)


def _text(value: Figure) -> str | None:
    """A float is rounded to the places that a price may have, so that 99.1 + 0.2 is 99.3."""
    if isinstance(value, float):
        value = Decimal(repr(round(float(value), _FLOAT_PLACES)))
    if isinstance(value, Decimal):
        return f"{value:f}"
    return None if value is None else str(value)


def _words_of(response: http.client.HTTPResponse) -> str:
    try:
        return msgspec.json.decode(response.read(), type=records.LinkFailure).error
    except msgspec.DecodeError:
        return f"The link answered {response.status} {response.reason}."


def _cut_off(method: str) -> LinkError:
    doubt = "" if method == "GET" else " The desk may or may not have acted on the request."
    return LinkError(f"The link was lost before it had answered.{doubt}")
