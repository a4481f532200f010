"""Keeps each bond's profit up to date, and in the journal. `domain/positions/profit_days.py` has the theory."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import islice

from msgspec.structs import replace

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.days import settlement_date
from twoway.domain.bonds.inflation import cash_factor
from twoway.domain.positions.executions import Execution, Position, Trade
from twoway.domain.positions.ledger import Account
from twoway.domain.positions.marks import MarkSource
from twoway.domain.positions.profit import BondProfit, DeskProfit
from twoway.domain.positions.profit_days import (
    Dealings,
    ProfitDay,
    Restatement,
    Valuing,
    dealings_of,
    restatement_of,
    work_out,
)
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.permission import Permission
from twoway.engine.state.positions import Positions
from twoway.engine.state.profit.held_marks import HeldMarks
from twoway.engine.state.services import Services
from twoway.history import profits as stored
from twoway.history.profits import Close, LastMark, ProfitRecord
from twoway.journal.reader import JournalReader

_VALUED_A_FRAME = 40
_VALUED_WHILE_BUSY = 4
_MARKS_SAVED_A_SECOND = 500
_RECORD_SECONDS = 5
_UNSETTLED_SECONDS = 1
"""While marks keep moving, the figures wait this long for a round in which they are all of one moment."""


class Profits:
    """Owns each bond's latest day, and `desk`, which is always the sum of the days that have been published.

    Bonds are valued in rounds of a few a frame, and `desk` moves only at the end of a round, so that it does not show a
    position's move without its hedge's. A day that an execution has changed is journaled at once, and one that only its
    mark has changed soon after. No step is needed at the close: the last that was written is the close.
    """

    def __init__(
        self, services: Services, positions: Positions, blotter: Blotter, permission: Permission, reader: JournalReader
    ) -> None:
        self._clock = services.clock
        self._journal = services.journal
        self._pacer = services.pacer
        self._settles_on = partial(settlement_date, special_closings=services.profile.venue.special_closings)
        self._positions = positions
        self._blotter = blotter
        self._reader = reader
        self._marks = HeldMarks(blotter, permission, services.limits, self._last_mark, self._trades)
        self._conditions: object = None
        record = stored.read_record(reader)
        self._journaled = reader.last_id("executions")
        """The number of an execution that the ledger has had for some seconds."""
        self._record = record or ProfitRecord(stored.FORMAT, self._clock.today, self._journaled)
        if record is None:
            self._journal.put("state", stored.KEY, self._record)
        self._closes = stored.read_closes(reader)
        self._to_restate = {each.security for each in reader.executions(date.max, self._record.through)}
        self._statements = {security: _statements(account) for security, account in positions.accounts.items()}
        self._unsaved: dict[str, None] = {}
        self._saved_at = -1.0
        self._recorded_at = self._settled_at = self._clock.steady()
        self.roll()

    def roll(self) -> None:
        """Begin the clock's day. `close_day` comes before the ledger and the blotter roll, and this after."""
        self._day = today = self._clock.today
        self._settle = self._settles_on(today)
        self.published: dict[str, BondProfit] = {}
        self._dealings: dict[str, Dealings] = {}
        self._round: dict[str, None] = {}
        self._valued: set[str] = set()
        self._changed: dict[str, BondProfit] = {}
        """What has been valued at a new figure, and not yet published."""
        self._sold_out = {security: close.latest.counted for security, close in self._closes.items()}
        """The total of each bond that has yet to be valued today."""
        self.desk = self._summed = DeskProfit().with_sold_out(sum(self._sold_out.values(), Decimal(0)))
        self._due = dict.fromkeys((*self._positions.todays()[1], *self._to_restate))
        for security, close in self._closes.items():
            latest = close.latest
            if latest.profit.day > today or (latest.is_ahead and latest.profit.day != today):
                self._to_restate.add(security)
            if latest.profit.size or latest.profit.day == today or security in self._to_restate:
                self._due[security] = None

    def terms_and_mark(self, security: str) -> tuple[Bond, Decimal | None]:
        """What any bond, held or not, would be valued by at this moment."""
        close = self._closes.get(security)
        mark, _ = self._marks.find(security, self._day)
        return self._terms(security, close), mark.price if mark else None

    def take_prices(self, day: date, prices: Mapping[str, Decimal]) -> None:
        """A clearing file's prices, which mark the positions that have nothing newer."""
        self._marks.take_prices(day, prices)
        self.note_moved(prices)

    def note_booked(self, ids: Iterable[str], trades: Iterable[Trade]) -> None:
        """Take account of the positions and trades that executions have changed."""
        self._to_restate.update(trade.first.security for trade in trades if trade.first.day < self._day)
        for security in ids:
            self._due[security] = None
            self._dealings.pop(security, None)
            statements = _statements(self._positions.accounts.get(security))
            if statements != self._statements.get(security, ()):
                self._statements[security] = statements
                self._to_restate.add(security)

    def note_moved(self, ids: Mapping[str, object]) -> None:
        """Take account of bonds whose rows, markets or benchmarks have changed."""
        self._due.update(dict.fromkeys(self._dealings.keys() & ids.keys()))

    def end_frame(self, *, rows_came_or_went: bool, busy: bool) -> dict[str, BondProfit]:
        """Value some of what is due. Returns the figures that have changed, if a round has ended."""
        if self._dealings and (self._conditions != (conditions := self._marks.conditions) or rows_came_or_went):
            self._conditions = conditions
            self.note_moved(self._dealings)
        if not self._round:
            self._round, self._due = self._due, {}
        for security in list(islice(self._round, _VALUED_WHILE_BUSY if busy else _VALUED_A_FRAME)):
            del self._round[security]
            self._value(security)
        self._save_some()
        if self._round:
            return {}
        # A bond that has moved again since it was valued may be the hedge of one that was valued after the move.
        is_unsettled = busy or not self._valued.isdisjoint(self._due)
        now = self._clock.steady()
        if is_unsettled and self._valued and now - self._settled_at < _UNSETTLED_SECONDS:
            return {}
        self._settled_at = now
        return self._publish()

    def close_day(self) -> None:
        """Bring the day up to date and journal it, because it is ending or the desk is closing."""
        self.note_booked(self._positions.changed, self._positions.changed_trades.values())
        self.note_moved(self._blotter.changed)
        due, self._round, self._due = self._round | self._due, {}, {}
        for security in self._pacer.interruptible(list(due)):
            self._value(security)
        self._save(list(self._unsaved))

    def _publish(self) -> dict[str, BondProfit]:
        changed, self._changed, self._valued, self.desk = self._changed, {}, set(), self._summed
        self.published |= changed
        return changed

    def _count(self, new: BondProfit) -> None:
        """The sums are kept as the round goes, so that its end does not hold up a pull."""
        security = new.security
        self._valued.add(security)
        if new != (old := self._changed.get(security) or self.published.get(security)):
            if security in self._sold_out:
                self._summed = self._summed.with_sold_out(-self._sold_out.pop(security))
            self._summed, self._changed[security] = self._summed.with_bond(old, new), new

    def _value(self, security: str) -> None:
        close, today = self._closes.get(security), self._day
        so_far = close.latest if close and close.latest.profit.day == today else None
        before = (close.before if so_far else close.latest) if close else None
        if is_booked := security not in self._dealings:
            account = self._positions.accounts.get(security) or Account(Position(security), today)
            self._dealings[security] = dealings_of(account, today, self._settles_on)
        dealings = self._dealings[security]
        is_idle = not (so_far or dealings.position.size or dealings.trades or (before and before.profit.size))
        restatement = so_far.restatement if so_far else None
        if security in self._to_restate or (close is None and not is_idle):
            self._to_restate.discard(security)
            restatement, is_booked = self._restate(security, before), True
        if is_idle and not (restatement and restatement.late):
            del self._dealings[security]
            return
        mark, last = self._marks.find(security, today)
        blotter, position = self._blotter, dealings.position
        row, bond = blotter.rows.get(security), self._terms(security, close)
        purchased = row.purchase_date if row else close.latest.profit.held_since if close else None
        valuing = Valuing(
            today,
            self._settle,
            bond,
            mark,
            cash_factor(bond, blotter.index_ratios.on(security, self._settle)),
            partial(blotter.index_ratios.on, security),
            self._positions.book_of(security, row),
            position.held_since or purchased,
        )
        latest = work_out(before, so_far, restatement, dealings, valuing)
        self._count(latest.profit)
        if before and not so_far:
            self._journal.put("state", stored.day_key(before), before)
        if (new := Close(bond, latest, before, last)) != close:
            self._closes[security], self._unsaved[security] = new, None
            if is_booked:
                self._save([security])

    def _last_mark(self, security: str) -> LastMark | None:
        return close.mark if (close := self._closes.get(security)) else None

    def _trades(self, security: str) -> list[Trade]:
        """Recent trades, and all the older ones if the bond is marked by one."""
        close = self._closes.get(security)
        if close and close.latest.profit.source is MarkSource.LAST_TRADE:
            return self._positions.whole(security).trades
        return self._positions.trades(security)

    def _restate(self, security: str, before: ProfitDay | None) -> Restatement:
        counted = stored.days_up_to(self._reader, before) if before else []
        return restatement_of(self._positions.whole(security), self._day, counted, self._record.began, self._settles_on)

    def _terms(self, security: str, close: Close | None) -> Bond:
        """The row's terms, or the security master's, or else those that the bond last had."""
        bond = (self._blotter.rows.get(security) or self._blotter.new_row(security)).bond
        return close.bond if close and bond.maturity is None and close.bond.maturity else bond

    def _save(self, ids: list[str]) -> None:
        for security in ids:
            del self._unsaved[security]
            self._journal.put("state", stored.close_key(security), self._closes[security])

    def _save_some(self) -> None:
        now = self._clock.steady()
        if self._unsaved:
            # An allowance that is not used builds up for one second.
            self._saved_at = max(self._saved_at, now - 1)
            due = list(islice(self._unsaved, max(int((now - self._saved_at) * _MARKS_SAVED_A_SECOND), 0)))
            self._saved_at += len(due) / _MARKS_SAVED_A_SECOND
            self._save(due)
        if now - self._recorded_at >= _RECORD_SECONDS and self._has_counted_executions():
            self._recorded_at = now
            if self._journaled != self._record.through:
                self._record = replace(self._record, through=self._journaled)
                self._journal.put("state", stored.KEY, self._record)
            self._journaled = self._reader.last_id("executions")

    def _has_counted_executions(self) -> bool:
        return not self._to_restate and all(security in self._dealings for security in (*self._round, *self._due))


def _statements(account: Account | None) -> tuple[Execution, ...]:
    return tuple(account.statements.values()) if account else ()
