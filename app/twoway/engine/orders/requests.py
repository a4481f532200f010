"""Other people's requests for orders, and our answers, each of which is a firm quote."""

from collections.abc import Iterable
from decimal import Decimal

from msgspec.structs import replace

from twoway.domain.bonds.bond import Bond
from twoway.domain.bonds.identifiers import parse_id, to_wire
from twoway.domain.bonds.levels import Basis, format_level, plain
from twoway.domain.errors import InputError
from twoway.domain.orders.lines import Cause, Line, Purpose, least_aggressive
from twoway.domain.orders.order import check_terms
from twoway.domain.orders.reports import Requested
from twoway.domain.quotes.term_origins import changes_in_quoting
from twoway.domain.rules.answers import why_incomplete
from twoway.domain.rules.rule import Rule, check_rules
from twoway.domain.terms import Feed, Side, Status, Terms
from twoway.domain.wording import count, first_few
from twoway.engine.orders.answering.agenda import Agenda
from twoway.engine.orders.answering.request import RequestForOrders
from twoway.engine.orders.answering.rule_book import RuleBook
from twoway.engine.orders.answering.showing import RequestViews
from twoway.engine.orders.answering.suggestions import Subject, Suggester
from twoway.engine.outbound.clearance import Clearance, may_cross
from twoway.engine.outbound.dispatcher import Dispatcher
from twoway.engine.state.blotter import Blotter
from twoway.engine.state.exposure import Exposure
from twoway.engine.state.permission import Permission
from twoway.engine.state.positions import Positions
from twoway.engine.state.services import Services
from twoway.journal.reader import JournalReader
from twoway.market_data.pipe import MarketUpdate
from twoway.protocol.commands import Answer, Arm, SetMargin, WithdrawAnswers
from twoway.protocol.rules import RuleSamples, SampleRule, SetRules
from twoway.protocol.updates import RequestView, Severity

_MOST_SAMPLES = 10


