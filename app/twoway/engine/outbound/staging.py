"""Turns a changed row into what its lines want."""

from msgspec.structs import replace

from twoway.domain.errors import InputError
from twoway.domain.orders.lines import Line
from twoway.domain.quotes.after_fill import Reaction
from twoway.domain.quotes.rows import Row
from twoway.domain.terms import Side, Status, Terms
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.cautions import NO_YIELD
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.positions import Positions
from twoway.engine.state.services import Services
from twoway.protocol.updates import Severity

NONE_HELD = "We hold no more to offer"
IN_OTHER_SALES = "All that we hold is in an order or an answer"
NO_LEAN = "Its standing lean gives no price"
_EDITED_SINCE_BLOCKED = "Edited since it was blocked: "
_CHUNK = 128
_FIRST_CHUNK = 32
"""A reprice begins with fewer rows, so that its first amends leave at once."""


class Staging:
    """Keeps each live side in step with its row, and reprices rows whose benchmark has moved."""

    def __init__(
        self, services: Services, blotter: Blotter, positions: Positions, exposure: Exposure, dispatcher: Dispatcher
    ) -> None:
        self._announcer = services.announcer
        self._pacer = services.pacer
        self._benchmarks = blotter.benchmarks
        self._blotter = blotter
        self._positions = positions
        self._exposure = exposure
        self._dispatcher = dispatcher
        self._is_under_way = False

    def update(self, row: Row) -> None:
        """Stage a row. Its live sides follow it; the others stay as they are."""
        old = self._blotter.rows.get(row.bond.id)
        self._blotter.put(row)
        self._follow(row, old)

    def _follow(self, row: Row, old: Row | None = None) -> None:
        """Given the `old` row, a blocked side that has changed says that its reason is about its earlier terms."""
        for line in self._blotter.lines_of(row.bond.id):
            if line.wanted is not None:
                self.want(line, row)
            elif line.idle_status is Status.BLOCKED and old and old.terms(line.side) != row.terms(line.side):
                line.explain(_EDITED_SINCE_BLOCKED + line.reason.removeprefix(_EDITED_SINCE_BLOCKED))

    def want(self, line: Line, row: Row) -> None:
        """Make a side live as its row stands, or take it off if the row gives it nothing to show."""
        terms = self._blotter.terms(row, line.side)
        if terms is None:
            self._take_off(line, row)
        elif (row.long_only or row.offers_position) and (terms := self.within_holding(line, row, terms)) is None:
            self._dispatcher.withdraw([line], Status.BLOCKED, NONE_HELD)
        elif terms != line.wanted:
            self._dispatcher.want(line, terms)

    def _take_off(self, line: Line, row: Row) -> None:
        """A side that has nothing to show is kept for Resume if the cause may pass."""
        blotter, quote = self._blotter, row.quote(line.side)
        offers_position = row.offers_position and not line.side.buys
        if quote.price is None or not (quote.size or offers_position):
            self._dispatcher.withdraw([line])
        elif not offers_position or blotter.at_position(row).offer.size:
            is_cautious = blotter.cautions.of(row.id, line.side) is not None
            reason = blotter.unpriced(row) or (NO_YIELD if is_cautious else NO_LEAN)
            self._dispatcher.suspend([line], Status.BLOCKED, reason)
        elif row.bond.round_down(blotter.position(row.id)):
            self._dispatcher.suspend([line], Status.BLOCKED, IN_OTHER_SALES)
        else:
            self._dispatcher.withdraw([line], Status.BLOCKED, NONE_HELD)

    def within_holding(self, line: Line, row: Row, terms: Terms) -> Terms | None:
        """The terms, with a long-only offer cut to the bonds that we hold and are not already offering elsewhere.

        An offer of the position is that size already, and is cut only to what is left of a refill's total.
        """
        most = terms.size
        if line.side.buys:
            return terms
        if row.offers_position:
            if row.after_fill.reaction is Reaction.REFILL and line.traded:
                most = row.after_fill.amount - line.traded
        elif row.long_only:
            others = self._exposure.working_on(row.id, Side.SELL) - self._exposure.risk(line)
            most = self._blotter.holdings.held(row.id) - others
        if terms.size <= most:
            return terms
        size = row.bond.round_down(most)
        return terms.sized(size) if size else None

    def catch_up(self) -> None:
        """Finish repricing, so that no row is behind its benchmark."""
        while self.pump():
            self._pacer.let_pulls_through()

    def pump(self) -> bool:
        """Reprice a chunk of the rows that are due. Returns whether any are left."""
        self._follow_positions()
        due = self._benchmarks.due
        if len(due) > _FIRST_CHUNK and len(sources := self._benchmarks.sources & due.keys()) < _CHUNK:
            # No price is sent while a source is behind, so the sources go first.
            for security in sources:
                due.move_to_end(security, last=False)
        for _ in range(min(len(due), _CHUNK if self._is_under_way else _FIRST_CHUNK)):
            if row := self._blotter.rows.get(due.popitem(last=False)[0]):
                self._reprice(row)
        self._is_under_way = bool(self._benchmarks.due)
        return self._is_under_way

    def _follow_positions(self) -> None:
        """Resize and lean the rows whose position, or whose other sales, have changed. No side goes live by it."""
        blotter, moved = self._blotter, self._positions.take_moved()
        for security in moved | self._exposure.take_sales_changed():
            row = blotter.rows.get(security)
            if row and (row.offers_position or (security in moved and (row.long_only or row.standing_lean))):
                blotter.changed[security] = None
                self._follow(row)

    @property
    def has_source_to_reprice(self) -> bool:
        """Whether a row that is due is itself a benchmark, or a point of a curve."""
        return not self._benchmarks.sources.isdisjoint(self._benchmarks.due.keys())

    def reprice_ahead(self, security: str) -> None:
        """Reprice a row that is due, ahead of its turn."""
        del self._benchmarks.due[security]
        if row := self._blotter.rows.get(security):
            self._reprice(row)

    def _check_first_tiers(self, old: Row, row: Row) -> None:
        """A tier that has waited for its source may have been written for a yield that the market has since left."""
        for side in Side:
            price, tier = row.quote(side).price, row.quote(side).tier
            if old.quote(side).has_loose_tier and price and tier and (tier - price) * side.sign > 0:
                text = (
                    f"Now that {row.benchmark} has a yield, a tier that was given without it is more aggressive than "
                    "its own price. Check the tiers over it before you send."
                )
                self._announcer.alert(Severity.WARNING, text, once=True)

    def _reprice(self, row: Row) -> None:
        security, blotter = row.bond.id, self._blotter
        pricer, fault = self._benchmarks.pricer_and_fault(row)
        blotter.changed[security] = None
        blotter.faults.pop(security, None)
        try:
            bid, offer = pricer.priced(row.bid), pricer.priced(row.offer)
            if bid is not row.bid or offer is not row.offer:
                old, row = row, replace(row, bid=bid, offer=offer)
                blotter.put_prices(row)
                if bid.tier or offer.tier:
                    self._check_first_tiers(old, row)
        except InputError as error:
            if not fault:
                fault = blotter.faults[security] = str(error)
        if fault and (live := [line for line in blotter.lines_of(security) if line.wanted is not None]):
            self._dispatcher.suspend(live, Status.BLOCKED, fault)
            self._announcer.source_failed(Severity.WARNING, fault)
        self._follow(row)
        if security in self._benchmarks.sources:
            # Its fault must reach its dependants even when its price has not moved.
            self._benchmarks.changed(row, row)
