"""A bond's profit, one day at a time.

Each day is worked out from the day before it, and is never changed once it is over:

    today = the bonds at today's mark - the bonds at the last close - what today's trades cost + carry + adjustments

A day that is over records the trades that it counted, as `Flow`s. Whatever the ledger later says otherwise of those
days, by a correction, a bust or a fill that came late, is an adjustment of the day on which it is learned.

Bonds that come or go with no priced trade, as by an import, make no profit by doing so. Those that come start from the
first mark that they have, and those that go are taken to have gone at the last close. The ledger values both at cost,
and the difference is `earlier` profit: in the total, and in no day.

Amounts "in prices" are dollars before a TIPS's index ratio is applied, as the ledger has them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from twoway.domain.bonds.bond import Bond, principal
from twoway.domain.bonds.bond_math import interest_due
from twoway.domain.positions.executions import Position, Trade
from twoway.domain.positions.ledger import Account
from twoway.domain.positions.marks import Mark
from twoway.domain.positions.profit import BondProfit, marked_profit

_ZERO = Decimal(0)
_CENT = Decimal("0.01")
SettlesOn = Callable[[date], date]
"""The usual settlement date of a trade date."""


class Flow(Struct, frozen=True, gc=False, array_like=True):
    """The signed bonds of the trades that settle on one day, and what was `paid` for them, in prices."""

    settle: date
    bonds: int
    paid: Decimal


class Restatement(Struct, frozen=True, gc=False, omit_defaults=True):
    """How the ledger's earlier days differ from what was counted. `inherited` trades are from before any day was.

    `realized` is all that those days now realize, in prices.
    """

    late: tuple[Flow, ...] = ()
    inherited: tuple[Flow, ...] = ()
    realized: Decimal | None = None


class ArrivedBonds(Struct, frozen=True, gc=False, array_like=True):
    """Bonds that came with no trade, the price that they start from, and the weight of the best mark since."""

    bonds: int
    price: Decimal
    weight: int


class ProfitDay(Struct, frozen=True, gc=False, omit_defaults=True):
    """A bond's `number`th day, with all that the next needs. The journal stores this struct.

    Three figures run on from the first day: `counted` is the known profit in dollars, `in_prices` is the same without
    carry or indexing, and `realized` is the ledger's, in prices. `is_ahead` says that a trade bears a later date.
    `carried_at` is the price that the next day starts from if there is no mark: what was paid since the last start.
    """

    number: int
    profit: BondProfit
    settle: date
    counted: Decimal
    in_prices: Decimal
    realized: Decimal | None = None
    factor: Decimal | None = None
    flows: tuple[Flow, ...] = ()
    restatement: Restatement | None = None
    arrival: ArrivedBonds | None = None
    first_mark: Decimal | None = None
    is_ahead: bool = False
    carried_at: Decimal | None = None

    @property
    def all_flows(self) -> tuple[Flow, ...]:
        return (*self.flows, *self.restatement.late, *self.restatement.inherited) if self.restatement else self.flows


class Dealings(NamedTuple):
    """What the ledger says of today: the position, and the trades that have a price."""

    position: Position
    trades: list[Trade]
    flows: tuple[Flow, ...]


class Valuing(NamedTuple):
    """What a bond is valued with on `day`. `factor` is 1 or its index ratio, and `ratio_on` gives another day's."""

    day: date
    settle: date
    bond: Bond
    mark: Mark | None
    factor: Decimal | None
    ratio_on: Callable[[date], Decimal | None]
    book: str = ""
    held_since: date | None = None


def dealings_of(account: Account, day: date, settles_on: SettlesOn) -> Dealings:
    trades = [trade for trade in account.trades if trade.first.day >= day and _is_priced(trade)]
    return Dealings(account.position, trades, _summed(_flows(trades, settles_on)))


def restatement_of(
    whole: Account, day: date, counted: list[ProfitDay], began: date, settles_on: SettlesOn
) -> Restatement:
    """Compare an account's whole history with the days that were `counted`. No bond has a day before `began`."""
    earlier = [trade for trade in whole.trades if trade.first.day < day and _is_priced(trade)]
    first_day = date.min if counted else began
    inherited = _flows((trade for trade in earlier if trade.first.day < first_day), settles_on)
    late = _flows((trade for trade in earlier if trade.first.day >= first_day), settles_on)
    late += [Flow(flow.settle, -flow.bonds, -flow.paid) for each in counted for flow in each.all_flows]
    return Restatement(_summed(late), _summed(inherited), _sum(*(each.traded.realized for each in whole.days(day))))


def _is_priced(trade: Trade) -> bool:
    return bool(trade.change) and trade.current.price is not None


def _flows(trades: Iterable[Trade], settles_on: SettlesOn) -> list[Flow]:
    return [
        Flow(
            trade.current.settlement or trade.first.settlement or settles_on(trade.first.day),
            trade.change,
            principal(trade.change, trade.current.price or _ZERO),
        )
        for trade in trades
    ]


