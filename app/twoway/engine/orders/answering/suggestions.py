"""The answer that a request's row or rule gives."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from twoway.domain.bonds.bond import Bond, Product
from twoway.domain.bonds.levels import Level
from twoway.domain.bonds.security import Security
from twoway.domain.errors import InputError
from twoway.domain.filters import OffBlotter
from twoway.domain.market.curve_names import TREASURIES
from twoway.domain.market.sources import SourceFault
from twoway.domain.quotes.pricing import Pricer
from twoway.domain.quotes.rows import Row
from twoway.domain.rules.answers import price_of, rule_prices, why_barred
from twoway.domain.rules.rule import Rule, check_rule
from twoway.domain.terms import Side, Status, Terms
from twoway.engine.orders.answering.request import RequestForOrders
from twoway.engine.orders.answering.rule_book import RuleBook
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.exposure import Exposure
from twoway.protocol.rules import SamplePrice

_ANSWERING = frozenset({Status.STAGED, Status.PENDING, Status.LIVE, Status.AMENDING, Status.PART_FILLED})
_MUNICIPAL_SCALE = "AAA"
_UNKNOWN = "Not in the blotter or the security master"


class Subject(NamedTuple):
    """What is known of a request's bond. It has a `row`, or else the master's `security` and perhaps a `rule`.

    `benchmark` is what a spread is over: the row's, the rule's, or else the usual curve for the product.
    """

    bond: Bond
    benchmark: str | None
    row: Row | None = None
    security: Security | None = None
    rule: Rule | None = None


class Suggester:
    """It only reads. Each method gives terms, or the reason why there are none."""

    def __init__(self, blotter: Blotter, exposure: Exposure, rules: RuleBook) -> None:
        self._blotter = blotter
        self._exposure = exposure
        self._rules = rules

    def subject(self, code: str) -> Subject:
        blotter = self._blotter
        if row := blotter.rows.get(code):
            return Subject(row.bond, row.benchmark or _usual_curve(row.bond), row)
        if (security := blotter.securities.find(code)) is None:
            return Subject(Bond(code), None)
        bond = security.bond
        rule = self._rules.deciding(OffBlotter(Row(bond), blotter.position(code), blotter.benchmarks.settlement))
        return Subject(bond, (rule and rule.benchmark) or _usual_curve(bond), None, security, rule)

    def pricer(self, bond: Bond, benchmark: str | None) -> tuple[Pricer, SourceFault | None]:
        """The pricer has no benchmark yield if that has a fault."""
        benchmarks = self._blotter.benchmarks
        percent, fault = benchmarks.source_of(Row(bond, benchmark=benchmark))
        return Pricer(bond, benchmarks.settlement, None if fault else percent, benchmarks.places), fault

    def typed_price(self, bond: Bond, level: Level, benchmark: str | None) -> Decimal:
        """Raises InputError if it has none."""
        return price_of(level, *self.pricer(bond, benchmark))

    def by_rule(self, request: RequestForOrders, subject: Subject) -> Terms | str:
        rule, security, side = subject.rule, subject.security, request.side
        if security is None:
            return _UNKNOWN if self._rules.rules else "Not in the blotter"
        try:
            if rule is None:
                return why_barred(security) or "No rule fits"
            bid, offer = rule_prices(rule, security, *self.pricer(security.bond, rule.benchmark))
        except InputError as error:
            return str(error).rstrip(".")
        if (price := bid if side.buys else offer) is None:
            return f"The rule has no {side.quote_name}"
        most, given = min(request.leaves, rule.max_size - request.bonds_filled), request.by_rule
        # An answer that is out already has its share of the day, unless the day's size has been cut since.
        is_out = request.is_answer_out and given is not None and given.name == rule.name
        has_share = is_out and given is not None and given.daily_size <= rule.daily_size
        left = most if has_share else self._rules.left(rule, request.line)
        if not security.bond.round_down(most):
            return f"{max(most, 0):,} is under the bond's least size of {security.bond.denominations[0]:,}"
        if not (size := security.bond.round_down(min(most, left))):
            return f"The rule has {max(left, 0):,} left of its daily_size {rule.daily_size:,}"
        if not is_out and (doubt := self._blotter.markets.why_unknown(security.id)):
            return doubt
        if not rule.no_reference and self._blotter.describe(security.id)[1] is None:
            return "No market and no reference price to measure the band from"
        return Terms(price, size)

    def sample(self, rule: Rule, code: str) -> SamplePrice:
        if (security := self._blotter.securities.find(code)) is None:
            return SamplePrice(Bond(code), reason=_UNKNOWN)
        bond, reference = security.bond, self._blotter.describe(code)[1]
        try:
            pricer, fault = self.pricer(bond, check_rule(rule).benchmark)
            bid, offer = rule_prices(rule, security, pricer, fault)
        except InputError as error:
            return SamplePrice(bond, reference=reference, reason=str(error).rstrip("."))
        reason = "" if reference or rule.no_reference else "It has no evaluated price, so it needs a market"
        return SamplePrice(bond, bid, offer, pricer.yield_at(bid), pricer.yield_at(offer), reference, reason)

    def by_row(
        self, request: RequestForOrders, row: Row, margin: Decimal, others: Iterable[RequestForOrders], now: float
    ) -> Terms | str:
        """`others` are the requests in this bond that we have answered, oldest first."""
        if row.id in self._blotter.leaving:
            return "Not in the blotter"
        side, line = request.side, request.line
        offers_position = row.offers_position and side is Side.SELL
        terms = self._blotter.answer_terms(row, line) if offers_position else self._blotter.terms(row, side)
        if fault := self._blotter.unpriced(row):
            return fault
        if terms is None and offers_position and row.offer.price:
            return "We hold none that is not on offer already"
        if terms is None or terms.price is None:
            return f"The row has no {side.quote_name}"
        if (status := self._blotter.status(row.id, side)) not in _ANSWERING:
            return f"The row's {side.quote_name} is {status.value.lower()}"
        # Sending a crossed row blocks both sides, since either may be the mistake. A staged row has had no such check.
        other = self._blotter.at_position(row).terms(side.other) if status is Status.STAGED else None
        if other and other.is_crossed_by(terms.most_aggressive(side) or terms.price, side):
            return "The row's bid is at or above its offer"
        # The position has lost what answers have traded, and its size leaves out what they have on offer.
        unshared = terms.size - (0 if offers_position else self._in_other_answers(request, others, now))
        if unshared <= 0:
            return f"The row's {terms.size:,} are in other answers"
        size = min(request.leaves, unshared - (0 if offers_position else request.bonds_filled))
        if row.long_only and side is Side.SELL:
            offered = self._exposure.working_on(row.id, side) - (self._exposure.risk(line) if line else 0)
            size = min(size, self._blotter.position(row.id) - offered)
        size, margin = row.bond.round_down(size), margin * side.sign
        if not size or min(terms.price, terms.tier or terms.price) <= margin:
            return "The row leaves nothing to answer with"
        return Terms(terms.price - margin, size, terms.tier and terms.tier - margin, terms.aon)

    def _in_other_answers(self, request: RequestForOrders, others: Iterable[RequestForOrders], now: float) -> int:
        """The bonds of the row's size that other answers on the same side have taken.

        Answers in one bond share their row's size. An answer takes what it has out, and what it has traded within its
        firm window. An answer that is already out gives way only to those that came before it.
        """
        is_out = request.is_answer_out
        shared, is_earlier = 0, True
        for other in others:
            if other is request:
                is_earlier = False
            elif other.side is request.side and (line := other.line):
                wanted = line.wanted.size if line.wanted else 0
                out = wanted * is_earlier if is_out else max(wanted, self._exposure.risk(line))
                shared += out + (line.traded if now < other.firm_by else 0)
        return shared


def _usual_curve(bond: Bond) -> str:
    return _MUNICIPAL_SCALE if bond.product is Product.MUNICIPAL else TREASURIES
