"""Turns what each frame has changed into updates, for any number of subscribers. It only reads the desk."""

import logging
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.history.context import TradeContext, TradeKey
from twoway.domain.market.best_prices import Ladder
from twoway.domain.positions.executions import Position, Trade
from twoway.domain.positions.profit import BondProfit
from twoway.domain.quotes.sheet import Sheet
from twoway.domain.risk.dollar_risk import PositionRisk
from twoway.engine.state.blotter import Blotter
from twoway.protocol.curves import CurveView
from twoway.protocol.risk import LimitsView
from twoway.protocol.rules import RuleSamples, RuleView
from twoway.protocol.updates import (
    Alert,
    History,
    LogLine,
    OrderView,
    Question,
    Reply,
    RequestView,
    RowView,
    Summary,
    Update,
)

log = logging.getLogger(__name__)

ROWS_AN_UPDATE = 250
"""The most off-screen rows in one update, so that neither the engine nor the window spends long on it."""
NEW_ROWS_AN_UPDATE = 4000
"""The same while a list loads. A new row is cheap for the window, which has none of it to repaint or revalue."""
ROWS_WHILE_BUSY = 20
"""The same while the engine has prices to send. A row that changes several times meanwhile is published once."""
BUSY_SECONDS = 0.25
"""While the engine is busy, an update that changes no row on screen and holds nothing urgent waits this long."""
ROWS_CATCHING_UP = 100
"""The most in one update, while the engine is busy, for a subscriber that has asked to be caught up."""
HELD_SECONDS = 2
_LOG_LINES = 200


class Changes(Struct):
    """What one frame has changed. Rows are only named, since a row's view is made when it is published.

    `added` are the rows that are new, and `reordered` says that rows came, went or moved. `held` are the rows that
    have changed but are kept for a later frame, and `is_repricing` says that some have yet to follow their benchmark.
    """

    rows: dict[str, None] = {}
    added: set[str] = set()
    reordered: bool = False
    orders: Sequence[OrderView] = ()
    requests: Sequence[RequestView] = ()
    trades: dict[object, Trade] = {}
    positions: dict[str, Position] = {}
    alerts: Sequence[Alert] = ()
    replies: Sequence[Reply] = ()
    questions: Sequence[Question] = ()
    ladder: Ladder | None = None
    history: History | None = None
    loaded: Sheet | None = None
    new_day: bool = False
    curves: tuple[CurveView, ...] | None = None
    rules: tuple[RuleView, ...] | None = None
    samples: Sequence[RuleSamples] = ()
    contexts: dict[TradeKey, TradeContext] = {}
    risks: dict[str, PositionRisk] = {}
    limits: LimitsView | None = None
    profits: dict[str, BondProfit] = {}
    held: Iterable[str] = ()
    is_repricing: bool = False


class HeldRows:
    """Owns the changed rows that are out of view, while the engine is busy.

    A reprice changes each row five times, in as many frames. Held here, the row is counted and charted once, when the
    prices have gone. No row is held for longer than `HELD_SECONDS`.
    """

    def __init__(self) -> None:
        self._rows: dict[str, None] = {}
        self._held_since = 0.0

    def __bool__(self) -> bool:
        return bool(self._rows)

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def take_due(self, rows: dict[str, None], in_view: Sequence[str], now: float, *, holds: bool) -> dict[str, None]:
        """Take in a frame's changed rows, and return those that are due."""
        if not self._rows:
            self._held_since = now
        self._rows |= rows
        if holds and now - self._held_since < HELD_SECONDS:
            return {security: self._rows.pop(security) for security in in_view if security in self._rows}
        due, self._rows = self._rows, {}
        return due


class _CatchUp(Struct):
    """`rows_due` counts the rows at the front of the queue that must be published first, once that is known."""

    done: Callable[[], None]
    asked_at: float | None = None
    rows_due: int | None = None


