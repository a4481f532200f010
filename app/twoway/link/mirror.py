"""The server's own copy of the desk, and its end of the pipe to the engine."""

import asyncio
import itertools
import math
from collections.abc import Callable
from http import HTTPStatus

from twoway.domain.positions.executions import Position, Trade
from twoway.domain.positions.profit import BondProfit
from twoway.link import pipe
from twoway.link.events import EventLog
from twoway.link.guards import Denial
from twoway.protocol.curves import CurveView
from twoway.protocol.live_link import WriteResult
from twoway.protocol.updates import RowView, Summary
from twoway.system.steady import steady

_PATIENCE_SECONDS = 20
ROWS_FOLLOWED_SECONDS = 2


class Mirror:
    """Owns the copy, which trails the engine by a few frames, and the writes that await their results.

    A result comes ahead of the rows that it changed. So the first read after one asks the engine to catch the copy up,
    and so does the first read of all. The rows are kept current only while they are read, and for a little after.
    """

    def __init__(self, tell: Callable[[pipe.FromServer], None]) -> None:
        self.tell = tell
        self.events = EventLog()
        self.summary = Summary()
        self.rows: dict[str, RowView] = {}
        self.trades: dict[object, Trade] = {}
        self.positions: dict[str, Position] = {}
        self.profits: dict[str, BondProfit] = {}
        self.dv01s: dict[str, float | None] = {}
        self.curves: dict[str, CurveView] = {}
        self._numbers = itertools.count()
        self._awaited: dict[int, asyncio.Future[WriteResult]] = {}
        self._lapses = 1
        """How often the copy has fallen behind: at its start, at each result, and when its rows are wanted again."""
        self._made_good = 0
        self._asked_at: int | None = None
        """The count of lapses when the engine was asked to catch up, until it has."""
        self._rows_read_at: float | None = -math.inf
        """None while the engine holds the rows back."""
        self._row_readers = 0
        self._progress = asyncio.Event()

    def take(self, message: pipe.DeskChanged | pipe.WriteAnswered | pipe.CaughtUp) -> None:
        if isinstance(message, pipe.DeskChanged):
            self._apply(message)
        elif isinstance(message, pipe.WriteAnswered):
            self._lapses += 1
            if not (awaited := self._awaited.pop(message.number)).done():
                awaited.set_result(message.result)
        elif self._asked_at is not None:
            self._made_good, self._asked_at = self._asked_at, None
            self._progress.set()
            self._progress.clear()

    def ask(self, question: pipe.Asking) -> "asyncio.Future[WriteResult]":
        """Send a write at once. `question` is given its number."""
        number = next(self._numbers)
        awaited = self._awaited[number] = asyncio.get_running_loop().create_future()
        self.tell(question(number))
        return awaited

    def tick(self) -> None:
        if self.events.wants_rows or self._row_readers:
            self._rows_read_at = steady()
        elif self._rows_read_at is not None and steady() - self._rows_read_at > ROWS_FOLLOWED_SECONDS:
            self._rows_read_at = None
            self.tell(pipe.WantRows(False))

    async def be_current(self, *, rows: bool = False) -> None:
        """Wait until the copy shows every write that has been answered and, with `rows`, every change to a row."""
        if not rows:
            return await self._catch_up()
        if self._rows_read_at is None:
            self._lapses += 1
            self.tell(pipe.WantRows(True))
        self._rows_read_at = steady()
        self._row_readers += 1
        try:
            return await self._catch_up()
        finally:
            self._row_readers -= 1
            self._rows_read_at = steady()

    async def _catch_up(self) -> None:
        needed = self._lapses
        if self._made_good >= needed:
            return
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                while self._made_good < needed:
                    if self._asked_at is None:
                        self._asked_at = self._lapses
                        self.tell(pipe.CatchUp())
                    await self._progress.wait()
        except TimeoutError:
            raise Denial(HTTPStatus.SERVICE_UNAVAILABLE, self.summary.fault or "The desk is not answering.") from None

    def _apply(self, changed: pipe.DeskChanged) -> None:
        self.summary = changed.summary
        if changed.new_day:
            self.trades, self.positions, self.profits = {}, {}, {}
        rows, events = self.rows, self.events
        watched = changed.rows if events.wants_rows else ()
        moved = [view for view in watched if _state(view) != _state(rows.get(view.row.id))]
        rows.update((view.row.id, view) for view in changed.rows)
        removed = []
        if changed.order is not None:
            self.rows = {security: rows[security] for security in changed.order}
            removed = [security for security in rows if security not in self.rows]
        self.trades.update((trade.key, trade) for trade in changed.trades)
        self.positions.update((held.security, held) for held in changed.positions)
        self.profits.update((profit.security, profit) for profit in changed.profits)
        self.dv01s |= changed.dv01s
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
