"""Positions from executions. Each is counted once, in whatever order and however often it comes."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from msgspec.structs import replace

from twoway.domain.bonds.bond import principal
from twoway.domain.bonds.days import trading_day
from twoway.domain.orders.postings import root_id
from twoway.domain.positions.executions import Execution, Kind, Position, Trade
from twoway.domain.quotes.sheet import Inventory

_CORRECTIONS_AND_BUSTS = (Kind.CORRECTION, Kind.BUST)


class LedgerDay(NamedTuple):
    """One day of an account: the position after any opening, after the day's trades, and after any statement."""

    day: date
    opened: Position
    trades: list[Trade]
    traded: Position
    closed: Position


class Account:
    """Owns one bond's trades, and its position on `today`. The position is always what those trades add up to.

    An account may start from a position `carried` into the day `since`, in place of older trades.
    """

    def __init__(self, carried: Position, today: date, since: date = date.min) -> None:
        self.carried = carried
        self.since = since
        self.today = today
        self.trades: list[Trade] = []
        self.openings: dict[date, Execution] = {}
        self.statements: dict[date, Execution] = {}
        self.position = carried
        self.superseded: list[Trade] = []
        """The trades that the latest `book` showed to be part of another, which has another key."""
        self._slots: dict[str, list[int]] = {}
        """For each ExecID, the indexes in `trades` of the trades that have it or refer to it."""
        self._latest: tuple[date, datetime] | None = None
        self.roll(today)

    @property
    def inventory(self) -> Inventory | None:
        opening = self.openings.get(self.today)
        return Inventory(opening.size * opening.side.sign, opening.price) if opening else None

    def executions(self) -> Iterator[Execution]:
        yield from self.statements.values()
        yield from self.openings.values()
        for trade in self.trades:
            for entry in trade.history:
                yield from (replace(entry, feed=feed) for feed in trade.feeds or (None,))

    def fills_on(self, day: date) -> int:
        return sum(entry.kind is Kind.FILL and entry.day == day for trade in self.trades for entry in trade.history)

    def needs_history(self, execution: Execution) -> bool:
        """Whether this concerns a day that was folded into the carried position."""
        if self.since == date.min:
            return False
        return execution.day < self.since or (
            execution.kind in _CORRECTIONS_AND_BUSTS and self._find_amended(execution) is None
        )

    def book(self, execution: Execution) -> tuple[Trade | None, bool]:
        """Take in an execution. Returns its trade, and whether it is new rather than a repeat."""
        self.superseded = []
        if execution.kind is Kind.OPENING:
            # An opening that was entered earlier, yet bears a later date, was dated by a wrong clock and is dropped.
            self.openings = {day: opening for day, opening in self.openings.items() if day < execution.day}
            self.openings[execution.day] = execution
            self.roll(self.today)
            return None, True
        if execution.kind is Kind.STATEMENT:
            # Only trades go on top of a statement. What was stated earlier for a later day would hide it.
            self.statements = {day: stated for day, stated in self.statements.items() if day <= execution.day}
            self.openings = {day: opening for day, opening in self.openings.items() if day <= execution.day}
            if (old := self.statements.get(execution.day)) and old.side is execution.side:
                price, purchased = execution.price or old.price, execution.purchased or old.purchased
                execution = replace(execution, price=price, purchased=purchased)
            self.statements[execution.day] = execution
            self.roll(self.today)
            return None, True
        feeds = frozenset([execution.feed] if execution.feed else [])
        slot = self._find_amended(execution) if execution.kind in _CORRECTIONS_AND_BUSTS else self._find_fill(execution)
        history = () if slot is None else self.trades[slot].history
        if slot is not None and any(
            (entry.kind, entry.exec_id) == (execution.kind, execution.exec_id) for entry in history
        ):
            self.trades[slot] = trade = Trade(history, self.trades[slot].feeds | feeds)
            return trade, False
        slots = self._arrived_ahead_of(execution) | (set() if slot is None else {slot})
        if not slots:
            return self._add(Trade((execution,), feeds)), True
        return self._join(Trade((execution,), feeds), slots), True

    def _arrived_ahead_of(self, entry: Execution) -> set[int]:
        """The trades that consist only of corrections or busts which refer to this correction, and came ahead of it."""
        if entry.kind not in _CORRECTIONS_AND_BUSTS:
            return set()
        return {
            slot for slot in self._slots.get(entry.exec_id, ()) if self.trades[slot].first.refers_to == entry.exec_id
        }

    def _join(self, new: Trade, slots: set[int]) -> Trade:
        """Merge a new execution and the trades in `slots`, which have turned out to be one trade."""
        parts = [self.trades[slot] for slot in sorted(slots)]
        entries = [entry for part in (*parts, new) for entry in part.history]
        joined = Trade(_in_order(entries), new.feeds.union(*(part.feeds for part in parts)))
        self.trades[min(slots)] = joined
        self.trades = [trade for slot, trade in enumerate(self.trades) if slot == min(slots) or slot not in slots]
        self._slots = {}
        for slot, trade in enumerate(self.trades):
            self._index(trade, slot)
        self.roll(self.today)
        self.superseded = [part for part in parts if part.key != joined.key]
        return joined

    def _index(self, trade: Trade, slot: int) -> None:
        for exec_id in {trade.exec_id, *(entry.exec_id for entry in trade.history)}:
            self._slots.setdefault(exec_id, []).append(slot)

    def trade_of(self, fill: Execution) -> Trade | None:
        slot = self._find_fill(fill)
        return None if slot is None else self.trades[slot]

    def _find_fill(self, fill: Execution) -> int | None:
        for slot in self._slots.get(fill.exec_id, ()):
            first = self.trades[slot].first
            # A correction or bust that came ahead of its fill may bear a later date.
            is_same_trade = first.day >= fill.day if first.kind in _CORRECTIONS_AND_BUSTS else is_repeat(fill, first)
            if is_same_trade:
                return slot
        return None

    def _find_amended(self, entry: Execution) -> int | None:
        slots = [slot for slot in self._slots.get(entry.refers_to, ()) if self._could_concern(entry, self.trades[slot])]
        return max(slots, key=lambda slot: self.trades[slot].first.day, default=None)

    @staticmethod
    def _could_concern(entry: Execution, trade: Trade) -> bool:
        first = trade.first
        if first.kind in _CORRECTIONS_AND_BUSTS:
            return True
        # Should an ExecID come round again on a later day, the OrderID tells the two apart.
        other_order = first.day != entry.day and entry.venue_id and first.venue_id and entry.venue_id != first.venue_id
        return first.day <= entry.day and not other_order

    def _add(self, trade: Trade) -> Trade:
        self._index(trade, len(self.trades))
        self.trades.append(trade)
        order = _trade_order(trade)
        if trade.first.day >= self.today and (self._latest is None or order >= self._latest):
            self.position, self._latest = _after(self.position, trade), order
        else:
            self.roll(self.today)
        return trade

    def roll(self, today: date) -> None:
        """Work the position out afresh, as it stands on `today`."""
        self.today = today
        self._latest = max(map(_trade_order, self.trades), default=None)
        self.position = self.opened_today()
        # A trade that bears a later date counts at once.
        for trade in sorted((trade for trade in self.trades if trade.first.day >= today), key=_trade_order):
            self.position = _after(self.position, trade)

    def days(self, before: date = date.max) -> Iterator[LedgerDay]:
        """Each day with a trade, an opening or a statement, in order. A trade counts as it now stands, on its day."""
        by_day: dict[date, list[Trade]] = {day: [] for day in (*self.openings, *self.statements) if day < before}
        for trade in sorted((trade for trade in self.trades if trade.first.day < before), key=_trade_order):
            by_day.setdefault(trade.first.day, []).append(trade)
        position, amended = self.carried, self._amended() if by_day else []
        for day, trades in sorted(by_day.items()):
            opened = _next_morning(position)
            if opening := self.openings.get(day):
                opened = _opened(opened, opening, amended)
            traded = opened
            for trade in trades:
                traded = _after(traded, trade)
            position = _stated(traded, self.statements[day], amended) if day in self.statements else traded
            yield LedgerDay(day, opened, trades, traded, position)

    def _amended(self) -> list[Trade]:
        return [trade for trade in self.trades if len(trade.history) > 1]

    def start_of_day(self, day: date | None = None) -> Position:
        """The position that earlier days left to a day, or to today, before any opening position that is given."""
        position = self.carried
        for earlier in self.days(day or self.today):
            position = earlier.closed
        return _next_morning(position)

    def opened_today(self) -> Position:
        """The position that today's trades are added to."""
        start, opening = self.start_of_day(), self.openings.get(self.today)
        return _opened(start, opening, self._amended()) if opening else start

    def at_close(self, day: date) -> Position:
        """The position at a day's close, with that day's realized profit. The day must not be before `since`."""
        position = _next_morning(self.carried)
        for each in self.days(date.fromordinal(day.toordinal() + 1)):
            position = each.closed if each.day == day else _next_morning(each.closed)
        return position

    def amended_since(self, day: date, ours: int, theirs: int) -> int:
        """Of `ours` at a day's close, the bonds that are due to corrections and busts which `theirs` lacks."""
        return _not_included(self._amended(), day, ours, theirs)