class Subscriber:
    """One reader of updates. It owns all the changes that the reader has yet to be given.

    While `ready` returns False they gather here, so a slow reader holds up neither the engine nor any other reader.
    An `essential` reader is one that works the desk, as a script's model does, so the desk stops trading if it raises.
    Any other that raises is closed.
    """

    def __init__(
        self, on_update: Callable[[Update], None], ready: Callable[[], bool] = lambda: True, *, essential: bool = True
    ) -> None:
        self.essential = essential
        self.on_update = on_update
        self.ready = ready
        self.is_open = True
        self.wants_rows = True
        """Any thread may clear this. Rows then gather, but for new ones and moved positions, until it is caught up."""
        self.error: Exception | None = None
        """What an essential reader has raised, until every other reader has had its update."""
        self.summary: Summary | None = None
        """The summary in its last update."""
        self.log: deque[LogLine] = deque(maxlen=_LOG_LINES)
        self._updated_at = 0.0
        self._rows: OrderedDict[str, None] = OrderedDict()
        self._unseen: set[str] = set()
        """The new rows that it has never been given."""
        self._order_is_due = False
        self._catch_up: _CatchUp | None = None
        self._clear()

    def catch_up(self, done: Callable[[], None]) -> None:
        """From any thread, and one at a time: call `done` once every change so far has been in an update."""
        self._catch_up = _CatchUp(done)

    def count_rows_due(self, changes: Changes, now: float) -> None:
        """A reprice is waited for, so that a curve is seen with its prices, but a stream of curves may never pause."""
        if (asked := self._catch_up) and asked.rows_due is None:
            asked.asked_at = now if asked.asked_at is None else asked.asked_at
            if not changes.is_repricing or now - asked.asked_at > HELD_SECONDS:
                self._rows.update(dict.fromkeys(changes.held))
                asked.rows_due = len(self._rows)

    def say_if_caught_up(self) -> None:
        if (asked := self._catch_up) and asked.rows_due == 0 and not self._order_is_due:
            self._catch_up = None
            asked.done()

    def close(self) -> None:
        """End the subscription, from any thread."""
        self.is_open = False

    def _clear(self) -> None:
        self._orders: dict[str, OrderView] = {}
        self._requests: dict[str, RequestView] = {}
        self._trades: dict[object, Trade] = {}
        self._contexts: dict[TradeKey, TradeContext] = {}
        self._positions: dict[str, Position] = {}
        self._profits: dict[str, BondProfit] = {}
        self._alerts: list[Alert] = []
        self._replies: list[Reply] = []
        self._questions: list[Question] = []
        self._ladder: Ladder | None = None
        self._history: History | None = None
        self._loaded: Sheet | None = None
        self._new_day = False
        self._curves: tuple[CurveView, ...] | None = None
        self._rules: tuple[RuleView, ...] | None = None
        self._samples: list[RuleSamples] = []
        self._risks: dict[str, PositionRisk] = {}
        self._limits: LimitsView | None = None
        self.log.clear()

    def add(self, changes: Changes) -> None:
        if changes.new_day:
            self._orders, self._trades, self._positions, self._new_day = {}, {}, {}, True
            self._profits = {}
        self._rows.update(changes.rows)
        self._rows.update(dict.fromkeys(changes.positions))
        self._unseen |= changes.added
        self._order_is_due |= changes.reordered
        self._orders.update((view.id, view) for view in changes.orders)
        self._requests.update((view.id, view) for view in changes.requests)
        self._trades |= changes.trades
        self._contexts |= changes.contexts
        self._positions |= changes.positions
        self._profits |= changes.profits
        self._alerts += changes.alerts
        self._replies += changes.replies
        self._questions += changes.questions
        self._ladder, self._history = changes.ladder or self._ladder, changes.history or self._history
        self._loaded = changes.loaded or self._loaded
        self._curves = self._curves if changes.curves is None else changes.curves
        self._rules = self._rules if changes.rules is None else changes.rules
        self._samples += changes.samples
        self._risks |= changes.risks
        self._limits = changes.limits or self._limits

    def can_wait(self, in_view: Sequence[str], now: float) -> bool:
        """Whether a busy engine may leave this frame's update to a later frame."""
        is_urgent = self._catch_up or self._alerts or self._questions or self._positions or self._orders
        return now - self._updated_at < BUSY_SECONDS and not is_urgent and self._rows.keys().isdisjoint(in_view)

    def take_rows(self, blotter: Blotter, in_view: Sequence[str], *, busy: bool) -> tuple[RowView, ...]:
        """The views for the next update: every changed row that is in view, and some of the others."""
        due = self._rows
        while_busy = ROWS_CATCHING_UP if (asked := self._catch_up) else ROWS_WHILE_BUSY
        most = NEW_ROWS_AN_UPDATE if self._unseen else while_busy if busy else ROWS_AN_UPDATE
        is_resting = not (self.wants_rows or asked or self._unseen)
        # A bond whose position has moved comes at once too, so that its row never disagrees with its fill.
        first = (*(() if is_resting else in_view), *list(self._positions)[:most])
        ids = [security for security in first if due.pop(security, True) is None]
        ids += [due.popitem(last=False)[0] for _ in range(0 if is_resting else min(len(due), most))]
        if asked and asked.rows_due:
            asked.rows_due = max(asked.rows_due - most, 0) if due else 0
        if self._unseen:
            self._unseen.difference_update(ids if due else list(self._unseen))
        return tuple([blotter.view(security) for security in ids if security in blotter.rows])

    def take_order(self, blotter: Blotter) -> tuple[str, ...] | None:
        """The order of the rows, once the subscriber has been given every row that it names."""
        if not self._order_is_due or self._unseen:
            return None
        self._order_is_due = False
        return tuple(blotter.rows)

    def send(
        self, summary: Summary, now: float, rows: tuple[RowView, ...] = (), order: tuple[str, ...] | None = None
    ) -> None:
        """Give it an update with all that has gathered, unless that would say nothing new."""
        update = Update(
            summary,
            rows,
            order,
            orders=tuple(self._orders.values()),
            trades=tuple(self._trades.values()),
            positions=tuple(self._positions.values()),
            alerts=tuple(self._alerts),
            replies=tuple(self._replies),
            questions=tuple(self._questions),
            log=tuple(self.log),
            loaded=self._loaded,
            new_day=self._new_day,
            requests=tuple(self._requests.values()),
            ladder=self._ladder,
            history=self._history,
            curves=self._curves,
            rules=self._rules,
            samples=tuple(self._samples),
            contexts=tuple(self._contexts.values()),
            risks=tuple(self._risks.values()),
            limits=self._limits,
            profits=tuple(self._profits.values()),
        )
        self._clear()
        before, self.summary, self._updated_at = self.summary, summary, now
        if before is None or update != Update(before):
            self.deliver(update)

    def deliver(self, update: Update) -> None:
        try:
            self.on_update(update)
        except Exception as error:
            self._fail(error)

    def is_ready(self) -> bool:
        try:
            return self.ready()
        except Exception as error:
            self._fail(error)
            return False

    def _fail(self, error: Exception) -> None:
        if self.essential:
            self.error = error
        else:
            log.error("A reader of updates failed, and was closed", exc_info=error)
            self.close()