def _summed(flows: list[Flow]) -> tuple[Flow, ...]:
    bonds: dict[date, int] = defaultdict(int)
    paid: dict[date, Decimal] = defaultdict(Decimal)
    for flow in flows:
        bonds[flow.settle] += flow.bonds
        paid[flow.settle] += flow.paid
    return tuple(Flow(day, bonds[day], paid[day]) for day in sorted(bonds) if bonds[day] or paid[day])


def work_out(
    before: ProfitDay | None,
    so_far: ProfitDay | None,
    restatement: Restatement | None,
    dealings: Dealings,
    valuing: Valuing,
) -> ProfitDay:
    """Today, given the day `before` it and what today was when it was last worked out."""
    day = _Day(before, so_far, restatement, dealings, valuing)
    position, factor, mark = dealings.position, valuing.factor, valuing.mark
    trading, adjusted = day.trading(), day.adjusted_in_prices()
    realized = day.realized(has_mark=trading is not None)
    carry = day.carry()

    in_prices = before.in_prices if before else _ZERO
    if factor is not None:
        in_prices += (adjusted or 0) + ((realized or 0) if trading is None else trading)
    all_realized = _sum(day.realized_before(), position.realized)
    earlier = None
    if factor is not None and trading is not None and adjusted is not None:
        earlier = _sum(all_realized, marked_profit(position, day.mark), -in_prices)
    in_prices += earlier or 0

    realized_dollars = _dollars(realized, factor)
    marks = None if realized_dollars is None else _sum(_dollars(trading, factor), -realized_dollars)
    parts = realized_dollars, marks, _cents(carry), _cents(day.adjusted())
    earlier = _sum(_dollars(earlier, factor), _cents(day.taken_back))
    counted = (before.counted if before else _ZERO) + sum(filter(None, parts)) + (earlier or 0)
    profit = BondProfit(
        position.security,
        valuing.day,
        valuing.book,
        position.size,
        day.mark,
        mark.source if mark else None,
        *parts,
        earlier=earlier,
        total=None if earlier is None else counted,
        unrealized=_cents(marked_profit(position, day.mark, factor)),
        value=_dollars(_value(position.size, day.mark), factor),
        held_since=valuing.held_since if position.size else None,
        total_lacks_carry=carry is None or bool(before and before.profit.size and before.profit.total_lacks_carry),
    )
    return ProfitDay(
        before.number + 1 if before else 1,
        profit,
        valuing.settle,
        counted,
        in_prices,
        all_realized,
        factor,
        dealings.flows,
        restatement,
        day.arrival,
        day.first_mark,
        is_ahead=any(trade.first.day > valuing.day for trade in dealings.trades),
        carried_at=day.from_the_start().cost if day.mark is None and position.size else None,
    )


