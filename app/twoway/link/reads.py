"""The routes that only read."""

import asyncio
import contextlib
import io
import os
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from http import HTTPStatus
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import msgspec
from msgspec.structs import astuple

from twoway.domain.bonds.identifiers import parse_id
from twoway.domain.errors import InputError
from twoway.domain.history.context import TradeContext, TradeKey
from twoway.domain.history.period import Period
from twoway.domain.history.worth import ValuedTrade
from twoway.domain.market.curve_names import parse_curve_name
from twoway.domain.positions.executions import Position, Trade, book_of
from twoway.domain.positions.indexation import Indexation
from twoway.domain.quotes.sheet import Listing
from twoway.history.columns import FILL_COLUMNS, WORTH_COLUMNS, fill_values, worth_values
from twoway.history.reading import read_contexts, read_indexation, with_contexts
from twoway.journal.reader import JournalReader
from twoway.link import recording
from twoway.link.exchange import CSV, EVENTS, HttpRequest, HttpResponse
from twoway.link.guards import Denial
from twoway.link.mirror import Mirror
from twoway.link.pipe import StartServer
from twoway.link.records import EVENT_TYPES, LinkPosition, LinkSummary
from twoway.protocol.updates import RowView
from twoway.securities.master import SecurityMaster
from twoway.sheets.layout.columns import COLUMNS
from twoway.sheets.writer import cell, cells, write_csv
from twoway.system.steady import steady
from twoway.tools.exports.positions import POSITION_COLUMNS, position_values

T = TypeVar("T")

_ITEMS_A_SLICE = 40
_MOST_LONG_READS = 8
_ROW_COLUMNS = (*COLUMNS, "bid_status", "offer_status", "live_bid", "live_offer", "position_now")
_PROFIT_COLUMNS = ("mark", "unrealized", "profit_today", "profit_total", "profit_in_part", "age_days", "dv01")


class _Table(NamedTuple):
    """Some items, and how each is written: as the `texts` under the `columns` of CSV, or as a `record` in JSON.

    The `texts` go on with the `further` columns, which are given only when they are asked for by name.
    """

    items: Sequence[Any]
    columns: Sequence[str] = ()
    texts: Callable[[Any], Sequence[str]] = tuple
    record: Callable[[Any], object] = lambda item: item
    further: Sequence[str] = ()


