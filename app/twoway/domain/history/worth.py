"""What a trade was worth: its yield, its spread, its edge to the mid, and its mark-outs."""

from collections.abc import Container
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from twoway.domain.bonds import bond_math
from twoway.domain.bonds.bond import FACE, Bond, principal
from twoway.domain.bonds.days import settlement_date
from twoway.domain.bonds.inflation import is_indexed
from twoway.domain.history.context import FORMAT, HORIZONS, LaterMid, TradeContext, Unknown
from twoway.domain.positions.executions import Trade, is_plausible_day, is_plausible_price

MEASURES = ("Edge", *(f"{seconds // 60} min" for seconds in HORIZONS))
"""The edge, and then each mark-out. A measure is known by its place here."""


class Gain(NamedTuple):
    """How far a mid lay in our favour from the trade's price. An unindexed TIPS has no `dollars`."""

    points: Decimal
    dollars: Decimal | None


class ValuedTrade(Struct, frozen=True, gc=False):
    """A trade as it now stands, with its context. `percent` is its yield to worst."""

    trade: Trade
    context: TradeContext
    percent: float | None

    @property
    def contra(self) -> str:
        return self.trade.current.contra or self.trade.first.contra

    @property
    def face(self) -> int:
        return self.trade.current.size * FACE

    @property
    def trader(self) -> str:
        return next((entry.trader for entry in self.trade.history if entry.trader), self.context.trader)

    @property
    def spread(self) -> float | None:
        """The basis points over the benchmark's yield at the time."""
        context = self.context
        over = context.market_yield if context.benchmark_yield is None else context.benchmark_yield
        return None if over is None or self.percent is None else (self.percent - over) * 100

    def gain(self, measure: int) -> Gain | None:
        """A busted trade has none. `why_unknown` gives any other cause."""
        context, trade = self.context, self.trade
        if measure > len(context.later) or trade.busted:
            return None
        mid, now = context.later[measure - 1].net if measure else context.mid, trade.current
        if mid is None or now.price is None:
            return None
        points = (mid - now.price) * trade.first.side.sign
        ratio = context.index_ratio if is_indexed(context.bond) else 1
        return Gain(points, None if ratio is None else principal(now.size, points) * ratio)

    def why_unknown(self, measure: int) -> Unknown | None:
        """Why a measure has no mid. It is None if it has one, or if the desk is still waiting to take it."""
        context = self.context
        if not measure:
            return context.why_no_mid if context.mid is None else None
        return context.later[measure - 1].why if measure <= len(context.later) else None


def bare_context(trade: Trade, bond: Bond) -> TradeContext:
    """For a trade of which the desk noted nothing."""
    return TradeContext(FORMAT, trade.key, trade.first.at.timestamp(), bond)


def value_trade(trade: Trade, context: TradeContext, special_closings: Container[date] = ()) -> ValuedTrade:
    now = trade.current
    is_as_noted = now.price == context.price and now.settlement in (None, context.settlement)
    if is_as_noted and context.percent is not None:
        return ValuedTrade(trade, context, context.percent)
    return ValuedTrade(trade, context, yield_of_trade(context.bond, now.price, settles(trade, special_closings)))


def settles(trade: Trade, special_closings: Container[date]) -> date:
    return trade.current.settlement or trade.first.settlement or settlement_date(trade.first.day, special_closings)


def yield_of_trade(bond: Bond, price: Decimal | None, settle: date) -> float | None:
    return bond_math.yield_of(bond, price, settle) if price and is_plausible_day(settle) else None


def net_of_move(bond: Bond, mid: Decimal, move: float, settle: date) -> LaterMid:
    """The mid as it would be had the benchmark's yield not moved by `move` percent."""
    if not move:
        return LaterMid(mid)
    formula = bond_math.formula(bond, settle)
    if isinstance(formula, str) or (percent := formula.yield_at(float(mid))) is None:
        return LaterMid(why=Unknown.NO_BENCHMARK)
    net = mid + Decimal(formula.price(percent - move) - formula.price(percent))
    if not is_plausible_price(net):
        return LaterMid(why=Unknown.NO_BENCHMARK)
    return LaterMid(round(net, 8), round(move * 100, 4))