class _Day:
    """The sums behind `work_out`.

    Of the bonds that today's trades are added to, `carried` were held at the last close as the ledger now has it.
    Those are `kept` at its mark if it had one, and the rest have `arrived`.
    """

    def __init__(
        self,
        before: ProfitDay | None,
        so_far: ProfitDay | None,
        restatement: Restatement | None,
        dealings: Dealings,
        valuing: Valuing,
    ) -> None:
        self._before, self._restatement, self._dealings, self._valuing = before, restatement, dealings, valuing
        self._late = restatement.late if restatement else ()
        self.mark = valuing.mark.price if valuing.mark else None
        self.first_mark = (so_far and so_far.first_mark) or self.mark
        held = before.profit.size if before else 0
        self._close, self._close_settle, self._close_factor = self.first_mark, valuing.settle, valuing.factor
        self._was_unmarked = False
        if before and held:
            self._close, self._close_settle = before.profit.mark or before.carried_at, before.settle
            self._close_factor = before.factor or valuing.ratio_on(before.settle) or valuing.factor
            self._was_unmarked = self._close is None or before.factor is None
        self.taken_back = _ZERO
        """The carry that is undone because the clock has been put back."""
        if self._close_settle > valuing.settle:
            self.taken_back = self._carry_since_close(held, held) or _ZERO
            self._close_settle, self._close_factor = valuing.settle, valuing.factor
        self._late_bonds = sum(flow.bonds for flow in self._late)
        self._start = dealings.position.size - sum(flow.bonds for flow in dealings.flows)
        self._carried = _overlap(held + self._late_bonds, self._start)
        self._kept = 0 if self._was_unmarked else self._carried
        self.arrival = self._arrive(self._start - self._kept, so_far)

    def _arrive(self, bonds: int, so_far: ProfitDay | None) -> ArrivedBonds | None:
        mark, trades = self._valuing.mark, self._dealings.trades
        price = self.mark or (trades[0].current.price if trades else None)
        if not bonds or price is None:
            return None
        weight = mark.source.weight if mark else 0
        if so_far is None or (old := so_far.arrival) is None or old.bonds * bonds < 0:
            return ArrivedBonds(bonds, price, weight)
        start = old.price
        if weight > old.weight and so_far.profit.mark:
            # The step from a stale price to a better one was not made today.
            start += (price - so_far.profit.mark) * _overlap(so_far.profit.size, old.bonds) / old.bonds
        if abs(bonds) > abs(old.bonds):
            start = (start * old.bonds + price * (bonds - old.bonds)) / bonds
        return ArrivedBonds(bonds, start, max(weight, old.weight))

    def _start_value(self) -> Decimal | None:
        arrived = _value(self._start - self._kept, self.arrival.price if self.arrival else None)
        return _sum(_value(self._kept, self._close), arrived)

    def trading(self) -> Decimal | None:
        """Realized profit plus the change in marks, in prices."""
        start, paid = self._start_value(), sum((flow.paid for flow in self._dealings.flows), _ZERO)
        return None if start is None else _sum(_value(self._dealings.position.size, self.mark), -start, -paid)

    def realized(self, *, has_mark: bool) -> Decimal | None:
        """Against the average cost, in prices.

        It is against the start of the day if the cost is unknown, or if no change in marks can offset what the bonds
        had made by then.
        """
        position = self._dealings.position
        if not self._start or not self._dealings.trades or (has_mark and position.realized is not None):
            return position.realized if self._dealings.trades else _ZERO
        return None if self._start_value() is None else self.from_the_start().realized

    def from_the_start(self) -> Position:
        """The position if the bonds that the day began with had cost what they were valued at."""
        start = self._start_value()
        cost = start / principal(self._start, Decimal(1)) if start else None
        account = Account(Position(self._dealings.position.security, self._start, cost), date.min)
        account.trades = self._dealings.trades
        account.roll(self._valuing.day)
        return account.position

    def realized_before(self) -> Decimal | None:
        """All that the ledger realized on earlier days. A position that closed flat had realized all that it made."""
        before = self._before
        realized = self._restatement.realized if self._restatement else before.realized if before else _ZERO
        is_flat = before is not None and not before.profit.size and not self._late
        return before.in_prices if realized is None and before and is_flat else realized

    @property
    def _adjusts(self) -> bool:
        """Bonds that had no mark at the last close had made no known profit, so a change to them takes none back."""
        return bool(self._late) and not (self._was_unmarked and self._late_bonds)

    def adjusted_in_prices(self) -> Decimal | None:
        if not self._adjusts:
            return _ZERO
        return _sum(_value(self._late_bonds, self._close), *(-flow.paid for flow in self._late))

    def adjusted(self) -> Decimal | None:
        """What the late trades had made by the last close, with their interest as far as that is known."""
        interest = [self._interest(flow.bonds, flow.settle, self._close_settle) or _ZERO for flow in self._late]
        if not self._adjusts:
            return _sum(*interest)
        paid = (_times(-flow.paid, self._factor_on(flow.settle)) for flow in self._late)
        return _sum(_times(_value(self._late_bonds, self._close), self._close_factor), *paid, *interest)

    def carry(self) -> Decimal | None:
        """Interest, and the growth of indexed principal."""
        settle = self._valuing.settle
        # A trade that settles on another day than usual pays for more or less interest than the mark is valued with.
        traded = [
            _sum(self._interest(flow.bonds, flow.settle, settle), self._growth(flow.paid, flow.settle))
            for flow in self._dealings.flows
        ]
        return _sum(self._carry_since_close(self._carried, self._kept), *traded)

    def _carry_since_close(self, earning: int, marked: int) -> Decimal | None:
        growth = self._growth(_value(marked, self._close) or _ZERO, self._close_settle)
        return _sum(self._interest(earning, self._close_settle, self._valuing.settle), growth)

    def _factor_on(self, day: date) -> Decimal | None:
        if day == self._valuing.settle:
            return self._valuing.factor
        return self._close_factor if day == self._close_settle else self._valuing.ratio_on(day) or self._valuing.factor

    def _growth(self, amount: Decimal, since: date) -> Decimal | None:
        if since == self._valuing.settle:
            return _ZERO
        return _sum(_times(amount, self._valuing.factor), _times(-amount, self._factor_on(since)))

    def _interest(self, bonds: int, start: date, end: date) -> Decimal | None:
        if not bonds or start == end:
            return _ZERO
        if end < start:
            return self._interest(-bonds, end, start)
        if (due := interest_due(self._valuing.bond, start, end)) is None:
            return None
        return _sum(*(_times(principal(bonds, Decimal(amount)), self._factor_on(day)) for day, amount in due))


def _overlap(one: int, other: int) -> int:
    """The signed bonds that two positions have in common."""
    return min(one, other, key=abs) if one * other > 0 else 0


def _value(bonds: int, price: Decimal | None) -> Decimal | None:
    return _ZERO if not bonds else None if price is None else principal(bonds, price)


def _times(amount: Decimal | None, factor: Decimal | None) -> Decimal | None:
    if not amount:
        return amount
    return None if factor is None else amount * factor


def _sum(*amounts: Decimal | None) -> Decimal | None:
    total = _ZERO
    for amount in amounts:
        if amount is None:
            return None
        total += amount
    return total


def _cents(dollars: Decimal | None) -> Decimal | None:
    return None if dollars is None else dollars.quantize(_CENT) + 0


def _dollars(in_prices: Decimal | None, factor: Decimal | None) -> Decimal | None:
    return _cents(_times(in_prices, factor))
