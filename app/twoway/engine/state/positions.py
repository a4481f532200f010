"""The desk's positions: the ledger, kept in step with the journal and checked against the drop copy."""

from collections import deque
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from itertools import chain, islice

from msgspec import Struct
from msgspec.structs import replace

from twoway.domain.orders.postings import root_id
from twoway.domain.positions.executions import Execution, Kind, Position, Trade, book_of, is_plausible_price
from twoway.domain.positions.imports import IMPORTS_KEY, Imports
from twoway.domain.positions.ledger import Account
from twoway.domain.quotes.rows import Row
from twoway.domain.quotes.sheet import Inventory
from twoway.domain.rules.volumes import RuleVolumes
from twoway.domain.terms import Feed, Side
from twoway.engine.state.services import Services
from twoway.engine.state.sheet_positions import SheetPositions
from twoway.journal.reader import JournalReader
from twoway.protocol.updates import Severity

# How long one feed may trail the other with a fill.
MATCH_SECONDS = 10


class Carried(Struct, frozen=True):
    """Positions at the start of `day`, from the executions numbered up to `through`.

    It is only a cache, which saves reading every past day at start-up. The executions alone give the same result.
    """

    day: date = date.min
    through: int = 0
    positions: tuple[Position, ...] = ()
    has_ages: bool = False
    """Version 0.1.0 carried none, and so its positions are worked out again."""


