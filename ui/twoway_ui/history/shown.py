"""The trades that the Fills panel holds: today's from the engine, and any others from the journal."""

from collections.abc import Container, Hashable
from datetime import date

from msgspec.structs import replace

from twoway.domain.history.context import TradeContext
from twoway.domain.history.period import Period
from twoway.domain.history.worth import ValuedTrade, bare_context, value_trade
from twoway.domain.positions.executions import Trade
from twoway.protocol.updates import Update
from twoway_ui.common.panel import Bonds

ByKey = dict[Hashable, ValuedTrade]


class ShownTrades:
    """Owns `trades`, which are those of `period`, oldest first. With no period they are all that the engine has given.

    What the engine gives is never older than what was read, so it wins.
    """

    def __init__(self, bonds: Bonds, special_closings: Container[date]) -> None:
        self._bonds = bonds
        self._closings = special_closings
        self._live: ByKey = {}
        self._contexts: dict[Hashable, TradeContext] = {}
        self.period: Period | None = None
        self.trades: ByKey = {}

    def show(self, period: Period | None, read: ByKey) -> None:
        self.period, self.trades = period, read
        for key in self._live:
            self._admit(key)

    def apply(self, update: Update) -> list[Trade]:
        """Returns the shown trades that are new or have changed."""
        if update.new_day:
            self._live, self._contexts = {}, {}
        self._contexts |= {context.key: context for context in update.contexts}
        changed = {each.key: self._live[each.key].trade for each in update.contexts if each.key in self._live}
        changed |= {trade.key: trade for trade in update.trades}
        for key, trade in changed.items():
            self._live[key] = self._valued(trade)
        return [trade for key, trade in changed.items() if self._admit(key)]

    def _valued(self, trade: Trade) -> ValuedTrade:
        bond = self._bonds(trade.first.security)
        context = self._contexts.get(trade.key) or bare_context(trade, bond)
        if bond.maturity and not context.bond.maturity:
            context = replace(context, bond=bond)
        return value_trade(trade, context, self._closings)

    def _admit(self, key: Hashable) -> bool:
        valued = self._live[key]
        if is_shown := self.period is None or valued.trade.first.day in self.period:
            self.trades[key] = valued
        return is_shown

    def of(self, trade: Trade) -> ValuedTrade:
        """A table may go on listing a trade for a moment after it has left."""
        return self.trades.get(trade.key) or self._valued(trade)
