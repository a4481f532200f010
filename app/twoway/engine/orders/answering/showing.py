"""How a request stands, for the window and for the counts."""

from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.orders.lines import Line
from twoway.domain.rules.answers import why_incomplete
from twoway.domain.rules.hit_counts import HitCount
from twoway.domain.terms import Terms
from twoway.engine.orders.answering.request import RequestForOrders
from twoway.engine.orders.answering.rule_book import RuleBook
from twoway.engine.orders.answering.suggestions import Subject, Suggester
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.positions import Positions
from twoway.protocol.updates import RequestView


class RequestViews:
    """Makes each request's view, and counts it once as asked, answered and won. It has no state of its own."""

    def __init__(self, positions: Positions, exposure: Exposure, suggestions: Suggester, rules: RuleBook) -> None:
        self._positions = positions
        self._exposure = exposure
        self._suggestions = suggestions
        self._rules = rules

    def view(self, request: RequestForOrders, subject: Subject | None, found: Terms | str, now: float) -> RequestView:
        """With no `subject` the request has ended, and keeps the terms and the benchmark's yield that it last had."""
        view, line = request.view, request.line
        if subject:
            view = self._about(request, subject)
        suggested, why_not = (None, found) if isinstance(found, str) else (found, "")
        view = replace(
            view, result=request.result(now), suggested=suggested, position=self._positions.size(request.security),
            traded_at=self._fill_price(line) if line and line.traded else request.printed,
        )  # fmt: skip
        if line is None:
            reason = (
                why_not if request.is_in_play else "The request was cancelled" if request.cancelled else view.reason
            )
            return replace(view, reason=reason)
        if not request.counted_answered and (line.live or line.traded):
            request.counted_answered = True
            self._rules.count(line.rule_name, HitCount(answered=1))
        if not request.counted_won and line.traded:
            request.counted_won = True
            self._rules.count(line.rule_name, HitCount(won=1))
        return replace(
            view, status=line.status, answer=line.wanted or view.answer, filled=line.traded, reason=line.reason,
            rule=line.rule_name,
        )  # fmt: skip

    def _about(self, request: RequestForOrders, subject: Subject) -> RequestView:
        rule = subject.rule
        if rule and not request.counted_asked and rule.level(request.side):
            request.counted_asked = True
            self._rules.count(rule.name, HitCount(asked=1))
        benchmark = request.spread[1] if request.spread else subject.benchmark
        pricer, _ = self._suggestions.pricer(subject.bond, benchmark)
        return replace(
            request.view,
            bond=subject.bond if subject.row or subject.security else None,
            settlement=pricer.settle,
            places=pricer.places,
            benchmark=benchmark or "",
            benchmark_yield=pricer.benchmark_yield,
            rule=rule.name if rule else "",
            incomplete=why_incomplete(subject.security) if subject.security else "",
        )

    def _fill_price(self, line: Line) -> Decimal | None:
        for trade in reversed(self._positions.trades(line.security)):
            if (found := self._exposure.by_own_id(trade.first.own_id)) and found[0] is line:
                return trade.current.price
        return None
