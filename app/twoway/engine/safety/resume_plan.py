"""Works out what Resume can send at this moment, and why it cannot send the rest."""

from collections import Counter
from enum import Enum
from typing import NamedTuple

from twoway.domain.orders.lines import Line, Purpose
from twoway.domain.orders.order import Order
from twoway.domain.quotes.caution import Caution
from twoway.domain.quotes.rows import Row
from twoway.domain.risk.limits import check_exposure
from twoway.domain.terms import Side, Status, Terms
from twoway.engine.outbound.gate import Gate
from twoway.engine.outbound.staging import NONE_HELD, Staging
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.cautions import NO_YIELD
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.positions import Positions
from twoway.engine.state.resumable import RowSide
from twoway.engine.state.services import Services


class Obstacle(Enum):
    """The kinds of reason for which a price is kept for later, each with the words that follow its count."""

    SOURCE = "on a stale or failed source"
    NO_TERMS = "with no price or size"
    NO_YIELD = "with no yield to widen"
    UNCONFIRMED = "with an unconfirmed pull"
    CROSSING = "that would trade at once"
    LIMIT = "stopped by a limit"
    CHANGED = "changed since the question"


class Offered(NamedTuple):
    """A price that can go. Its `name` is a quote's bond, or an order's old ID. An order's line is only a stand-in."""

    name: str
    line: Line
    terms: Terms

    @property
    def key(self) -> RowSide:
        return self.name, self.line.side


class Held(NamedTuple):
    name: str
    line: Line
    obstacle: Obstacle
    reason: str


class ResumePlan:
    """Puts each resumable price through the checks that the dispatcher will make, as if those before it had gone.

    It changes nothing, and serves one command.
    """

    def __init__(
        self,
        services: Services,
        blotter: Blotter,
        positions: Positions,
        exposure: Exposure,
        gate: Gate,
        staging: Staging,
    ) -> None:
        self._limits = services.limits
        self._pacer = services.pacer
        self._blotter = blotter
        self._positions = positions
        self._exposure = exposure
        self._gate = gate
        self._staging = staging

    def make(self, caution: Caution | None, only: set[RowSide] | None) -> tuple[list[Offered], list[Held]]:
        """With no `caution`, each side keeps the one that it has. With `only`, other quotes are left out."""
        resumable, rows = self._blotter.resumable, self._blotter.rows
        found: list[Offered | Held] = []
        for security, side in self._pacer.interruptible(list(resumable.quotes)):
            if security in rows and (only is None or (security, side) in only):
                found.append(self._quote(resumable.less_fills(rows[security], side), side, caution))
        found += [self._order(name, order) for name, order in list(resumable.orders.items())]
        found = self._within_exposure(self._without_own_crosses(found))
        return [each for each in found if isinstance(each, Offered)], [each for each in found if isinstance(each, Held)]

    def _quote(self, row: Row, side: Side, caution: Caution | None) -> Offered | Held:
        blotter, line = self._blotter, self._blotter.line(row.id, side)
        if fault := blotter.unpriced(row):
            return Held(row.id, line, Obstacle.SOURCE, fault)
        quoted = blotter.at_position(row)
        if row.offers_position and not side.buys and not quoted.offer.size:
            return Held(row.id, line, Obstacle.LIMIT, NONE_HELD)
        if (normal := quoted.terms(side)) is None:
            return Held(row.id, line, Obstacle.NO_TERMS, "A side needs both a price and a size")
        if line.status is Status.UNCONFIRMED:
            return Held(row.id, line, Obstacle.UNCONFIRMED, "The venue has not confirmed that the old price is gone")
        if (normal := self._staging.within_holding(line, row, normal)) is None:
            return Held(row.id, line, Obstacle.LIMIT, NONE_HELD)
        if caution is None or caution == blotter.cautions.of(row.id, side):
            terms = blotter.terms(row, side)
            terms = terms and terms.sized(min(terms.size, normal.size))
        else:
            terms = caution.terms(quoted, side, blotter.benchmarks.pricer(row), caution.part_of(row, normal.size))
        return self._checked(row.id, line, terms) if terms else Held(row.id, line, Obstacle.NO_YIELD, NO_YIELD)

    def _order(self, name: str, order: Order) -> Offered | Held:
        line = Line(Purpose.ORDER, order.security, order.side, True, order)
        if name in self._exposure.open:
            return Held(name, line, Obstacle.UNCONFIRMED, "The venue has not confirmed that the old order is gone")
        return self._checked(name, line, order.terms)

    def _checked(self, name: str, line: Line, terms: Terms) -> Offered | Held:
        gate = self._gate
        if reason := gate.check_price(line, terms):
            return Held(name, line, Obstacle.LIMIT, reason)
        if crossed := gate.check_own_cross(line, terms):
            return Held(name, line, Obstacle.CROSSING, crossed[0])
        # In an unknown market the last prices heard may be long gone, so the question only warns of them.
        if not self._blotter.markets.doubt(line.security) and (
            reason := gate.crossing(line.security, line.side, terms)
        ):
            return Held(name, line, Obstacle.CROSSING, reason)
        return Offered(name, line, terms)

    def _without_own_crosses(self, found: list[Offered | Held]) -> list[Offered | Held]:
        """Where our bid would meet our offer, either may be the mistake, so both are held."""
        by_side: dict[RowSide, list[Terms]] = {}
        for each in found:
            if isinstance(each, Offered):
                by_side.setdefault((each.line.security, each.line.side), []).append(each.terms)

        def checked(each: Offered | Held) -> Offered | Held:
            side = each.line.side
            if isinstance(each, Offered) and (price := each.terms.most_aggressive(side)):
                facing = by_side.get((each.line.security, side.other), ())
                if any(terms.is_crossed_by(price, side) for terms in facing):
                    return Held(each.name, each.line, Obstacle.CROSSING, "Our bid would be at or above our offer")
            return each

        return [checked(each) for each in self._pacer.interruptible(found)]

    def _within_exposure(self, found: list[Offered | Held]) -> list[Offered | Held]:
        exposure, rows = self._exposure, self._blotter.rows
        # A price that is still being pulled will have gone before its successor is sent.
        leaving: Counter[RowSide] = Counter()
        for each in found:
            if isinstance(each, Offered) and (bonds := exposure.risk(each.line)):
                leaving[each.line.security, each.line.side] += bonds
        gross = self._positions.gross + exposure.working - leaving.total()
        added: Counter[RowSide] = Counter()
        checked: list[Offered | Held] = []
        self._gate.risk.catch_up()
        planned = -self._gate.risk.value_freed(leaving, exposure)
        for each in self._pacer.interruptible(found):
            if isinstance(each, Offered):
                line, size, position = each.line, each.terms.size, self._positions.size(each.line.security)
                place = line.security, line.side
                working = exposure.working_on(*place) - leaving[place] + added[place]
                reason = check_exposure(
                    self._limits.now, line.side, added=size, gross=gross, position=position, working=working
                )
                row = rows.get(line.security)
                if row and row.long_only and line.side is Side.SELL and working + size > position:
                    reason = NONE_HELD
                verdict = self._gate.risk.check(line, each.terms, working=working, added=size, planned=planned)
                if reason := reason or verdict.reason:
                    checked.append(Held(each.name, line, Obstacle.LIMIT, reason))
                    continue
                gross += size
                planned += verdict.added_value
                added[place] += size
            checked.append(each)
        return checked
