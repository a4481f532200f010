"""The prices and yields that a trade is judged against. They are other people's, so that ours cannot flatter it."""

from decimal import Decimal

from twoway.domain.bonds import bond_math
from twoway.domain.history.context import LaterMid, TradeContext, Unknown
from twoway.domain.history.worth import net_of_move
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import MarketState
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.permission import Permission


class Mids:
    """It only reads, and gives each figure as it is at this moment."""

    def __init__(self, blotter: Blotter, permission: Permission) -> None:
        self._blotter = blotter
        self._benchmarks = blotter.benchmarks
        self._markets = blotter.markets
        self._permission = permission

    def mid(self, security: str) -> Decimal | Unknown:
        markets = self._markets
        if markets.doubt(security) or (markets.has_feeds and not markets.feeds.current):
            return Unknown.STALE
        if self._permission.market not in (MarketState.OPEN, MarketState.UNKNOWN):
            return Unknown.NOT_OPEN
        return markets.reference(security) or Unknown.NO_MARKET

    def yield_in_use(self, row: Row) -> float | None:
        """The benchmark's yield that our prices rest on, unless it cannot be trusted."""
        return self._benchmarks.current_yield(row)

    def yield_at_market(self, row: Row) -> float | None:
        """The benchmark's yield at other people's prices, if it is made of bonds and each of them has a mid."""
        percent = None
        for security, weight in self._benchmarks.bonds_under(row):
            under, mid = self._blotter.rows.get(security), self.mid(security)
            if under is None or isinstance(mid, Unknown):
                return None
            if (own := bond_math.yield_of(under.bond, mid, self._benchmarks.settlement)) is None:
                return None
            percent = (percent or 0) + own * weight
        return percent

    def net_mid(self, context: TradeContext) -> LaterMid:
        """The mid, less the benchmark's move since the trade. The benchmark is read as it was read then."""
        if isinstance(mid := self.mid(context.bond.id), Unknown):
            return LaterMid(why=mid)
        if not context.benchmark:
            return LaterMid(mid)
        row = Row(context.bond, benchmark=context.benchmark)
        if context.market_yield is None:
            then, now = context.benchmark_yield, self.yield_in_use(row)
        else:
            then, now = context.market_yield, self.yield_at_market(row)
        if then is None or now is None:
            return LaterMid(why=Unknown.NO_BENCHMARK)
        return net_of_move(context.bond, mid, now - then, self._benchmarks.settlement)