class Requests:
    """Owns the answers to the requests that the venue has sent us. It is an `Automation`: while armed, it answers.

    A bond on the blotter answers from its row, and any other by the first rule that fits it. No answer outlives its
    request's firm window or a change to its bond's terms, and one that follows something only ever retreats by itself.
    """

    feed = Feed.RQ

    def __init__(
        self,
        services: Services,
        blotter: Blotter,
        positions: Positions,
        exposure: Exposure,
        permission: Permission,
        clearance: Clearance,
        dispatcher: Dispatcher,
        reader: JournalReader,
    ) -> None:
        self._announcer = services.announcer
        self._clock = services.clock
        self._journal = services.journal
        self._limits = services.limits
        self._links = services.links
        self._profile = services.profile
        self._blotter = blotter
        self._positions = positions
        self._exposure = exposure
        self._permission = permission
        self._clearance = clearance
        self._dispatcher = dispatcher
        self.armed = False
        self.margin = reader.state("margin", Decimal, Decimal(0))
        self.rules = RuleBook(services, positions, exposure, reader)
        self._agenda = Agenda(blotter)
        self._suggestions = Suggester(blotter, exposure, self.rules)
        self._views = RequestViews(positions, exposure, self._suggestions, self.rules)
        self._unshown: dict[RequestForOrders, None] = {}
        """The requests whose views may be out of date."""
        self._samples: list[RuleSamples] = []
        self._revision = blotter.securities.revision

    # The trader's settings

    def arm(self, command: Arm) -> None:
        if Feed.RQ not in self._links.feeds:
            raise InputError("This profile has no [sessions.rq], so no requests come.")
        if cause := self._permission.why_cannot_send(Feed.RQ):
            raise InputError(f"Answering is not armed. {cause}.")
        answering, rules = sum(row.rfo for row in self._blotter.rows.values()), self.rules.rules
        has_more_rows = command.rows is not None and answering > command.rows
        has_less_margin = command.margin is not None and self.margin < command.margin
        has_other_rules = command.rules is not None and command.rules != rules
        if not command.confirmed or has_more_rows or has_less_margin or has_other_rules:
            rows = count(answering, "row")
            margin = f"{plain(self.margin)} points wider" if self.margin else "with no margin"
            by_rule = f", and in other bonds by {_in_words(rules)}" if rules else ""
            text = f"Answer requests by itself on {rows}, at each row's level, {margin}{by_rule}?"
            agreed = Arm(confirmed=True, rows=answering, margin=self.margin, rules=rules)
            return self._announcer.ask(f"{text} Every answer is a firm quote.", "Arm", agreed, _listed(rules))
        self.armed = True
        return self._announcer.alert(Severity.NOTICE, "Answering requests is armed.")

    def disarm(self) -> None:
        if self.armed:
            self.armed = False
            for request in self._agenda.known.values():
                request.waits = False
                if request.is_answer_out and _is_unsent(request):
                    self._agenda.due[request] = None
            self._announcer.alert(Severity.NOTICE, "Answering requests is disarmed.")

    def start_day(self) -> None:
        self.rules.start_day()
        self._agenda.touch_all()

    def set_margin(self, command: SetMargin) -> None:
        if not 0 <= command.points <= self._limits.now.price_band:
            raise InputError("The margin must be from zero to the price band, in points.")
        self.margin = command.points
        self._journal.put("state", "margin", self.margin)
        self._agenda.touch_all()

    def set_rules(self, command: SetRules) -> None:
        check_rules(rules := command.rules)
        if command.only_first and self.rules.was_set:
            return
        if self.armed and rules and rules != self.rules.rules and not command.confirmed:
            text = f"Answering is armed. Answer from now on by {_in_words(rules)}? Every answer is a firm quote."
            self._announcer.ask(text, "Use these rules", replace(command, confirmed=True), _listed(rules))
            return
        self.rules.replace(rules)
        self._agenda.touch_all()
        if not command.only_first:
            self._announcer.reply(f"{count(len(rules), 'rule')} for requests, {'armed' if self.armed else 'unarmed'}.")

    def sample(self, command: SampleRule) -> None:
        prices = [self._suggestions.sample(command.rule, security) for security in command.ids[:_MOST_SAMPLES]]
        self._samples.append(RuleSamples(command.rule, tuple(prices)))

    # What the venue says

    def requested(self, feed: Feed, report: Requested) -> None:
        """Take in a new request, a change to its size, or its cancellation."""
        known, halves = self._agenda.known, {f"{report.id} {side.quote_name}": side for side in Side}
        if report.id in known or (report.side and known.keys().isdisjoint(halves)):
            self._take(report.id, report.side.other if report.side else Side.BUY, report)
        else:
            for key, side in halves.items():
                self._take(key, side, report)

    def _take(self, key: str, side: Side, report: Requested) -> None:
        request = self._agenda.known.get(key)
        if request is None:
            if report.size == 0:
                return
            self._agenda.add(request := RequestForOrders(key, side, report, self._clock.now()))
        elif report.size == 0:
            request.cancelled = True
            self._end(request, "The request was cancelled")
        elif report.size is not None:
            request.resize(report.size)
            self._cut_to_size(request)
        request.waits = self.armed and request.line is None
        # A curve may have moved in this very turn.
        self._agenda.check_benchmarks()
        self._review(request, self._clock.steady())

    def note_markets(self, update: MarketUpdate) -> None:
        """Keep where each requested bond has traded. The first trade after collection is the one that counts."""
        now = self._clock.steady()
        for market in update.markets:
            for request in self._agenda.in_bond(market.security) if market.trades else ():
                if not request.is_decided:
                    request.printed = Decimal(str(market.trades[0][1]))
                    request.is_decided = now >= request.collect_by
        self._agenda.touch_bonds(dict.fromkeys([*update.blank, *(market.security for market in update.markets)]))

    @property
    def has_work(self) -> bool:
        return bool(self._agenda.due)

    def _cut_to_size(self, request: RequestForOrders) -> None:
        if (line := request.line) and line.wanted and line.wanted.size > request.leaves:
            if request.leaves > 0:
                self._dispatcher.want(line, line.wanted.sized(request.leaves))
            else:
                self._dispatcher.withdraw([line], reason="The request was cut to what has traded")

    def _end(self, request: RequestForOrders, reason: str = "", cause: Cause | None = None) -> None:
        if request.line is not None and request.line.wanted is not None:
            request.line.expect_gone()
            self._dispatcher.withdraw([request.line], reason=reason, cause=cause)

    # Answering

    def _suggestion(self, request: RequestForOrders, subject: Subject) -> Terms | str:
        """The answer that the request's row or rule gives, or the reason why there is none."""
        if subject.row is None:
            return self._suggestions.by_rule(request, subject)
        others = self._agenda.answered_in(request.security)
        return self._suggestions.by_row(request, subject.row, self.margin, others, self._clock.steady())

    def _answers_by_itself(self, request: RequestForOrders, subject: Subject, now: float) -> bool:
        return self.armed and (subject.row is None or subject.row.rfo) and request.is_collecting(now)

    def _give(self, request: RequestForOrders, terms: Terms, bond: Bond, rule: Rule | None, *, follows: bool) -> Line:
        if (line := request.line) is None:
            answers = request.wire_id, request.view.summon
            line = request.line = Line(Purpose.ANSWER, bond.id, request.side, False, feed=Feed.RQ, answers=answers)
            self._agenda.note_answer(request, line)
        request.follows, request.unasked, request.waits = follows, False, False
        request.by_rule, request.answered_on, request.spread = rule, bond, None
        # A rule's answer that the trader reprices still counts against the rule's day.
        line.answer_for(rule.name if rule else line.rule_name, unanchored=rule is not None and rule.no_reference)
        self._dispatcher.want(line, terms)
        if line.rule_name:
            self.rules.note_line(line)
        return line

    def answer(self, command: Answer) -> None:
        request, now = self._agenda.known.get(command.id), self._clock.steady()
        if request is None or request.cancelled or now >= request.firm_by:
            raise InputError("That request has ended.")
        if not request.is_answer_out and not request.takes_answers(now):
            raise InputError("That request no longer takes answers." if request.line else "That request has ended.")
        if cause := self._permission.why_cannot_send(Feed.RQ):
            raise InputError(f"No answer was sent. {cause}.")
        security = request.security
        try:
            parse_id(security)
            to_wire(security, self._profile.venue.id_source)
        except InputError as error:
            raise InputError(f"No answer was sent. {error}") from error
        subject = self._suggestions.subject(security)
        terms = self._terms_of(command, request, subject)
        if command.terms is None and request.shown not in (None, terms):
            # The price has moved since the question was put.
            command = replace(command, confirmed=False)
        level, follows = command.level, command.terms is None and command.level is None
        rule = subject.rule if follows else None
        lack = why_incomplete(subject.security) if subject.security and level and level.basis is not Basis.PRICE else ""
        if not self._clearance.is_given(
            security, request.side, terms, command, replacing=request.line.wanted if request.line else None,
            needs_reference=rule is None, doubt=lack and f"{lack}, so this price may be wrong",
        ):  # fmt: skip
            request.shown = terms
            return
        line = self._give(request, terms, self._blotter.describe(security)[0], rule, follows=follows)
        line.allow_crossing(terms if may_cross(command) else None)
        if level and level.basis is Basis.SPREAD:
            request.spread = level, subject.benchmark
        self._agenda.touch_line(line)

    def _terms_of(self, command: Answer, request: RequestForOrders, subject: Subject) -> Terms:
        if command.level is not None:
            price = self._suggestions.typed_price(subject.bond, command.level, subject.benchmark)
            out = request.line.wanted if request.line else None
            usual = out.size if out else request.leaves if request.size else 0
            terms: Terms | str = Terms(price, usual if command.size is None else command.size)
        else:
            terms = command.terms or self._suggestion(request, subject)
        if isinstance(terms, str):
            raise InputError(f"{terms.rstrip('.')}. Type a price to answer all the same.")
        check_terms(terms)
        if terms.price is None or terms.size > request.leaves:
            raise InputError(f"An answer needs a price, and a size of at most the {request.leaves:,} still requested.")
        return terms

    def withdraw(self, command: WithdrawAnswers) -> None:
        known = self._agenda.known
        self._withdraw(known[each] for each in command.ids if each in known)
        if unknown := [each for each in command.ids if each not in known]:
            self._announcer.refuse(f"There is no request {first_few(unknown)}.")

    def withdraw_in(self, ids: tuple[str, ...], side: Side | None) -> None:
        """Pulling a row pulls the answers in its bond too."""
        self._withdraw(each for bond in ids for each in self._agenda.answered_in(bond) if side in (None, each.side))

    def _withdraw(self, requests: Iterable[RequestForOrders]) -> None:
        lines = [request.line for request in requests if request.line]
        self._dispatcher.withdraw([line for line in lines if line.wanted or line.postings])

    # Keeping answers current

    def tick(self) -> None:
        """Once a frame, look for every kind of change."""
        self._note_lines(self._exposure.changed)
        self._agenda.check_deadlines(self._clock.steady())
        self._agenda.touch_bonds(self._blotter.markets.changed)
        self.keep_up(rows=True)

    def _note_lines(self, lines: Iterable[Line]) -> None:
        if self._agenda.known or self._exposure.at_risk[Purpose.ANSWER] or self.rules.has_lines:
            for line in lines:
                if line.rule_name:
                    self.rules.note_line(line)
                self._agenda.touch_line(line)

    def keep_up(self, *, rows: bool) -> None:
        """Review the requests whose benchmark, terms or rule has changed and, if any `rows` may have, those too."""
        agenda = self._agenda
        if rows and agenda.known:
            agenda.touch_bonds(self._blotter.changed)
            agenda.touch_bonds(self._positions.changed)
            agenda.touch_bonds(dict.fromkeys(self._blotter.leaving))
        if self._revision != self._blotter.securities.revision:
            self._revision = self._blotter.securities.revision
            agenda.touch_all()
        agenda.touch_rules(self.rules.take_resized())
        if agenda.known:
            agenda.check_benchmarks()
        if agenda.due:
            now = self._clock.steady()
            # Older requests come first, since later answers in a bond share what the earlier ones leave.
            for request in sorted(agenda.take_due(), key=lambda request: request.view.at):
                self._review(request, now)

    def _review(self, request: RequestForOrders, now: float) -> None:
        """Answer a request that waits, or hold its answer to its deadlines and to what it follows."""
        self._unshown[request] = None
        if not self._agenda.is_open(request):
            return
        if request.security not in self._blotter.rows or request.security in self._blotter.leaving:
            self._blotter.markets.watch(request.security)
        line = request.line
        if line is not None and line.wanted is None:
            is_over = request.cancelled or now >= request.firm_by
            if is_over and not request.pulled_again and line.status is Status.UNCONFIRMED:
                request.pulled_again = True
                self._dispatcher.withdraw([line])
        elif line is not None and now >= request.firm_by:
            self._end(request, cause=Cause.FIRM_WINDOW_ENDED)
        elif line is not None and line.wanted is not None:
            self._hold(request, line, line.wanted, now)
        elif request.waits:
            subject = self._subject(request)
            request.waits = self._answers_by_itself(request, subject, now)
            if request.waits and not isinstance(terms := self._suggestion(request, subject), str):
                self._give(request, terms, subject.bond, subject.rule, follows=True)
                request.unasked = True

    def _subject(self, request: RequestForOrders) -> Subject:
        """What is known of the bond now. The request comes due when any of that changes."""
        subject = self._suggestions.subject(request.security)
        for benchmark in filter(None, (subject.benchmark, request.spread and request.spread[1])):
            self._agenda.rest_on_benchmark(request, benchmark)
        if subject.rule and not request.is_answer_out:
            self._agenda.rest_on_rule(request, subject.rule.name)
        return subject

    def _hold(self, request: RequestForOrders, line: Line, wanted: Terms, now: float) -> None:
        subject = self._subject(request)
        if request.unasked and _is_unsent(request) and not self._answers_by_itself(request, subject, now):
            cause = "Answering stopped" if request.is_collecting(now) else "Collection ended"
            terms: Terms | str = f"{cause} before it could be sent"
        else:
            terms = self._followed(request, subject, wanted)
        if isinstance(terms, str):
            self._dispatcher.withdraw([line], reason=terms)
        # An answer never advances by itself, because the trader may have disarmed answering since it was given.
        elif terms != wanted and (terms := least_aggressive(line.side, terms, wanted)) != wanted:
            self._dispatcher.want(line, terms)
        if line.rule_name:
            self.rules.note_line(line)

    def _followed(self, request: RequestForOrders, subject: Subject, wanted: Terms) -> Terms | str:
        """What an answer that is out would be now, or why it must go."""
        settle = self._blotter.benchmarks.settlement
        if request.answered_on and changes_in_quoting(request.answered_on, subject.bond, settle):
            return "The bond's terms have changed"
        if request.spread:
            try:
                return replace(wanted, price=self._suggestions.typed_price(subject.bond, *request.spread))
            except InputError as error:
                return str(error).rstrip(".")
        if not request.follows:
            return wanted
        if request.by_rule is None:
            return self._suggestion(request, subject) if subject.row else "Not in the blotter"
        if subject.row:
            return "The bond has joined the blotter"
        if subject.rule is None or subject.rule.name != request.by_rule.name:
            return f"The rule {request.by_rule.name} no longer decides"
        return self._suggestion(request, subject)

    # What is shown

    def follow_clock(self) -> None:
        """The wall clock has been set, so the times that are shown move with it."""
        now = self._clock.now()
        for request in filter(self._agenda.is_open, self._agenda.known.values()):
            view, firm_until = request.view, now.wall + request.firm_by - now.steady
            shift = firm_until - view.firm_until
            request.view = replace(
                view, at=view.at + shift, collect_until=view.collect_until + shift, firm_until=firm_until
            )
            self._unshown[request] = None

    @property
    def views(self) -> list[RequestView]:
        return [request.view for request in self._agenda.known.values()]

    def note_frame(self, lines: Iterable[Line]) -> None:
        """Take note of the frame's last changes, before they are cleared."""
        self._note_lines(lines)
        if self._blotter.reordered:
            self._agenda.touch_all()
        for changed in (self._blotter.changed, self._positions.changed, self._blotter.markets.changed):
            self._agenda.touch_bonds(changed)

    def refresh(self) -> tuple[RequestView, ...]:
        """Work out how each request that may have changed stands, and forget old ones. Returns the new views."""
        views, now, unshown, self._unshown = [], self._clock.steady(), self._unshown | self._agenda.due, {}
        for request in unshown:
            request.is_in_play = request.is_answer_out or request.takes_answers(now)
            # A request that comes too late to be answered is still described, once.
            subject = self._subject(request) if request.is_in_play or not request.published else None
            found = self._suggestion(request, subject) if subject and request.is_in_play else ""
            request.view = self._views.view(request, subject, found, now)
            if request.view != request.published:
                views.append(request.view)
                request.published = request.view
            self._agenda.retire(request, now)
        self.rules.save()
        return tuple(views)

    def take_samples(self) -> list[RuleSamples]:
        samples, self._samples = self._samples, []
        return samples


def _is_unsent(request: RequestForOrders) -> bool:
    return request.line is None or request.line.current is None or not request.line.current.started


def _in_words(rules: tuple[Rule, ...]) -> str:
    most = sum(rule.daily_size for rule in rules if rule.bid or rule.offer)
    return f"{count(len(rules), 'rule')}, for up to {count(most, 'bond')} a day"


def _listed(rules: tuple[Rule, ...]) -> tuple[str, ...]:
    def words(rule: Rule) -> str:
        named = f"{rule.name} ({rule.match or 'any bond'})"
        if not (rule.bid or rule.offer):
            return f"{named}: not answered"
        levels = " / ".join(format_level(level) if level else "none" for level in (rule.bid, rule.offer))
        over = f" over {rule.benchmark}" if rule.benchmark else ""
        unbanded = ", also with no reference price" if rule.no_reference else ""
        sizes = f"{rule.max_size:,} an answer, {rule.daily_size:,} a day"
        return f"{named}: {levels}{over}, {sizes}{unbanded}"

    return tuple(map(words, rules))