class Positions:
    """Owns an `Account` for each bond. Every execution in them is also in the journal, so a restart gives the same.

    `gross` is the sum of all positions, long or short, in bonds.
    """

    def __init__(self, services: Services, reader: JournalReader) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._ids = services.ids
        self._journal = services.journal
        self._profile = services.profile
        self._reader = reader
        self.accounts: dict[str, Account] = {}
        self.gross = 0
        self.by_rule = RuleVolumes(services.clock.today)
        self.changed: dict[str, None] = {}
        self.changed_trades: dict[object, Trade] = {}
        self._moved: set[str] = set()
        self.resized: set[str] = set()
        """The bonds whose risk has yet to be counted again after an execution."""
        self.unforeseen: set[str] = set()
        """The bonds that were moved by something other than a price of ours, until the limits on size have looked."""
        self._unmatched: deque[tuple[float, Execution]] = deque()
        """Recent fills, with when each came, until it is time to check that both feeds have shown it."""
        self._booked: list[Execution] = []
        """The executions that have come since this start, in the journal's order."""
        self.late_fill_heard_at = 0.0
        """When the last fill came that was done earlier today, while we could not hear of it."""
        self.sheet_positions = SheetPositions(services, reader)
        self.imports = reader.state(IMPORTS_KEY, Imports, Imports())
        carried = reader.state("carried", Carried, Carried())
        # With the clock set back, the carried positions would lie in the future.
        # Version 0.1.0 may also have carried a cost from a fill at an absurd price.
        is_sound = carried.has_ages and all(is_plausible_price(each.cost) for each in carried.positions if each.cost)
        self._carried = carried if carried.day <= services.clock.today and is_sound else Carried()
        # Any later execution reaches us as a report, and must not have been booked before then.
        self._through = reader.last_id("executions")
        self._load()

    def _load(self) -> None:
        carried, today = self._carried, self._clock.today
        for position in carried.positions:
            self.accounts[position.security] = Account(position, carried.day, carried.day)
        executions = list(self._reader.executions(carried.day, carried.through))
        # The last run may have journaled late fills, and ended before it could take them off an imported position.
        self.leave_out(self._replay(executions))
        self.roll()
        # If a wrong clock dated an opening in the future, a start from carried positions would read that opening but
        # not the one that replaced it. In that case nothing is carried.
        replaced_opening = any(
            each.kind is Kind.OPENING and each.day >= today and each.day not in self.accounts[each.security].openings
            for each in executions
        )
        if carried.day < today and not replaced_opening:
            starts = (account.start_of_day() for account in self.accounts.values())
            held = tuple(position for position in starts if position.size or position.book)
            self._journal.put("state", "carried", Carried(today, self._through, held, has_ages=True))

    def _replay(self, executions: Iterable[Execution]) -> list[Trade]:
        """Book executions from the journal. An opening that is dated in the future is entered again as today's.

        Returns the fills that were done before an import and booked after it, which its opening has yet to allow for.
        """
        today = self._clock.today
        ahead: dict[str, tuple[Execution, int]] = {}
        fills: dict[tuple[str, date], list[Trade]] = {}
        late: dict[str, dict[str, Trade]] = {}
        for execution in executions:
            account = self._account(execution, self._carried.day)
            trade, is_new = account.book(execution)
            if is_new and trade and execution.kind is Kind.FILL:
                fills.setdefault((execution.security, execution.day), []).append(trade)
                if self.predates_import(trade):
                    late.setdefault(execution.security, {})[trade.exec_id] = trade
            if execution.kind is not Kind.OPENING:
                continue
            if execution.allows_for:
                late.get(execution.security, {}).pop(execution.allows_for, None)
            elif execution.fills_known is None:
                late.pop(execution.security, None)
            else:
                unbooked = fills.get((execution.security, execution.day), [])[execution.fills_known :]
                late[execution.security] = {trade.exec_id: trade for trade in unbooked}
            ahead.pop(execution.security, None)
            if execution.day > today:
                # The opening already included these trades. Once it is today's they are added to it, so take them off.
                included = sum(trade.change for trade in account.trades if today <= trade.first.day < execution.day)
                ahead[execution.security] = execution, execution.size * execution.side.sign - included
        for opening, size in ahead.values():
            self.enter(replace(opening, day=today, side=Side.of(size), size=abs(size), fills_known=None))
        return [trade for trades in late.values() for trade in trades.values() if self.predates_import(trade)]

    def _account(self, execution: Execution, today: date) -> Account:
        """The account for an execution, with its past read in if the execution concerns it."""
        security = execution.security
        account = self.accounts.get(security) or Account(Position(security), today, self._carried.day)
        self.accounts[security] = account = self._with_past(account) if account.needs_history(execution) else account
        return account

    def _with_past(self, account: Account) -> Account:
        security = account.carried.security
        whole = Account(Position(security), date.min)
        for execution in (*self._reader.history(security, account.since, self._through), *account.executions()):
            whole.book(execution)
        whole.roll(account.today)
        return whole

    def whole(self, security: str) -> Account:
        """A bond's account, with the days that were folded into the carried position read in again."""
        account = self.accounts.get(security) or Account(Position(security), self._clock.today, self._carried.day)
        if account.since != date.min:
            account = self._with_past(account)
        if account.trades or security in self.accounts or account.openings or account.statements:
            self.accounts[security] = account
        return account

    def changed_after(self, day: date) -> set[str]:
        """The bonds whose carried position may not be the one of that day's close."""
        if (following := day + timedelta(1)) >= self._carried.day:
            return set()
        return {
            each.security for each in self._reader.executions(following, self._through) if each.day < self._carried.day
        }

    def roll(self) -> None:
        """Begin the clock's day: positions carry, and the day's trades and profit start afresh.

        It is an earlier day if the clock was put back. No position changes size either way.
        """
        today = self._clock.today
        self.sheet_positions.roll()
        opened_ahead = any(day > today for account in self.accounts.values() for day in account.openings)
        if opened_ahead or self._carried.day > today:
            self.changed |= dict.fromkeys(self.accounts)
            self._carried, self.accounts = Carried(), {}
            self._replay(chain(islice(self._reader.executions(), self._through), tuple(self._booked)))
        for account in self.accounts.values():
            account.roll(today)
        self.changed_trades, positions = self.todays()
        self.changed |= dict.fromkeys(positions)
        self.by_rule = RuleVolumes(today, self.changed_trades.values())
        self.gross = sum(abs(account.position.size) for account in self.accounts.values())
        for trade in self.changed_trades.values():
            if (first := trade.first).day > today and trade.is_by_hand:
                self._announcer.alert(
                    Severity.WARNING,
                    f"A trade booked by hand ({first.side.value} {first.size:,} {first.security}) is dated "
                    f"{first.day}, which is yet to come. On that day it will be added to any position that a sheet "
                    "gives, so leave it out of that sheet.",
                )

    def todays(self) -> tuple[dict[object, Trade], dict[str, Position]]:
        """Today's trades by key, and the position in each bond that we hold or have traded today."""
        trades: dict[object, Trade] = {}
        positions = {}
        for security, account in self.accounts.items():
            own = [trade for trade in account.trades if trade.history[-1].day >= self._clock.today]
            trades |= {trade.key: trade for trade in own}
            if own or account.position.size:
                positions[security] = account.position
        return trades, positions

    def take_changes(self) -> tuple[dict[object, Trade], dict[str, Position]]:
        changes = self.changed_trades, {security: self.accounts[security].position for security in self.changed}
        self.changed_trades, self.changed = {}, {}
        return changes

    def size(self, security: str) -> int:
        account = self.accounts.get(security)
        return account.position.size if account else 0

    def book_of(self, security: str, row: Row | None) -> str:
        """The book that any bond is in, given its row if it has one."""
        account = self.accounts.get(security)
        return book_of(row.book if row else "", account.position if account else None)

    def trades(self, security: str) -> list[Trade]:
        return self.accounts[security].trades if security in self.accounts else []

    def earlier_fills(self, security: str, order_id: str) -> int:
        """The bonds that an order traded on the days that were folded into the carried position."""
        history = self._reader.history(security, self._carried.day, self._through)
        own = (each for each in history if each.kind is Kind.FILL and root_id(each.own_id) == order_id)
        return sum({each.exec_id: each.size for each in own}.values())

    def book(self, execution: Execution) -> tuple[Trade | None, bool]:
        """Take in a journaled execution. Returns its trade, and whether it is new rather than a repeat."""
        security = execution.security
        before = self.size(security)
        self._booked.append(execution)
        trade, is_new = self._account(execution, self._clock.today).book(execution)
        self.gross += abs(self.size(security)) - abs(before)
        self.changed[security] = None
        self._moved.add(security)
        self.resized.add(security)
        if self.size(security) != before and (execution.kind is not Kind.FILL or execution.on_screen):
            self.unforeseen.add(security)
        struck_out = [old.struck_out() for old in self.accounts[security].superseded]
        for changed in [*struck_out, trade] if trade else struck_out:
            self.changed_trades[changed.key] = changed
            self.by_rule.note(changed)
        if is_new and execution.kind is Kind.FILL and self._profile.sessions.dc:
            self._unmatched.append((self._clock.steady(), execution))
        return trade, is_new

    def take_moved(self) -> set[str]:
        """The bonds with an execution since the last call."""
        moved, self._moved = self._moved, set()
        return moved

    def is_stale(self, security: str, inventory: Inventory) -> bool:
        """Whether a sheet's position is one that was already given on an earlier day."""
        if not self.sheet_positions.is_stale(security, inventory.size):
            return False
        # After a mistake in today's sheet, the trader may go back to the figure that the day did start with.
        account = self.accounts.get(security)
        return not (account and account.inventory and account.start_of_day().size == inventory.size)

    def open_with(self, security: str, inventory: Inventory, source: str) -> None:
        account = self.accounts.get(security)
        if account and account.inventory == inventory:
            return
        # A sheet that only repeats an imported position must not replace its cost.
        if account and security in self.imports.bonds and account.position.opening == inventory.size:
            return
        at, size = datetime.fromtimestamp(self._clock.wall(), UTC), inventory.size
        opening = Execution(Kind.OPENING, "", at, self._clock.today, security, Side.of(size), abs(size), inventory.cost)
        self.enter(replace(opening, note=source))

    def imported_after(self, trade: Trade) -> Execution | None:
        """The opening that a file gave on a trade's own day, after it was done. Such a file includes the trade."""
        opening = self.accounts[trade.first.security].openings.get(trade.first.day)
        return opening if opening and opening.imported and trade.first.at < opening.at else None

    def predates_import(self, trade: Trade) -> bool:
        """Whether a fill, as it first came, was done before the import that the position now rests on."""
        account, day = self.accounts[trade.first.security], trade.first.day
        if trade.first.kind is not Kind.FILL or len(trade.history) > 1 or not self.imported_after(trade):
            return False
        return max(account.openings) == day and max(account.statements, default=date.min) < day

    def leave_out(self, trades: list[Trade]) -> None:
        """Keep late fills from being added to the imported positions that include them, and tell the trader."""
        for trade in trades:
            self.allow_for(trade, trade.change)
        for trade in trades:
            self.warn_of_included_fill(trade.first)

    def warn_of_included_fill(self, fill: Execution) -> None:
        self._announcer.alert(
            Severity.WARNING,
            f"Fill {fill.exec_id} in {fill.security} was done before a file or sheet gave the position, which is "
            f"taken to include it and stays {self.size(fill.security):+,}. If it does not, book an adjustment.",
        )

    def allow_for(self, trade: Trade, bonds: int) -> None:
        """Enter the opening of a trade's day again, without the signed bonds for which that trade now accounts."""
        opening = self.accounts[trade.first.security].openings[trade.first.day]
        size = opening.size * opening.side.sign - bonds
        self.enter(replace(opening, side=Side.of(size), size=abs(size), allows_for=trade.exec_id))

    def enter(self, execution: Execution) -> None:
        """Give an execution of the desk's own making its ID, and journal and book it."""
        execution = replace(execution, exec_id=f"{execution.kind.name}-{self._ids.new()}")
        self._journal.add(execution)
        self.book(execution)

    def tick(self) -> None:
        """Raise an alert for each fill that only one of the trading feeds and the drop copy has shown."""
        now = self._clock.steady()
        while self._unmatched and now - self._unmatched[0][0] >= MATCH_SECONDS:
            _, fill = self._unmatched.popleft()
            trade = self.accounts[fill.security].trade_of(fill)
            if trade is None or fill.on_screen or (Feed.DC in trade.feeds and len(trade.feeds) > 1):
                continue
            missing = "the trading feed" if Feed.DC in trade.feeds else "the drop copy"
            self._announcer.alert(
                Severity.WARNING,
                f"Fill {fill.exec_id} ({fill.side.value} {fill.size:,} {fill.security}) has not come on {missing}. "
                "It is booked; check it with the venue.",
            )
