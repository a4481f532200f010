"""The server's own copy of the desk, and its end of the pipe to the engine."""

import asyncio
import itertools
from collections.abc import Callable
from http import HTTPStatus

from twoway.domain.positions.executions import Position, Trade
from twoway.link import pipe
from twoway.link.events import EventLog
from twoway.link.guards import Denial
from twoway.protocol.curves import CurveView
from twoway.protocol.live_link import WriteResult
from twoway.protocol.updates import RowView, Summary

_PATIENCE_SECONDS = 20


class Mirror:
    """Owns the copy, which trails the engine by a few frames, and the writes that await their results.

    A result comes ahead of the rows that it changed. So the first read after one asks the engine to catch the copy up,
    and so does the first read of all.
    """

    def __init__(self, tell: Callable[[pipe.FromServer], None]) -> None:
        self.tell = tell
        self.events = EventLog()
        self.summary = Summary()
        self.rows: dict[str, RowView] = {}
        self.trades: dict[object, Trade] = {}
        self.positions: dict[str, Position] = {}
        self.curves: dict[str, CurveView] = {}
        self._numbers = itertools.count()
        self._awaited: dict[int, asyncio.Future[WriteResult]] = {}
        self._results = 0
        self._shown = -1
        """How many of the results the copy is known to show."""
        self._asked_at: int | None = None
        """The count of results when the engine was asked to catch up, until it has."""
        self._progress = asyncio.Event()

    def take(self, message: pipe.DeskChanged | pipe.WriteAnswered | pipe.CaughtUp) -> None:
        if isinstance(message, pipe.DeskChanged):
            self._apply(message)
        elif isinstance(message, pipe.WriteAnswered):
            self._results += 1
            if not (awaited := self._awaited.pop(message.number)).done():
                awaited.set_result(message.result)
        elif self._asked_at is not None:
            self._shown, self._asked_at = self._asked_at, None
            self._progress.set()
            self._progress.clear()

    def ask(self, question: pipe.Asking) -> "asyncio.Future[WriteResult]":
        """Send a write at once. `question` is given its number."""
        number = next(self._numbers)
        awaited = self._awaited[number] = asyncio.get_running_loop().create_future()
        self.tell(question(number))
        return awaited

    async def be_current(self) -> None:
        """Wait until the copy shows every write that has been answered."""
        needed = self._results
        if self._shown >= needed:
            return
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                while self._shown < needed:
                    if self._asked_at is None:
                        self._asked_at = self._results
                        self.tell(pipe.CatchUp())
                    await self._progress.wait()
        except TimeoutError:
            raise Denial(HTTPStatus.SERVICE_UNAVAILABLE, self.summary.fault or "The desk is not answering.") from None

    def _apply(self, changed: pipe.DeskChanged) -> None:
        self.summary = changed.summary
        if changed.new_day:
            self.trades, self.positions = {}, {}
        rows, events = self.rows, self.events
        moved = [view for view in changed.rows if _state(view) != _state(rows.get(view.row.id))] if events.open else []
        rows.update((view.row.id, view) for view in changed.rows)
        removed = []
        if changed.order is not None:
            self.rows = {security: rows[security] for security in changed.order}
            removed = [security for security in rows if security not in self.rows]
        self.trades.update((trade.key, trade) for trade in changed.trades)
        self.positions.update((held.security, held) for held in changed.positions)
        if changed.curves is not None:
            self.curves = {view.name: view for view in changed.curves}
        events.add(changed, moved, removed)


def _state(view: RowView | None) -> object:
    return view and (view.bid, view.offer)


async def result_of(awaited: "asyncio.Future[WriteResult]") -> WriteResult:
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            return await awaited
    except TimeoutError:
        text = f"The desk has not answered in {_PATIENCE_SECONDS} s. It may yet act on this request."
        raise Denial(HTTPStatus.GATEWAY_TIMEOUT, text) from None
