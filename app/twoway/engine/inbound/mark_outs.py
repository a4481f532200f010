"""Notes the market at each fill and at each mark-out after it. A moment that was missed stays unknown."""

import heapq
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import timedelta
from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.history.context import (
    FORMAT,
    GRACE_SECONDS,
    HORIZONS,
    LaterMid,
    TradeContext,
    TradeKey,
    Unknown,
    state_key,
)
from twoway.domain.history.period import Period
from twoway.domain.history.worth import settles, yield_of_trade
from twoway.domain.positions.executions import Execution, Kind, Trade
from twoway.domain.quotes.rows import Row
from twoway.engine.inbound.mids import Mids
from twoway.engine.orders.answering.rule_book import RuleBook
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.permission import Permission
from twoway.engine.state.positions import Positions
from twoway.engine.state.services import Services
from twoway.history.reading import decode_context, read_contexts
from twoway.journal.reader import JournalReader

_TIMELY_SECONDS = 3
"""The market at a fill that is heard later than this is no longer the market at the time."""
_ORDER_SECONDS = 1
"""A fill that comes so soon after an order of ours is judged by the market that the order was sent into."""
_MOST_A_FRAME = 50
_WATCHER = "mark-outs"
_WATCH_SECONDS = 1
"""How often to look for bonds that have left the blotter with mark-outs to come."""