class Publisher:
    """Owns the list of subscribers, and gives every change to each of them.

    `take_log` returns the FIX messages since its last call. It decodes them, so it is called only for an update,
    and seldom while the engine is busy.
    """

    def __init__(self, blotter: Blotter, take_log: Callable[[], tuple[LogLine, ...]]) -> None:
        self._blotter = blotter
        self._take_log = take_log
        self._log_due = 0.0
        self._subscribers: list[Subscriber] = []

    def subscribe(self, subscriber: Subscriber, everything: Changes) -> None:
        subscriber.add(everything)
        self._subscribers = [*self._subscribers, subscriber]

    def publish(self, changes: Changes, summary: Summary, in_view: Sequence[str], now: float, *, busy: bool) -> None:
        """The rows `in_view` come ahead of all others."""
        ready = [each for each in self._add(changes) if not (busy and each.can_wait(in_view, now))]
        if ready and (not busy or now >= self._log_due) and (lines := self._take_log()):
            self._log_due = now + BUSY_SECONDS
            for subscriber in self._subscribers:
                subscriber.log.extend(lines)
        for subscriber in ready:
            subscriber.count_rows_due(changes, now)
            rows = subscriber.take_rows(self._blotter, in_view, busy=busy)
            subscriber.send(summary, now, rows, subscriber.take_order(self._blotter))
            subscriber.say_if_caught_up()
        self._raise_errors()

    def publish_without_rows(self, changes: Changes, summary: Summary, now: float) -> None:
        """For the middle of a long command, when the rows are only partly changed."""
        for subscriber in self._add(changes):
            subscriber.send(summary, now)
        self._raise_errors()

    def _raise_errors(self) -> None:
        for subscriber in self._subscribers:
            if error := subscriber.error:
                subscriber.error = None
                raise error

    def _add(self, changes: Changes) -> list[Subscriber]:
        """Give the changes to every subscriber. Returns those that are ready for an update."""
        self._subscribers = [each for each in self._subscribers if each.is_open]
        for subscriber in self._subscribers:
            subscriber.add(changes)
        return [each for each in self._subscribers if each.is_ready()]

    def announce_fault(self, fault: str, alarm: Alert | None = None) -> None:
        """Tell every subscriber directly, from any thread, since the fault may be in making the usual updates."""
        for subscriber in self._subscribers:
            summary = subscriber.summary or Summary()
            if alarm or not summary.fault:
                subscriber.summary = replace(summary, fault=fault)
                subscriber.deliver(Update(subscriber.summary, alerts=(alarm,) if alarm else ()))
