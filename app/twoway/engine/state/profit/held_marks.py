"""The mark of a position at all times, also while it is off the blotter or its market cannot be seen."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.errors import InputError
from twoway.domain.positions.executions import Kind, Trade
from twoway.domain.positions.marks import Mark, MarkSource, has_slip, in_market, mark_of
from twoway.domain.quotes.dependence import on_spread
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.quotes.rows import Quote, Row
from twoway.domain.quotes.term_origins import REFERENCE
from twoway.domain.terms import MarketState
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.permission import Permission
from twoway.engine.state.risk.limits_in_force import LimitsInForce
from twoway.history.profits import LastMark

_NO_TRADING = (MarketState.PRE_OPEN, MarketState.HALTED, MarketState.CLOSED)
_UNMOVED_PERCENT = 0.005
"""A benchmark's yield can drift this far with the settlement date alone."""


class HeldMarks:
    """Owns the prices that clearing files have given since the desk opened.

    Only a new price moves a mark, and the loss of one does not. A mark from the venue's market stands when that market
    has gone, until our own levels are changed, and a level that is cleared still counts. So neither the evening's empty
    book nor a start before the feeds are up makes a profit or a loss.
    """

    def __init__(
        self,
        blotter: Blotter,
        permission: Permission,
        limits: LimitsInForce,
        last_of: Callable[[str], LastMark | None],
        trades_of: Callable[[str], list[Trade]],
    ) -> None:
        self._blotter = blotter
        self._markets = blotter.markets
        self._marking = blotter.tracking.marking
        self._permission = permission
        self._limits = limits
        self._last_of = last_of
        self._trades_of = trades_of
        self._cleared: dict[str, LastMark] = {}
        self._waited_for: set[str] = set()
        """The hedges for whose sake other bonds' marks stand."""

    @property
    def conditions(self) -> object:
        """When this changes, the value of any position may have."""
        blotter, feeds = self._blotter, frozenset(self._markets.feeds.current)
        self._waited_for = set(filter(self._hedge_stands, self._waited_for))
        known = blotter.securities.revision, blotter.index_ratios.known_today
        return self._permission.market, feeds, known, self._waited_for.copy()

    def take_prices(self, day: date, prices: Mapping[str, Decimal]) -> None:
        self._cleared |= {security: LastMark(price, MarkSource.CLEARING, day) for security, price in prices.items()}

    def find(self, security: str, today: date) -> tuple[Mark | None, LastMark | None]:
        """The mark now, and what is to be remembered of it."""
        last, row = self._last_of(security), self._blotter.rows.get(security)
        if row is None:
            newest = self._newest(security, last, today)
            return (self._or_newer_trade(security, newest) if newest else None), newest
        pricer, rivals = self._blotter.benchmarks.pricer(row), self._markets.rivals(security)
        row = self._without_slip(_with_cleared_side(row, pricer, last), last)
        basis = self._marking.basis(row)
        own = mark_of(row, pricer, None, None, basis)
        # A mark over a benchmark, or from a market that is good enough to track, takes no notice of other prices.
        is_bounded = not (own and basis and own.source is basis.source is not MarkSource.LAST_TRACKED)
        mark = in_market(own, *rivals) if is_bounded else own
        standing = None
        if own is None or (own.source is MarkSource.REFERENCE and not _has_new_reference(row, last)):
            standing = self._newest(security, last, today)
        elif last and own.source.weight < 2 and self._stands(row, last, pricer.benchmark_yield):
            standing = last
        # What is marked over a benchmark reads its market afresh, and the two must agree.
        if standing and not (mark and mark.source is MarkSource.MARKET and self._marking.is_benchmark(security)):
            recalled = _recalled(standing) if row.mid else self._or_newer_trade(security, standing)
            mark = in_market(recalled, *rivals) if is_bounded else recalled
            if mark is recalled:
                return mark, replace(standing, reference=row.reference)
        if mark is None:
            return None, None
        levels, over = (row.bid.level, row.offer.level), pricer.benchmark_yield if on_spread(row) else None
        return mark, LastMark(mark.price, mark.source, today, levels, row.reference, over)

    def _without_slip(self, row: Row, last: LastMark | None) -> Row:
        """A mistyped level counts as none, so that it neither trips `max_loss` nor shrinks a DV01."""
        known, band = row.reference or (last.price if last else None), self._limits.now.price_band
        if known and has_slip(row, known, band) and has_slip(row, self._markets.reference(row.id) or known, band):
            return replace(row, bid=Quote(), offer=Quote())
        return row

    def _stands(self, row: Row, last: LastMark, benchmark_yield: float | None) -> bool:
        """Whether a mark from the market is newer than our own price."""
        if not _is_as_marked(row, last) or (row.mid is None and _has_new_reference(row, last)):
            return False
        if not on_spread(row) or benchmark_yield is None:
            return True
        if last.benchmark_yield is not None and abs(benchmark_yield - last.benchmark_yield) <= _UNMOVED_PERCENT:
            return True
        # While there is no market to move a hedge, the bonds that it hedges wait for it.
        hedges = self._marking.hedges(row) if self._is_out_of_sight(row.id) else []
        if waits := bool(hedges) and all(map(self._hedge_stands, hedges)):
            self._waited_for.update(hedges)
        return waits

    def _hedge_stands(self, security: str) -> bool:
        row, last = self._blotter.rows.get(security), self._last_of(security)
        return bool(row and last and _is_as_marked(row, last))

    def _newest(self, security: str, last: LastMark | None, today: date) -> LastMark | None:
        """Of two prices of one day, the clearing firm's comes first, and then the evaluated one."""
        cleared_before = last if last and last.source is MarkSource.CLEARING else None
        known = (self._cleared.get(security), cleared_before, self._evaluated(security, last, today), last)
        return max(filter(None, known), key=lambda each: each.day, default=None)

    def _or_newer_trade(self, security: str, old: LastMark) -> Mark:
        """A trade's price is not remembered as a mark, since the trade may yet be corrected or busted."""
        newer = (each for each in self._trades_of(security) if each.first.day > old.day and each.change)
        priced = (each for each in newer if each.current.price and each.first.kind is not Kind.ADJUSTMENT)
        latest = max(priced, key=lambda each: (each.first.day, each.first.at), default=None)
        return Mark(latest.current.price, MarkSource.LAST_TRADE) if latest and latest.current.price else _recalled(old)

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
        undated = today
        if last and last.source is not MarkSource.REFERENCE:
            undated = date.min
        elif last and last.price == price:
            undated = last.day
        return LastMark(price, MarkSource.REFERENCE, found.evaluated_date or undated)


def _recalled(last: LastMark) -> Mark:
    return Mark(last.price, MarkSource.LAST_MARK if last.source.weight else last.source)


def _is_as_marked(row: Row, last: LastMark) -> bool:
    """Whether the last mark came from the market, and the row has been given no level since."""
    bid, offer = last.levels
    return last.source.weight == 2 and row.bid.level in (None, bid) and row.offer.level in (None, offer)


def _has_new_reference(row: Row, last: LastMark | None) -> bool:
    """Whether the row's own reference price is what it was last marked by, or has been given since."""
    if REFERENCE in row.origins.master:
        return False
    return last is None or last.reference != row.reference or last.source is MarkSource.REFERENCE


def _with_cleared_side(row: Row, pricer: Pricer, last: LastMark | None) -> Row:
    """A side that has been cleared counts at its last level, until the other side is changed."""
    if last is None or None in last.levels:
        return row
    (bid, offer), levels = last.levels, (row.bid.level, row.offer.level)
    with suppress(InputError):
        if levels == (bid, None):
            return replace(row, offer=pricer.priced(Quote(offer)))
        if levels == (None, offer):
            return replace(row, bid=pricer.priced(Quote(bid)))
    return row
