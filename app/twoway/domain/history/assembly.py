"""Trades from executions, by the ledger's own rules but with no position, so that the work grows linearly."""

from collections.abc import Iterable, Sequence
from datetime import date

from twoway.domain.positions.executions import Execution, Kind, Position, Trade
from twoway.domain.positions.ledger import Account, is_repeat

OF_TRADES = (Kind.FILL, Kind.CORRECTION, Kind.BUST, Kind.VOICE, Kind.ADJUSTMENT)
"""Any other kind states a position, and is no part of a trade."""
_Name = tuple[str, str]
"""A bond and an ExecID."""


def assemble(executions: Iterable[Execution]) -> list[Trade]:
    """Every trade, oldest first. The executions must be in the journal's order."""
    trades: list[Trade] = []
    for family in _families([each for each in executions if each.kind in OF_TRADES]):
        if _is_one_execution(family):
            trades.append(Trade((family[0],), frozenset([each.feed for each in family if each.feed])))
        else:
            trades += _account_of(family).trades
    return sorted(trades, key=lambda trade: trade.first.at)


def _is_one_execution(family: Sequence[Execution]) -> bool:
    """Most trades are one fill, which a second feed may have repeated. Those need no account."""
    first = family[0]
    for each in family[1:]:
        if not (each.kind is first.kind is Kind.FILL and each.exec_id == first.exec_id and is_repeat(each, first)):
            return False
    return True


def trade_if_new(execution: Execution, earlier: Sequence[Execution]) -> Trade | None:
    """The trade as an execution leaves it, or None if it only repeats one of the `earlier` ones in its bond."""
    account = _account_of(earlier) if earlier else Account(Position(execution.security), date.min)
    trade, is_new = account.book(execution)
    return trade if is_new else None


def _account_of(executions: Sequence[Execution]) -> Account:
    account = Account(Position(executions[0].security), date.min)
    for execution in executions:
        account.book(execution)
    return account


def _families(executions: Sequence[Execution]) -> Iterable[list[Execution]]:
    """Groups of executions that share an ExecID or name each other's. No trade spans two groups."""
    parents: dict[_Name, _Name] = {}

    def root(name: _Name) -> _Name:
        while name in parents:
            name = parents[name]
        return name

    for each in executions:
        if each.refers_to:
            own, named = root((each.security, each.exec_id)), root((each.security, each.refers_to))
            if own != named:
                parents[own] = named
    families: dict[_Name, list[Execution]] = {}
    for each in executions:
        families.setdefault(root((each.security, each.exec_id)), []).append(each)
    return families.values()
