"""The limits gate. The dispatcher sends no price that has not passed it."""

from decimal import Decimal

from twoway.domain.bonds.levels import price_in_full
from twoway.domain.orders.lines import Cause, Line, Purpose, is_more_aggressive
from twoway.domain.quotes.rows import Row
from twoway.domain.risk.limits import check_denominations, check_exposure, check_size_and_band, crosses
from twoway.domain.terms import Side, Terms
from twoway.engine.outbound.risk_gate import RiskGate
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.positions import Positions
from twoway.engine.state.services import Services


class Gate:
    """Each check returns the reason why a price may not be sent, or None. It changes no state and asks nothing."""

    def __init__(
        self, services: Services, exposure: Exposure, positions: Positions, blotter: Blotter, risk: RiskGate
    ) -> None:
        self.risk = risk
        self._limits = services.limits
        self._exposure = exposure
        self._positions = positions
        self._blotter = blotter

    def reference(self, security: str) -> Decimal | None:
        return self._blotter.describe(security)[1]

    def name(self, security: str) -> str:
        return self._blotter.describe(security)[0].name

    def words(self, security: str, what: str, terms: Terms) -> str:
        """A price as a question lists it. `what` is such as "bid" or "sell order"."""
        bond = self._blotter.describe(security)[0]
        return f"{bond.name} {what}: {terms.size:,} at {terms.price and price_in_full(terms.price, bond.in_32nds)}"

    def check_price(self, line: Line, terms: Terms) -> str | None:
        """The checks on one price taken alone: its source, size, price band and denominations."""
        bond, reference = self._blotter.describe(line.security)
        row = self._blotter.rows.get(line.security)
        if row and line.order is None and (fault := self._blotter.unpriced(row)):
            return fault
        if reference is None and line.unanchored:
            reference = terms.price
        live = line.live
        # A size that fills have left may stay live, even if it no longer fits the bond's denominations.
        odd = None if live and live.size == terms.size else check_denominations(bond, terms.size)
        ratio = self._blotter.index_ratios.for_limits(line.security)
        return check_size_and_band(self._limits.now, bond, terms, reference, ratio) or odd

    def check_own_cross(self, line: Line, terms: Terms) -> tuple[str, Line] | None:
        """The reason, and the other line, if our own bid would be at or above our own offer."""
        if (price := terms.most_aggressive(line.side)) is None:
            return self._check_market_order(line)
        for other in self._exposure.of(line.security):
            if other.side is not line.side and other.wanted and other.wanted.is_crossed_by(price, line.side):
                in_32nds = self._blotter.describe(line.security)[0].in_32nds
                levels = sorted((price, other.wanted.most_aggressive(other.side) or price))
                offer, bid = (price_in_full(level, in_32nds) for level in levels)
                return f"Our bid {bid} is at or above our offer {offer}", other
        return None

    def _check_market_order(self, line: Line) -> tuple[str, Line] | None:
        """A market order takes any price, so it meets every one of ours on the other side."""
        for other in self._facing_market_order(line):
            if other.wanted and other.wanted.price:
                shown = price_in_full(other.wanted.price, self._blotter.describe(line.security)[0].in_32nds)
                return f"A market order to {line.side.value} would meet our own {other.side.quote_name} {shown}", other
        return None

    def _facing_market_order(self, line: Line) -> list[Line]:
        """Our lines that can rest on the other side. A request with no reserve never trades, so it faces none."""
        if line.is_own_request:
            return []
        facing = [other for other in self._exposure.of(line.security) if other.side is not line.side]
        return [other for other in facing if other.rests]

    def crossing(self, security: str, side: Side, terms: Terms, live: Terms | None = None) -> str | None:
        """What the price would trade with at once, if anything. It must be more aggressive than `live` to do so."""
        opposite, price = self._blotter.markets.last_heard_rival(security, side.other), terms.most_aggressive(side)
        if opposite is None or price is None or not crosses(side, price, opposite):
            return None
        if live is not None and not is_more_aggressive(side, terms, live):
            return None
        shown = price_in_full(opposite, self._blotter.describe(security)[0].in_32nds)
        return f"{Cause.WOULD_CROSS.value} with the {side.other.quote_name} at {shown}"

    def must_wait(self, line: Line, terms: Terms) -> bool:
        """Whether the price would cross one that we have withdrawn, but that may still be live.

        A row that follows the position also waits for bonds that are in another of our sales, or have just traded.
        """
        row = self._blotter.rows.get(line.security)
        if row and (row.long_only or row.offers_position or row.standing_lean) and self._awaits_bonds(line, terms, row):
            return True
        price = terms.most_aggressive(line.side)
        if price is None:
            return any(posting.may_be_live for other in self._facing_market_order(line) for posting in other.postings)
        for other in self._exposure.of(line.security):
            if other.side is not line.side:
                for posting in other.postings:
                    if posting.may_be_crossed_by(price, line.side):
                        return True
        return False

    def _awaits_bonds(self, line: Line, terms: Terms, row: Row) -> bool:
        holdings, sells = self._blotter.holdings, not line.side.buys
        if line.purpose is Purpose.QUOTE and (sells or row.standing_lean) and holdings.would_put_back(line):
            return True
        if not (sells and row.offers_position):
            return False
        return holdings.lacks_room(line, terms.size, self._blotter.line(row.id, Side.SELL))

    def could_oversell(self, line: Line, live: Terms, wanted: Terms) -> bool:
        """Whether an offer that must stay within our holding could pass it, if `live` traded and `wanted` then did."""
        if line.side.buys or line.purpose is not Purpose.QUOTE or live == wanted:
            return False
        row, holdings = self._blotter.rows.get(line.security), self._blotter.holdings
        return row is not None and row.sells_only_held and live.size + wanted.size > holdings.free(row.id, line)

    def check_exposure(self, line: Line, terms: Terms) -> str | None:
        """The limits on gross size, position and risk. They apply only if these terms add bonds."""
        current = line.current
        added = terms.size - (current.risk if current else 0)
        if added <= 0:
            return None
        position, working = self._positions.size(line.security), self._exposure.working_on(line.security, line.side)
        row = self._blotter.rows.get(line.security)
        if row and row.long_only and line.side is Side.SELL and working + added > self._blotter.holdings.held(row.id):
            return f"Offering {working + added:,} is more than the {max(position, 0):,} that we hold"
        gross = self._positions.gross + self._exposure.working
        reason = check_exposure(
            self._limits.now, line.side, added=added, gross=gross, position=position, working=working
        )
        return reason or self.risk.check(line, terms, working=working, added=added).reason