def is_repeat(fill: Execution, first: Execution) -> bool:
    """An ExecID may come round again on another day, but then not for the same size of the same order."""
    same_order = (fill.own_id, fill.venue_id, fill.size) == (first.own_id, first.venue_id, first.size)
    return fill.side is first.side and (fill.day == first.day or (same_order and bool(fill.own_id)))


def _in_order(entries: list[Execution]) -> tuple[Execution, ...]:
    """The fill, and then its corrections and busts by time. Whatever its time, each follows the one that it names."""
    waiting, ordered = sorted(entries, key=lambda entry: (entry.kind in _CORRECTIONS_AND_BUSTS, entry.at)), []
    while waiting:
        unplaced = {entry.exec_id for entry in waiting}
        ready = next((entry for entry in waiting if entry.refers_to not in unplaced - {entry.exec_id}), waiting[0])
        waiting.remove(ready)
        ordered.append(ready)
    return tuple(ordered)


def _trade_order(trade: Trade) -> tuple[date, datetime]:
    return trade.first.day, trade.first.at


def _after(position: Position, trade: Trade) -> Position:
    """Average cost: adding to a position moves the cost, and reducing it realizes profit."""
    change, held, cost, realized = trade.change, position.size, position.cost, position.realized
    if not change:
        return position
    # An adjustment with no price comes and goes at cost.
    price = trade.current.price
    size = held + change
    if held * change < 0:
        closed = min(abs(change), abs(held)) * (1 if held > 0 else -1)
        if price is not None:
            realized = None if cost is None or realized is None else realized + principal(closed, price - cost)
        cost = None if not size else cost if size * held > 0 else price
    elif not held:
        cost = price
    elif cost is not None and price is not None:
        cost = (cost * held + price * change) / Decimal(size)
    bought, sold = position.bought + max(change, 0), position.sold + max(-change, 0)
    since = position.held_since if size * held > 0 else trade.first.day if size else None
    return Position(position.security, size, cost, realized, position.opening, bought, sold, position.book, since)