class LinkReads:
    """A long table is written a slice at a time, with a rest after each, so that a write or a pull never waits long."""

    def __init__(self, mirror: Mirror, start: StartServer) -> None:
        self._mirror, self._profile, self._data_dir = mirror, start.profile, Path(os.fsdecode(start.data_dir))
        self._turn = asyncio.Lock()
        self._long_reads = 0

    async def summary(self, request: HttpRequest, _: bytes) -> HttpResponse:
        if not self._mirror.summary.fault:
            await self._mirror.be_current()
        record = recording.summary_record(self._mirror.summary, self._profile)
        if not request.is_for_csv:
            return _json(record)
        return await self._answer(request, _Table([record], LinkSummary.__struct_fields__, _record_texts))

    async def rows(self, request: HttpRequest, _: bytes) -> HttpResponse:
        ids = await self._ids(request)
        rows = self._mirror.rows
        views = [rows[security] for security in ids if security in rows] if ids else list(rows.values())
        return await self._answer(request, _Table(views, _ROW_COLUMNS, _row_texts, recording.row_record))

    async def positions(self, request: HttpRequest, _: bytes) -> HttpResponse:
        """A bond that is asked for by name is listed even if it is flat, so that a formula finds a zero."""
        ids = await self._ids(request)
        known, rows = self._mirror.positions, self._mirror.rows
        positions = [known.get(security) or Position(security) for security in ids or sorted(known)]
        # Copies, since a long table is written over many turns, and a line's profit must be that of its position.
        profits, dv01s = dict(self._mirror.profits), dict(self._mirror.dv01s)
        ratios = dict(self._mirror.summary.index_ratios)
        names: dict[str, str] = {}
        if elsewhere := [held.security for held in positions if held.security not in rows]:
            names = await self._from_disk(lambda: self._descriptions(elsewhere))

        def facts(held: Position) -> tuple[str, Decimal | None, str]:
            row = view.row if (view := rows.get(held.security)) else None
            name = row.bond.description if row else names.get(held.security, "")
            return name, ratios.get(held.security), book_of(row.book if row else "", held)

        def record(held: Position) -> LinkPosition:
            return recording.position_record(held, *facts(held), profits.get(held.security), dv01s.get(held.security))

        def texts(held: Position) -> list[str]:
            exported = position_values(held, self._profile.venue.id_source, *facts(held))
            return list(map(cell, (*exported, *attrgetter(*_PROFIT_COLUMNS)(record(held)))))

        return await self._answer(request, _Table(positions, POSITION_COLUMNS, texts, record, _PROFIT_COLUMNS))

    async def fills(self, request: HttpRequest, _: bytes) -> HttpResponse:
        ids = set(await self._ids(request, rows=False))
        trades = [trade for trade in self._mirror.trades.values() if not ids or trade.first.security in ids]
        trades.sort(key=lambda trade: trade.first.at)
        if not request.is_for_csv:
            return await self._answer(request, _Table(trades, record=recording.fill_record))
        valued, indexation = await self._from_disk(lambda: self._valued(trades)) if trades else ([], Indexation())

        def texts(each: ValuedTrade) -> list[str]:
            return list(map(cell, (*fill_values(each, self._profile, indexation), *worth_values(each))))

        return await self._answer(request, _Table(valued, (*FILL_COLUMNS, *WORTH_COLUMNS), texts))

    async def curves(self, _: HttpRequest, __: bytes) -> HttpResponse:
        await self._mirror.be_current()
        return _json([recording.curve_record(view) for view in self._mirror.curves.values()])

    async def curve(self, request: HttpRequest, _: bytes) -> HttpResponse:
        name = parse_curve_name(request.name)
        await self._mirror.be_current()
        if (view := self._mirror.curves.get(name)) is None:
            raise Denial(HTTPStatus.NOT_FOUND, f"The desk has no curve {name}. /v1/curves lists those that it has.")
        record = recording.curve_record(view)
        if not request.is_for_csv:
            return _json(record)
        table = _Table(record.points, ("tenor", "yield"), lambda point: (cell(point.tenor), cell(point.percent)))
        return await self._answer(request, table)

    async def events(self, request: HttpRequest, _: bytes) -> HttpResponse:
        kinds = request.listed("kinds") or EVENT_TYPES
        if not EVENT_TYPES.keys() >= set(kinds):
            raise InputError(f"kinds: Choose from {', '.join(EVENT_TYPES)}.")
        await self._mirror.be_current(rows="row" in kinds)
        self._mirror.events.check_room()
        return HttpResponse(self._mirror.events.stream(kinds, request.headers.get("Last-Event-ID")), EVENTS)

    async def _ids(self, request: HttpRequest, *, rows: bool = True) -> list[str]:
        """The bonds that a request names, once the copy of the desk is current."""
        ids = list(dict.fromkeys(parse_id(text[:40]) for text in request.listed("id")))
        await self._mirror.be_current(rows=rows)
        return ids

    def _descriptions(self, ids: list[str]) -> dict[str, str]:
        with contextlib.closing(SecurityMaster(self._data_dir)) as master:
            return {security: each.bond.description for security, each in master.find_all(ids).items()}

    def _valued(self, trades: list[Trade]) -> tuple[list[ValuedTrade], Indexation]:
        """A fill's yield, edge and mark-outs are kept only in the journal."""
        contexts: dict[TradeKey, TradeContext] = {}
        with contextlib.closing(JournalReader(self._data_dir)) as reader:
            for day in {trade.first.day for trade in trades}:
                contexts |= read_contexts(reader, Period(day, day))
            indexation = read_indexation(reader, {trade.first.security for trade in trades})
            return with_contexts(reader, self._profile, trades, contexts), indexation

    async def _from_disk(self, read: Callable[[], T]) -> T:
        with self._long_read():
            async with self._slice():
                return await asyncio.to_thread(read)

    async def _answer(self, request: HttpRequest, table: _Table) -> HttpResponse:
        items, write = table.items, _csv_writer(request, table) if request.is_for_csv else _json_writer(table)
        if len(items) <= _ITEMS_A_SLICE:
            parts = [write(items)]
        else:
            parts = []
            with self._long_read():
                for start in range(0, len(items), _ITEMS_A_SLICE):
                    async with self._slice():
                        parts.append(write(items[start : start + _ITEMS_A_SLICE]))
        if not request.is_for_csv:
            return HttpResponse(b"[%b]\n" % b",".join(parts))
        has_header = (request.given("header") or "").lower() not in ("no", "false", "0")
        header = _csv([request.listed("columns") or table.columns]) if has_header else b""
        return HttpResponse(header + b"".join(parts), CSV)

    @contextlib.contextmanager
    def _long_read(self) -> Iterator[None]:
        if self._long_reads >= _MOST_LONG_READS:
            text = f"{_MOST_LONG_READS} long tables are being read. Try again, or name the bonds with ?id=."
            raise Denial(HTTPStatus.TOO_MANY_REQUESTS, text, {"Retry-After": "1"})
        self._long_reads += 1
        try:
            yield
        finally:
            self._long_reads -= 1

    @contextlib.asynccontextmanager
    async def _slice(self) -> AsyncIterator[None]:
        async with self._turn:
            began = steady()
            yield
            await asyncio.sleep(min(steady() - began, 0.05))


def _json(value: object) -> HttpResponse:
    return HttpResponse(msgspec.json.encode(value) + b"\n")


def _json_writer(table: _Table) -> Callable[[Sequence[Any]], bytes]:
    return lambda items: msgspec.json.encode(list(map(table.record, items)))[1:-1]


def _csv_writer(request: HttpRequest, table: _Table) -> Callable[[Sequence[Any]], bytes]:
    names, offered = request.listed("columns") or table.columns, (*table.columns, *table.further)
    if not set(names) <= set(offered):
        raise InputError(f"columns: Choose from {', '.join(offered)}.")
    places = list(map(offered.index, names))
    return lambda items: _csv([texts[place] for place in places] for texts in map(table.texts, items))


def _csv(rows: Iterable[Sequence[str]]) -> bytes:
    write_csv(out := io.StringIO(), rows)
    return out.getvalue().encode(errors="replace")


def _record_texts(record: msgspec.Struct) -> list[str]:
    return list(map(cell, astuple(record)))


def _row_texts(view: RowView) -> list[str]:
    prices = (side.live.price if side.live else None for side in (view.bid, view.offer))
    now = view.bid.status, view.offer.status, *prices, view.position
    return [*cells(Listing(view.row, view.inventory)), *map(cell, now)]
