"""The mark of a position at all times, also while it is off the blotter or its market cannot be seen."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from twoway.domain.positions.marks import Mark, MarkSource, mark_of
from twoway.domain.quotes.rows import Row
from twoway.domain.quotes.term_origins import REFERENCE
from twoway.domain.terms import MarketState
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.permission import Permission
from twoway.history.profits import LastMark

_NO_TRADING = (MarketState.PRE_OPEN, MarketState.HALTED, MarketState.CLOSED)


class HeldMarks:
    """Owns the prices that clearing files have given since the desk opened.

    A mark from the venue's market stands while that market is shut or out of sight, until our own levels are changed.
    So neither the evening's empty book nor a start before the feeds are up makes a profit or a loss.
    """

    def __init__(self, blotter: Blotter, permission: Permission) -> None:
        self._blotter = blotter
        self._markets = blotter.markets
        self._permission = permission
        self._cleared: dict[str, LastMark] = {}

    @property
    def conditions(self) -> object:
        """When this changes, the value of any position may have."""
        blotter, feeds = self._blotter, frozenset(self._markets.feeds.current)
        return self._permission.market, feeds, blotter.securities.revision, blotter.index_ratios.known_today

    def take_prices(self, day: date, prices: Mapping[str, Decimal]) -> None:
        self._cleared |= {security: LastMark(price, MarkSource.CLEARING, day) for security, price in prices.items()}

    def find(self, security: str, last: LastMark | None, today: date) -> tuple[Mark | None, LastMark | None]:
        """The mark now, and what is to be remembered of it."""
        if (row := self._blotter.rows.get(security)) and (mark := self._of_row(row)):
            levels = row.bid.level, row.offer.level
            has_lost_market = last and mark.source.weight < last.source.weight == 2 and last.levels == levels
            if last and has_lost_market and self._is_out_of_sight(security):
                return Mark(last.price, MarkSource.LAST_MARK), last
            if mark.source is not MarkSource.REFERENCE or REFERENCE not in row.origins.master:
                return mark, LastMark(mark.price, mark.source, today, levels)
        # Of two prices of one day, the clearing firm's comes first, and then the evaluated one.
        cleared_before = last if last and last.source is MarkSource.CLEARING else None
        known = (self._cleared.get(security), cleared_before, self._evaluated(security, last, today), last)
        newest = max(filter(None, known), key=lambda each: each.day, default=None)
        if newest is None:
            return None, None
        return Mark(newest.price, MarkSource.LAST_MARK if newest.source.weight else newest.source), newest

    def _of_row(self, row: Row) -> Mark | None:
        blotter = self._blotter
        best_bid, best_offer = self._markets.best_prices(row.id)
        return mark_of(row, blotter.benchmarks.pricer(row), best_bid, best_offer, blotter.tracking.marking.basis(row))

    def _is_out_of_sight(self, security: str) -> bool:
        markets = self._markets
        if not markets.has_feeds:
            return False
        return self._permission.market in _NO_TRADING or not markets.feeds.current or bool(markets.doubt(security))

    def _evaluated(self, security: str, last: LastMark | None, today: date) -> LastMark | None:
        """The security master's price. One with no date is newer than no mark but another such price."""
        securities = self._blotter.securities
        if (found := securities.find(security)) is None or (price := securities.reference(found)) is None:
            return None
        undated = today if last is None else last.day if last.source is MarkSource.REFERENCE else date.min
        return LastMark(price, MarkSource.REFERENCE, found.evaluated_date or undated)