def _next_morning(position: Position) -> Position:
    return replace(position, realized=Decimal(0), opening=position.size, bought=0, sold=0)


def _gained(trade: Trade, was_known: Callable[[Execution], bool]) -> int:
    """The bonds that a trade has gained by the corrections and busts that were not known at some moment."""
    return trade.change - Trade((trade.first, *filter(was_known, trade.history[1:]))).change


def _not_included(amended: list[Trade], day: date, ours: int, theirs: int) -> int:
    """A statement cannot know what was done to its trades after its day.

    But if the first of those changes are just what it differed from us by, they only mended our own record.
    """
    trades = sorted((trade for trade in amended if trade.first.day <= day), key=lambda trade: trade.history[-1].at)
    gains = [_gained(trade, lambda entry: trading_day(entry.at) <= day) for trade in trades]
    return ours - theirs if ours - theirs in accumulate(reversed(gains), initial=0) else sum(gains)


def _opened(position: Position, opening: Execution, amended: list[Trade]) -> Position:
    """A stated inventory, and what corrections and busts have done to earlier days' fills since it was entered."""
    stated = opening.size * opening.side.sign
    earlier = (trade for trade in amended if trade.first.day < opening.day)
    size = stated + sum(_gained(trade, lambda entry: entry.at <= opening.at) for trade in earlier)
    return replace(_replaced(position, opening, size), cost=opening.price if size else None, opening=stated)


def _stated(position: Position, statement: Execution, amended: list[Trade]) -> Position:
    """A statement's position, and what has been done since its day to the trades that it includes."""
    stated = statement.size * statement.side.sign
    return _replaced(position, statement, stated + _not_included(amended, statement.day, position.size, stated))


def _replaced(position: Position, given: Execution, size: int) -> Position:
    """A position of another size. While it stays on its side, it keeps the cost and age that are not `given`."""
    kept = position if size * position.size > 0 else Position(position.security)
    cost, since = (given.price or kept.cost, given.purchased or kept.held_since) if size else (None, None)
    return replace(position, size=size, cost=cost, book=given.book or position.book, held_since=since)


def replay(executions: Iterable[Execution], today: date) -> dict[str, Account]:
    """Every account, from the whole history."""
    accounts: dict[str, Account] = {}
    for execution in executions:
        if (account := accounts.get(execution.security)) is None:
            # Booking is quickest while each trade counts as today's, so the day is set at the end.
            account = accounts[execution.security] = Account(Position(execution.security), date.min)
        account.book(execution)
    for account in accounts.values():
        account.roll(today)
    return accounts


def fill_totals(order_id: str, trades: Iterable[Trade]) -> tuple[int, Decimal | None]:
    """The bonds that an order has traded and their average price, after corrections and busts."""
    fills = [trade.current for trade in trades if root_id(trade.first.own_id) == order_id and not trade.busted]
    size = sum(fill.size for fill in fills)
    value = sum((fill.size * fill.price for fill in fills if fill.price), Decimal(0))
    return size, round(value / size, 8) if size else None