class MarkOuts:
    """Owns the context of each of today's trades, and journals each change to one.

    A bond's market is followed until its last mark-out, even off the blotter. Times are the venue's, as a fill's are.
    """

    def __init__(
        self,
        services: Services,
        blotter: Blotter,
        positions: Positions,
        permission: Permission,
        rules: RuleBook,
        reader: JournalReader,
    ) -> None:
        self._clock = services.clock
        self._journal = services.journal
        self._profile = services.profile
        self._blotter = blotter
        self._positions = positions
        self._rules = rules
        self._reader = reader
        self._mids = Mids(blotter, permission)
        self.contexts = read_contexts(reader, Period(self._clock.today - timedelta(1)))
        self._changed: dict[TradeKey, TradeContext] = {}
        self._before_orders: dict[str, tuple[float, Decimal | Unknown]] = {}
        self._at_fills: dict[TradeKey, Decimal | Unknown] = {}
        self._new: dict[TradeKey, Trade] = {}
        """The trades that have yet to be given a context."""
        self._due: list[tuple[float, TradeKey]] = []
        self._waiting: Counter[str] = Counter()
        """For each bond, how many of its trades are in `_due`."""
        self._next_watch = 0.0
        for context in self.contexts.values():
            self._await_next(context)

    def before_taking(self, ids: Iterable[str]) -> None:
        """An order is about to go. The market data may show what it took before its fill comes."""
        now = self._clock.steady()
        self._before_orders |= {security: (now, self._mids.mid(security)) for security in ids}

    def heard(self, fill: Execution) -> None:
        """Call this before the fill is acted on, while our own price can still be told from other people's."""
        key = fill.security, fill.day, fill.exec_id
        if fill.kind is not Kind.FILL or key in self.contexts or key in self._at_fills:
            return
        before = self._before_orders.get(fill.security)
        if not self._is_timely(fill):
            self._at_fills[key] = Unknown.HEARD_LATE
        elif before and self._clock.steady() - before[0] <= _ORDER_SECONDS:
            self._at_fills[key] = before[1]
        else:
            self._at_fills[key] = self._mids.mid(fill.security)

    def _is_timely(self, fill: Execution) -> bool:
        now = self._clock.venue_time(self._clock.steady())
        return now is not None and abs(now - fill.at.timestamp()) <= _TIMELY_SECONDS

    def note(self, trades: Mapping[object, Trade]) -> None:
        """Take account of the trades that are about to be published."""
        for trade in trades.values():
            if trade.key not in self.contexts:
                self._new[trade.key] = trade

    def end_frame(self) -> dict[TradeKey, TradeContext]:
        """Do what is due, a part at a time so that no pull waits for it. Returns the contexts that have changed."""
        for _ in range(min(len(self._new), _MOST_A_FRAME)):
            self._begin(self._new.pop(next(iter(self._new))))
        if self._due and (now := self._clock.venue_time(self._clock.steady())) is not None:
            for _ in range(_MOST_A_FRAME):
                if self._due and self._due[0][0] <= now:
                    due, key = heapq.heappop(self._due)
                    self._mark_out(self.contexts[key], is_missed=now - due > GRACE_SECONDS)
            if self._clock.steady() >= self._next_watch:
                self._next_watch = self._clock.steady() + _WATCH_SECONDS
                self._watch(self._waiting)
        changed, self._changed = self._changed, {}
        return changed

    def _begin(self, trade: Trade) -> None:
        key, mid = state_key(trade.key), self._at_fills.pop(trade.key, None)
        if stored := list(self._reader.states_between(key, key)):
            # An earlier day's trade has been corrected or repeated.
            if context := decode_context(stored[0]):
                self.contexts[trade.key] = self._changed[trade.key] = context
            return
        context = self._described(trade)
        if mid is None and trade.first.day < self._clock.today:
            # An old trade with no context has been corrected. Whoever is at the desk now may not have done it.
            context = replace(context, trader="")
        if trade.first.feed is None:
            context = replace(
                context, why_no_mid=Unknown.BY_HAND, later=(LaterMid(why=Unknown.BY_HAND),) * len(HORIZONS)
            )
        elif trade.first.kind is not Kind.FILL:
            # A correction has come ahead of its fill, which alone can say when the trade was done.
            return
        elif mid is not None:
            context = replace(context, why_no_mid=mid) if isinstance(mid, Unknown) else replace(context, mid=mid)
            if context.benchmark and self._is_timely(trade.first):
                row = Row(context.bond, benchmark=context.benchmark)
                in_use, at_market = self._mids.yield_in_use(row), self._mids.yield_at_market(row)
                context = replace(context, benchmark_yield=in_use, market_yield=at_market)
        self._store(context)
        self._await_next(context)

    def _described(self, trade: Trade) -> TradeContext:
        security, price = trade.first.security, trade.current.price
        row = self._blotter.rows.get(security) or self._blotter.new_row(security)
        rule = next((each for each in self._rules.rules if each.name == trade.rule), None) if trade.rule else None
        settle = settles(trade, self._profile.venue.special_closings)
        return TradeContext(
            FORMAT,
            trade.key,
            trade.first.at.timestamp(),
            row.bond,
            book=self._positions.book_of(security, row),
            trader=self._profile.parties.trader or self._journal.user,
            price=price,
            settlement=settle,
            percent=yield_of_trade(row.bond, price, settle),
            index_ratio=self._blotter.index_ratios.on(security, settle),
            benchmark=(rule and rule.benchmark) or row.benchmark or "",
        )

    def _mark_out(self, context: TradeContext, *, is_missed: bool) -> None:
        if is_missed:
            was_late = context.mid is None and context.why_no_mid is Unknown.HEARD_LATE
            mid = LaterMid(why=Unknown.HEARD_LATE if was_late else Unknown.NOT_RUNNING)
        else:
            mid = self._mids.net_mid(context)
        self._store(context := replace(context, later=(*context.later, mid)))
        self._await_next(context)
        self._waiting[security := context.key[0]] -= 1
        if not self._waiting[security]:
            del self._waiting[security]
            self._blotter.markets.unwatch(security, _WATCHER)

    def _await_next(self, context: TradeContext) -> None:
        if len(context.later) < len(HORIZONS):
            heapq.heappush(self._due, (context.at + HORIZONS[len(context.later)], context.key))
            self._waiting[context.key[0]] += 1
            self._watch([context.key[0]])

    def _watch(self, ids: Iterable[str]) -> None:
        """A bond on the blotter is followed already, and asking again would put its market in doubt for a moment."""
        for security in ids:
            if security not in self._blotter.rows:
                self._blotter.markets.watch(security, _WATCHER)

    def _store(self, context: TradeContext) -> None:
        self.contexts[context.key] = self._changed[context.key] = context
        self._journal.put("state", state_key(context.key), context)

    def roll(self) -> None:
        """Begin a new day. Only the trades that still await a mark-out are kept."""
        self.contexts = {key: self.contexts[key] for _, key in self._due}
        self._changed |= self.contexts
        self._before_orders = {}
